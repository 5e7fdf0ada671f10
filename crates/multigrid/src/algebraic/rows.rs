//! Compressed rows.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use permea_grid::Buffer;

use crate::memory::arrays;

/// This many entries can be read from any position, even past the last row.
pub(super) const CHUNK: usize = 4;

/// One entry of a sparse row.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C, packed(4))]
pub(super) struct Entry {
    column: u32,
    pub value: f64,
}

impl Entry {
    #[inline(always)]
    pub fn new(column: usize, value: f64) -> Self {
        Self { column: column as u32, value }
    }

    #[inline(always)]
    pub fn column(self) -> usize {
        self.column as usize
    }
}

/// `Σ a u[column]` over a row.
#[inline(always)]
pub(super) fn gather(row: &[Entry], u: &[f64]) -> f64 {
    row.iter().fold(0.0, |sum, entry| sum + entry.value * u[entry.column()])
}

/// `sums[column] += a factor` over a row.
#[inline(always)]
pub(super) fn scatter(row: &[Entry], factor: f64, sums: &mut [f64]) {
    for entry in row {
        sums[entry.column()] += entry.value * factor;
    }
}

/// Copies the `items` that are marked to the start of `kept`, and counts them. Whether an item is
/// kept is as good as random, so there is no branch on it.
#[inline(always)]
pub(super) fn keep(kept: &mut [Entry], items: impl Iterator<Item = (Entry, bool)>) -> usize {
    items.fold(0, |count, (item, is_kept)| {
        kept[count] = item;
        count + usize::from(is_kept)
    })
}

/// Rows of varying length, one after another.
#[derive(Debug, Clone)]
pub(super) struct Rows {
    starts: Buffer<usize>,
    entries: Buffer<Entry>,
    len: usize,
}

impl Rows {
    /// Room for `rows` rows. That for `entries` grows when needed.
    pub fn with_capacity(rows: usize, entries: usize) -> Self {
        Self { starts: Buffer::zeros(rows + 1), entries: Buffer::zeros(entries + CHUNK), len: 0 }
    }

    /// Adds a row of at most `room` entries, which `fill` writes and counts.
    #[inline(always)]
    pub fn push(&mut self, room: usize, fill: impl FnOnce(&mut [Entry]) -> usize) {
        let start = self.starts[self.len];
        if start + room + CHUNK > self.entries.len() {
            self.grow(2 * (start + room) + CHUNK);
        }
        self.len += 1;
        self.starts[self.len] = start + fill(&mut self.entries[start..start + room]);
    }

    /// The bytes at their peak while a row of at most `room` entries is added.
    #[inline(always)]
    pub fn bytes(&self, room: usize) -> usize {
        let (end, capacity) = (self.starts[self.len] + room + CHUNK, self.entries.len());
        let grown = if end > capacity { 2 * end } else { 0 };
        arrays(1, size_of_val(&*self.starts))
            + arrays(1, capacity * size_of::<Entry>())
            + arrays(1, grown * size_of::<Entry>())
    }

    /// Adds a copy of `row`.
    #[inline(always)]
    pub fn push_copy(&mut self, row: &[Entry]) {
        self.push(row.len(), |room| {
            room.copy_from_slice(row);
            row.len()
        });
    }

    #[cold]
    fn grow(&mut self, capacity: usize) {
        let (mut entries, used) = (Buffer::zeros(capacity), self.view().entries());
        entries[..used.len()].copy_from_slice(used);
        self.entries = entries;
    }

    #[inline(always)]
    pub fn view(&self) -> View<'_> {
        View { starts: &self.starts[..=self.len], entries: &self.entries }
    }

    #[inline(always)]
    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut [Entry]> {
        let mut rest = &mut *self.entries;
        let lengths = self.starts[..=self.len].windows(2).map(|ends| ends[1] - ends[0]);
        lengths.map_while(move |len| rest.split_off_mut(..len))
    }

    /// The rows of `Bᵀ`, where `B` has this many columns.
    pub fn transposed(&self, columns: usize) -> Self {
        self.transposed_after(columns, |_| &[])
    }

    /// The rows of `B + Bᵀ`.
    pub fn symmetrised(&self) -> Self {
        let view = self.view();
        self.transposed_after(self.len, |row| view.row(row))
    }

    /// Each row of `Bᵀ` follows the entries that `head` gives for it.
    #[inline(always)]
    fn transposed_after<'a>(&self, columns: usize, head: impl Fn(usize) -> &'a [Entry]) -> Self {
        let view = self.view();
        let mut starts = Buffer::<usize>::zeros(columns + 1);
        // Each cursor moves on to the end of its row, which is the start of the next.
        let cursors = &mut starts[1..];
        view.entries().iter().for_each(|entry| cursors[entry.column()] += 1);
        let heads: usize = (0..columns).map(|row| head(row).len()).sum();
        let mut entries = Buffer::zeros(heads + view.entries().len() + CHUNK);
        let (slots, mut start) = (&mut *entries, 0);
        for (row, cursor) in cursors.iter_mut().enumerate() {
            for &entry in head(row) {
                slots[start] = entry;
                start += 1;
            }
            start += std::mem::replace(cursor, start);
        }
        for (row, old) in view.iter().enumerate() {
            for entry in old {
                let cursor = &mut cursors[entry.column()];
                slots[*cursor] = Entry::new(row, entry.value);
                *cursor += 1;
            }
        }
        Self { starts, entries, len: columns }
    }
}

/// [`Rows`] as plain slices, for loops.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    starts: &'a [usize],
    entries: &'a [Entry],
}

impl<'a> View<'a> {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub fn entries(&self) -> &'a [Entry] {
        &self.entries[..self.starts[self.len()]]
    }

    /// Where a row lies among the entries.
    #[inline(always)]
    pub fn span(&self, row: usize) -> Range<usize> {
        self.starts[row]..self.starts[row + 1]
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &'a [Entry] {
        &self.entries[self.span(row)]
    }

    #[inline(always)]
    pub fn chunk(&self, start: usize) -> &'a [Entry] {
        &self.entries[start..start + CHUNK]
    }

    #[inline(always)]
    pub fn iter(self) -> impl DoubleEndedIterator<Item = &'a [Entry]> + ExactSizeIterator {
        self.starts.windows(2).map(move |ends| &self.entries[ends[0]..ends[1]])
    }
}
