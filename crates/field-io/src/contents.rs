//! What a parser found, and the steps that turn it into permeabilities whatever the format.

use permea_grid::{Axis, Field, Grid, Shape};

use crate::error::{Error, Locate, Result};
use crate::limits::MAX_CELLS;
use crate::options::reversed;
use crate::{ErrorKind, Logarithm, ReadOptions};

/// The values of a file, unchecked, with x running fastest.
pub(crate) struct Contents {
    pub shape: Shape,
    /// One array for all axes, or one for each.
    pub arrays: Vec<Array>,
    pub grid: Option<Grid>,
    /// False in the cells that the file switches off.
    pub active: Option<Vec<bool>>,
    pub notes: Vec<String>,
}

pub(crate) struct Array {
    pub name: Option<String>,
    pub values: Vec<f64>,
}

/// A shape within the limit for files.
pub(crate) fn bounded_shape(counts: &[usize]) -> Result<Shape> {
    if counts.iter().fold(1, |cells: usize, &n| cells.saturating_mul(n)) > MAX_CELLS {
        Err(ErrorKind::Limit { what: "cells in a field", limit: MAX_CELLS as u64 })?;
    }
    Ok(Shape::new(counts)?)
}

/// Whether `value` is the marker of missing data, which may have passed through an `f32`.
pub(crate) fn is_marker(value: f64, marker: f64) -> bool {
    let is_close = (value - marker).abs() <= f64::from(f32::EPSILON) * marker.abs();
    value == marker || (is_close && marker.is_finite()) || (value.is_nan() && marker.is_nan())
}

impl Contents {
    /// One value per cell.
    pub fn new(shape: Shape, values: Vec<f64>) -> Result<Self> {
        if values.len() != shape.len() {
            Err(ErrorKind::Count { shape, expected: shape.len(), found: values.len() })?;
        }
        let arrays = vec![Array { name: None, values }];
        Ok(Self { shape, arrays, grid: None, active: None, notes: Vec::new() })
    }

    /// A bare list: one value per cell, or a block of such values for each axis.
    pub fn from_list(shape: Shape, values: Vec<f64>) -> Result<Self> {
        let shape = bounded_shape(&shape.counts()[..shape.dimension()])?;
        if shape.dimension() == 1 || values.len() != shape.dimension() * shape.len() {
            return Self::new(shape, values);
        }
        let block = |(axis, block): (Axis, &[f64])| Array {
            name: Some(format!("k{axis}")),
            values: block.to_vec(),
        };
        let arrays = shape.axes().zip(values.chunks(shape.len())).map(block).collect();
        let notes = vec!["the list has a block of values for each axis, taken x first".into()];
        Ok(Self { shape, arrays, grid: None, active: None, notes })
    }

    /// Applies the options, checks every value, and leaves the grid and notes to match.
    pub fn take_fields(&mut self, options: &ReadOptions) -> Result<Vec<Field>> {
        if let Some(option) = options.stored_shape()
            && option.counts() != self.shape.counts()
        {
            Err(ErrorKind::ShapeConflict { file: self.shape, option })?;
        }
        if let Some(name) = &options.variable {
            self.keep_variable(name)?;
        }
        if options.transpose {
            self.transpose()?;
        }
        if let Some(layer) = options.layer {
            self.keep_layer(layer)?;
        }
        let arrays = std::mem::take(&mut self.arrays);
        let fields = arrays.into_iter().map(|array| self.permeability(array, options));
        let mut fields = fields.collect::<Result<Vec<_>>>()?;
        if fields.iter().all(|field| *field == fields[0]) {
            fields.truncate(1);
        }
        let cells = self.shape.len();
        let inactive = (0..cells).filter(|&i| fields.iter().all(|k| k.values()[i] == 0.0)).count();
        if inactive > 0 {
            self.notes.push(format!("inactive cells: {inactive} of {cells}"));
        }
        Ok(fields)
    }

