//! Reading and writing files, as a user of the crate would.

mod archives;
mod binary;
mod decks;
mod geotiff;
mod meaning;
mod mutation;
mod rasters;
mod simulator;
mod stacks;
mod support;
mod tables;
mod wells;
mod writers;
