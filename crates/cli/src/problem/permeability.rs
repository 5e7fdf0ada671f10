//! `[permeability]`, without its random factor.

use anyhow::Result;
use permea::fv::Permeability;
use permea::grid::Shape;

use super::Reading;
use super::entry::Entry;
use crate::field_file::{FieldOptions, Medium};

const SOURCES: [&str; 3] = ["value", "formula", "file"];
const FILE_OPTIONS: [&str; 10] =
    ["ky", "kz", "shape", "transpose", "layer", "variable", "log", "format", "decimal", "nodata"];

/// The permeability file, if the table names one.
pub fn file(root: &Entry, reading: &mut Reading) -> Result<Option<Medium>> {
    let Some(table) = root.get("permeability") else { return Ok(None) };
    table.with_keys(&[&SOURCES[..], &["random"], &FILE_OPTIONS].concat())?;
    let Some(("file", file)) = table.one_of(&SOURCES)? else {
        return table.forbid(&FILE_OPTIONS, "this applies only to a `file`").map(|()| None);
    };
    let options = FieldOptions {
        ky: table.optional("ky", |path| reading.path(path))?,
        kz: table.optional("kz", |path| reading.path(path))?,
        shape: table.optional("shape", |shape| shape.list(Entry::count))?,
        transpose: table.optional("transpose", Entry::flag)?.unwrap_or(false),
        layer: table.optional("layer", Entry::count)?,
        variable: table.optional("variable", Entry::parsed)?,
        log: table.optional("log", Entry::parsed)?,
        format: table.optional("format", Entry::parsed)?,
        decimal: table.optional("decimal", Entry::parsed)?,
        nodata: table.optional("nodata", Entry::number)?,
    };
    let mut medium = options.read(&reading.path(file)?).map_err(|fault| file.error(fault))?;
    reading.notes.append(&mut medium.notes);
    Ok(Some(medium))
}

/// The value or formula, or one for each axis, and whether there is only one.
pub fn given(root: &Entry, shape: Shape, reading: &mut Reading) -> Result<(Permeability, bool)> {
    let given = root.optional("permeability", |table| table.one_of(&SOURCES))?.flatten();
    let Some((key, entry)) = given else { return Ok((1.0.into(), true)) };
    if entry.is_list() {
        entry.per_axis(shape.dimension(), |_| Ok(()))?;
    }
    let mut read = |item: &Entry| match key {
        "value" => item.positive().map(Permeability::from),
        _ => Ok(reading.formula(item, shape.dimension())?.function(0.0).into()),
    };
    let mut permeability = read(&entry.items()[0])?;
    for (axis, item) in shape.axes().zip(entry.items()).skip(1) {
        permeability = permeability.along(axis, read(item)?);
    }
    Ok((permeability, entry.items().len() == 1))
}
