//! What a parser found, and the steps that turn it into permeabilities whatever the format.

use permea_grid::{Axis, Field, Grid, Shape};

use crate::error::{Error, Locate, Result};
use crate::faces::{FaceData, reverse};
use crate::limits::MAX_CELLS;
use crate::markers;
use crate::options::reversed;
use crate::{CoordinateSystem, ErrorKind, FieldFile, Logarithm, ReadOptions};

/// The values of a file, unchecked, with x running fastest.
#[derive(Clone)]
pub(crate) struct Contents {
    pub shape: Shape,
    /// One array for all axes, or one for each.
    pub arrays: Vec<Array>,
    /// The realisations, which follow one another in each array and in `active`.
    pub members: usize,
    pub grid: Option<Grid>,
    /// That of a deck's top.
    pub depth: Option<f64>,
    pub coordinate_system: Option<CoordinateSystem>,
    /// Whether the file tells north from south, even if it gives no grid.
    pub is_oriented: bool,
    /// The axes along which a deck's cells were reversed to follow its coordinates.
    pub reversed: Vec<Axis>,
    /// False in the cells that the file switches off.
    pub active: Option<Vec<bool>>,
    pub faces: FaceData,
    pub notes: Vec<String>,
}

#[derive(Clone)]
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

impl Contents {
    pub fn of_arrays(shape: Shape, arrays: Vec<Array>) -> Self {
        Self {
            shape,
            arrays,
            members: 1,
            grid: None,
            depth: None,
            coordinate_system: None,
            is_oriented: false,
            reversed: Vec::new(),
            active: None,
            faces: FaceData::default(),
            notes: Vec::new(),
        }
    }

    /// One value per cell.
    pub fn new(shape: Shape, values: Vec<f64>) -> Result<Self> {
        if values.len() != shape.len() {
            Err(ErrorKind::Count { shape, expected: shape.len(), found: values.len() })?;
        }
        Ok(Self::of_arrays(shape, vec![Array { name: None, values }]))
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
        Ok(Self { notes, ..Self::of_arrays(shape, arrays) })
    }

    /// Reverses the order of the values along an axis, and leaves the grid as it is.
    pub fn reverse(&mut self, axis: Axis) {
        let shape = self.shape;
        self.arrays.iter_mut().for_each(|array| reverse(&mut array.values, shape, axis));
        self.active.iter_mut().for_each(|active| reverse(active, shape, axis));
        self.faces.reverse(axis);
    }

    /// Applies the factor and term of a raster's header to all but the user's `nodata`.
    pub fn rescale(&mut self, factor: f64, term: f64, options: &ReadOptions) {
        if (factor, term) != (1.0, 0.0) {
            let values = self.arrays[0].values.iter_mut().filter(|v| !options.is_nodata(**v));
            values.for_each(|value| *value = factor * *value + term);
            self.notes.push(format!("as the header says, a value is {factor} × stored + {term}"));
        }
    }