    fn keep_variable(&mut self, wanted: &str) -> Result<()> {
        let names: Vec<_> = self.arrays.iter().filter_map(|array| array.name.clone()).collect();
        if names.is_empty() {
            self.notes.push("the `variable` option has no effect: the file has one array".into());
        } else {
            self.arrays = vec![self.arrays.swap_remove(crate::text::find_name(&names, wanted)?)];
        }
        Ok(())
    }

    fn transpose(&mut self) -> Result<()> {
        let from = self.shape;
        let source = |mut cell: [usize; 3]| {
            cell[..from.dimension()].reverse();
            from.index(cell)
        };
        // A file with its own grid is turned as a body. Any other was only stored in another
        // order, and its kx is still kx.
        if self.grid.is_some() {
            self.arrays.reverse();
        }
        self.rearrange(reversed(from), source, &from.axes().rev().collect::<Vec<_>>())
    }

    fn keep_layer(&mut self, layer: usize) -> Result<()> {
        let from = self.shape;
        if !(1..=from.count(Axis::Z)).contains(&layer) {
            Err(ErrorKind::Layer { layer, shape: from })?;
        }
        if from.dimension() < 3 {
            return Ok(());
        }
        self.arrays.truncate(2);
        let source = |[i, j, _]: [usize; 3]| from.index([i, j, layer - 1]);
        self.rearrange(Shape::new(&from.counts()[..2])?, source, &[Axis::X, Axis::Y])
    }

    /// Moves to a new shape, whose cells come from `source` and whose axes were `axes`.
    fn rearrange(
        &mut self,
        shape: Shape,
        source: impl Fn([usize; 3]) -> usize,
        axes: &[Axis],
    ) -> Result<()> {
        for Array { values, .. } in &mut self.arrays {
            *values = shape.cells().map(|cell| values[source(cell)]).collect();
        }
        if let Some(active) = &mut self.active {
            *active = shape.cells().map(|cell| active[source(cell)]).collect();
        }
        if let Some(grid) = &mut self.grid {
            let origin: Vec<_> = axes.iter().map(|axis| grid.origin()[axis.index()]).collect();
            let widths = axes.iter().map(|&axis| grid.widths(axis).to_vec()).collect();
            *grid = Grid::from_widths(widths)?.with_origin(&origin)?;
        }
        self.shape = shape;
        Ok(())
    }

    fn permeability(&self, array: Array, options: &ReadOptions) -> Result<Field> {
        let mut field = Field::zeros(self.shape);
        for (index, (k, &value)) in field.values_mut().iter_mut().zip(&array.values).enumerate() {
            let is_active = self.active.as_ref().is_none_or(|active| active[index]);
            if is_active && !options.nodata.is_some_and(|marker| is_marker(value, marker)) {
                *k = convert(value, options.log).map_err(|reason| {
                    let cell = self.shape.describe(self.shape.cell(index));
                    let error = Error::from(ErrorKind::Value { cell, value, reason });
                    array.name.iter().fold(error, |error, name| error.under_key(name))
                })?;
            }
        }
        Ok(field)
    }
}

/// The permeability that a stored value stands for, or why there is none.
fn convert(value: f64, log: Option<Logarithm>) -> std::result::Result<f64, &'static str> {
    let k = log.map_or(value, |log| log.invert(value));
    if value.is_nan() {
        Err("a missing value; to make such cells inactive, set the `nodata` option to nan")
    } else if log.is_some() && !k.is_normal() {
        Err("which is out of range for a logarithm; see the `log` and `nodata` options")
    } else if k.is_infinite() {
        Err("but a permeability must be finite; see the `nodata` option")
    } else if k < 0.0 {
        Err("but a permeability cannot be negative; use the `log` option if the file holds \
             logarithms, or `nodata` if this value marks inactive cells")
    } else {
        // Turns −0 into 0.
        Ok(k.abs())
    }
}
