//! The Galerkin method against quadrature, exact solutions and independently computed values.

mod algebra;
mod cases;
mod collocation;
mod families;
mod refusals;
mod solvers;
mod unsteady;
