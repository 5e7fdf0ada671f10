//! Coefficients that jump at random from block to block.

use permea_grid::{Axis, Cell, Field, Grid, GridError, Number, Point};
use rand::{Rng, RngExt};

use crate::error::within;
use crate::{Draw, FieldModel, FieldPlan, Request, SamplingError};

/// A field `z` that is constant on each of a number of equal blocks, with independent values
/// uniform on the integers `−m..=m`.
///
/// `exp(z)` is the coefficient (5.1) of Kumar, Rodrigo, Gaspar and Oosterlee (2019), who use 8×8
/// blocks. A cell belongs to the block that holds its centre.
///
/// As a [`FieldModel`] it serves any grid, and its blocks stay where they are.
#[derive(Debug, Clone)]
pub struct RandomJumps {
    blocks: Grid,
    magnitude: i32,
    cells: Membership,
}

/// [`RandomJumps`] on the grids of one [`Request`].
#[derive(Debug, Clone)]
pub struct JumpsPlan {
    fine: RandomJumps,
    coarse: Option<Membership>,
}

/// Along each axis, the first cell of each block, and then the number of cells.
#[derive(Debug, Clone)]
struct Membership([Vec<usize>; 3]);

impl Membership {
    /// Cells beyond the blocks belong to the nearest.
    fn new(grid: &Grid, blocks: &Grid) -> Self {
        Self(Axis::ALL.map(|axis| {
            let (origin, cells) = (blocks.edge(axis, 0), grid.shape().count(axis));
            let centre = |i| origin + (grid.midpoint(axis, i) - origin) * (1.0 + 1e-12);
            let centres: Vec<f64> = (0..cells).map(centre).collect();
            let start = |block| centres.partition_point(|&x| x < blocks.edge(axis, block));
            [0].into_iter()
                .chain((1..blocks.shape().count(axis)).map(start))
                .chain([cells])
                .collect()
        }))
    }

    fn fill<T: Number>(&self, field: &mut Field<T>, block: Cell, value: T) {
        let counts = self.0.each_ref().map(|starts| starts[starts.len() - 1]);
        assert_eq!(field.shape().counts(), counts, "the field does not fit the grid");
        let [x, y, z] = [0, 1, 2].map(|a| self.0[a][block[a]]..self.0[a][block[a] + 1]);
        for k in z {
            y.clone().for_each(|j| field.line_mut([0, j, k])[x.clone()].fill(value));
        }
    }
}

impl RandomJumps {
    /// Jumps of up to `±magnitude` on `blocks` blocks per axis, x first.
    ///
    /// # Errors
    /// If there is not one positive count per axis, or `magnitude` is over 700.
    pub fn new(grid: &Grid, blocks: &[usize], magnitude: u32) -> Result<Self, SamplingError> {
        within("the magnitude of the jumps", magnitude.into(), 0.0..=700.0, "at most 700")?;
        let size: Vec<f64> = grid.shape().axes().map(|axis| grid.size(axis)).collect();
        let blocks = Grid::uniform(blocks, &size)?.with_origin(&grid.origin()[..size.len()])?;
        Ok(Self { cells: Membership::new(grid, &blocks), blocks, magnitude: magnitude as i32 })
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
        for block in self.blocks.shape().cells() {
            self.cells.fill(field, block, self.value(rng));
        }
    }

    fn value<T: Number<Real = f64>>(&self, rng: &mut (impl Rng + ?Sized)) -> T {
        T::from_fn(|_| rng.random_range(-self.magnitude..=self.magnitude).into())
    }
}

impl FieldModel for RandomJumps {
    type Plan = JumpsPlan;

    fn plan(&self, request: &Request) -> Result<JumpsPlan, SamplingError> {
        let (given, axes) = (self.blocks.shape().dimension(), request.fine.shape().dimension());
        if given != axes {
            return Err(GridError::AxisCount { what: "counts of blocks", axes, given }.into());
        }
        let on = |grid| Membership::new(grid, &self.blocks);
        let fine = Self { cells: on(&request.fine), ..self.clone() };
        Ok(JumpsPlan { fine, coarse: request.coarse.as_ref().map(on) })
    }

    /// The variance times the chance that the two points share a block.
    fn covariance_at(&self, lag: Point) -> Option<f64> {
        let shared =
            |axis: Axis| 1.0 - (lag[axis.index()].abs() / self.blocks.widths(axis)[0]).min(1.0);
        let variance = f64::from(self.magnitude * (self.magnitude + 1)) / 3.0;
        Some(variance * self.blocks.shape().axes().map(shared).product::<f64>())
    }
}

impl FieldPlan for JumpsPlan {
    fn draw<T: Number<Real = f64>>(&self, draw: Draw<'_, T>) {
        for (sample, field) in draw.fine.iter_mut().enumerate() {
            for block in self.fine.blocks.shape().cells() {
                let value = self.fine.value(draw.rng);
                self.fine.cells.fill(field, block, value);
                if let Some((cells, field)) = self.coarse.as_ref().zip(draw.coarse.get_mut(sample))
                {
                    cells.fill(field, block, value);
                }
            }
        }
    }
}
