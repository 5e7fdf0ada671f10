//! The arrays of a deck, and the keywords that fill and change them within a box.

use std::collections::BTreeMap;
use std::ops::Range;

use permea_grid::Shape;

use super::keywords::{MULTIPLIERS, is_among};
use super::lexer::{Lexer, Record, Run, real};
use crate::ErrorKind;
use crate::error::{Error, Locate, Result};
use crate::limits::MAX_DECK_UPDATES;

/// A box of cells.
#[derive(Clone)]
pub(super) struct Region([Range<usize>; 3]);

impl Region {
    fn whole(shape: Shape) -> Self {
        Self(shape.counts().map(|count| 0..count))
    }

    fn shape(&self) -> Shape {
        Shape::new(&self.0.clone().map(|range| range.len())).expect("a part of a valid shape")
    }

    fn indices(&self, shape: Shape) -> impl Iterator<Item = usize> + use<> {
        let corner = shape.index(self.0.clone().map(|range| range.start));
        self.shape().cells().map(move |cell| corner + shape.index(cell))
    }
}

/// The arrays by name. NaN stands in the cells that have no value yet.
pub(super) struct Arrays {
    pub shape: Shape,
    /// The box of the last `BOX` keyword.
    pub region: Region,
    pub values: BTreeMap<String, Vec<f64>>,
    updates: u64,
}

impl Arrays {
    pub fn new(shape: Shape) -> Self {
        Self { shape, region: Region::whole(shape), values: BTreeMap::new(), updates: 0 }
    }

    pub fn end_box(&mut self) {
        self.region = Region::whole(self.shape);
    }

    /// The box `I1 I2 J1 J2 K1 K2` that starts at item `first`. If all six are defaulted it is
    /// `previous`; otherwise a defaulted bound is the grid's, as in OPM Flow.
    pub fn region(&self, record: &Record, first: usize, previous: &Region) -> Result<Region> {
        if (first..first + 6).all(|index| record.get(index).is_none()) {
            return Ok(previous.clone());
        }
        let mut region = Region::whole(self.shape);
        for (axis, range) in region.0.iter_mut().enumerate() {
            let low = record.count(first + 2 * axis)?.unwrap_or(1);
            let high = record.count(first + 2 * axis + 1)?.unwrap_or(range.end);
            if low == 0 || low > high || high > range.end {
                let found =
                    format!("{low} to {high} of {} along {}", range.end, ["I", "J", "K"][axis]);
                Err(ErrorKind::Expected { expected: "a box within the grid", found })?;
            }
            *range = low - 1..high;
        }
        Ok(region)
    }

    /// The array to change in `region`, made if need be.
    fn array(&mut self, name: &str, region: &Region) -> Result<&mut Vec<f64>> {
        self.updates += region.shape().len() as u64;
        if self.updates > MAX_DECK_UPDATES {
            Err(ErrorKind::Limit { what: "cell updates in a deck", limit: MAX_DECK_UPDATES })?;
        }
        let cells = self.shape.len();
        let default = if starts_at_one(name) { 1.0 } else { f64::NAN };
        Ok(self.values.entry(name.into()).or_insert_with(|| vec![default; cells]))
    }

    /// Reads the values of keyword `name` into the current box.
    pub fn read(&mut self, name: &str, lexer: &mut Lexer) -> Result<()> {
        let (shape, region) = (self.shape, self.region.clone());
        let expected = region.shape().len();
        let found = count_values(&mut lexer.clone())?;
        // Widths may be given for the top layer alone.
        let is_top_layer = name.starts_with('D') && found == expected / region.0[2].len();
        if found != expected && !is_top_layer {
            Err(ErrorKind::Count { shape: region.shape(), expected, found })?;
        }
        let array = self.array(name, &region)?;
        let mut indices = region.indices(shape);
        while let Some(Run { count, text }) = lexer.run()? {
            let value = text.map(real).transpose()?;
            for index in indices.by_ref().take(count) {
                array[index] = value.unwrap_or(array[index]);
            }
        }
        Ok(())
    }

    /// One record of `EQUALS`, `MULTIPLY`, `ADD`, `MINVALUE` or `MAXVALUE`.
    pub fn operate(&mut self, keyword: &str, name: &str, by: f64, region: &Region) -> Result<()> {
        let operation: fn(f64, f64) -> f64 = match keyword {
            "EQUALS" => |_, new| new,
            "MULTIPLY" => |old, factor| old * factor,
            "ADD" => |old, term| old + term,
            "MINVALUE" => |old, least| if old < least { least } else { old },
            _ => |old, most| if old > most { most } else { old },
        };
        if keyword != "EQUALS" {
            self.require(name)?;
        }
        let indices = region.indices(self.shape);
        let array = self.array(name, region)?;
        indices.for_each(|index| array[index] = operation(array[index], by));
        Ok(())
    }

    /// One record of `COPY`.
    pub fn copy(&mut self, from: &str, to: &str, region: &Region) -> Result<()> {
        self.require(from)?;
        let shape = self.shape;
        let source = self.array(from, region)?;
        let values: Vec<_> = region.indices(shape).map(|index| source[index]).collect();
        let target = self.array(to, region)?;
        region.indices(shape).zip(values).for_each(|(index, value)| target[index] = value);
        Ok(())
    }

    fn require(&self, name: &str) -> Result<()> {
        match self.values.contains_key(name) || starts_at_one(name) {
            true => Ok(()),
            false => Err(Error::expected("a grid array that was given earlier", name)),
        }
    }
}

fn starts_at_one(name: &str) -> bool {
    matches!(name, "ACTNUM" | "NTG") || is_among(MULTIPLIERS, name)
}

/// Checks and counts the values up to the slash, so that nothing is stored for a wrong count.
fn count_values(lexer: &mut Lexer) -> Result<usize> {
    let mut total: usize = 0;
    while let Some(Run { count, text }) = lexer.run()? {
        text.map(real).transpose().at_line(lexer.line)?;
        total = total.saturating_add(count);
    }
    Ok(total)
}

/// The values up to the slash, of which `shape` needs `expected`.
pub(super) fn read_list(lexer: &mut Lexer, shape: Shape, expected: usize) -> Result<Vec<f64>> {
    let found = count_values(&mut lexer.clone())?;
    if found != expected {
        Err(ErrorKind::Count { shape, expected, found })?;
    }
    let mut values = Vec::with_capacity(expected);
    while let Some(Run { count, text }) = lexer.run()? {
        values.extend(std::iter::repeat_n(real(text.unwrap_or("*"))?, count));
    }
    Ok(values)
}
