//! `[permeability]`, without its random factor.

use permea_darcy::fv::Permeability;
use permea_darcy::grid::Shape;
use permea_field_io::{ReadOptions, Stack};

use super::entry::Entry;
use super::reading::Reading;
use crate::error::Result;
use crate::files::{FieldFiles, Medium, Members, Realisations, read_options};

const SOURCES: [&str; 4] = ["value", "formula", "file", "realisations"];
const FILE_OPTIONS: [&str; 13] = [
    "ky",
    "kz",
    "shape",
    "transpose",
    "layer",
    "variable",
    "log",
    "format",
    "decimal",
    "nodata",
    "north_first",
    "sheet",
    "mask",
];

/// The permeability file or the first realisation, if the table names either, and all realisations.
pub fn file(root: &Entry, reading: &mut Reading) -> Result<(Option<Medium>, Option<Realisations>)> {
    let Some(table) = root.get("permeability") else { return Ok((None, None)) };
    table.with_keys(&[&SOURCES[..], &["random"], &FILE_OPTIONS].concat())?;
    let Some((key @ ("file" | "realisations"), file)) = table.one_of(&SOURCES)? else {
        return table.forbid(&FILE_OPTIONS, "this applies only to a `file`").map(|()| (None, None));
    };
    let files = files(table, reading)?;
    let (medium, realisations) = if key == "file" {
        (files.read(&reading.input(file)?), None)
    } else {
        table.forbid(&["ky", "kz", "random"], "this does not go with `realisations`")?;
        let all = Realisations::new(members(file, &files.options, reading)?);
        let first = all.file(0).and_then(|first| files.complete(key.as_ref(), first));
        // A stack has told of its first member already.
        let notes =
            |medium: &Medium| if file.is_list() { medium.notes.clone() } else { Vec::new() };
        (first.map(|medium| Medium { notes: notes(&medium), ..medium }), Some(all))
    };
    let mut medium = medium.map_err(|fault| file.error(fault))?;
    reading.notes.append(&mut medium.notes);
    for axis in medium.grid.shape().axes() {
        let field =
            medium.permeability.field(&medium.grid, axis).map_err(|fault| file.error(fault))?;
        reading.digest.add(field.values().iter().chain(medium.grid.widths(axis)).copied());
    }
    Ok((Some(medium), realisations))
}

fn members(entry: &Entry, options: &ReadOptions, reading: &mut Reading) -> Result<Members> {
    if entry.is_list() && !entry.items().is_empty() {
        let inputs = entry.items().iter().map(|item| reading.input(item));
        return Ok(Members::List(inputs.collect::<Result<_>>()?, options.clone()));
    }
    let stack = Stack::open(reading.path(entry)?, options).map_err(|fault| entry.error(fault))?;
    reading.notes.extend_from_slice(stack.notes());
    Ok(Members::Stack(Box::new(stack)))
}

fn files(table: &Entry, reading: &mut Reading) -> Result<FieldFiles> {
    let shape = |entry: &Entry| Shape::new(&entry.list(Entry::count)?).map_err(|e| entry.error(e));
    let mut options = read_options()
        .shape(table.optional("shape", shape)?)
        .transpose(table.optional("transpose", Entry::flag)?.unwrap_or(false))
        .layer(table.optional("layer", Entry::count)?)
        .variable(table.optional("variable", Entry::text)?)
        .log(table.optional("log", Entry::parsed)?)
        .format(table.optional("format", Entry::parsed)?)
        .decimal(table.optional("decimal", Entry::parsed)?)
        .nodata(table.optional("nodata", Entry::number)?)
        .north_first(table.optional("north_first", Entry::flag)?.unwrap_or(false))
        .sheet(table.optional("sheet", Entry::text)?);
    if let Some(mask) = table.get("mask") {
        options = reading.input(mask)?.as_mask(options).map_err(|fault| mask.error(fault))?;
    }
    let [ky, kz] = ["ky", "kz"].map(|key| table.optional(key, |entry| reading.input(entry)));
    Ok(FieldFiles { options, others: [ky?, kz?], is_layer: table.get("layer").is_some() })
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
