//! Coefficients that jump at random from block to block.

use permea_grid::{Axis, Field, Grid, Number, Shape};
use rand::{Rng, RngExt};

use crate::SamplingError;
use crate::error::within;

/// A field `z` that is constant on each of a number of equal blocks, with independent values
/// uniform on the integers `−m..=m`.
///
/// `exp(z)` is the coefficient (5.1) of Kumar, Rodrigo, Gaspar and Oosterlee (2019), who use 8×8
/// blocks. A cell belongs to the block that holds its centre.
#[derive(Debug, Clone)]
pub struct RandomJumps {
    cells: Shape,
    blocks: Shape,
    /// Along each axis, the first cell of each block, and then the number of cells.
    starts: [Vec<usize>; 3],
    magnitude: i32,
}

impl RandomJumps {
    /// Jumps of up to `±magnitude` on `blocks` blocks per axis, x first.
    ///
    /// # Errors
    /// If there is not one positive count per axis, or `magnitude` is over 700.
    pub fn new(grid: &Grid, blocks: &[usize], magnitude: u32) -> Result<Self, SamplingError> {
        within("the magnitude of the jumps", magnitude.into(), 0.0..=700.0, "at most 700")?;
        let cells = grid.shape();
        let size: Vec<f64> = cells.axes().map(|axis| grid.size(axis)).collect();
        let blocks = Grid::uniform(blocks, &size)?;
        let starts = Axis::ALL.map(|axis| {
            let centre = |i| (grid.midpoint(axis, i) - grid.origin()[axis.index()]) * (1.0 + 1e-12);
            let centres: Vec<f64> = (0..cells.count(axis)).map(centre).collect();
            let start = |block| centres.partition_point(|&x| x < blocks.edge(axis, block));
            (0..=blocks.shape().count(axis)).map(start).collect()
        });
        Ok(Self { cells, blocks: blocks.shape(), starts, magnitude: magnitude as i32 })
    }

    /// Draws one field into each lane. Equal generators give the same blocks on every grid, which
    /// couples the levels.
    ///
    /// # Panics
    /// If `field` does not have the grid's shape.
    pub fn sample_into<T: Number<Real = f64>>(
        &self,
        field: &mut Field<T>,
        rng: &mut (impl Rng + ?Sized),
    ) {
        assert_eq!(field.shape(), self.cells, "the field does not fit the grid");
        for block in self.blocks.cells() {
            let value = T::from_fn(|_| rng.random_range(-self.magnitude..=self.magnitude).into());
            let [x, y, z] =
                [0, 1, 2].map(|a| self.starts[a][block[a]]..self.starts[a][block[a] + 1]);
            for k in z {
                for j in y.clone() {
                    field.line_mut([0, j, k])[x.clone()].fill(value);
                }
            }
        }
    }
}
