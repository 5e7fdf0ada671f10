//! Plain and multilevel Monte Carlo with repeatable parallel sampling.
//!
//! A [`Sampler`] computes approximations Q₀, Q₁, … of some random quantities, each finer and
//! dearer than the last. An [`Estimator`] sums the means of the corrections Qₗ − Qₗ₋₁, which vary
//! little and so need few of the dear samples. It can choose the levels and the sample counts to
//! meet a [`Tolerance`], and a seed fixes every bit of its [`Report`] on any number of threads.
//!
//! ```
//! use std::convert::Infallible;
//!
//! use permea_mlmc::rand::RngExt;
//! use permea_mlmc::{Batch, Estimator, Failure, Generator, Sampler, Tolerance};
//!
//! /// Euler's method for y′ = a·y, y(0) = 1, up to time 1, with a uniform on [0, 1].
//! struct Growth;
//!
//! impl Sampler for Growth {
//!     type Workspace = ();
//!     type Error = Infallible;
//!
//!     fn quantities(&self) -> usize { 1 }
//!     fn levels(&self) -> usize { 20 }
//!     fn batch_size(&self, _level: usize) -> usize { 64 }
//!     fn workspace(&self, _level: usize, _coupled: bool) -> Result<(), Infallible> { Ok(()) }
//!
//!     fn sample(
//!         &self,
//!         _workspace: &mut (),
//!         generator: &mut Generator,
//!         batch: &mut Batch,
//!     ) -> Result<f64, Failure<Infallible>> {
//!         let euler = |a: f64, steps: i32| (1.0 + a / f64::from(steps)).powi(steps);
//!         let steps = 1 << batch.level();
//!         for i in 0..batch.samples() {
//!             let a = generator.random();
//!             batch.fine(0)[i] = euler(a, steps);
//!             if batch.is_coupled() {
//!                 batch.coarse(0)[i] = euler(a, steps / 2);
//!             }
//!         }
//!         Ok(f64::from(steps) * batch.samples() as f64)
//!     }
//! }
//!
//! let report = Estimator::adaptive(Tolerance::Absolute(1e-3)).seed(1).run(&Growth)?;
//! assert!(report.converged());
//! assert!((report.quantities[0].mean - 1f64.exp_m1()).abs() < 3e-3);
//! # Ok::<(), permea_mlmc::EstimateError<Infallible>>(())
//! ```
//!
//! | For | See |
//! |---|---|
//! | Choosing among coarser levels, and weighting them | [`Estimator::automatic`] |
//! | Recycling the coarser levels of each sample | [`Sampler::is_nested`] |
//! | One scheme on coarse levels and another on fine ones | [`Hybrid`] |
//! | Sobol points | [`Estimator::quasi`] |
//! | Quantiles and exceedance probabilities | [`Distribution`] |
//! | The mean and deviation of a long vector | [`Vectors`] |
//! | Saving, stopping and resuming | [`Estimator::run_with`], [`State`] |
//! | Many machines | `Cluster`, with the `mpi` feature |

mod batch;
mod checks;
mod choice;
mod driver;
mod error;
mod estimator;
mod executor;
mod hybrid;
mod inference;
mod outcome;
mod outline;
mod pilot;
mod plan;
mod points;
mod report;
mod rounds;
mod run;
mod sampler;
mod state;
mod sums;
mod warning;

pub use batch::{Batch, MAX_VALUE};
pub use choice::{Choice, Weight};
pub use driver::Progress;
pub use error::EstimateError;
pub use estimator::{Estimator, Tolerance};
#[cfg(feature = "mpi")]
pub use executor::Cluster;
pub use executor::{Load, Overheads, allocate_cores, simulate_round};
pub use hybrid::{Hybrid, HybridWorkspace};
pub use inference::{
    Distribution, MAX_SAMPLES, Statistic, VectorEstimate, Vectors, geometric_allocation,
};
pub use outcome::Outcome;
pub use plan::Plan;
pub use points::{MAX_DIMENSIONS, MAX_SCRAMBLINGS};
/// The version of `rand` whose traits a [`Generator`] implements.
pub use rand;
pub use report::{Estimate, LevelStatistics, Rates, Report};
pub use sampler::{Failure, Generator, Sampler, generator};
pub use state::{Level, State, StateError};
pub use warning::Warning;
