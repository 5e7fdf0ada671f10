//! Multigrid cycles put together from the standard parts.

use std::fmt;

use crate::error::check_count;
use crate::{Factor, LfaError, Periodic, Smoother, Transfer, Window, limits};

/// How a coarse operator is made.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Coarsening {
    /// From averaged faces; see [`Window::coarsened`]. With constant transfers this is `½RAP`.
    #[default]
    Direct,
    /// `RAP`, with the method's own transfers.
    Galerkin,
}

impl Coarsening {
    /// Every kind.
    pub const ALL: &[Coarsening] = &[Self::Direct, Self::Galerkin];
}

/// Writes `direct` or `galerkin`.
impl fmt::Display for Coarsening {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["direct", "galerkin"][*self as usize])
    }
}

/// How often a grid that is not the coarsest is visited from the one above.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Cycle {
    /// Once.
    V,
    /// Twice.
    #[default]
    W,
}

impl Cycle {
    /// Every kind.
    pub const ALL: &[Cycle] = &[Self::V, Self::W];
}

/// Writes `v` or `w`.
impl fmt::Display for Cycle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["v", "w"][*self as usize])
    }
}

/// A multigrid method to analyse.
///
/// The default has two grids, one Gauss–Seidel sweep before the correction and one after, constant
/// transfers and the direct coarse operator.
#[derive(Debug, Clone, Copy, PartialEq)]
#[must_use]
pub struct Method {
    pub(crate) smoother: Smoother,
    damping: Option<f64>,
    sweeps: [usize; 2],
    symmetric: bool,
    prolongation: Transfer,
    restriction: Transfer,
    coarsening: Coarsening,
    grids: usize,
    cycle: Cycle,
}

impl Default for Method {
    fn default() -> Self {
        Self {
            smoother: Smoother::default(),
            damping: None,
            sweeps: [1, 1],
            symmetric: false,
            prolongation: Transfer::default(),
            restriction: Transfer::default(),
            coarsening: Coarsening::default(),
            grids: 2,
            cycle: Cycle::default(),
        }
    }
}

impl Method {
    /// The smoother on every grid.
    pub fn smoother(self, smoother: Smoother) -> Self {
        Self { smoother, ..self }
    }

    /// The damping `ω`, between 0 and 2, in place of [`Smoother::default_damping`].
    pub fn damping(self, damping: f64) -> Self {
        Self { damping: Some(damping), ..self }
    }

    /// The sweeps before and after the correction, each up to [`limits::SWEEPS`].
    pub fn sweeps(self, before: usize, after: usize) -> Self {
        Self { sweeps: [before, after], ..self }
    }

    /// Whether the sweeps after the correction run backward, as they do in a preconditioner
    /// for conjugate gradients. By default they do not.
    pub fn symmetric(self, symmetric: bool) -> Self {
        Self { symmetric, ..self }
    }

    /// The transfer of corrections to the finer grid.
    pub fn prolongation(self, prolongation: Transfer) -> Self {
        Self { prolongation, ..self }
    }

    /// The transfer of residuals to the coarser grid.
    pub fn restriction(self, restriction: Transfer) -> Self {
        Self { restriction, ..self }
    }

    /// The coarse operators.
    pub fn coarsening(self, coarsening: Coarsening) -> Self {
        Self { coarsening, ..self }
    }

    /// The number of grids, from 2 to [`limits::GRIDS`], of which the coarsest is solved exactly.
    /// The window's counts must be multiples of `2^(grids − 1)`; see [`Window::for_grids`].
    pub fn grids(self, grids: usize) -> Self {
        Self { grids, ..self }
    }

    /// The cycle, which matters from three grids on. The default is W.
    pub fn cycle(self, cycle: Cycle) -> Self {
        Self { cycle, ..self }
    }

    /// The smoothing factor `max ρ(QS)` of one sweep `S`, where `Q` is [`Periodic::high_pass`].
    ///
    /// # Errors
    /// As [`Smoother::sweep`] and [`Periodic::factor`].
    pub fn smoothing_factor(
        &self,
        window: &Window,
        frequencies: usize,
    ) -> Result<Factor, LfaError> {
        let sweep = self.smoother.sweep(&window.operator(), self.omega())?;
        (Periodic::high_pass(window.shape()) * sweep).factor(frequencies)
    }

    /// The convergence factor `max ρ(K)` of the [iteration](Self::iteration): the two-grid
    /// factor, unless more [grids](Self::grids) were asked for.
    ///
    /// # Errors
    /// As [`Method::iteration`] and [`Periodic::factor`].
    pub fn factor(&self, window: &Window, frequencies: usize) -> Result<Factor, LfaError> {
        self.iteration(window)?.factor(frequencies)
    }

    /// What one cycle does to the error: `K = S^ν₂ (I − P (I − K_c^γ) A_c⁻¹ R A) S^ν₁`, where `K_c`
    /// is the cycle on the next grid, or zero on the coarsest.
    ///
    /// At phase 0, errors are taken modulo the constants, which solve the periodic problem too.
    ///
    /// # Errors
    /// If a setting is out of range or does not suit the window.
    pub fn iteration(&self, window: &Window) -> Result<Periodic, LfaError> {
        let (grids, shape) = (self.grids, window.shape());
        check_count("the number of grids", grids, 2, limits::GRIDS)?;
        for sweeps in self.sweeps {
            check_count("the number of sweeps", sweeps, 0, limits::SWEEPS)?;
        }
        if shape.axes().any(|axis| !shape.count(axis).is_multiple_of(1 << (grids - 1))) {
            return Err(LfaError::TooManyGrids { grids, window: shape });
        }
        Ok(Periodic::without_mean(shape) * self.cycle_on(window, &window.operator(), grids)?)
    }

    fn cycle_on(&self, window: &Window, a: &Periodic, grids: usize) -> Result<Periodic, LfaError> {
        let coarse = window.coarsened()?;
        let p = self.prolongation.prolongation(window)?;
        let ra = self.restriction.restriction(window)? * a;
        let coarse_a = match self.coarsening {
            Coarsening::Direct => coarse.operator(),
            Coarsening::Galerkin => &ra * &p,
        };
        let mut solve = coarse_a.pseudo_inverse();
        if grids > 2 {
            let visits = if self.cycle == Cycle::W { 2 } else { 1 };
            let left_over = self.cycle_on(&coarse, &coarse_a, grids - 1)?.pow(visits);
            solve = (Periodic::identity(coarse.shape()) - left_over) * solve;
        }
        let correction = Periodic::identity(window.shape()) - p * solve * ra;

        let before = self.smoother.sweep(a, self.omega())?;
        let after = match self.symmetric {
            true => self.smoother.backward_sweep(a, self.omega())?,
            false => before.clone(),
        };
        Ok(after.pow(self.sweeps[1]) * correction * before.pow(self.sweeps[0]))
    }

    fn omega(&self) -> f64 {
        self.damping.unwrap_or(self.smoother.default_damping())
    }
}
