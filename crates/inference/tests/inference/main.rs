//! The posterior against exact answers, and the promises of a run.

#[cfg(feature = "mpi")]
mod cluster;
mod exact;
mod honesty;
mod models;
mod resuming;
