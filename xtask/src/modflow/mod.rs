//! Aquifer models that both MODFLOW 6 and Permea can solve.
//!
//! A [`Model`] is drawn at random, built as the [`valley()`], or read from Freyberg's files. It is
//! written once as a MODFLOW simulation and once as a problem file, by code that shares nothing.

mod comparison;
pub mod freyberg;
mod model;
mod problem;
mod program;
mod random;
mod simulation;
mod terrain;
pub mod trial;
mod valley;

pub use comparison::TOLERANCE;
pub use model::Model;
pub use program::{Modflow, Outcome};
pub use simulation::Settings;
pub use valley::valley;
