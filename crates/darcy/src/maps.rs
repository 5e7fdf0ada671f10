//! Statistics of the pressure in every cell.

use crate::fv::Discretization;
use crate::grid::{Cell, Field, Grid, Merging, Shape};
use crate::mlmc::Vectors;

/// The mean and the standard deviation of the pressure. Cells that have none hold 0.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct PressureMaps {
    /// The finest grid of the run.
    pub grid: Grid,
    /// The mean.
    pub mean: Field,
    /// The standard deviation.
    pub std: Field,
    has_pressure: Vec<bool>,
}

impl PressureMaps {
    /// Whether a cell has a pressure, which inactive cells and islands do not.
    pub fn has_pressure(&self, cell: Cell) -> bool {
        self.has_pressure[self.grid.shape().index(cell)]
    }

    /// The levels from 0 to the finest in `vectors` have these `mergings`, and then these `schemes`.
    pub(crate) fn new(
        vectors: &Vectors,
        mergings: &[Merging],
        schemes: &[&Discretization],
    ) -> Self {
        let (finest, coarser) = schemes.split_last().expect("a run has a level");
        let field = |shape: Shape, values: &[f64]| {
            Field::from_values(shape, &values[..shape.len()])
                .expect("the vectors are those of this sampler")
        };
        let estimate = vectors.combine(|level, values| {
            let (values, level) = match mergings.get(level) {
                Some(merging) => {
                    let blocks = field(merging.coarse(), values);
                    (Field::from_fn(merging.fine(), |cell| blocks[merging.parent(cell)]), 0)
                }
                None => (
                    field(schemes[level - mergings.len()].grid().shape(), values),
                    level - mergings.len(),
                ),
            };
            coarser[level..]
                .iter()
                .fold(values, |values, scheme| scheme.refine(&values))
                .values()
                .into()
        });
        Self::from_fn(finest.grid(), |cell| {
            let i = finest.grid().shape().index(cell);
            finest.has_pressure(cell).then(|| [estimate.mean[i], estimate.std[i]])
        })
    }

    /// `moments` gives the mean and the standard deviation of each cell that has a pressure.
    pub(crate) fn from_fn(grid: &Grid, moments: impl Fn(Cell) -> Option<[f64; 2]>) -> Self {
        let [mean, std] =
            [0, 1].map(|i| Field::from_fn(grid, |cell| moments(cell).map_or(0.0, |of| of[i])));
        let has_pressure = grid.shape().cells().map(|cell| moments(cell).is_some()).collect();
        Self { grid: grid.clone(), mean, std, has_pressure }
    }
}

impl From<&crate::chaos::Solution> for PressureMaps {
    fn from(solution: &crate::chaos::Solution) -> Self {
        let (scheme, grid) = (solution.scheme(), solution.scheme().grid().clone());
        let has_pressure = grid.shape().cells().map(|cell| scheme.has_pressure(cell)).collect();
        Self { grid, mean: solution.mean(), std: solution.std(), has_pressure }
    }
}
