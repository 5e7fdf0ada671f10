//! Values for every cell: a number, a formula, a file, or a list with one of those for each layer.

use std::path::Path;

use permea_darcy::fv::Function;
use permea_darcy::grid::{Axis, Field, Grid, Shape};
use permea_field_io::{FieldFile, ReadOptions};

use super::columns::is_columns;
use super::entry::{Entry, Value};
use super::reading::Reading;
use crate::error::Result;
use crate::files::read_options;
use crate::formula::{Formula, TIME};

/// The keys that say how to read a gridded file.
pub const READ_KEYS: [&str; 10] = [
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
];

pub struct CellValues {
    entry: Entry,
    /// One for all layers, or one for each.
    parts: Vec<Part>,
}

enum Part {
    Formula(Formula),
    File(Box<FieldFile>),
}

/// The options for reading a gridded file that a table gives.
pub fn options(table: &Entry) -> Result<ReadOptions> {
    let shape = |entry: &Entry| Shape::new(&entry.list(Entry::count)?).map_err(|e| entry.error(e));
    Ok(read_options()
        .shape(table.optional("shape", shape)?)
        .transpose(table.optional("transpose", Entry::flag)?.unwrap_or(false))
        .layer(table.optional("layer", Entry::count)?)
        .variable(table.optional("variable", Entry::text)?)
        .log(table.optional("log", Entry::parsed)?)
        .format(table.optional("format", Entry::parsed)?)
        .decimal(table.optional("decimal", Entry::parsed)?)
        .nodata(table.optional("nodata", Entry::marker)?)
        .north_first(table.optional("north_first", Entry::flag)?.unwrap_or(false))
        .sheet(table.optional("sheet", Entry::text)?))
}

impl CellValues {
    /// Values of any sign, which do not change in time.
    pub fn read(entry: &Entry, reading: &mut Reading) -> Result<Self> {
        let values = Self::read_in_time(entry, reading)?;
        if values.changes() {
            return Err(entry.error("this cannot depend on t"));
        }
        Ok(values)
    }

    /// [`CellValues::read`], for values that may change in time.
    pub fn read_in_time(entry: &Entry, reading: &mut Reading) -> Result<Self> {
        Self::read_with(entry, &read_options().signed(), reading)
    }

    pub fn read_with(entry: &Entry, options: &ReadOptions, reading: &mut Reading) -> Result<Self> {
        if entry.items().is_empty() {
            return Err(entry.error("the list is empty"));
        }
        let parts = entry.items().iter().map(|item| part(item, options, reading));
        Ok(Self { entry: entry.clone(), parts: parts.collect::<Result<_>>()? })
    }

    /// Makes z in its formulas the elevation, if it was read before the layers were known.
    pub fn place(&mut self, reading: &Reading) {
        for part in &mut self.parts {
            if let Part::Formula(formula) = part {
                *formula = formula.clone().in_layers(reading.layers.as_ref());
            }
        }
    }

    pub fn changes(&self) -> bool {
        self.parts.iter().any(|part| matches!(part, Part::Formula(formula) if formula.uses(TIME)))
    }

    pub fn files(&self) -> impl Iterator<Item = &FieldFile> {
        self.parts.iter().filter_map(|part| match part {
            Part::File(file) => Some(&**file),
            Part::Formula(_) => None,
        })
    }

    /// The layers that it has of its own: one for each item of a list, or those of its file.
    pub fn layers(&self) -> usize {
        self.files().map(|file| file.shape().count(Axis::Z)).fold(self.parts.len(), usize::max)
    }

    /// Its formula, if it is just one.
    pub fn formula(&self) -> Option<&Formula> {
        let [Part::Formula(formula)] = &self.parts[..] else { return None };
        Some(formula)
    }

