//! Whole runs against exact and independently computed answers.

mod expectations;
mod high_order;
mod solves;
mod structure;
