//! From a problem to its results, an output folder and a report: all that `permea run` does, but
//! for printing.
//!
//! A [`Problem`] is read from a problem file, or put together in a [`Draft`], where an array may
//! stand for a file. A [`Study`] runs it by its method, and tells an [`Observer`] how it goes. The
//! [`Results`] serialise to the program's JSON, and display as its tables.
//!
//! ```
//! use permea_study::darcy::grid::{Field, Shape};
//! use permea_study::{Draft, Study};
//!
//! // Two layers in series, with a random factor.
//! let k = Field::from_fn(Shape::new(&[8, 4])?, |[i, _, _]| if i < 4 { 1.0 } else { 3.0 });
//! let problem = Draft::new("Two layers")
//!     .set("permeability.file", k)
//!     .set("permeability.random.covariance", "exponential")
//!     .set("permeability.random.length", 0.5)
//!     .set("permeability.random.variance", 0.01)
//!     .set("method.kind", "mlmc")
//!     .set("method.rmse", 0.005)
//!     .build()?;
//! let results = Study::new(&problem).run(&mut ())?;
//! assert!(results.converged());
//! assert!((results.value("outflow").unwrap() - 1.5).abs() < 0.02);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#[allow(missing_docs, reason = "public only through `front`")]
mod bundle;
mod error;
#[allow(missing_docs, reason = "public only through `front`")]
mod files;
#[allow(missing_docs, reason = "public only through `front`")]
mod fitting;
mod folder;
mod formula;
mod in_memory;
mod machine;
#[allow(missing_docs, reason = "public only through `front`")]
mod notes;
#[allow(missing_docs, reason = "public only through `front`")]
mod picture;
mod problem;
mod report;
mod results;
mod run;
#[allow(missing_docs, reason = "public only through `front`")]
mod text;
#[allow(missing_docs, reason = "public only through `front`")]
mod upscaling;

pub use error::{Error, Place};
pub use folder::Earlier;
pub use problem::{Draft, Problem, Value};
pub use results::{Figure, Map, Results};
pub use run::{Drawn, Job, Observer, Plan, Study};

pub use permea_darcy as darcy;
pub use permea_field_io as io;

/// Pieces that Permea's own front ends share. They are no part of the stable interface.
#[doc(hidden)]
pub mod front {
    pub use crate::bundle::Source;
    pub use crate::files::{FieldFiles, Input, Medium, check_distinct, describe, read_options};
    pub use crate::fitting::{Family, Fitted, Fitting};
    pub use crate::in_memory::{notes_on, page};
    pub use crate::machine::{check_fits, memory};
    pub use crate::notes::{of_connectivity, of_solve};
    pub use crate::picture::{BLUE, Chart, GREY, ORANGE, Raster, Scale};
    pub use crate::problem::{TABLE_IN_MEMORY, csv};
    pub use crate::results::SolverResults;
    pub use crate::text::{Table, cells, counts, printable, significant};
    pub use crate::upscaling::{Upscaled, Upscaling};
}
