//! What the sums say, and what to sample next. Nothing here sees a sampler, a thread or a clock.

pub(crate) mod allocation;
mod bias;
mod control;
mod distribution;
mod evidence;
mod recycling;
mod selection;
mod statistic;
mod vectors;

pub use allocation::geometric_allocation;
pub use control::MAX_SAMPLES;
pub(crate) use control::{Control, Need, Outlook, joint_forecast};
pub use distribution::Distribution;
pub(crate) use evidence::{Evidence, FEW_SAMPLES, growth};
pub(crate) use selection::{LEAST_SAMPLES, Selection};
pub(crate) use statistic::ERRORS_95;
pub use statistic::Statistic;
pub use vectors::{VectorEstimate, Vectors};