    /// The values in the cells of `grid` at time `t`; NaN where a file has none. A file of
    /// permeabilities gives those along `axis`, and a plane serves every layer.
    pub fn field(&self, grid: &Grid, axis: Axis, t: f64) -> Result<Field> {
        let (shape, given) = (grid.shape(), self.parts.len());
        let layers = shape.count(Axis::Z);
        if given > 1 && given != layers {
            return Err(self.entry.error(format_args!(
                "it needs one item for each of {layers} layers, not {given}"
            )));
        }
        for (part, item) in self.parts.iter().zip(self.entry.items()) {
            let Part::File(file) = part else { continue };
            let [nx, ny, nz] = file.shape().counts();
            if [nx, ny] != shape.counts()[..2] || nz > 1 && (nz != layers || given > 1) {
                let wanted = if given > 1 { shape.with_count(Axis::Z, 1) } else { shape };
                return Err(item
                    .error(format_args!("it has {} cells (x first), not {wanted}", file.shape())));
            }
        }
        let (mut field, plane) = (Field::zeros(shape), shape.stride(Axis::Z));
        for (k, layer) in field.values_mut().chunks_exact_mut(plane).enumerate() {
            match &self.parts[k.min(given - 1)] {
                Part::Formula(formula) if (0..3).any(|axis| formula.uses(axis)) => {
                    for (value, [i, j, _]) in layer.iter_mut().zip(shape.cells()) {
                        *value = formula.at(grid.centre([i, j, k]), t);
                    }
                }
                Part::Formula(uniform) => layer.fill(uniform.at(grid.origin(), t)),
                Part::File(file) => {
                    let first = plane * k.min(file.shape().count(Axis::Z) - 1);
                    layer.copy_from_slice(&file.permeability(axis).values()[first..][..plane]);
                }
            }
        }
        Ok(field)
    }

    /// [`CellValues::field`] at time 0, with a finite value in each cell that `needs` one.
    pub fn finite(&self, grid: &Grid, needs: impl Fn([usize; 3]) -> bool) -> Result<Field> {
        let (field, shape) = (self.field(grid, Axis::X, 0.0)?, grid.shape());
        match shape.cells().find(|&cell| needs(cell) && !field[cell].is_finite()) {
            Some(cell) => {
                Err(self.entry.error(format_args!("it has no value in {}", describe(shape, cell))))
            }
            None => Ok(field),
        }
    }

    /// As a function of position, which a finer grid can use too.
    pub fn function(&self, grid: &Grid, needs: impl Fn([usize; 3]) -> bool) -> Result<Function> {
        match self.formula() {
            Some(formula) => Ok(formula.function(0.0)),
            None => Ok(Function::of_cells(grid, self.finite(grid, needs)?)),
        }
    }
}

/// A cell as a table names it.
pub fn describe(shape: Shape, [i, j, k]: [usize; 3]) -> String {
    let layer = if shape.count(Axis::Z) > 1 { format!("layer {}, ", k + 1) } else { String::new() };
    format!("{layer}row {}, column {}", shape.count(Axis::Y) - j, i + 1)
}

fn part(item: &Entry, usual: &ReadOptions, reading: &mut Reading) -> Result<Part> {
    let (source, options) = match &item.value {
        Value::Flag(flag) => return Ok(Part::Formula(f64::from(*flag).into())),
        Value::Array(_) => (item, usual.clone()),
        Value::Text(text) if is_path(text, &reading.folder) => (item, usual.clone()),
        Value::Table(_) if is_columns(item) => (item, usual.clone()),
        Value::Table(_) => {
            item.with_keys(&[&["file"], &READ_KEYS[..]].concat())?;
            (item.require("file")?, options(item)?.signed())
        }
        Value::Text(_) | Value::Integer(_) | Value::Float(_) | Value::List(_) => {
            return reading.formula_of_cells(item).map(Part::Formula);
        }
    };
    let input = reading.input(source)?;
    let file = input.read(&options).map_err(|fault| item.error(fault))?;
    let name = input.name().display();
    reading.notes.extend(file.notes().iter().map(|note| format!("{name}: {note}")));
    reading.place_raster(&file).map_err(|fault| item.error(fault))?;
    for axis in file.shape().axes().take(if file.is_isotropic() { 1 } else { 3 }) {
        reading.digest.add(file.permeability(axis).values().iter().copied());
    }
    Ok(Part::File(file.into()))
}

/// Text that is no formula names a file if there is one, or if it ends as a file's name does.
fn is_path(text: &str, folder: &Path) -> bool {
    let is_extension =
        |end: &str| end.starts_with(char::is_alphabetic) && end.chars().all(char::is_alphanumeric);
    let has_extension = text.rsplit_once('.').is_some_and(|(_, end)| is_extension(end));
    Formula::parse(text).is_err() && (has_extension || folder.join(text).is_file())
}
