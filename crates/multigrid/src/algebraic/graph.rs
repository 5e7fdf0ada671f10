//! The couplings of each unknown, sorted by their strength.

use std::ops::Range;

use permea_grid::{Buffer, Operator};

use super::SparseMatrix;
use super::rows::{Entry, Rows, View};

/// A row whose sum is more than this share of its diagonal is solved well enough by smoothing.
const DOMINANT: f64 = 0.9;

/// The rows of a matrix without their diagonal, each in three parts.
///
/// With `mᵢ = maxₖ(−aᵢₖ)`, unknown `j` is a *source* of `i` if `−aᵢⱼ ≥ θ mᵢ`; these come first. A
/// coupling is *faint* if `|aᵢⱼ| < φ min(mᵢ, mⱼ)`, for some `φ ≤ θ`; these come last.
pub(super) struct Graph {
    rows: Rows,
    /// The number of sources in each row, and of the couplings that are not faint.
    counts: Buffer<[u32; 2]>,
    /// `m`, or zero in a row that needs no coarse correction.
    strongest: Buffer<f64>,
    threshold: f64,
}

impl Graph {
    pub fn new(a: &SparseMatrix, threshold: f64, faintness: f64) -> Self {
        let (mut rows, n) = (a.lower.symmetrised(), a.unknowns());
        let (mut strongest, mut counts) = (Buffer::zeros(n), Buffer::zeros(n));
        let sums = a.row_sums.iter().zip(&*a.diagonal);
        for ((m, entries), (&sum, &diagonal)) in
            strongest.iter_mut().zip(rows.view().iter()).zip(sums)
        {
            let least = entries.iter().fold(0.0, |x, e| if e.value < x { e.value } else { x });
            *m = if sum > DOMINANT * diagonal { 0.0 } else { -least };
        }
        let m: &[f64] = &strongest;
        for ((entries, counts), &own) in rows.iter_mut().zip(&mut *counts).zip(m) {
            let is_faint = |e: Entry| {
                let size = { e.value }.abs();
                (size < faintness * own) & (size < faintness * m[e.column()])
            };
            let felt = partition(entries, |entry| !is_faint(entry));
            let sources = partition(&mut entries[..felt], |entry| -entry.value >= threshold * own);
            *counts = [if own > 0.0 { sources as u32 } else { 0 }, felt as u32];
        }
        Self { rows, counts, strongest, threshold }
    }

    pub fn view(&self) -> Couplings<'_> {
        let Self { rows, counts, strongest, threshold } = self;
        Couplings { rows: rows.view(), counts, strongest, threshold: *threshold }
    }
}

/// Moves the entries that pass to the front, without a branch on the test, and counts them.
#[inline(always)]
pub(super) fn partition(entries: &mut [Entry], passes: impl Fn(Entry) -> bool) -> usize {
    (0..entries.len()).fold(0, |count, i| {
        let entry = entries[i];
        entries[i] = std::mem::replace(&mut entries[count], entry);
        entries[count] = entry;
        count + usize::from(passes(entry))
    })
}

/// A [`Graph`] as plain slices, for loops.
#[derive(Clone, Copy)]
pub(super) struct Couplings<'a> {
    pub rows: View<'a>,
    counts: &'a [[u32; 2]],
    pub strongest: &'a [f64],
    threshold: f64,
}

impl<'a> Couplings<'a> {
    #[inline(always)]
    pub fn sources(&self, row: usize) -> &'a [Entry] {
        &self.rows.row(row)[..self.counts[row][0] as usize]
    }

    /// Where the couplings that are not faint lie among all entries.
    #[inline(always)]
    pub fn felt_span(&self, row: usize) -> Range<usize> {
        let start = self.rows.span(row).start;
        start..start + self.counts[row][1] as usize
    }

    /// The couplings that are not faint, and those that are.
    #[inline(always)]
    pub fn felt_and_faint(&self, row: usize) -> (&'a [Entry], &'a [Entry]) {
        self.rows.row(row).split_at(self.counts[row][1] as usize)
    }

    /// Whether the row that holds `entry` is a source of the unknown in its column.
    #[inline(always)]
    pub fn feeds(&self, entry: Entry) -> bool {
        let strongest = self.strongest[entry.column()];
        (strongest > 0.0) & (-entry.value >= self.threshold * strongest)
    }
}
