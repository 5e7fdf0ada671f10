//! What is random beside one field: `[zones]` and `[uncertain]`.

use permea_darcy::Darcy;
use permea_darcy::fv::{Stress, Term};
use permea_darcy::sampling::{Law, Zones};

use super::cells::{CellValues, READ_KEYS, describe, options};
use super::entry::Entry;
use super::random::{self, Random};
use super::reading::Reading;
use super::site::{Activity, Site};
use super::terms::Terms;
use crate::error::Result;

/// The first table that makes the problem random.
pub fn cause(root: &Entry) -> Option<&Entry> {
    let zones = root.get("zones").and_then(|zones| zones.named().ok()).unwrap_or_default();
    let has_entries = |table: &&Entry| table.named().is_ok_and(|entries| !entries.is_empty());
    let of_zone = || zones.iter().find_map(|(_, zone)| zone.get("random"));
    random::table(root).or_else(of_zone).or(root.get("uncertain").filter(has_entries))
}

/// The problem with its random field, or those of its zones.
pub fn fields(root: &Entry, darcy: Darcy, site: &Site, reading: &mut Reading) -> Result<Darcy> {
    let common = random::table(root)
        .map(|table| random::read(table, site, |_| true, reading))
        .transpose()?;
    let (zones, grid) = (root.get("zones"), &site.grid);
    let labels = match (zones, common.clone()) {
        (None, None) => return Ok(darcy),
        (None, Some(Random::Field(field, law))) => return Ok(darcy.random(field, law)),
        (None, Some(Random::Facies(_))) => vec![0; grid.shape().len()],
        (Some(table), _) => labels(table, &site.activity(), reading)?,
    };
    let mut model = Zones::new(grid, labels.clone()).map_err(|fault| root.error(fault))?;
    let mut is_random = common.is_some();
    model = common.into_iter().fold(model, |model, common| model.elsewhere(common.into()));
    for (key, zone) in zones.map(Entry::named).transpose()?.unwrap_or_default() {
        let Ok(label) = key.parse::<u32>() else { continue };
        if !labels.contains(&label) {
            return Err(zone.error(format_args!("no active cell is in zone {label}")));
        }
        let holds =
            |point| grid.locate(point).is_none_or(|cell| labels[grid.shape().index(cell)] == label);
        let field =
            random::read(zone.with_keys(&["random"])?.require("random")?, site, holds, reading)?;
        (model, is_random) = (model.zone(label, field.into()), true);
    }
    Ok(if is_random { darcy.random(model, Law::Lognormal { mean: 0.0 }) } else { darcy })
}

/// Inactive cells are in no zone that can be named.
fn labels(table: &Entry, active: &Activity, reading: &mut Reading) -> Result<Vec<u32>> {
    let numbers =
        table.named()?.iter().map(|(key, _)| &**key).filter(|key| key.parse::<u32>().is_ok());
    table.with_keys(&[&["file", "by"], &READ_KEYS[..], &numbers.collect::<Vec<_>>()].concat())?;
    let (grid, shape) = (&active.site.grid, active.site.grid.shape());
    let entry = match table.one_of(&["file", "by"])? {
        Some(("file", file)) => file,
        Some((_, by)) => {
            return by
                .choice(&[("layer", ())])
                .map(|()| shape.cells().map(|[.., k]| k as u32 + 1).collect());
        }
        None => return Err(table.error("give a `file` of whole numbers, or by = \"layer\"")),
    };
    let field = CellValues::read_with(entry, &options(table)?.signed(), reading)?
        .finite(grid, |cell| active.has(cell))?;
    let label = |cell| match field[cell] {
        _ if !active.has(cell) => Ok(u32::MAX),
        zone if zone.fract() == 0.0 && (0.0..1e9).contains(&zone) => Ok(zone as u32),
        zone => Err(entry.error(format_args!(
            "the zone in {} is {zone}, not a whole number from 0",
            describe(shape, cell)
        ))),
    };
    let labels: Vec<u32> = shape.cells().map(label).collect::<Result<_>>()?;
    reading.digest.add(labels.iter().map(|&label| label.into()));
    Ok(labels)
}

/// The problem with its multipliers. `first` gives a stress of each feature that has any.
pub fn multipliers(
    root: &Entry,
    mut darcy: Darcy,
    terms: &Terms,
    first: impl Fn(usize) -> Option<Stress>,
) -> Result<Darcy> {
    for (name, table) in root.optional("uncertain", Entry::named)?.unwrap_or_default() {
        let variance = table.with_keys(&["variance"])?.require("variance")?;
        if !(0.0..=100.0).contains(&variance.number()?) {
            return Err(variance.error(
                "this is the variance of the multiplier's logarithm, and must be from 0 to 100",
            ));
        }
        let is_inside = |term| matches!(term, Term::Well(_) | Term::Feature(_));
        let term = match terms.named(name, table, is_inside) {
            Err(_) if name.eq_ignore_ascii_case("permeability") => None,
            Err(error) => {
                return Err(table.error(format_args!(
                    "it must be `permeability`, a well or a feature: {}",
                    error.fault()
                )));
            }
            Ok(term) => Some(term),
        };
        if let Some(Term::Feature(feature)) = term
            && let Some(Stress::FixedHead { .. } | Stress::FaceFactor { .. }) = first(feature)
        {
            return Err(table.error(
                "a fixed head, or a barrier's `factor`, has no conductance or rate to multiply",
            ));
        }
        darcy = darcy.uncertain(term, variance.number()?);
    }
    Ok(darcy)
}
