//! The Galerkin method against quadrature, exact solutions and independently computed values.

mod algebra;
mod cases;
mod collocation;
mod constants;
mod families;
mod memory;
mod refusals;
mod solvers;
mod unsteady;
