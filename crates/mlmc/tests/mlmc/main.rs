//! Tests of the estimators on models whose answers are known exactly.

mod accuracy;
mod automatic;
#[cfg(feature = "mpi")]
mod cluster;
mod control;
mod cores;
mod failures;
mod hybrid;
mod models;
mod quasi;
mod recycling;
mod resuming;
mod statistics;
mod threads;
