//! The program, run as its users run it.

mod aquifers;
mod automatic;
mod chaos;
mod docs;
mod files;
mod folders;
mod high_order;
mod lfa;
mod long_runs;
mod mistakes;
#[cfg(feature = "mpi")]
mod mpi;
mod mutants;
mod observations;
mod program;
mod run;
mod sample;
mod scales;
mod site;
mod smoother;
mod solve;
mod time;
