//! Cell-centred finite volumes for Darcy flow, `−∇·(k∇u) = f`, steady or in [`Time`].
//!
//! A [`Permeability`] and some [`Conditions`] describe the problem on any grid. A
//! [`Discretization`] fixes the grid, and assembles a [`System`] for as many random factors on the
//! permeability as needed, at either [`Order`]. The linear solver is the caller's. Another
//! crate may bring its own two-point [`Scheme`], and its own [`Functional`] of the solution.
//! An [`Aquifer`] and its [`Feature`]s make the problem nonlinear, and [`Newton`] then solves it.
//!
//! ```
//! use permea_fv_discretization::{Conditions, Discretization, Faces, Quantity};
//! use permea_fv_discretization::grid::{Axis, Field, Grid, Matrix, Side};
//!
//! // Two layers in series, under a unit pressure drop.
//! let grid = Grid::uniform(&[2], &[1.0])?;
//! let k = Field::from_values(&grid, &[1.0, 3.0])?.into();
//! let scheme = Discretization::new(&grid, &k, &Conditions::unit_drop(Axis::X), Faces::Harmonic)?;
//!
//! let mut system = scheme.system();
//! scheme.solve(&mut system, |a, f, u| {
//!     for row in (0..100).flat_map(|_| 0..f.len()) {
//!         u[row] += a.row_residual(row, f[row], u) / a.diagonal(row); // Gauss–Seidel
//!     }
//! });
//! let outflow: f64 = scheme.measure(&scheme.probe(Quantity::Outflow(Side::East))?, &system);
//! assert!((outflow - 1.5).abs() < 1e-12);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod adjoint;
mod advection;
mod aquifer;
mod assembly;
mod averages;
mod budget;
#[cfg(feature = "proptest")]
pub mod checks;
mod coarsening;
mod conditions;
mod discretization;
mod error;
mod euler;
mod exchanges;
mod faces;
mod features;
mod fluxes;
mod fourth_order;
mod function;
mod functional;
mod interpolation;
mod lagrange;
mod loads;
pub mod network;
mod newton;
mod permeability;
mod quantity;
mod regions;
mod rock;
mod scheme;
mod terms;
mod time;
mod tracking;
mod vertices;
mod well;

pub use adjoint::{Adjoint, Stepped};
pub use advection::{AdvectionError, UpwindStep};
pub use aquifer::{Aquifer, Weighting};
pub use assembly::System;
pub use averages::Averages;
pub use coarsening::Coarsening;
pub use conditions::{Condition, Conditions};
pub use discretization::Discretization;
pub use error::DiscretizationError;
pub use euler::{ImplicitEuler, Increment};
pub use faces::Faces;
pub use features::{Feature, Stress};
pub use fourth_order::{Apply, Order};
pub use function::{Enclosure, Function};
pub use functional::{Functional, Nature, Site};
pub use newton::{Convergence, Linearised, Newton, Storage};
pub use permeability::Permeability;
pub use quantity::{Probe, Quantity};
pub use regions::Connectivity;
pub use scheme::{Half, Scheme};
pub use terms::{Flows, Term};
pub use time::{Period, Step, Time};
pub use tracking::Capture;
pub use well::{Control, Well};

pub use permea_grid as grid;
