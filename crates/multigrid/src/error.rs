//! Why a hierarchy cannot be built.

use permea_grid::Shape;

/// A component that cannot be set up for its operator.
///
/// Failure to converge is not an error of this kind: see [`Outcome`](crate::Outcome).
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum MultigridError {
    /// A component does not apply to this grid.
    #[error("{component} needs {needs}, but the grid has {shape} cells")]
    UnsupportedShape {
        /// The component.
        component: &'static str,
        /// What it asks of the grid.
        needs: &'static str,
        /// The grid that it was given.
        shape: Shape,
    },
    /// A matrix is not square.
    #[error("the matrix has {rows} rows but {columns} columns")]
    NotSquare {
        /// Its rows.
        rows: usize,
        /// Its columns.
        columns: usize,
    },
    /// An entry rules out that a matrix is symmetric and positive definite.
    #[error("the entry in row {row} and column {column} {fault}")]
    InvalidEntry {
        /// Its row, from 0.
        row: usize,
        /// Its column, from 0.
        column: usize,
        /// What is wrong with it.
        fault: &'static str,
    },
    /// A direct solver met a zero, negative or non-finite pivot.
    #[error("the matrix of {unknowns} unknowns is singular, indefinite or not finite")]
    Breakdown {
        /// Size of the matrix.
        unknowns: usize,
    },
    /// The factors of a direct solver would not fit in memory.
    #[error("{unknowns} unknowns are too many for this direct solver; coarsen further")]
    TooLarge {
        /// Size of the matrix.
        unknowns: usize,
    },
    /// A method would pass its solver's memory limit.
    #[error("the solver needs at least {needed} bytes, but may take only {limit}")]
    #[allow(missing_docs, reason = "the message explains the fields")]
    Memory { needed: usize, limit: usize },
}
