//! Relaxations, as they act on the infinite grid.

use std::fmt;

use permea_grid::{Axis, Cell, Offset};

use crate::couplings::sweep_order;
use crate::error::check_between;
use crate::{LfaError, Periodic, ilu};

/// A relaxation with damping `ω`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Smoother {
    /// `I − ω D⁻¹A`.
    Jacobi,
    /// Lexicographic with x running fastest: `I − (D/ω + L)⁻¹A`. `L` holds every coupling to the
    /// west, the south and below, also across the window's edges.
    #[default]
    GaussSeidel,
    /// A Jacobi step on the cells with `i + j + k` even, then one on the others.
    RedBlack,
    /// Gauss–Seidel on whole lines along an axis, in lexicographic order.
    Line(Axis),
    /// One line sweep along each axis in turn, x first.
    AlternatingLine,
    /// `I − ω (LU)⁻¹A`, with the incomplete factors on the stencil of `A` that a lexicographic
    /// elimination settles to far from any boundary.
    Ilu,
}

impl Smoother {
    /// Every kind.
    pub const ALL: &[Smoother] = &[
        Self::Jacobi,
        Self::GaussSeidel,
        Self::RedBlack,
        Self::Line(Axis::X),
        Self::Line(Axis::Y),
        Self::Line(Axis::Z),
        Self::AlternatingLine,
        Self::Ilu,
    ];

    /// 0.8 for Jacobi, and otherwise 1.
    pub fn default_damping(self) -> f64 {
        if self == Self::Jacobi { 0.8 } else { 1.0 }
    }

    /// What one sweep does to the error of `A u = f`.
    ///
    /// # Errors
    /// If the damping is not between 0 and 2, the incomplete factors do not settle, or the window
    /// lacks an axis that the smoother needs. Lines and ILU need two, as they solve a problem in
    /// one dimension outright. Red-black order needs even counts.
    ///
    /// # Panics
    /// Unless `a` is a stencil on one window; see [`Periodic::part`].
    pub fn sweep(self, a: &Periodic, damping: f64) -> Result<Periodic, LfaError> {
        self.directed(a, damping, false)
    }

    /// [`Smoother::sweep`] with the cells, colours or lines in reverse order. For a symmetric
    /// `A` it is the adjoint sweep in the energy inner product.
    ///
    /// # Errors
    /// As [`Smoother::sweep`].
    ///
    /// # Panics
    /// As [`Smoother::sweep`].
    pub fn backward_sweep(self, a: &Periodic, damping: f64) -> Result<Periodic, LfaError> {
        self.directed(a, damping, true)
    }

    fn directed(self, a: &Periodic, damping: f64, reverse: bool) -> Result<Periodic, LfaError> {
        check_between("the damping", damping, 0.0, 2.0)?;
        let window = a.window();
        let needed = match self {
            Self::Line(Axis::Z) => 3,
            Self::Line(_) | Self::AlternatingLine | Self::Ilu => 2,
            _ => 1,
        };
        if window.dimension() < needed {
            return Err(LfaError::SmootherAxes { smoother: self, needed });
        }
        let identity = Periodic::identity(window);
        let jacobi = |chosen: &dyn Fn(Cell) -> bool| {
            &identity - damping * a.diagonal().inverse() * a.part(|cell, _| chosen(cell))
        };
        let in_turn =
            |first: Periodic, second| if reverse { first * second } else { second * first };
        Ok(match self {
            Self::Jacobi => jacobi(&|_| true),
            Self::GaussSeidel => successive(a, None, damping, reverse),
            Self::RedBlack => {
                crate::window::halved(window)?;
                let colour = |parity| jacobi(&|[i, j, k]| (i + j + k) % 2 == parity);
                in_turn(colour(0), colour(1))
            }
            Self::Line(axis) => successive(a, Some(axis), damping, reverse),
            Self::AlternatingLine => {
                let sweeps = window.axes().map(|axis| successive(a, Some(axis), damping, reverse));
                sweeps.reduce(in_turn).expect("a shape has an axis")
            }
            Self::Ilu => {
                let (lower, upper) = ilu::factors(a)?;
                identity - upper.inverse() * lower.inverse() * (damping * a)
            }
        })
    }

    /// The arithmetic of a sweep, roughly, in units of one residual.
    pub(crate) fn work(self, dimension: usize) -> f64 {
        match self {
            Self::Jacobi | Self::GaussSeidel | Self::RedBlack => 1.0,
            Self::Line(_) => 1.5,
            Self::AlternatingLine => 1.5 * dimension as f64,
            Self::Ilu => 2.0,
        }
    }
}

/// Writes `jacobi`, `gauss-seidel`, `red-black`, `x-line`, `alternating-line`, `ilu` and so on.
impl fmt::Display for Smoother {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Jacobi => f.pad("jacobi"),
            Self::GaussSeidel => f.pad("gauss-seidel"),
            Self::RedBlack => f.pad("red-black"),
            Self::Line(axis) => f.pad(&format!("{axis}-line")),
            Self::AlternatingLine => f.pad("alternating-line"),
            Self::Ilu => f.pad("ilu"),
        }
    }
}

/// Successive over-relaxation of single cells, or of lines along an axis: `M⁻¹(M − A)`.
fn successive(a: &Periodic, line: Option<Axis>, damping: f64, reverse: bool) -> Periodic {
    let order = |mut offset: Offset| {
        if let Some(axis) = line {
            offset[axis.index()] = 0;
        }
        let order = sweep_order(offset).cmp(&[0; 3]);
        if reverse { order.reverse() } else { order }
    };
    let block = a.part(|_, offset| order(offset).is_eq());
    let m = (1.0 / damping) * block + a.part(|_, offset| order(offset).is_lt());
    m.inverse() * (&m - a)
}
