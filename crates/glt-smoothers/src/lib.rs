//! Symbols of matrix sequences, and multistage multigrid smoothers optimised on them.
//!
//! A discretised operator with variable coefficients is a generalised locally Toeplitz (GLT)
//! [`Sequence`] of matrices, described by a [`Symbol`] `κ(x, θ)`. A [`RungeKutta`] smoother
//! multiplies the error at place `x` and frequency `θ` by `P(−c κ)`. [`Minimax`] finds the
//! scheme that makes this smallest over the high frequencies:
//!
//! ```
//! use permea_glt_smoothers::multigrid::Stopping;
//! use permea_glt_smoothers::{LineCycle, Minimax, Sequence, UpwindSymbol};
//!
//! // An implicit Euler step of u_t + (a u)_x = 0, with a between 1 and 2 and Δt/Δx = 50.
//! let upwind = Sequence::circulant(&[(-1, -1.0), (0, 1.0)]);
//! let step = Sequence::identity() + 50.0 * upwind * Sequence::diagonal(|x| 1.0 + x);
//!
//! let range = UpwindSymbol::new(1.0, 2.0, 50.0)?.range();
//! let optimum = Minimax::new(2).stable().optimize(&range)?;
//! assert!(optimum.amplification < 0.6);
//!
//! let cycle = LineCycle::runge_kutta(optimum.scheme, 50.0).sweeps(5, 5).grids(7);
//! let mut multigrid = cycle.build(step.matrix(1024)?)?;
//! let f: Vec<f64> = (0..1024).map(|i| f64::from(i % 100)).collect();
//! let report = multigrid.iterate(&f, &mut vec![0.0; 1024], &Stopping::residual(1e-10));
//! assert!(report.converged() && report.iterations < 20);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | To optimise | Use |
//! |---|---|
//! | One step, globally | [`Minimax`] |
//! | One step, over a lattice of parameters | [`Lattice`] |
//! | Ahead of time, for many ranges of speeds | [`LookupTable`] |
//! | Two grids, by Fourier analysis | [`TwoGrid`] |
//! | The whole cycle, on sample operators | [`Training`] |
//!
//! The smoothers [`Explicit`], [`Implicit`] and [`Blended`] work on any matrix in any
//! [`Multigrid`](permea_multigrid::Multigrid). [`LineCycle`] assembles one for 1-D stencils.
//!
//! The source is D. Huynh, *Optimizing multigrid smoothers using GLT theory*, master's thesis,
//! Lund University, 2020. Equation numbers refer to it.

mod cycle;
mod error;
mod optimize;
mod scheme;
mod smoothers;
mod symbol;

pub use cycle::{LineCycle, LineMultigrid, LineSmoother, PairTransfer, Pairs};
pub use error::SmootherError;
pub use num_complex::Complex64;
pub use optimize::{Lattice, LookupTable, Minimax, Optimum, Trained, Training, TwoGrid};
pub use permea_grid as grid;
pub use permea_multigrid as multigrid;
pub use scheme::{Amplifier, Blend, RungeKutta, WMethod};
pub use smoothers::{Blended, Explicit, Implicit, Steps};
pub use symbol::{
    Band, Comparison, Sequence, Spectrum, Symbol, SymbolRange, UpwindSymbol, upwind_eigenvalues,
};
