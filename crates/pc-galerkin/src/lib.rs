//! Polynomial chaos for Darcy flow: one coupled solve gives all the statistics.
//!
//! The pressure is sought as `u(x, ξ) = Σ u_k(x) ψ_k(ξ)` in a [`Basis`] of orthonormal polynomials
//! of a few random variables. A [`Problem`] projects the finite-volume equations, with arithmetic
//! faces and a random [`Factor`] on the permeability, on that basis (Le Maître, Knio, Debusschere,
//! Najm and Ghanem, Comput. Methods Appl. Mech. Engrg. 192, 2003). Its [`Solution`] gives each
//! quantity as an [`Expansion`].
//!
//! ```
//! use permea_pc_galerkin::fv::Quantity;
//! use permea_pc_galerkin::grid::{Grid, Side};
//! use permea_pc_galerkin::sampling::{Kernel, Law, RandomField, Stationary, Variables};
//! use permea_pc_galerkin::{Basis, Factor, Problem};
//!
//! let grid = Grid::uniform(&[16, 16], &[1.0, 1.0])?;
//! let covariance = Stationary::new(Kernel::Exponential, 0.25, &[1.0])?;
//! let field = RandomField::new(covariance).truncated(3, Variables::Gaussian);
//! let factor = Factor::of_field(&grid, &field, Law::Lognormal { mean: 0.0 })?;
//!
//! let basis = Basis::new(Variables::Gaussian, 3, 3)?;
//! let solution = Problem::new(grid, basis).factor(factor).solve()?;
//! assert!(solution.report().converged());
//!
//! let outflow = solution.quantity(Quantity::Outflow(Side::East))?;
//! assert!(outflow.sobol_indices()[0].first_order > 0.99);
//! assert!(outflow.distribution().quantile(0.5) < outflow.mean());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod algebra;
mod basis;
mod definite;
mod distribution;
mod error;
mod expansion;
mod factor;
mod family;
mod forcing;
mod hierarchical;
mod logarithm;
mod memory;
mod operator;
mod problem;
mod relaxation;
mod solution;
mod stepping;
mod tiles;

pub use algebra::TripleProducts;
pub use basis::Basis;
pub use distribution::Distribution;
pub use error::ChaosError;
pub use expansion::{Expansion, SobolIndex};
pub use factor::Factor;
pub use family::{Family, Hermite, Legendre};
pub use problem::{Method, Problem};
pub use relaxation::Relaxation;
pub use solution::Solution;

pub use permea_field_sampling as sampling;
pub use permea_fv_discretization as fv;
pub use permea_grid as grid;
pub use permea_multigrid as multigrid;
