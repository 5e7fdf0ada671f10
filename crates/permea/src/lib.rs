//! Flow through uncertain porous media, with true error bars.
//!
//! A [`Darcy`] problem joins the layers: a grid, a permeability with an optional random factor, and
//! the conditions that drive the flow. Each layer is a crate of its own, re-exported here, and
//! [`study`] runs a problem file as the `permea` program does.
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

pub use permea_darcy::*;
pub use permea_field_io as io;
pub use permea_glt_smoothers as glt;
pub use permea_study as study;
