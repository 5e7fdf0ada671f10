//! Classical coarsening: some unknowns are kept, and the others are interpolated from them.

use permea_grid::{Buffer, Operator};

use super::galerkin::{NO_PARENT, Prolongation};
use super::rows::{Accumulator, Entry, Rows, View, keep};
use super::splitting::Strength;
use super::{COARSEST, SparseMatrix, SparseTransfer};
use crate::{Coarsening, MultigridError};

/// The most weights in a row of the prolongation.
const MOST_WEIGHTS: usize = 4;
/// Weights below this share of the largest in their row are dropped.
const LEAST_WEIGHT: f64 = 0.2;

/// The coarsening of Ruge and Stüben (1987), with Galerkin coarse matrices.
///
/// Interpolation reaches coarse unknowns up to two strong couplings away, so no second pass is
/// needed, and keeps the four largest weights of a row. A refill keeps the coarse unknowns and
/// finds new weights.
#[derive(Debug, Clone)]
pub struct Classical {
    threshold: f64,
}

/// With a threshold of 0.25.
impl Default for Classical {
    fn default() -> Self {
        Self { threshold: 0.25 }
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
        Self { threshold }
    }

    fn level(&self, a: &SparseMatrix, parents: Option<Vec<u32>>) -> (SparseTransfer, SparseMatrix) {
        let neighbours = a.lower.symmetrised();
        let strength = Strength::new(a, neighbours.view(), self.threshold);
        let parents = parents.unwrap_or_else(|| strength.split(neighbours.view()));
        let p = interpolation(strength.sources.view(), &a.row_sums, &parents);
        drop(strength);
        let coarse = p.coarse_matrix(a, neighbours);
        (SparseTransfer { weights: p.weights, parents }, coarse)
    }
}

impl Coarsening<SparseMatrix> for Classical {
    type Transfer = SparseTransfer;

    fn coarsen(
        &mut self,
        fine: &SparseMatrix,
    ) -> Result<Option<(SparseTransfer, SparseMatrix)>, MultigridError> {
        Ok((fine.unknowns() > COARSEST).then(|| self.level(fine, None)))
    }

    fn refill(&mut self, fine: &SparseMatrix, p: &mut SparseTransfer, coarse: &mut SparseMatrix) {
        (*p, *coarse) = self.level(fine, Some(std::mem::take(&mut p.parents)));
    }
}

/// Solves each fine row `i` for its unknown, with weak neighbours taken as equal to it. A strong
/// fine neighbour is first replaced by the mean of its own coarse sources and `i`, weighted by its
/// couplings to them.
fn interpolation(sources: View<'_>, row_sums: &[f64], parents: &[u32]) -> Prolongation {
    let (n, columns) = (parents.len(), parents.iter().filter(|&&p| p != NO_PARENT).count());
    let (direct, totals) = coarse_sources(sources, row_sums, parents);
    let (direct, totals) = (direct.view(), &*totals);

    let (mut weights, mut deficits) = (Rows::with_capacity(n, 3 * n), Buffer::zeros(n));
    let mut sum = Accumulator::new(columns);
    for (row, deficit) in deficits.iter_mut().enumerate() {
        if parents[row] != NO_PARENT {
            weights.push_copy(direct.row(row));
            continue;
        }
        let mut leak = row_sums[row];
        for source in sources.row(row) {
            let (other, coupling) = (source.column(), -source.value);
            let is_fine = f64::from(parents[other] == NO_PARENT);
            let share = coupling / (totals[other] + is_fine * coupling);
            sum.add(share, direct.row(other));
            leak += is_fine * share * row_sums[other].max(0.0);
        }
        weights.push(sum.len(), |room| {
            let (mut total, mut largest) = (0.0, 0.0_f64);
            for (entry, slot) in sum.drain().zip(&mut *room) {
                *slot = entry;
                (total, largest) = (total + entry.value, largest.max(entry.value));
            }
            let kept = truncate(room, LEAST_WEIGHT * largest, MOST_WEIGHTS);
            let leak = leak.max(-0.5 * total);
            *deficit = if kept.is_empty() { 1.0 } else { leak / (leak + total) };
            let scale = total / (leak + total) / kept.iter().map(|e| e.value).sum::<f64>();
            kept.iter_mut().for_each(|entry| entry.value *= scale);
            kept.len()
        });
    }
    Prolongation { weights, deficits, columns }
}

/// For each fine unknown, its couplings to its coarse sources, and their total with its leak. A
/// coarse unknown is its own source.
fn coarse_sources(sources: View<'_>, row_sums: &[f64], parents: &[u32]) -> (Rows, Buffer<f64>) {
    let mut direct = Rows::with_capacity(parents.len(), sources.entries.len());
    let mut totals = Buffer::zeros(parents.len());
    for (row, (entries, total)) in sources.iter().zip(&mut *totals).enumerate() {
        if parents[row] != NO_PARENT {
            direct.push_copy(&[Entry::new(parents[row] as usize, 1.0)]);
            *total = 1.0;
            continue;
        }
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
    let mut count = 0;
    for i in 0..weights.len() {
        weights[count] = weights[i];
        count += usize::from(weights[i].value > least);
    }
    if count > most {
        weights[..count].sort_unstable_by(|a, b| { b.value }.total_cmp(&{ a.value }));
    }
    &mut weights[..count.min(most)]
}
