//! A simulator of Darcy flow through rock whose permeability is uncertain.
//!
//! A [`Darcy`] problem joins a grid, a permeability with an optional random factor, and the
//! conditions that drive the flow. It can be solved once, stepped in time, expanded in polynomial
//! chaos, or sampled: on a ladder of grids by a [`LevelSampler`], and over stored fields by
//! [`Members`]. One evaluator takes every sample from its field to its quantities.
//!
//! Another crate may bring its own [`FieldModel`](sampling::FieldModel), [`Scheme`](fv::Scheme) and
//! [`Functional`](fv::Functional). They run in the same vector lanes as the built-in ones.
//!
//! ```
//! use permea_darcy::fv::Quantity;
//! use permea_darcy::grid::{Grid, Side};
//! use permea_darcy::mlmc::Tolerance;
//! use permea_darcy::sampling::{Law, RandomJumps};
//!
//! let grid = Grid::uniform(&[8, 8], &[1.0, 1.0])?;
//! let blocks = RandomJumps::new(&grid, &[4, 4], 1)?;
//! let problem = permea_darcy::Darcy::new(grid).random(blocks, Law::Lognormal { mean: 0.0 });
//! let outflow = problem.estimate(Quantity::Outflow(Side::East), Tolerance::Absolute(0.02), 1)?;
//! assert!(outflow.rmse <= 0.02);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod accuracy;
mod budget;
mod cache;
mod capacity;
mod choice;
mod course;
mod ensemble;
mod erased;
mod error;
mod evaluator;
mod galerkin;
mod high_order;
mod inverse;
mod level;
mod levels;
mod maps;
mod output;
mod problem;
mod realisations;
mod records;
mod retrace;
mod scales;
mod sensitivity;
mod solution;
mod solver;
mod unsteady;
mod work;

pub use budget::Account;
pub use ensemble::{Ensemble, Members};
pub use error::Error;
pub use high_order::Caution;
pub use inverse::{Inverse, InverseWorkspace, PosteriorMaps};
pub use levels::{Forecast, LevelSampler, Workspace};
pub use maps::PressureMaps;
pub use output::{Measure, Output};
pub use problem::Darcy;
pub use realisations::Realisations;
pub use records::Records;
pub use scales::{BlindSpot, Feature};
pub use sensitivity::Sensitivity;
pub use solution::Solution;

pub use permea_field_sampling as sampling;
pub use permea_fv_discretization as fv;
pub use permea_grid as grid;
pub use permea_inference as inference;
pub use permea_lfa as lfa;
pub use permea_mlmc as mlmc;
pub use permea_multigrid as multigrid;
pub use permea_pc_galerkin as chaos;
