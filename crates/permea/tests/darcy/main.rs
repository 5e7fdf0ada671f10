//! Whole runs against exact and independently computed answers.

mod expectations;
mod solves;
mod structure;
