//! Solvers for a scheme of high order, built on a cycle for a two-point scheme, after Kumar,
//! Oosterlee and Dwight, *A multigrid multilevel Monte Carlo method using high-order finite-volume
//! scheme for lognormal diffusion problems* (2017), §5.

mod defect;
mod directions;
mod full;
mod interpolation;
mod rediscretised;
mod solver;

pub use defect::DefectCorrection;
pub use full::FullMultigrid;
pub use rediscretised::Rediscretised;
pub use solver::HighOrderSolver;
