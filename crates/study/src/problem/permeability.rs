//! `[permeability]`, without its random factor.

use permea_darcy::fv::Permeability;
use permea_darcy::grid::{Axis, Field, Grid, Shape};
use permea_field_io::{ReadOptions, Stack};

use super::cells::{self, CellValues, READ_KEYS};
use super::entry::Entry;
use super::reading::Reading;
use crate::error::Result;
use crate::files::{FieldFiles, Medium, Members, Realisations};

const SOURCES: [&str; 4] = ["value", "formula", "file", "realisations"];
const COMPANIONS: [&str; 3] = ["ky", "kz", "mask"];

/// The permeability file or the first realisation, if the table names either, and all realisations.
pub fn file(root: &Entry, reading: &mut Reading) -> Result<(Option<Medium>, Option<Realisations>)> {
    let Some(table) = root.get("permeability") else { return Ok((None, None)) };
    let options = [&COMPANIONS[..], &READ_KEYS].concat();
    table.with_keys(&[&SOURCES[..], &["random"], &options].concat())?;
    let (key, file) = match table.one_of(&SOURCES)? {
        Some(given @ ("realisations", _)) => given,
        _ if root.get("aquifer").is_some() => return Ok((None, None)),
        Some(given @ ("file", _)) => given,
        _ => return table.forbid(&options, "this applies only to a `file`").map(|()| (None, None)),
    };
    let files = files(table, reading)?;
    let (medium, realisations) = if key == "file" {
        (files.read(&reading.input(file)?), None)
    } else {
        table.forbid(&["ky", "kz", "random"], "this does not go with `realisations`")?;
        let all =
            Realisations::new(members(file, &files.options.clone().with_face_data(), reading)?);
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
    reading.digest.add(medium.permeability.geometry().flat_map(Field::values).copied());
    reading.raster = medium.has_own_grid.then(|| medium.grid.clone());
    reading.coordinate_system = medium.coordinate_system.clone();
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
    let options = options(table, reading)?;
    let [ky, kz] = ["ky", "kz"].map(|key| table.optional(key, |entry| reading.input(entry)));
    Ok(FieldFiles { options, others: [ky?, kz?], is_layer: table.get("layer").is_some() })
}

fn options(table: &Entry, reading: &mut Reading) -> Result<ReadOptions> {
    let options = cells::options(table)?;
    let Some(mask) = table.get("mask") else { return Ok(options) };
    reading.input(mask)?.as_mask(options).map_err(|fault| mask.error(fault))
}

/// What an aquifer's `[permeability]` gives for each axis, and then its mask.
pub type InCells = [Option<CellValues>; 4];

pub fn in_cells(root: &Entry, reading: &mut Reading) -> Result<InCells> {
    let Some(table) = root.get("permeability") else { return Ok(InCells::default()) };
    // A formula may use z, which is the elevation once the layers are known.
    let (options, axes) = (cells::options(table)?, reading.axes.replace(3));
    let mut read =
        |key| table.optional(key, |entry| CellValues::read_with(entry, &options, reading));
    let [k, ky, kz] = [read("file")?, read("ky")?, read("kz")?];
    reading.axes = axes;
    Ok([k, ky, kz, table.optional("mask", |entry| CellValues::read(entry, reading))?])
}

/// The permeability of an aquifer whose layers `grid` numbers, and whether it is isotropic.
pub fn of_layers(
    root: &Entry,
    given_cells: &mut InCells,
    grid: &Grid,
    reading: &mut Reading,
) -> Result<(Permeability, bool)> {
    given_cells.iter_mut().flatten().for_each(|values| values.place(reading));
    let [k, ky, kz, mask] = &*given_cells;
    let (mut all, is_isotropic) = given(root, grid.shape(), reading)?;
    let table = root.get("permeability").unwrap_or(root);
    let uses_z = table
        .get("formula")
        .is_some_and(|of| of.items().iter().any(|of| of.formula().is_ok_and(|of| of.uses(2))));
    if given_cells.iter().all(Option::is_none) && !uses_z {
        return Ok((all, is_isotropic));
    }
    let is_isotropic = is_isotropic
        && ky.is_none()
        && kz.is_none()
        && k.iter().flat_map(CellValues::files).all(|file| file.is_isotropic());
    let (mask, formulas) =
        (mask.as_ref().map(|of| of.field(grid, Axis::X, 0.0)).transpose()?, all.clone());
    let mut along_x: Option<Field> = None;
    for (axis, own) in grid.shape().axes().zip([k, ky, kz]).take(if is_isotropic { 1 } else { 3 }) {
        let field = match own.as_ref().or(k.as_ref()) {
            Some(values) => values.field(grid, axis, 0.0)?,
            None => Field::clone(&*formulas.field(grid, axis).map_err(|fault| table.error(fault))?),
        };
        // A number for ky or kz must not wake the cells that the file switches off.
        let is_on =
            |cell| mask.iter().chain(&along_x).all(|of| of[cell] != 0.0 && !of[cell].is_nan());
        let field = Field::from_fn(grid, |cell| if is_on(cell) { field[cell] } else { 0.0 });
        all = if axis == Axis::X { field.clone().into() } else { all.along(axis, field.clone()) };
        along_x.get_or_insert(field);
    }
    Ok((all, is_isotropic))
}

/// The value or formula, or one for each axis, and whether there is only one.
pub fn given(root: &Entry, shape: Shape, reading: &mut Reading) -> Result<(Permeability, bool)> {
    let given = root.optional("permeability", |table| table.one_of(&SOURCES))?.flatten();
    let Some((key @ ("value" | "formula"), entry)) = given else { return Ok((1.0.into(), true)) };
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
