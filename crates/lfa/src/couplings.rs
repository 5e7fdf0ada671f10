//! Stencils of finite reach between two periodic grids, with exact sums and products.

use permea_grid::{Cell, Offset, Shape};

/// The weights of each cell of one window, on positions of an infinite grid.
///
/// A row is sorted in the lexicographic order of that grid and holds no zeros.
#[derive(Debug)]
pub(crate) struct Couplings {
    pub rows: Shape,
    pub columns: Shape,
    weights: Vec<Vec<(Offset, f64)>>,
}

impl Couplings {
    /// Gathers `(cell, position, weight)` triples, adding those that coincide.
    pub fn new(rows: Shape, columns: Shape, entries: Vec<(Cell, Offset, f64)>) -> Self {
        let mut weights = vec![Vec::new(); rows.len()];
        for (cell, position, weight) in entries {
            assert!(rows.contains(cell), "{cell:?} is outside {rows}");
            weights[rows.index(cell)].push((position, weight));
        }
        for row in &mut weights {
            row.sort_by_key(|&(position, _)| sweep_order(position));
            row.dedup_by(|next, kept| {
                let same = next.0 == kept.0;
                kept.1 += if same { next.1 } else { 0.0 };
                same
            });
            row.retain(|&(_, weight)| weight != 0.0);
        }
        Self { rows, columns, weights }
    }

    pub fn row(&self, cell: Cell) -> &[(Offset, f64)] {
        &self.weights[self.rows.index(cell)]
    }

    pub fn entries(&self) -> impl Iterator<Item = (Cell, Offset, f64)> {
        let rows = self.rows.cells().zip(&self.weights);
        rows.flat_map(|(cell, row)| row.iter().map(move |&(to, weight)| (cell, to, weight)))
    }

    /// `self + factor · other`.
    pub fn plus(&self, factor: f64, other: &Self) -> Self {
        let scaled = other.entries().map(|(cell, to, weight)| (cell, to, factor * weight));
        Self::new(self.rows, self.columns, self.entries().chain(scaled).collect())
    }

    pub fn times(&self, other: &Self) -> Self {
        let mut entries = Vec::new();
        for (cell, via, first) in self.entries() {
            let (inner, laps) = fold(via, self.columns);
            for &(to, second) in other.row(inner) {
                entries.push((cell, shift(to, laps, other.columns), first * second));
            }
        }
        Self::new(self.rows, other.columns, entries)
    }

    pub fn transpose(&self) -> Self {
        let entries = self.entries().map(|(cell, to, weight)| {
            let (inner, laps) = fold(to, self.columns);
            (inner, shift(position(cell), laps.map(|lap| -lap), self.rows), weight)
        });
        Self::new(self.columns, self.rows, entries.collect())
    }

    /// The inverse, if this is a diagonal without zeros.
    pub fn diagonal_inverse(&self) -> Option<Self> {
        let entries = self.rows.cells().map(|cell| match *self.row(cell) {
            [(to, weight)] if to == position(cell) => Some((cell, to, 1.0 / weight)),
            _ => None,
        });
        Some(Self::new(self.rows, self.columns, entries.collect::<Option<_>>()?))
    }
}

/// The key that sorts positions, or offsets, as a sweep with x running fastest meets them.
pub(crate) fn sweep_order([x, y, z]: Offset) -> Offset {
    [z, y, x]
}

pub(crate) fn position(cell: Cell) -> Offset {
    cell.map(|i| i as isize)
}

/// The position at `offset` from `cell`.
pub(crate) fn step(cell: Cell, offset: Offset) -> Offset {
    std::array::from_fn(|a| cell[a] as isize + offset[a])
}

/// The offset from `from` to `to`.
pub(crate) fn between(from: Offset, to: Offset) -> Offset {
    std::array::from_fn(|a| to[a] - from[a])
}

/// The cell of the window that a position repeats, and how many windows away it lies.
pub(crate) fn fold(position: Offset, window: Shape) -> (Cell, Offset) {
    let counts = window.counts().map(|n| n as isize);
    (
        std::array::from_fn(|a| position[a].rem_euclid(counts[a]) as usize),
        std::array::from_fn(|a| position[a].div_euclid(counts[a])),
    )
}

fn shift(position: Offset, laps: Offset, window: Shape) -> Offset {
    std::array::from_fn(|a| position[a] + laps[a] * window.counts()[a] as isize)
}
