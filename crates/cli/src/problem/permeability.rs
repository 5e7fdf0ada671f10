//! `[permeability]`, without its random factor.

use anyhow::Result;
use permea::fv::Permeability;
use permea::grid::Shape;
use permea::io::Stack;
use std::path::Path;

use super::Reading;
use super::entry::Entry;
use crate::field_file::{FieldOptions, Medium};

const SOURCES: [&str; 4] = ["value", "formula", "file", "realisations"];
const FILE_OPTIONS: [&str; 10] =
    ["ky", "kz", "shape", "transpose", "layer", "variable", "log", "format", "decimal", "nodata"];

/// The permeability file or the first realisation, if the table names either.
pub fn file(root: &Entry, reading: &mut Reading) -> Result<Option<Medium>> {
    let Some(table) = root.get("permeability") else { return Ok(None) };
    table.with_keys(&[&SOURCES[..], &["random"], &FILE_OPTIONS].concat())?;
    let Some((key @ ("file" | "realisations"), file)) = table.one_of(&SOURCES)? else {
        return table.forbid(&FILE_OPTIONS, "this applies only to a `file`").map(|()| None);
    };
    let (options, path) = (options(table, &reading.folder)?, reading.path(file)?);
    reading.files.extend(options.ky.iter().chain(&options.kz).cloned());
    let medium = if key == "file" {
        options.read(&path)
    } else {
        table.forbid(&["ky", "kz", "random"], "this does not go with `realisations`")?;
        let mut stack = realisations(root, &reading.folder)?.expect("the key is there");
        let first = stack.next().expect("a stack is not empty");
        options
            .complete(&path, first?)
            .map(|medium| Medium { notes: stack.notes().into(), ..medium })
    };
    let mut medium = medium.map_err(|fault| file.error(fault))?;
    reading.notes.append(&mut medium.notes);
    for axis in medium.grid.shape().axes() {
        let field =
            medium.permeability.field(&medium.grid, axis).map_err(|fault| file.error(fault))?;
        reading.digest(field.values().iter().chain(medium.grid.widths(axis)).copied());
    }
    Ok(Some(medium))
}

/// The user's own realisations, if the table names them.
pub fn realisations(root: &Entry, folder: &Path) -> Result<Option<Stack>> {
    let Some(table) = root.get("permeability") else { return Ok(None) };
    table.optional("realisations", |entry| {
        let options = options(table, folder)?.options().map_err(|fault| table.error(fault))?;
        Stack::open(folder.join(entry.text()?), &options).map_err(|fault| entry.error(fault))
    })
}

fn options(table: &Entry, folder: &Path) -> Result<FieldOptions> {
    let path = |entry: &Entry| Ok(folder.join(entry.text()?));
    Ok(FieldOptions {
        ky: table.optional("ky", path)?,
        kz: table.optional("kz", path)?,
        shape: table.optional("shape", |shape| shape.list(Entry::count))?,
        transpose: table.optional("transpose", Entry::flag)?.unwrap_or(false),
        layer: table.optional("layer", Entry::count)?,
        variable: table.optional("variable", Entry::parsed)?,
        log: table.optional("log", Entry::parsed)?,
        format: table.optional("format", Entry::parsed)?,
        decimal: table.optional("decimal", Entry::parsed)?,
        nodata: table.optional("nodata", Entry::number)?,
    })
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
