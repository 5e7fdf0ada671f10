//! The compiled part of the Python package, `permea._native`.
//!
//! Each function starts a [`job::Job`] on threads that never enter the interpreter. The calling
//! thread waits for its events in Python, where signals, warnings and callbacks work as usual.

mod estimate;
mod job;
mod outcome;
mod tasks;
mod value;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::estimate::{Request, estimate};
    #[pymodule_export]
    use crate::job::Job;
    #[pymodule_export]
    use crate::outcome::Outcome;
    #[pymodule_export]
    use crate::tasks::{fit, run, sample, save, solve};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the `permea` command, and gives its exit status.
    #[pyfunction]
    fn command(py: Python, arguments: Vec<OsString>) -> u8 {
        py.detach(|| permea_cli::run(arguments))
    }
}
