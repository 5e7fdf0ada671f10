//! The permea command-line program.
