//! Reading and writing files, as a user of the crate would.

mod archives;
mod binary;
mod decks;
mod faces;
mod geotiff;
mod meaning;
mod mutation;
mod named_columns;
mod rasters;
mod signed;
mod simulator;
mod stacks;
mod support;
mod tables;
mod wells;
mod writers;