    /// Applies the options, checks every value, and leaves the grid and notes to match.
    pub fn take_fields(&mut self, options: &ReadOptions) -> Result<Vec<Field>> {
        if self.members > 1 {
            Err(ErrorKind::Realisations(self.members))?;
        }
        options.check_memory(Some(self.shape), 8 * (self.arrays.len() + 1) * self.shape.len())?;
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
        self.is_oriented |= self.grid.is_some();
        if options.north_first && self.is_oriented {
            let note = "the `north_first` option has no effect: the file tells north from south";
            self.notes.push(note.into());
        } else if options.north_first {
            self.reverse(Axis::Y);
            self.is_oriented = true;
        }
        if let Some(layer) = options.layer {
            self.keep_layer(layer)?;
        }
        if let Some(mask) = &options.mask {
            self.apply_mask(mask).under_key("mask")?;
        }
        let arrays = std::mem::take(&mut self.arrays);
        if options.is_signed {
            return Ok(vec![self.signed(arrays, options)?]);
        }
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

    fn apply_mask(&mut self, mask: &FieldFile) -> Result<()> {
        if mask.shape().counts() != self.shape.counts() {
            let found = format!("{} cells for {}", mask.shape(), self.shape);
            Err(ErrorKind::Expected { expected: "the same cells in both files", found })?;
        }
        // A file that says nothing of its order has that of the deck that it goes with.
        let mut flags = mask.permeability(Axis::X).values().to_vec();
        let mut faces = mask.faces.clone();
        if !self.is_oriented {
            self.reversed.clone_from(&mask.reversed);
            mask.reversed.iter().for_each(|&axis| self.reverse(axis));
            self.is_oriented = mask.is_oriented;
        } else if !mask.is_oriented {
            self.reversed.iter().for_each(|&axis| reverse(&mut flags, self.shape, axis));
            self.reversed.iter().for_each(|&axis| faces.reverse(axis));
        }
        if self.faces.factors.iter().all(Option::is_none) {
            self.faces.factors = faces.factors;
        }
        self.faces.thicknesses = self.faces.thicknesses.take().or(faces.thicknesses);
        let active = self.active.get_or_insert_with(|| vec![true; self.shape.len()]);
        active.iter_mut().zip(flags).for_each(|(active, flag)| *active &= flag != 0.0);
        Ok(())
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
        if self.faces.thicknesses.is_some() {
            Err(ErrorKind::Unsupported("the `transpose` option on layers of uneven thickness"))?;
        }
        let from = self.shape;
        let source = |mut cell: [usize; 3]| {
            cell[..from.dimension()].reverse();
            from.index(cell)
        };
        // A file with its own grid is turned as a body. Any other was only stored in another
        // order, and its kx is still kx.
        if self.grid.is_some() {
            self.arrays.reverse();
            self.coordinate_system = None;
            let turned = |axis: &Axis| Axis::ALL[from.dimension() - 1 - axis.index()];
            self.reversed = self.reversed.iter().map(turned).collect();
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
        self.faces.rearrange(shape, source, axes);
        if let Some(grid) = &mut self.grid {
            let origin: Vec<_> = axes.iter().map(|axis| grid.origin()[axis.index()]).collect();
            let widths = axes.iter().map(|&axis| grid.widths(axis).to_vec()).collect();
            *grid = Grid::from_widths(widths)?.with_origin(&origin)?;
        }
        (self.shape, self.depth) = (shape, None);
        Ok(())
    }

    fn signed(&mut self, arrays: Vec<Array>, options: &ReadOptions) -> Result<Field> {
        let shape = self.shape;
        let [Array { values, .. }] = &arrays[..] else {
            let (expected, found) = (shape.len(), arrays.len() * shape.len());
            return Err(ErrorKind::Count { shape, expected, found }.into());
        };
        let mut field = Field::constant(shape, f64::NAN);
        for (index, (cell, &value)) in field.values_mut().iter_mut().zip(values).enumerate() {
            if self.active.as_ref().is_none_or(|active| active[index]) && !options.is_nodata(value)
            {
                *cell = options.log.map_or(value, |log| log.invert(value));
            }
            if cell.is_infinite() {
                let cell = shape.describe(shape.cell(index));
                Err(ErrorKind::Value { cell, value, reason: "but a value must be finite" })?;
            }
        }
        if options.nodata != Some(0.0) && options.log.is_none() {
            self.notes.extend(markers::clear_signed(&mut field));
        }
        Ok(field)
    }

    fn permeability(&mut self, array: Array, options: &ReadOptions) -> Result<Field> {
        let (shape, active) = (self.shape, self.active.as_deref());
        let is_rock = |&(index, value): &(usize, f64)| {
            active.is_none_or(|active| active[index]) && !options.is_nodata(value)
        };
        let rock = array.values.iter().copied().enumerate().filter(is_rock);
        let named =
            |error: Error| array.name.iter().fold(error, |error, name| error.under_key(name));
        let mut field = Field::zeros(shape);
        for (index, value) in rock.clone() {
            field.values_mut()[index] = convert(value, options.log).map_err(|reason| {
                let cell = shape.describe(shape.cell(index));
                named(ErrorKind::Value { cell, value, reason }.into())
            })?;
        }
        let note =
            markers::check(rock, shape, options.log.is_some(), options.nodata).map_err(named)?;
        self.notes.extend(note.filter(|note| !self.notes.contains(note)));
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
