//! Random fields on grids, with exactly the covariance asked for, alone or coupled across the
//! levels of a multilevel Monte Carlo method.
//!
//! A [`RandomField`] describes the law. It builds an immutable [`FieldSampler`] for one grid, which
//! threads share while each keeps its own [`Scratch`]. A [`Law`] turns the field into permeability.
//! A field can be truncated to its [`KarhunenLoeve`] terms, or conditioned on [`Wells`], to which
//! [`CovarianceFit`] also fits a covariance. Any generator of [`rand`] serves; those of
//! [`rand_chacha`] repeat on every platform. A field of any other kind is a [`FieldModel`], such
//! as [`Zones`] with independent fields or facies.
//!
//! ```
//! use permea_field_sampling::{Kernel, Law, RandomField, Stationary};
//! use permea_field_sampling::grid::{Field, Grid, Pack};
//! use permea_field_sampling::{rand::SeedableRng, rand_chacha::ChaCha8Rng};
//!
//! let model = RandomField::new(Stationary::new(Kernel::Exponential, 2.0, &[0.1])?);
//! let grid = Grid::uniform(&[16, 16], &[1.0, 1.0])?;
//! let sampler = model.coupled_sampler(&grid)?;
//! let mut scratch = sampler.scratch();
//!
//! // Sixteen samples on 32×32 cells, and the same sixteen as 16×16 cells see them.
//! let mut fine = [Field::<Pack<f64>>::zeros(&grid.refined()?)];
//! let mut coarse = [Field::zeros(&grid)];
//! let mut rng = ChaCha8Rng::seed_from_u64(1);
//! sampler.sample_pairs_into(&mut fine, &mut coarse, &mut rng, &mut scratch);
//! Law::Lognormal { mean: 0.0 }.apply(&mut fine[0], 1e-13)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod covariance;
mod dense;
mod direct;
mod error;
mod expansion;
mod field_model;
mod gaussian;
mod jumps;
mod kriging;
mod lattice;
mod law;
mod leading;
mod long_range;
mod merged;
mod model;
mod moving_average;
mod normal;
mod planner;
mod report;
mod sampler;
mod spectral;
mod staging;
mod vertices;
mod wells;
mod zones;

pub use covariance::{Covariance, Kernel, Scaling, Stationary};
pub use error::SamplingError;
pub use expansion::truncated::Variables;
pub use expansion::{KarhunenLoeve, Split};
pub use field_model::{Draw, FieldModel, FieldPlan, Request};
pub use gaussian::Gaussian;
pub use jumps::{JumpsPlan, RandomJumps};
pub use law::{Law, NotPositive, Scale};
pub use model::{Coupling, RandomField};
pub use moving_average::MovingAverage;
pub use normal::Normals;
pub use report::{Conditioning, Mapping, Memory, Method, Report};
pub use sampler::{FieldSampler, Scratch};
pub use vertices::{subsample, subsample_centres, vertex_grid};
pub use wells::{Anisotropy, Bin, CovarianceFit, Fitted, Irregularity, Note, Wells};
pub use zones::{ZoneField, Zones, ZonesPlan};

pub use permea_grid as grid;
pub use {rand, rand_chacha};
