//! The posterior of any model with a Gaussian prior and Gaussian errors of measurement.
//!
//! A [`Model`] takes parameters z ~ N(0, C) to simulated observations G(z), and has a gradient.
//! [`Inference`] finds the mode of the posterior, and runs several chains of Hamiltonian Monte
//! Carlo about the Laplace approximation there. A Metropolis step makes them exact. They stop when
//! they agree and each mean has met its [`Tolerance`]. A seed fixes every bit of the [`Posterior`]
//! on any number of threads or ranks.
//!
//! ```
//! use std::convert::Infallible;
//!
//! use permea_inference::{Inference, Model, Observation, Tolerance};
//!
//! /// A standard normal z, of which exp(z) is measured.
//! struct Growth;
//!
//! impl Model for Growth {
//!     /// The latest z.
//!     type Workspace = f64;
//!     type Error = Infallible;
//!
//!     fn parameters(&self) -> usize { 1 }
//!     fn observations(&self) -> &[Observation] { &[Observation { value: 2.0, std: 0.1 }] }
//!     fn quantities(&self) -> usize { 1 }
//!     fn workspace(&self) -> Result<f64, Infallible> { Ok(0.0) }
//!
//!     fn simulate(&self, at: &mut f64, z: &[f64], simulated: &mut [f64]) -> Result<(), Infallible> {
//!         (*at, simulated[0]) = (z[0], z[0].exp());
//!         Ok(())
//!     }
//!
//!     fn pull_back(&self, at: &mut f64, weights: &[f64], gradient: &mut [f64]) -> Result<(), Infallible> {
//!         gradient[0] = weights[0] * at.exp();
//!         Ok(())
//!     }
//!
//!     fn measure(&self, at: &mut f64, quantities: &mut [f64], _: &mut [f64]) -> Result<(), Infallible> {
//!         quantities[0] = *at;
//!         Ok(())
//!     }
//! }
//!
//! let posterior = Inference::adaptive(Tolerance::Absolute(1e-3)).seed(1).run(&Growth)?;
//! assert!(posterior.converged());
//! assert!((posterior.quantities[0].mean - 0.6877).abs() < 4e-3);
//! # Ok::<(), permea_inference::InferenceError<Infallible>>(())
//! ```

mod agreement;
mod chains;
mod crew;
mod dense;
mod error;
mod estimate;
mod fit;
mod hamiltonian;
mod inference;
mod laplace;
mod mode;
mod model;
mod moments;
mod posterior;
mod ranks;
mod run;
mod state;
mod stragglers;
mod tuning;
mod verdict;

pub use agreement::{Agreement, MAX_R_HAT, MIN_EFFECTIVE_SIZE};
pub use error::InferenceError;
pub use estimate::{Draws, Estimate};
pub use fit::{Fit, Surprise};
pub use inference::{Inference, MAX_OBSERVATIONS};
pub use model::{Model, Observation};
pub use moments::Spread;
pub use permea_mlmc::{Generator, Statistic, Tolerance};
pub use posterior::{Outcome, Posterior};
pub use ranks::Ranks;
pub use run::Progress;
pub use state::{State, StateError};
