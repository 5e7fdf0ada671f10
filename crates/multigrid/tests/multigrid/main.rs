//! The public API against dense solves, exact identities and published rates.

mod algebraic;
mod cell_centred;
mod drift;
mod extremes;
mod fast_path;
mod geology;
mod high_order;
mod memory;
mod robustness;
mod smoothers;
mod solver;
mod systems;
mod vertex_centred;
