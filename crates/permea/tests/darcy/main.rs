//! Whole runs against exact and independently computed answers.

mod aquifers;
mod ensembles;
mod expectations;
mod gradients;
mod high_order;
mod seams;
mod solves;
mod structure;
