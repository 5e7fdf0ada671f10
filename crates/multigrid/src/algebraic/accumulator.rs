//! Linear combinations of sparse rows.

use std::ops::Range;

use super::rows::{CHUNK, Entry, View};

/// Sums sparse rows in a dense one (Gustavson 1978).
///
/// Rows are short and of random length, so a loop over each would mostly cost a mispredicted
/// branch. They are first copied to one list in whole chunks, and summed in a single loop.
pub(super) struct Accumulator {
    terms: Vec<Entry>,
    len: usize,
    sums: Vec<f64>,
    is_used: Vec<bool>,
}

impl Accumulator {
    pub fn new(columns: usize) -> Self {
        Self { terms: Vec::new(), len: 0, sums: vec![0.0; columns], is_used: vec![false; columns] }
    }

    /// Adds `factor` times a row.
    #[inline(always)]
    pub fn add_row(&mut self, factor: f64, rows: View<'_>, row: usize) {
        self.add(factor, rows, rows.span(row));
    }

    /// Adds `factor` times a part of a row.
    #[inline(always)]
    pub fn add(&mut self, factor: f64, rows: View<'_>, span: Range<usize>) {
        self.reserve(span.len() + CHUNK);
        let (mut from, mut to) = (span.start, self.len);
        self.len += span.end - span.start;
        loop {
            for (term, entry) in self.terms[to..to + CHUNK].iter_mut().zip(rows.chunk(from)) {
                *term = Entry::new(entry.column(), factor * entry.value);
            }
            (from, to) = (from + CHUNK, to + CHUNK);
            if from >= span.end {
                break;
            }
        }
    }

    /// Adds one entry.
    #[inline(always)]
    pub fn add_entry(&mut self, column: usize, value: f64) {
        self.reserve(1);
        self.terms[self.len] = Entry::new(column, value);
        self.len += 1;
    }

    #[inline(always)]
    fn reserve(&mut self, more: usize) {
        if self.len + more > self.terms.len() {
            self.terms.resize(2 * (self.len + more), Entry::new(0, 0.0));
        }
    }

    /// Hands out the sum, in the order in which its columns first came, and starts again.
    #[inline(always)]
    pub fn take(&mut self) -> &mut [Entry] {
        let (terms, sums) = (&mut self.terms[..std::mem::take(&mut self.len)], &mut self.sums[..]);
        let (is_used, mut count) = (&mut self.is_used[..sums.len()], 0);
        for i in 0..terms.len() {
            let term = terms[i];
            sums[term.column()] += term.value;
            terms[count] = term;
            count += usize::from(!std::mem::replace(&mut is_used[term.column()], true));
        }
        for entry in &mut terms[..count] {
            entry.value = std::mem::take(&mut sums[entry.column()]);
            is_used[entry.column()] = false;
        }
        &mut terms[..count]
    }
}
