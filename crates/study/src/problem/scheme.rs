//! `[scheme]`.

use permea_darcy::Darcy;
use permea_darcy::fv::{Faces, Order};

use super::entry::Entry;
use crate::error::Result;

const FACES: [(&str, Faces); 4] = [
    ("harmonic", Faces::Harmonic),
    ("arithmetic", Faces::Arithmetic),
    ("point", Faces::Point),
    ("simpson", Faces::Simpson),
];
/// No grid can be halved more often.
const LAST_LEVEL: u64 = 20;

/// The problem with its scheme, and the name of the default faces at its order.
pub fn read(root: &Entry, mut darcy: Darcy) -> Result<(Darcy, &'static str)> {
    let Some(table) = root.get("scheme") else { return Ok((darcy, "harmonic")) };
    table.with_keys(&["order", "faces", "from_level"])?;
    let order = table.optional("order", |order| match order.whole()? {
        2 => Ok(Order::Second),
        4 => Ok(Order::Fourth),
        _ => Err(order.error("the order must be 2 or 4")),
    })?;
    if order != Some(Order::Fourth) {
        table.forbid(&["from_level"], "it is the first level of `order = 4`, which is not set")?;
    }
    if let Some(entry) = table.get("faces") {
        let faces = entry.choice(&FACES)?;
        if order == Some(Order::Fourth) && !faces.takes_point_values() {
            return Err(entry.error("order 4 needs `simpson` or `point` faces"));
        }
        darcy = darcy.faces(faces);
    }
    if let Some(entry) = table.get("from_level") {
        match entry.whole()? {
            level @ ..=LAST_LEVEL => darcy = darcy.order_from_level(level as usize),
            _ => return Err(entry.error(format_args!("levels count from 0 to {LAST_LEVEL}"))),
        }
    }
    let default = if order == Some(Order::Fourth) { "simpson" } else { "harmonic" };
    Ok((darcy.order(order.unwrap_or_default()), default))
}

/// Refuses a hybrid in a method that has only level 0.
pub fn forbid_hybrid(root: &Entry) -> Result<()> {
    match root.get("scheme").and_then(|table| table.get("from_level")) {
        Some(level) if level.whole()? > 0 => {
            Err(level.error("only a multilevel method has levels beyond 0"))
        }
        _ => Ok(()),
    }
}
