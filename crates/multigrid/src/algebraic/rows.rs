//! Compressed rows, and the accumulator that builds them.

use bytemuck::{Pod, Zeroable};
use permea_grid::Buffer;

/// One entry of a sparse row.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C, packed(4))]
pub(crate) struct Entry {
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
pub(crate) fn gather(row: &[Entry], u: &[f64]) -> f64 {
    row.iter().fold(0.0, |sum, entry| sum + entry.value * u[entry.column()])
}

/// `sums[column] += a factor` over a row.
#[inline(always)]
pub(crate) fn scatter(row: &[Entry], factor: f64, sums: &mut [f64]) {
    for entry in row {
        sums[entry.column()] += entry.value * factor;
    }
}

/// Copies the `items` that are marked to the start of `kept`, and counts them. Whether an item is
/// kept is as good as random, so there is no branch on it.
#[inline(always)]
pub(crate) fn keep<E>(kept: &mut [E], items: impl Iterator<Item = (E, bool)>) -> usize {
    items.fold(0, |count, (item, is_kept)| {
        kept[count] = item;
        count + usize::from(is_kept)
    })
}

/// Rows of varying length, one after another.
#[derive(Debug, Clone)]
pub(crate) struct Rows<E: Pod = Entry> {
    starts: Buffer<usize>,
    entries: Buffer<E>,
    len: usize,
}

impl<E: Pod> Rows<E> {
    /// Room for `rows` rows. That for `entries` grows when needed.
    pub fn with_capacity(rows: usize, entries: usize) -> Self {
        Self { starts: Buffer::zeros(rows + 1), entries: Buffer::zeros(entries), len: 0 }
    }

    /// Adds a row of at most `room` entries, which `fill` writes and counts.
    #[inline(always)]
    pub fn push(&mut self, room: usize, fill: impl FnOnce(&mut [E]) -> usize) {
        let start = self.starts[self.len];
        if start + room > self.entries.len() {
            self.grow(2 * (start + room));
        }
        self.len += 1;
        self.starts[self.len] = start + fill(&mut self.entries[start..start + room]);
    }

    /// Adds a copy of `row`.
    #[inline(always)]
    pub fn push_copy(&mut self, row: &[E]) {
        self.push(row.len(), |room| {
            room.copy_from_slice(row);
            row.len()
        });
    }

    #[cold]
    fn grow(&mut self, capacity: usize) {
        let (mut entries, used) = (Buffer::zeros(capacity), self.view().entries);
        entries[..used.len()].copy_from_slice(used);
        self.entries = entries;
    }

    #[inline(always)]
    pub fn view(&self) -> View<'_, E> {
        let starts = &self.starts[..=self.len];
        View { starts, entries: &self.entries[..starts[self.len]] }
    }
}

impl Rows {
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
        view.entries.iter().for_each(|entry| cursors[entry.column()] += 1);
        let heads: usize = (0..columns).map(|row| head(row).len()).sum();
        let mut entries = Buffer::zeros(heads + view.entries.len());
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
pub(crate) struct View<'a, E = Entry> {
    starts: &'a [usize],
    pub entries: &'a [E],
}

impl<'a, E> View<'a, E> {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &'a [E] {
        &self.entries[self.starts[row]..self.starts[row + 1]]
    }

    #[inline(always)]
    pub fn iter(self) -> impl DoubleEndedIterator<Item = &'a [E]> + ExactSizeIterator {
        self.starts.windows(2).map(move |ends| &self.entries[ends[0]..ends[1]])
    }
}

/// Sums sparse rows in a dense one (Gustavson 1978).
pub(crate) struct Accumulator {
    sums: Vec<f64>,
    is_used: Vec<bool>,
    /// The columns in use come first.
    columns: Vec<u32>,
    count: usize,
}

impl Accumulator {
    pub fn new(columns: usize) -> Self {
        let (sums, is_used) = (vec![0.0; columns], vec![false; columns]);
        Self { sums, is_used, columns: vec![0; columns + 1], count: 0 }
    }

    /// Adds `factor` times `row`.
    #[inline(always)]
    pub fn add(&mut self, factor: f64, row: &[Entry]) {
        let mut count = self.count;
        let is_used = &mut self.is_used[..self.sums.len()];
        for entry in row {
            self.sums[entry.column()] += factor * entry.value;
            self.columns[count] = entry.column;
            count += usize::from(!std::mem::replace(&mut is_used[entry.column()], true));
        }
        self.count = count;
    }

    /// The columns in use.
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.count
    }

    /// Hands out the sum. It must be taken to the end, which leaves zero behind.
    #[inline(always)]
    pub fn drain(&mut self) -> impl Iterator<Item = Entry> {
        self.columns[..std::mem::take(&mut self.count)].iter().map(|&column| {
            self.is_used[column as usize] = false;
            Entry { column, value: std::mem::take(&mut self.sums[column as usize]) }
        })
    }

    /// Moves the entries of the sum that are not zero, and lie left of column `end`, to a new row.
    #[inline(always)]
    pub fn finish_row(&mut self, end: usize, rows: &mut Rows) {
        rows.push(self.len(), |room| {
            keep(room, self.drain().map(|e| (e, (e.column() < end) & (e.value != 0.0))))
        });
    }
}
