//! The program, run as its users run it.

mod lfa;
mod mistakes;
mod program;
mod run;
mod sample;
mod solve;
