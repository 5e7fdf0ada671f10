//! Multigrid and conjugate gradients over small, interchangeable components.
//!
//! [`Solver`] takes a [`FaceOperator`](permea_grid::FaceOperator) and needs no options:
//!
//! ```
//! use permea_multigrid::grid::{FaceOperator, Shape};
//! use permea_multigrid::{Solver, Stopping};
//!
//! // The five-point Laplacian, with u = 0 around the grid.
//! let shape = Shape::new(&[100, 75])?;
//! let mut a = FaceOperator::zeros(shape);
//! for axis in shape.axes() {
//!     a.faces_mut(axis).values_mut().fill(1.0);
//! }
//! let (f, mut u) = (vec![1.0; shape.len()], vec![0.0; shape.len()]);
//!
//! let mut solver = Solver::new(&a);
//! let report = solver.solve(&a, &f, &mut u, &Stopping::default());
//! assert!(report.converged() && report.iterations < 12);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! To choose the method yourself, build a [`Multigrid`] from a [`Coarsening`], a [`Smoother`], a
//! [`CoarseSolver`] and a [`Cycle`]. Iterate it alone, or hand it to [`conjugate_gradients`]. The
//! coarsenings are [`CellCentred`], [`VertexCentred`] and [`BlackBox`] on grids, and [`Classical`]
//! and [`Aggregation`] on any symmetric positive definite [`SparseMatrix`]. Each part is a
//! trait that other crates can implement; [`Smoother`] has an example.
//!
//! Equations are in integrated (finite-volume) form, so restrictions sum rather than average.
//! A row without entries, such as an inactive cell's, is allowed if its right-hand side is zero.
//! What a cycle leaves in its unknown means nothing, and affects no other.

mod algebraic;
mod black_box;
mod cell_centred;
mod components;
mod cycle;
mod direct;
mod drift;
mod error;
mod full;
mod hierarchy;
mod krylov;
mod memory;
mod monitor;
mod probes;
mod report;
mod smoothers;
mod solver;
mod stencils;
mod stopping;
mod vectors;
mod vertex_centred;

/// The version of faer whose matrices [`SparseMatrix::new`] takes.
pub use faer;
pub use permea_grid as grid;

pub use algebraic::{
    Aggregation, Algebraic, Classical, SparseGaussSeidel, SparseMatrix, SparseTransfer,
};
pub use black_box::BlackBox;
pub use cell_centred::{CellCentred, CellTransfer, Rediscretised, Weights};
pub use components::{
    CoarseSolver, Coarsening, CycleStep, Preconditioner, Smoother, Sweep, Transfer, Visit,
};
pub use cycle::Cycle;
pub use direct::{Banded, SparseDirect};
pub use drift::DriftSolver;
pub use error::MultigridError;
pub use full::{FullMultigrid, NestedProblem};
pub use hierarchy::Multigrid;
pub use krylov::{ConjugateGradients, DefectCorrection, MatrixFree, conjugate_gradients};
pub use memory::Memory;
pub use monitor::Monitor;
pub use report::{Attempt, Method, Outcome, Report};
pub use smoothers::{GaussSeidel, Ilu, Jacobi, Lines, RedBlack};
pub use solver::{HighOrderSolver, Solver, SolverNumber};
pub use stencils::ToStencil;
pub use stopping::Stopping;
pub use vertex_centred::{DirichletProblem, VertexCentred, VertexTransfer};
