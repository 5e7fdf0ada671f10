//! The points of a box of cells at which a smooth function is known well enough.

use std::f64::consts::PI;
use std::sync::LazyLock;

use faer::{MatMut, MatRef};
use permea_grid::Point;

use crate::dense::set_product;

/// The most nodes along an axis.
pub(super) const NODES: usize = 16;

/// The Chebyshev points of the second kind, from 0 to 1.
static CHEBYSHEV: LazyLock<[f64; NODES]> = LazyLock::new(|| {
    std::array::from_fn(|i| (1.0 - (PI * i as f64 / (NODES - 1) as f64).cos()) / 2.0)
});

/// The weights of the barycentric formula, which also give the last Chebyshev coefficient.
fn alternating(i: usize) -> f64 {
    let size = if i == 0 || i == NODES - 1 { 0.5 } else { 1.0 };
    if i.is_multiple_of(2) { size } else { -size }
}

/// Chebyshev points along the axes that have more than [`NODES`] cells, and along the others the
/// cells themselves. Values run with x fastest.
pub(super) struct Nodes<'a> {
    /// The coordinates of the cells along each axis, in order.
    cells: [&'a [f64]; 3],
    places: [[f64; NODES]; 3],
}

impl<'a> Nodes<'a> {
    pub fn new(cells: [&'a [f64]; 3]) -> Self {
        let places = cells.map(|along| match along {
            [first, .., last] if along.len() > NODES => {
                CHEBYSHEV.map(|t| first + t * (last - first))
            }
            _ => std::array::from_fn(|i| along[i.min(along.len() - 1)]),
        });
        Self { cells, places }
    }

    fn counts(&self) -> [usize; 3] {
        self.cells.map(|along| along.len().min(NODES))
    }

    pub fn count(&self) -> usize {
        self.counts().iter().product()
    }

    /// The axes along which the nodes are not the cells.
    pub fn interpolated_axes(&self) -> impl Iterator<Item = usize> {
        (0..3).filter(|&a| self.cells[a].len() > NODES)
    }

    /// How far `point` lies outside the box along each axis.
    pub fn distances(&self, point: Point) -> Point {
        let beyond =
            |along: &[f64], x: f64| (along[0] - x).max(x - along[along.len() - 1]).max(0.0);
        [0, 1, 2].map(|a| beyond(self.cells[a], point[a]))
    }

    /// The largest distance between neighbouring nodes along an interpolated axis.
    pub fn widest_gap(&self, a: usize) -> f64 {
        self.places[a][NODES / 2] - self.places[a][NODES / 2 - 1]
    }

    pub fn evaluate(&self, values: &mut [f64], function: impl Fn(Point) -> f64) {
        let ([xs, ys, zs], [nx, ny, _]) = (&self.places, self.counts());
        for (line, values) in values[..self.count()].chunks_mut(nx).enumerate() {
            let (y, z) = (ys[line % ny], zs[line / ny]);
            values.iter_mut().zip(xs).for_each(|(value, &x)| *value = function([x, y, z]));
        }
    }

    /// Whether the last two Chebyshev coefficients along every line of nodes are within `tolerance`.
    pub fn resolve(&self, values: &[f64], tolerance: f64) -> bool {
        self.interpolated_axes().all(|a| {
            let stride: usize = self.counts()[..a].iter().product();
            let blocks = values[..self.count()].chunks(stride * NODES);
            blocks.flat_map(|block| (0..stride).map(move |first| &block[first..])).all(|line| {
                let (mut last, mut last_but_one) = (0.0, 0.0);
                for (i, t) in CHEBYSHEV.iter().enumerate() {
                    last += alternating(i) * line[i * stride];
                    last_but_one += alternating(i) * line[i * stride] * (2.0 - 4.0 * t);
                }
                f64::abs(last) + f64::abs(last_but_one) <= tolerance * (NODES - 1) as f64
            })
        })
    }

    /// Fills the start of `weights` with each node's weight in each cell, axis after axis.
    pub fn weigh(&self, weights: &mut [f64]) {
        let cells =
            self.interpolated_axes().flat_map(|a| self.cells[a].iter().map(move |x| (a, x)));
        for ((a, x), weights) in cells.zip(weights.chunks_mut(NODES)) {
            let hit = self.places[a].iter().position(|place| place == x);
            for (i, weight) in weights.iter_mut().enumerate() {
                *weight = match hit {
                    Some(hit) => f64::from(i == hit),
                    None => alternating(i) / (x - self.places[a][i]),
                };
            }
            let sum: f64 = weights.iter().sum();
            weights.iter_mut().for_each(|weight| *weight /= sum);
        }
    }

    /// The values in the cells from those at the nodes, with which `from` starts. Both buffers need
    /// room for the cells.
    pub fn interpolate<'v>(
        &self,
        mut weights: &[f64],
        mut from: &'v mut [f64],
        mut to: &'v mut [f64],
    ) -> &'v [f64] {
        let mut counts = self.counts();
        for a in self.interpolated_axes() {
            let cells = self.cells[a].len();
            let matrix = MatRef::from_column_major_slice(&weights[..NODES * cells], NODES, cells);
            weights = &weights[NODES * cells..];
            let [inner, outer] =
                [&counts[..a], &counts[a + 1..]].map(|n| n.iter().product::<usize>());
            let (known, wanted) =
                (&from[..inner * NODES * outer], &mut to[..inner * cells * outer]);
            if inner == 1 {
                let known = MatRef::from_column_major_slice(known, NODES, outer);
                let wanted = MatMut::from_column_major_slice_mut(wanted, cells, outer);
                set_product(wanted, matrix.transpose(), known);
            } else {
                for (known, wanted) in
                    known.chunks(inner * NODES).zip(wanted.chunks_mut(inner * cells))
                {
                    let known = MatRef::from_column_major_slice(known, inner, NODES);
                    set_product(
                        MatMut::from_column_major_slice_mut(wanted, inner, cells),
                        known,
                        matrix,
                    );
                }
            }
            counts[a] = cells;
            std::mem::swap(&mut from, &mut to);
        }
        &from[..counts.iter().product()]
    }
}
