//! Strong couplings, and the choice of coarse unknowns among them.

use std::collections::VecDeque;

use permea_grid::Operator;

use super::SparseMatrix;
use super::galerkin::NO_PARENT;
use super::rows::{Entry, Rows, View, keep};

/// A row whose sum is more than this share of its diagonal is solved well enough by smoothing.
const DOMINANT: f64 = 0.9;

/// Unknown `i` depends strongly on `j` if `−aᵢⱼ ≥ θ maxₖ(−aᵢₖ)`.
pub(super) struct Strength {
    /// The entries on which each unknown depends.
    pub sources: Rows,
    /// The least `−aᵢⱼ` that is strong in each row.
    bars: Vec<f64>,
}

impl Strength {
    pub fn new(a: &SparseMatrix, neighbours: View<'_>, threshold: f64) -> Self {
        let mut sources = Rows::with_capacity(a.unknowns(), neighbours.entries.len());
        let rows = neighbours.iter().zip(a.row_sums.iter().zip(&*a.diagonal));
        let bars = rows.map(|(entries, (&sum, &diagonal))| {
            let least = entries.iter().fold(0.0, |x, e| if e.value < x { e.value } else { x });
            let is_free = least == 0.0 || sum > DOMINANT * diagonal;
            let bar = if is_free { f64::INFINITY } else { -threshold * least };
            sources.push(entries.len(), |room| {
                keep(room, entries.iter().map(|&entry| (entry, -entry.value >= bar)))
            });
            bar
        });
        Self { bars: bars.collect(), sources }
    }

    /// Whether an entry of some row is also strong in the row of its column.
    #[inline(always)]
    pub fn is_mutual(&self, entry: Entry) -> bool {
        -entry.value >= self.bars[entry.column()]
    }

    /// The unknowns that depend on each one.
    fn dependants(&self, neighbours: View<'_>) -> Rows<u32> {
        let mut dependants = Rows::with_capacity(neighbours.len(), neighbours.entries.len());
        let depends = |e: &Entry| (e.column() as u32, self.is_mutual(*e));
        for entries in neighbours.iter() {
            dependants.push(entries.len(), |room| keep(room, entries.iter().map(depends)));
        }
        dependants
    }

    /// The first pass of Ruge and Stüben: the unknown that is of most use to others becomes coarse,
    /// its dependants become fine, and so on. Returns the coarse number of each unknown.
    pub fn split(&self, neighbours: View<'_>) -> Vec<u32> {
        let dependants = self.dependants(neighbours);
        let (sources, dependants) = (self.sources.view(), dependants.view());
        let mut candidates = Candidates::new(dependants.iter().map(<[u32]>::len));
        for (unknown, _) in sources.iter().enumerate().filter(|(_, row)| row.is_empty()) {
            candidates.remove(unknown);
        }
        let mut parents = vec![NO_PARENT; sources.len()];
        while let Some(coarse) = candidates.take_best() {
            parents[coarse] = 0;
            for &fine in dependants.row(coarse) {
                if candidates.remove(fine as usize) {
                    sources.row(fine as usize).iter().for_each(|e| candidates.shift(e.column(), 1));
                }
            }
            sources.row(coarse).iter().for_each(|e| candidates.shift(e.column(), -1));
        }
        let coarse = parents.iter_mut().filter(|parent| **parent != NO_PARENT);
        coarse.zip(0..).for_each(|(parent, number)| *parent = number);
        parents
    }
}

/// The undecided unknowns, queued by their merit. A change of merit queues an unknown anew, and
/// its old place is skipped when it comes up.
struct Candidates {
    /// Negative once decided.
    merits: Vec<i32>,
    queues: Vec<VecDeque<u32>>,
    best: usize,
}

impl Candidates {
    fn new(merits: impl Iterator<Item = usize>) -> Self {
        let merits: Vec<i32> = merits.map(|merit| merit as i32).collect();
        let best = merits.iter().fold(0, |best, &merit| best.max(merit as usize));
        // A dependant counts twice once it is fine.
        let mut queues = vec![VecDeque::new(); 2 * best + 1];
        merits.iter().zip(0..).for_each(|(&merit, i)| queues[merit as usize].push_back(i));
        Self { merits, queues, best }
    }

    /// Returns whether it was undecided.
    fn remove(&mut self, unknown: usize) -> bool {
        std::mem::replace(&mut self.merits[unknown], -1) >= 0
    }

    #[inline(always)]
    fn shift(&mut self, unknown: usize, change: i32) {
        let merit = &mut self.merits[unknown];
        if *merit >= 0 {
            *merit += change;
            self.queues[*merit as usize].push_back(unknown as u32);
            self.best = self.best.max(*merit as usize);
        }
    }

    fn take_best(&mut self) -> Option<usize> {
        loop {
            match self.queues[self.best].pop_front().map(|unknown| unknown as usize) {
                Some(unknown) if self.merits[unknown] == self.best as i32 => {
                    self.remove(unknown);
                    return Some(unknown);
                }
                Some(_) => {}
                None => self.best = self.best.checked_sub(1)?,
            }
        }
    }
}
