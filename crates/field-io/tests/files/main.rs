//! Reading and writing files, as a user of the crate would.

mod binary;
mod decks;
mod mutation;
mod rasters;
mod stacks;
mod support;
mod tables;
mod wells;
mod writers;
