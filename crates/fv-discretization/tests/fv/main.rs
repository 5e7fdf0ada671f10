//! The scheme against exact solutions and its invariants, with a direct solver.

mod convergence;
mod direct;
mod fourth_order;
mod point_values;
mod properties;
mod regions;
mod tracking;
mod wells;
