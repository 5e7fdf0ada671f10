//! Classical coarsening: some unknowns are kept, and the others are interpolated from them.

use permea_grid::{Buffer, Operator};

use super::accumulator::Accumulator;
use super::galerkin::{COARSEST, Level, NO_PARENT, Prolongation};
use super::graph::{Couplings, Graph, partition};
use super::rows::{Entry, Rows, keep};
use super::splitting::split;
use super::{SparseMatrix, SparseTransfer};
use crate::memory::{Budget, arrays};
use crate::{Coarsening, MultigridError};

/// The most weights in a row of the prolongation.
const MOST_WEIGHTS: usize = 4;
/// Weights below this share of the largest in their row are dropped.
const LEAST_WEIGHT: f64 = 0.2;

/// Classical coarsening after Ruge and Stüben (1987), with Galerkin coarse matrices.
///
/// The coarse unknowns are chosen in one greedy pass. Interpolation reaches those up to two strong
/// couplings away (De Sterck, Falgout, Nolting and Yang 2008), and keeps the four largest weights
/// of a row. A refill keeps the coarse unknowns and finds new weights.
#[derive(Debug, Clone)]
pub struct Classical {
    threshold: f64,
    lumping: f64,
    /// It is charged with each level that is made.
    budget: Budget,
}

/// With a threshold of 0.25, and no lumping.
impl Default for Classical {
    fn default() -> Self {
        Self { threshold: 0.25, lumping: 0.0, budget: Budget::UNLIMITED }
    }
}

impl Classical {
    /// Counts `aᵢⱼ` as strong if `−aᵢⱼ ≥ threshold · maxₖ(−aᵢₖ)`.
    ///
    /// # Panics
    /// Unless `0 < threshold ≤ 1`.
    #[must_use]
    pub fn threshold(self, threshold: f64) -> Self {
        assert!(threshold > 0.0 && threshold <= 1.0, "the threshold lies in (0, 1]");
        Self { threshold, ..self }
    }

    /// Thins the coarse matrices. A coupling below `share` of the strongest at both its ends is not
    /// spread by the interpolation, but moved whole to the coarse unknown that weighs most at each
    /// end. This is meant for M-matrices, where 0.1 costs next to no iterations.
    ///
    /// A share above the threshold counts as the threshold.
    #[must_use]
    pub fn lumping(self, share: f64) -> Self {
        Self { lumping: share, ..self }
    }

    pub(crate) fn within(self, budget: Budget) -> Self {
        Self { budget, ..self }
    }

    fn level(
        &self,
        a: &SparseMatrix,
        parents: Option<Vec<u32>>,
        budget: Budget,
    ) -> Result<Level, MultigridError> {
        let graph = Graph::new(a, self.threshold, self.lumping.min(self.threshold));
        let parents = parents.unwrap_or_else(|| split(graph.view()));
        interpolation(graph.view(), &a.row_sums, &parents).level(a, graph, parents, budget)
    }
}

impl Coarsening<SparseMatrix> for Classical {
    type Transfer = SparseTransfer;

    fn coarsen(&mut self, fine: &SparseMatrix) -> Result<Option<Level>, MultigridError> {
        let (n, couplings) = (fine.unknowns(), fine.lower.view().entries().len());
        if n <= COARSEST {
            return Ok(None);
        }
        // The graph, the sources, P and Pᵀ, and the lists that go with them, last only for now.
        let passing = self.budget.take(arrays(4, 9 * couplings + 21 * n) + arrays(9, 8 * n))?;
        let (transfer, coarse) = self.level(fine, None, passing)?;
        let vectors = arrays(1, 24 * n) + arrays(1, 8 * n) + arrays(4, 8 * coarse.unknowns());
        self.budget = self.budget.take(transfer.bytes() + coarse.lower.bytes(0) + vectors)?;
        Ok(Some((transfer, coarse)))
    }

    fn refill(&mut self, fine: &SparseMatrix, p: &mut SparseTransfer, coarse: &mut SparseMatrix) {
        let parents = Some(std::mem::take(&mut p.parents));
        (*p, *coarse) = self.level(fine, parents, Budget::UNLIMITED).expect("there is no limit");
    }
}

/// Solves each fine row `i` for its unknown, with weak neighbours taken as equal to it. A strong
/// fine neighbour is first replaced by the mean of its own coarse sources and `i`, weighted by its
/// couplings to them.
fn interpolation(graph: Couplings<'_>, row_sums: &[f64], parents: &[u32]) -> Prolongation {
    let (n, columns) = (parents.len(), parents.iter().filter(|&&p| p != NO_PARENT).count());
    let (direct, totals) = coarse_sources(graph, row_sums, parents);
    let (direct, totals) = (direct.view(), &*totals);

    let (mut weights, mut deficits) = (Rows::with_capacity(n, MOST_WEIGHTS * n), Buffer::zeros(n));
    let mut sum = Accumulator::new(columns);
    for (row, deficit) in deficits.iter_mut().enumerate() {
        if parents[row] != NO_PARENT {
            weights.push_copy(direct.row(row));
            continue;
        }
        let mut leak = row_sums[row];
        for source in graph.sources(row) {
            let (other, coupling) = (source.column(), -source.value);
            let is_fine = f64::from(parents[other] == NO_PARENT);
            let share = coupling / (totals[other] + is_fine * coupling);
            sum.add_row(share, direct, other);
            leak += is_fine * share * row_sums[other].max(0.0);
        }
        let candidates = sum.take();
        let (mut total, mut largest) = (0.0, 0.0);
        for entry in &*candidates {
            total += entry.value;
            largest = if entry.value > largest { entry.value } else { largest };
        }
        let kept = truncate(candidates, LEAST_WEIGHT * largest, MOST_WEIGHTS);
        let leak = leak.max(-0.5 * total);
        *deficit = if kept.is_empty() { 1.0 } else { leak / (leak + total) };
        let scale = total / (leak + total) / kept.iter().map(|e| e.value).sum::<f64>();
        kept.iter_mut().for_each(|entry| entry.value *= scale);
        weights.push_copy(kept);
    }
    Prolongation { weights, deficits, columns }
}

/// For each fine unknown, its couplings to its coarse sources, and their total with its leak. A
/// coarse unknown is its own source.
fn coarse_sources(graph: Couplings<'_>, row_sums: &[f64], parents: &[u32]) -> (Rows, Buffer<f64>) {
    let mut direct =
        Rows::with_capacity(parents.len(), graph.rows.entries().len() / 2 + parents.len());
    let mut totals = Buffer::zeros(parents.len());
    for (row, total) in totals.iter_mut().enumerate() {
        if parents[row] != NO_PARENT {
            direct.push_copy(&[Entry::new(parents[row] as usize, 1.0)]);
            *total = 1.0;
            continue;
        }
        let entries = graph.sources(row);
        *total = row_sums[row].max(0.0);
        let coarse = entries.iter().map(|entry| {
            let parent = parents[entry.column()];
            *total -= f64::from(parent != NO_PARENT) * entry.value;
            (Entry::new(parent as usize, -entry.value), parent != NO_PARENT)
        });
        direct.push(entries.len(), |room| keep(room, coarse));
    }
    (direct, totals)
}

/// Moves the `most` largest weights above `least` to the front, and returns them.
fn truncate(weights: &mut [Entry], least: f64, most: usize) -> &mut [Entry] {
    let count = partition(weights, |weight| weight.value > least);
    if count > most {
        weights[..count].sort_unstable_by(|a, b| { b.value }.total_cmp(&{ a.value }));
    }
    &mut weights[..count.min(most)]
}
