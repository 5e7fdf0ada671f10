//! Periodic advection in one dimension: upwind fluxes and implicit Euler steps.

use permea_grid::{Axis, Grid, Shape, Stencil};

/// An advection problem that cannot be discretised.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum AdvectionError {
    /// The grid has several axes, or cells of unequal width.
    #[error("advection needs a one-dimensional grid of equal cells, and this one of {0} is not")]
    Grid(Shape),
    /// `Δt/Δx` is not positive.
    #[error("the time step over the cell width must be positive and finite, not {0}")]
    Ratio(f64),
    /// A speed is negative, NaN or so large that the matrix would be singular to rounding.
    #[error(
        "the speed is {speed} at x = {x}; it must not be negative, nor cross more than {:e} cells \
         in a step",
        UpwindStep::MAX_COURANT
    )]
    Speed {
        /// The face.
        x: f64,
        /// The speed there.
        speed: f64,
    },
}

/// One implicit Euler step of `uₜ + (a(x) u)ₓ = 0` on a periodic line, with `a ≥ 0`.
///
/// The new cell averages solve `(1 + νᵢ) uᵢ − νᵢ₋₁ uᵢ₋₁ = uᵢᵒˡᵈ`, where `νᵢ = a Δt/Δx` on the
/// right face of cell `i`. The scheme is of first order, conservative, and monotone for any step.
///
/// ```
/// use permea_fv_discretization::UpwindStep;
/// use permea_fv_discretization::grid::Grid;
///
/// let step = UpwindStep::new(&Grid::uniform(&[100], &[1.0])?, |x| 1.0 + x, 0.05)?;
/// let old: Vec<f64> = (0..100).map(|cell| f64::from(cell < 30)).collect();
/// let new = step.solve(&old);
/// assert!((new.iter().sum::<f64>() - 30.0).abs() < 1e-12);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct UpwindStep {
    shape: Shape,
    speeds: Vec<f64>,
    ratio: f64,
}

impl UpwindStep {
    /// The largest Courant number `ν`.
    pub const MAX_COURANT: f64 = 1e15;

    /// A step of length `time_step`, with `speed(x)` sampled on the right face of each cell.
    ///
    /// # Errors
    /// If the grid is not an even line, the step is not positive, or a speed is negative, NaN or
    /// past [`UpwindStep::MAX_COURANT`].
    pub fn new(
        grid: &Grid,
        speed: impl Fn(f64) -> f64,
        time_step: f64,
    ) -> Result<Self, AdvectionError> {
        let shape = grid.shape();
        let width = grid.spacing(Axis::X).filter(|_| shape.dimension() == 1);
        let ratio = time_step / width.ok_or(AdvectionError::Grid(shape))?;
        if !(ratio > 0.0 && ratio.is_finite()) {
            return Err(AdvectionError::Ratio(ratio));
        }
        let speeds = (1..=shape.len()).map(|face| grid.edge(Axis::X, face)).map(|x| {
            let speed = speed(x);
            let is_valid = (0.0..=Self::MAX_COURANT).contains(&(ratio * speed));
            is_valid.then_some(speed).ok_or(AdvectionError::Speed { x, speed })
        });
        Ok(Self { shape, speeds: speeds.collect::<Result<_, _>>()?, ratio })
    }

    /// The speed on the right face of each cell.
    pub fn speeds(&self) -> &[f64] {
        &self.speeds
    }

    /// `Δt/Δx`.
    pub fn ratio(&self) -> f64 {
        self.ratio
    }

    /// The matrix of the step.
    pub fn matrix(&self) -> Stencil {
        let mut matrix = Stencil::new(self.shape).periodic(Axis::X);
        for cell in 0..self.speeds.len() {
            matrix.coefficients_mut([0, 0, 0]).values_mut()[cell] = 1.0 + self.courant(cell);
            matrix.coefficients_mut([-1, 0, 0]).values_mut()[cell] = -self.courant(self.left(cell));
        }
        matrix
    }

