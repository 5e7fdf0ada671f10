//! The public API against dense solves, exact identities and published rates.

mod algebraic;
mod cell_centred;
mod solver;
mod systems;
