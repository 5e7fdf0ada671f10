//! Coarsening by aggregation: strongly coupled unknowns merge.

use permea_grid::{Buffer, Operator};

use super::accumulator::Accumulator;
use super::galerkin::{COARSEST, Level, NO_PARENT, Prolongation};
use super::graph::{Couplings, Graph};
use super::rows::{Entry, Rows, keep};
use super::{SparseMatrix, SparseTransfer};
use crate::memory::Budget;
use crate::{Coarsening, MultigridError};

/// A coupling is strong if it is at least this share of the strongest in its row.
const THRESHOLD: f64 = 0.25;
/// The damping of the Jacobi step that smooths the prolongation.
const DAMPING: f64 = 2.0 / 3.0;

/// Smoothed aggregation after Vaněk, Mandel and Brezina (1996), with Galerkin coarse matrices.
///
/// An aggregate is an unknown with its strong neighbours. The prolongation is
/// `P = (I − ⅔ D⁻¹ Ã) T`, where `T` copies a coarse value to its aggregate, and `Ã` is `A` with
/// its weak couplings moved to its diagonal `D`. A refill keeps the aggregates.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Aggregation {}

impl Aggregation {
    fn level(&self, a: &SparseMatrix, parents: Option<Vec<u32>>) -> Level {
        let graph = Graph::new(a, THRESHOLD, 0.0);
        let parents = parents.unwrap_or_else(|| aggregates(graph.view()));
        let prolongation = self.smoothed(graph.view(), &a.row_sums, &parents);
        prolongation.level(a, graph, parents, Budget::UNLIMITED).expect("there is no limit")
    }

    fn smoothed(&self, graph: Couplings<'_>, row_sums: &[f64], parents: &[u32]) -> Prolongation {
        let members = parents.iter().filter(|&&parent| parent != NO_PARENT);
        let (n, columns) = (parents.len(), members.max().map_or(0, |&last| last as usize + 1));
        let (mut weights, mut deficits) = (Rows::with_capacity(n, 3 * n), Buffer::zeros(n));
        let mut sum = Accumulator::new(columns);
        for (row, deficit) in deficits.iter_mut().enumerate() {
            let (entries, leak) = (graph.sources(row), row_sums[row].max(0.0));
            let diagonal = leak - entries.iter().map(|entry| entry.value).sum::<f64>();
            let step = if diagonal > 0.0 { DAMPING / diagonal } else { 0.0 };
            *deficit = step * leak;
            let others = entries.iter().map(|entry| (entry.column(), -step * entry.value));
            for (unknown, weight) in others.chain([(row, 1.0 - step * diagonal)]) {
                match parents[unknown] {
                    NO_PARENT => *deficit += weight,
                    parent => sum.add_entry(parent as usize, weight),
                }
            }
            let entries = sum.take();
            weights.push(entries.len(), |room| {
                keep(room, entries.iter().map(|&e| (e, e.value != 0.0)))
            });
        }
        Prolongation { weights, deficits, columns }
    }
}

impl Coarsening<SparseMatrix> for Aggregation {
    type Transfer = SparseTransfer;

    fn coarsen(&mut self, a: &SparseMatrix) -> Result<Option<Level>, MultigridError> {
        Ok((a.unknowns() > COARSEST).then(|| self.level(a, None)))
    }

    fn refill(&mut self, fine: &SparseMatrix, p: &mut SparseTransfer, coarse: &mut SparseMatrix) {
        (*p, *coarse) = self.level(fine, Some(std::mem::take(&mut p.parents)));
    }
}

/// The aggregate of each unknown. Only couplings that are strong both ways found an aggregate, so
/// none bridges a barrier; the unknowns that are left follow their strongest coupling.
fn aggregates(graph: Couplings<'_>) -> Vec<u32> {
    let n = graph.rows.len();
    let (mut parents, mut count) = (vec![NO_PARENT; n], 0);
    for root in 0..n {
        let mutual = graph.sources(root).iter().filter(|entry| graph.feeds(**entry));
        let members = mutual.map(|entry| entry.column()).chain([root]);
        if members.clone().count() > 1 && members.clone().all(|i| parents[i] == NO_PARENT) {
            members.for_each(|member| parents[member] = count);
            count += 1;
        }
    }
    let founders = parents.clone();
    let strongest = |row: usize, among: &dyn Fn(Entry) -> bool| {
        let entries = graph.sources(row).iter().filter(|entry| among(**entry));
        entries.min_by(|a, b| { a.value }.total_cmp(&{ b.value })).map(|entry| entry.column())
    };
    // Couplings grow along a path of one-sided ones, so it ends.
    let mut path = Vec::new();
    for start in 0..n {
        let mut next = Some(start);
        while let Some(row) = next.filter(|&row| parents[row] == NO_PARENT) {
            path.push(row);
            next = strongest(row, &|entry| founders[entry.column()] != NO_PARENT)
                .or_else(|| strongest(row, &|_| true));
        }
        let parent = next.map_or(NO_PARENT, |row| parents[row]);
        path.drain(..).for_each(|row| parents[row] = parent);
    }
    parents
}