    /// The cell averages one step after `old`, by direct sweeps along the flow in `O(n)` time.
    ///
    /// # Panics
    /// If `old` does not have one value for each cell.
    pub fn solve(&self, old: &[f64]) -> Vec<f64> {
        assert_eq!(old.len(), self.speeds.len(), "one value is needed for each cell");
        // Rounding builds up along a sweep; one refinement on the flux balance removes it.
        let new = self.sweep(old);
        let flux = |cell: usize| self.courant(cell) * new[cell];
        let imbalance = |cell| (old[cell] - new[cell]) - (flux(cell) - flux(self.left(cell)));
        let correction = self.sweep(&(0..old.len()).map(imbalance).collect::<Vec<_>>());
        new.iter().zip(correction).map(|(new, correction)| new + correction).collect()
    }

    fn sweep(&self, old: &[f64]) -> Vec<f64> {
        let mut new = vec![0.0; old.len()];
        let mut lap = |mut flux: f64| {
            for (cell, (new, old)) in new.iter_mut().zip(old).enumerate() {
                *new = (old + flux) / (1.0 + self.courant(cell));
                flux = self.courant(cell) * *new;
            }
            flux
        };
        // Of what enters the first cell, the share ∏ ν/(1 + ν) comes round again.
        let decay: f64 = (0..old.len()).map(|cell| self.courant(cell).abs().recip().ln_1p()).sum();
        let inflow = lap(0.0) / -(-decay).exp_m1();
        lap(inflow);
        new
    }

    fn courant(&self, cell: usize) -> f64 {
        self.ratio * self.speeds[cell]
    }

    fn left(&self, cell: usize) -> usize {
        cell.checked_sub(1).unwrap_or(self.speeds.len() - 1)
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use permea_grid::Operator;

    use super::*;

    fn line(cells: usize) -> Grid {
        Grid::uniform(&[cells], &[1.0]).unwrap()
    }

    #[test]
    fn the_sweep_inverts_the_matrix_even_past_a_standstill() {
        for cells in [1, 2, 7, 100] {
            for floor in [0.0, 0.3] {
                let step = UpwindStep::new(&line(cells), |x| (2.0 - 3.0 * x).max(floor), 0.4);
                let (step, mut back) = (step.unwrap(), vec![0.0; cells]);
                let old: Vec<f64> = (0..cells).map(|cell| (cell * cell % 5 + 1) as f64).collect();
                step.matrix().apply(&step.solve(&old), &mut back);
                assert!(back.iter().zip(&old).all(|(back, old)| (back - old).abs() < 1e-12));
            }
        }
    }

    #[test]
    fn a_travelling_wave_converges_at_first_order() {
        // With a = 1/(1 + ½ cos 2πx), the flux a u is constant along t − x − sin(2πx)/4π.
        let speed = |x: f64| 1.0 / (1.0 + 0.5 * (TAU * x).cos());
        let exact = |x: f64, t: f64| (TAU * (x - t) + 0.5 * (TAU * x).sin()).sin() / speed(x);
        let error = |cells: usize| {
            let grid = line(cells);
            let at = |t| (0..cells).map(|i| exact(grid.midpoint(Axis::X, i), t)).collect();
            let step = UpwindStep::new(&grid, speed, 1.0 / cells as f64).unwrap();
            let end: Vec<f64> = (0..cells / 4).fold(at(0.0), |u: Vec<f64>, _| step.solve(&u));
            end.iter().zip(at(0.25)).map(|(u, exact)| (u - exact).abs()).fold(0.0, f64::max)
        };
        assert!((error(256) / error(512) - 2.0).abs() < 0.1);
    }

    #[test]
    fn bad_input_is_named() {
        let message = |grid, speed: f64, step| {
            UpwindStep::new(&grid, |_| speed, step).unwrap_err().to_string()
        };
        assert!(message(line(4), -1.0, 0.1).contains("-1 at x = 0.25"));
        assert!(message(line(4), f64::NAN, 0.1).contains("NaN"));
        assert!(message(line(4), 1.0, 0.0).contains("positive"));
        assert!(message(Grid::uniform(&[2, 2], &[1.0; 2]).unwrap(), 1.0, 0.1).contains("2×2"));
    }
}
