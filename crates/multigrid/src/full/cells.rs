//! Full multigrid on cell-centred grids, where every level has equations of its own.

use permea_grid::{Field, GridError, Number, Shape};

use super::interpolation::Interpolation;

/// Full multigrid (FMG) that keeps every level's solution.
///
/// Each level halves the cells of the one before along every axis, and starts from that one's
/// solution. The interpolation is exact for the point values of a cubic polynomial on even cells,
/// given four of them along each axis.
///
/// The equations and the solver of a level are the caller's. So are its cycles: a fixed number
/// through [`Stopping::max_iterations`](crate::Stopping::max_iterations), a
/// [reduction of the first residual](crate::DefectCorrection::accommodative), or a tolerance.
///
/// ```
/// use permea_multigrid::grid::Shape;
/// use permea_multigrid::FullMultigrid;
///
/// // Only the coarsest level is "solved", by x³ at its cell centres.
/// let mut full = FullMultigrid::new(Shape::new(&[4])?, 3)?;
/// let solutions = full.run(|level, u: &mut [f64]| {
///     if level == 0 {
///         u.copy_from_slice(&[0.5, 1.5, 2.5, 3.5].map(|x| x * x * x));
///     }
///     Ok::<_, std::convert::Infallible>(())
/// })?;
/// assert_eq!(solutions[2][[0, 0, 0]], 0.125 * 0.125 * 0.125);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct FullMultigrid<T: Number = f64> {
    solutions: Vec<Field<T>>,
    interpolations: Vec<Interpolation<T>>,
}

impl<T: Number> FullMultigrid<T> {
    /// Makes room for this many levels, of which the first has the `coarsest` cells.
    ///
    /// # Errors
    /// If the finest has too many cells.
    pub fn new(coarsest: Shape, levels: usize) -> Result<Self, GridError> {
        let mut shapes = Vec::from_iter((levels > 0).then_some(coarsest));
        for level in 1..levels {
            shapes.push(shapes[level - 1].refined()?);
        }
        Ok(Self {
            solutions: shapes.iter().map(|&shape| Field::zeros(shape)).collect(),
            interpolations: shapes.windows(2).map(|pair| Interpolation::new(pair[0])).collect(),
        })
    }

    /// Calls `solve(level, u)` from the coarsest level up, and returns all that it left in `u`. The
    /// guess in `u` is zero on level 0. This allocates nothing.
    ///
    /// # Errors
    /// The first error of `solve`.
    pub fn run<E>(
        &mut self,
        mut solve: impl FnMut(usize, &mut [T]) -> Result<(), E>,
    ) -> Result<&[Field<T>], E> {
        super::ascend(&mut self.solutions, |level, coarse, u| {
            match coarse {
                Some(coarse) => self.interpolations[level - 1].refine(coarse, u),
                None => u.values_mut().fill(T::ZERO),
            }
            solve(level, u.values_mut())
        })?;
        Ok(&self.solutions)
    }
}
