//! Flow through uncertain porous media, with true error bars.
//!
//! A [`Darcy`] problem joins the layers: a grid, a permeability with an optional random factor, and
//! the conditions that drive the flow. Each layer is a crate of its own, re-exported here.
//!
//! ```
//! use permea::fv::Quantity;
//! use permea::grid::{Grid, Side};
//! use permea::mlmc::Tolerance;
//! use permea::sampling::{Kernel, Law, RandomField, Stationary};
//!
//! let field = RandomField::new(Stationary::new(Kernel::Exponential, 1.0, &[0.3])?);
//! let problem = permea::Darcy::new(Grid::uniform(&[8, 8], &[1.0, 1.0])?)
//!     .random(field, Law::Lognormal { mean: 0.0 });
//! let outflow = problem.estimate(Quantity::Outflow(Side::East), Tolerance::Absolute(0.02), 1)?;
//! println!("{:.3} ± {:.3}", outflow.mean, outflow.rmse);
//! # assert!(outflow.rmse <= 0.02);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod darcy;
mod ensemble;
mod error;
mod galerkin;
mod high_order;
mod levels;
mod maps;
mod output;
mod realisations;
mod solution;
mod unsteady;

pub use darcy::Darcy;
pub use ensemble::Ensemble;
pub use error::Error;
pub use high_order::Caution;
pub use levels::{Forecast, LevelSampler, Workspace};
pub use maps::PressureMaps;
pub use output::Output;
pub use realisations::Realisations;
pub use solution::Solution;

pub use permea_field_io as io;
pub use permea_field_sampling as sampling;
pub use permea_fv_discretization as fv;
pub use permea_glt_smoothers as glt;
pub use permea_grid as grid;
pub use permea_lfa as lfa;
pub use permea_mlmc as mlmc;
pub use permea_multigrid as multigrid;
pub use permea_pc_galerkin as chaos;
