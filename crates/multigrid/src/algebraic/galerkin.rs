//! Sparse prolongations, and the coarse matrices `Pᵀ A P` that follow from them.

use bytemuck::{Pod, Zeroable};
use permea_grid::{Buffer, Operator};

use super::SparseMatrix;
use super::accumulator::Accumulator;
use super::graph::{Couplings, Graph};
use super::rows::{Entry, Rows, keep, scatter};
use crate::memory::{Budget, arrays};
use crate::{MultigridError, Transfer};

/// A level with at most this many unknowns is solved by elimination.
pub(super) const COARSEST: usize = 40;
pub(super) const NO_PARENT: u32 = u32::MAX;

/// The transfer to a coarse level, and its matrix.
pub(super) type Level = (SparseTransfer, SparseMatrix);

/// A sparse prolongation `P`, with `R = Pᵀ`.
#[derive(Debug, Clone)]
pub struct SparseTransfer {
    /// One list is read faster than rows of random length.
    weights: Buffer<Weight>,
    /// The coarse unknown that each fine one became or joined, or [`NO_PARENT`].
    pub(super) parents: Vec<u32>,
}

#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Weight {
    fine: u32,
    coarse: u32,
    value: f64,
}

impl SparseTransfer {
    pub(super) fn bytes(&self) -> usize {
        arrays(1, size_of_val(&*self.weights)) + size_of_val(&*self.parents)
    }
}

impl Transfer<f64> for SparseTransfer {
    fn restrict(&self, fine: &[f64], coarse: &mut [f64]) {
        coarse.fill(0.0);
        for weight in &*self.weights {
            coarse[weight.coarse as usize] += weight.value * fine[weight.fine as usize];
        }
    }

    fn add_prolonged(&self, coarse: &[f64], fine: &mut [f64]) {
        for weight in &*self.weights {
            fine[weight.fine as usize] += weight.value * coarse[weight.coarse as usize];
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
    /// Only the coarse matrix, whose size shows as it is formed, is held to the `budget`.
    pub fn level(
        self,
        a: &SparseMatrix,
        graph: Graph,
        parents: Vec<u32>,
        budget: Budget,
    ) -> Result<Level, MultigridError> {
        let coarse = self.coarse_matrix(a, graph.view(), budget)?;
        drop(graph);
        let rows = self.weights.view();
        let mut weights = Buffer::zeros(rows.entries().len());
        let slots = &mut *weights;
        for (fine, entries) in rows.iter().enumerate() {
            for (slot, entry) in slots[rows.span(fine)].iter_mut().zip(entries) {
                let (fine, coarse) = (fine as u32, entry.column() as u32);
                *slot = Weight { fine, coarse, value: entry.value };
            }
        }
        Ok((SparseTransfer { weights, parents }, coarse))
    }

    /// `Pᵀ A P`, except that each faint coupling is moved whole to the anchors of its two ends.
    fn coarse_matrix(
        &self,
        a: &SparseMatrix,
        graph: Couplings<'_>,
        budget: Budget,
    ) -> Result<SparseMatrix, MultigridError> {
        let (p, anchors) = (self.weights.view(), self.anchors());
        let (diagonal, mut row_sums) = self.without_faint_couplings(a, graph);
        let restriction = self.weights.transposed(self.columns);
        let (diagonal, leaks) = (&*diagonal, &mut *row_sums);

        budget.take(arrays(1, size_of_val(graph.rows.entries())))?;
        let mut lower = Rows::with_capacity(self.columns, graph.rows.entries().len());
        let (mut ra, mut rap) = (Accumulator::new(a.unknowns()), Accumulator::new(self.columns));
        for (row, weights) in restriction.view().iter().enumerate() {
            for weight in weights {
                let fine = weight.column();
                ra.add_entry(fine, weight.value * diagonal[fine]);
                ra.add(weight.value, graph.rows, graph.felt_span(fine));
                if anchors[fine] as usize == row {
                    for entry in graph.felt_and_faint(fine).1 {
                        match anchors[entry.column()] {
                            NO_PARENT => leaks[row] -= entry.value,
                            anchor => rap.add_entry(anchor as usize, entry.value),
                        }
                    }
                }
            }
            for entry in &*ra.take() {
                rap.add_row(entry.value, p, entry.column());
            }
            let is_lower = |entry: Entry| (entry.column() < row) & (entry.value != 0.0);
            let entries = rap.take();
            budget.take(lower.bytes(entries.len()))?;
            lower.push(entries.len(), |room| keep(room, entries.iter().map(|&e| (e, is_lower(e)))));
        }
        Ok(SparseMatrix::from_parts(lower, row_sums))
    }

    /// The coarse unknown that weighs most in each fine one.
    fn anchors(&self) -> Vec<u32> {
        let heavier = |a: Entry, &b: &Entry| if b.value > a.value { b } else { a };
        let none = Entry::new(NO_PARENT as usize, 0.0);
        self.weights
            .view()
            .iter()
            .map(|row| row.iter().fold(none, heavier).column() as u32)
            .collect()
    }

    /// The diagonal of that part `B` of `a`, and the coarse row sums `Pᵀ B (1 − deficits)`.
    fn without_faint_couplings(
        &self,
        a: &SparseMatrix,
        graph: Couplings<'_>,
    ) -> (Buffer<f64>, Buffer<f64>) {
        let (mut diagonal, mut row_sums) = (a.row_sums.clone(), Buffer::zeros(self.columns));
        let (p, deficits, coarse_sums) = (self.weights.view(), &*self.deficits, &mut *row_sums);
        for (row, diagonal) in diagonal.iter_mut().enumerate() {
            let mut leak = *diagonal * (1.0 - deficits[row]);
            for entry in graph.felt_and_faint(row).0 {
                *diagonal -= entry.value;
                leak += entry.value * (deficits[row] - deficits[entry.column()]);
            }
            if leak != 0.0 {
                scatter(p.row(row), leak, coarse_sums);
            }
        }
        (diagonal, row_sums)
    }
}
