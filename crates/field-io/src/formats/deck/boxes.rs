//! Boxes of cells.

use std::ops::Range;

use permea_grid::Shape;

use super::record::Record;
use crate::ErrorKind;
use crate::error::Result;

#[derive(Clone)]
pub(super) struct CellBox {
    grid: Shape,
    ranges: [Range<usize>; 3],
}

impl CellBox {
    pub fn whole(grid: Shape) -> Self {
        Self { grid, ranges: grid.counts().map(|count| 0..count) }
    }

    pub fn grid(&self) -> Shape {
        self.grid
    }

    pub fn shape(&self) -> Shape {
        Shape::new(&self.ranges.clone().map(|range| range.len())).expect("a part of a valid shape")
    }

    /// The box `I1 I2 J1 J2 K1 K2` that starts at item `first`. If all six are defaulted it is
    /// this one; otherwise a defaulted bound is the grid's, as in OPM Flow.
    pub fn updated(&self, record: &Record, first: usize) -> Result<Self> {
        if (first..first + 6).all(|index| record.get(index).is_none()) {
            return Ok(self.clone());
        }
        let mut updated = Self::whole(self.grid);
        for (axis, range) in updated.ranges.iter_mut().enumerate() {
            let low = record.count(first + 2 * axis)?.unwrap_or(1);
            let high = record.count(first + 2 * axis + 1)?.unwrap_or(range.end);
            if low == 0 || low > high || high > range.end {
                let found =
                    format!("{low} to {high} of {} along {}", range.end, ["I", "J", "K"][axis]);
                Err(ErrorKind::Expected { expected: "a box within the grid", found })?;
            }
            *range = low - 1..high;
        }
        Ok(updated)
    }

    /// The cells' places in an array of the grid, I fastest.
    pub fn indices(&self) -> impl Iterator<Item = usize> + use<> {
        let (grid, corner) = (self.grid, self.ranges.clone().map(|range| range.start));
        self.shape().cells().map(move |cell| grid.index(corner) + grid.index(cell))
    }

    /// The box's cells in the top layer of the grid, if it reaches that.
    pub fn in_top_layer(&self) -> Option<Self> {
        let [i, j, k] = self.ranges.clone();
        (k.start == 0).then_some(Self { grid: self.grid, ranges: [i, j, 0..1] })
    }
}
