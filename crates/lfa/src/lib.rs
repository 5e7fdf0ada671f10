//! Local Fourier analysis of multigrid on periodic windows of coefficients.
//!
//! A [`Window`] of coefficients is repeated without end. On that infinite grid a multigrid
//! [`Method`] splits into one small matrix for each [`Phase`], and the largest spectral radius
//! among them predicts by how much a cycle reduces the error. The approach is that of Kumar,
//! Rodrigo, Gaspar and Oosterlee, *On local Fourier analysis of multigrid methods for PDEs with
//! jumping and random coefficients*. Classical analysis is the smallest window.
//!
//! ```
//! use permea_lfa::grid::{Field, Shape};
//! use permea_lfa::{Method, Window, cycles_needed};
//!
//! let jump = Field::from_fn(Shape::new(&[8, 8])?, |[i, _, _]| if i > 4 { 1e3 } else { 1.0 });
//! let factor = Method::default().sweeps(2, 2).factor(&Window::new(&jump)?, 16)?;
//! assert!((factor.value() - 0.045).abs() < 0.001);
//! assert_eq!(cycles_needed(factor.value(), 1e-10)?, Some(8));
//! # Ok::<(), permea_lfa::LfaError>(())
//! ```
//!
//! [`Window::patches`] cuts windows from a large field, [`Method::distribution`] analyses many of
//! them, and a [`Tuner`] picks the damping and the sweeps. Any other method can be written as a
//! formula in [`Periodic`] operators.
//! Work is spread over the current rayon pool, and no result depends on its size.

mod algebra;
mod couplings;
mod distribution;
mod error;
mod factor;
mod forecast;
mod ilu;
pub mod limits;
mod method;
mod patches;
mod radius;
mod smoother;
mod sparse;
mod symbol;
mod transfer;
mod tuning;
mod window;

pub use algebra::Periodic;
pub use distribution::Distribution;
pub use error::LfaError;
pub use factor::{Factor, Phase};
pub use forecast::{accelerated, cycles_needed};
pub use method::{Coarsening, Cycle, Method};
pub use smoother::Smoother;
pub use transfer::Transfer;
pub use tuning::{Candidate, Tuner, Tuning};
pub use window::Window;

/// The version of faer whose matrices hold the [symbols](Periodic::symbol).
pub use faer;
pub use permea_grid as grid;
