//! Sparse prolongations, and the coarse matrices `Pᵀ A P` that follow from them.

use permea_grid::{Buffer, Operator};

use super::SparseMatrix;
use super::rows::{Accumulator, Rows, gather, scatter};
use crate::Transfer;

/// A sparse prolongation `P`, with `R = Pᵀ`.
#[derive(Debug, Clone)]
pub struct SparseTransfer {
    pub(super) weights: Rows,
    /// The coarse unknown that each fine one became or joined, or [`NO_PARENT`].
    pub(super) parents: Vec<u32>,
}

pub(super) const NO_PARENT: u32 = u32::MAX;

impl Transfer<f64> for SparseTransfer {
    fn restrict(&self, fine: &[f64], coarse: &mut [f64]) {
        coarse.fill(0.0);
        for (weights, &value) in self.weights.view().iter().zip(fine) {
            scatter(weights, value, coarse);
        }
    }

    fn add_prolonged(&self, coarse: &[f64], fine: &mut [f64]) {
        for (weights, value) in self.weights.view().iter().zip(fine) {
            *value += gather(weights, coarse);
        }
    }
}

/// A prolongation while it is being built.
pub(super) struct Prolongation {
    pub weights: Rows,
    /// `1 − P 1`, found without cancellation.
    pub deficits: Buffer<f64>,
    pub columns: usize,
}

impl Prolongation {
    /// `Pᵀ A P`. `neighbours` holds the rows of `a` without their diagonal.
    pub fn coarse_matrix(&self, a: &SparseMatrix, neighbours: Rows) -> SparseMatrix {
        let (p, mut sum) = (self.weights.view(), Accumulator::new(self.columns));
        let size = neighbours.view().entries.len();

        let mut product = Rows::with_capacity(a.unknowns(), 2 * size);
        // The coarse row sums are Pᵀ A P 1 = Pᵀ A (1 − deficits).
        let mut row_sums = Buffer::zeros(self.columns);
        let (deficits, diagonal, coarse_sums) = (&*self.deficits, &*a.diagonal, &mut *row_sums);
        for (row, (entries, &leak)) in neighbours.view().iter().zip(&*a.row_sums).enumerate() {
            let mut leak = leak * (1.0 - deficits[row]);
            sum.add(diagonal[row], p.row(row));
            for entry in entries {
                sum.add(entry.value, p.row(entry.column()));
                leak += entry.value * (deficits[row] - deficits[entry.column()]);
            }
            sum.finish_row(self.columns, &mut product);
            scatter(p.row(row), leak, coarse_sums);
        }
        drop(neighbours);

        let (restriction, product) = (self.weights.transposed(self.columns), product.view());
        let mut lower = Rows::with_capacity(self.columns, size);
        for (row, weights) in restriction.view().iter().enumerate() {
            for weight in weights {
                sum.add(weight.value, product.row(weight.column()));
            }
            sum.finish_row(row, &mut lower);
        }
        SparseMatrix::from_parts(lower, row_sums)
    }
}
