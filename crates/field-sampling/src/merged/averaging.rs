//! Weighted means of a field, taken along each axis in turn.

use std::ops::Range;

use permea_grid::simd::{across_lanes, vectorised};
use permea_grid::{Axis, Cell, Number, Shape};

/// For each cell along an axis, the points that it takes and their weights.
pub(super) type Weights = Vec<Vec<(usize, f64)>>;

/// The weights of `groups` of cells of these widths, where a cell is the mean of its `points`.
pub(super) fn weights(
    groups: &[Range<usize>],
    widths: &[f64],
    points: impl Fn(usize) -> Range<usize>,
) -> Weights {
    let of_group = |group: &Range<usize>| {
        let (width, first) = (widths[group.clone()].iter().sum::<f64>(), points(group.start).start);
        let mut terms: Vec<_> =
            (first..points(group.end - 1).end).map(|point| (point, 0.0)).collect();
        for cell in group.clone() {
            let share = widths[cell] / width / points(cell).len() as f64;
            points(cell).for_each(|point| terms[point - first].1 += share);
        }
        terms.retain(|&(_, weight)| weight > 0.0);
        terms
    };
    groups.iter().map(of_group).collect()
}

pub(super) struct Averaging {
    pub from: Shape,
    pub weights: [Weights; 3],
}

impl Averaging {
    /// The cells of the result.
    pub fn to(&self) -> Shape {
        let count =
            |shape: Shape, axis: Axis| shape.with_count(axis, self.weights[axis.index()].len());
        self.from.axes().fold(self.from, count)
    }

    /// The points that a cell takes, and their weights.
    pub fn terms(&self, [i, j, k]: Cell) -> impl Iterator<Item = (Cell, f64)> {
        let [xs, ys, zs] = &self.weights;
        let lines = zs[k].iter().flat_map(move |z| ys[j].iter().map(move |y| (y, z)));
        lines.flat_map(move |(y, z)| xs[i].iter().map(|x| ([x.0, y.0, z.0], x.1 * y.1 * z.1)))
    }

    /// Adds to `points` their weights in the sum of the cells with these `weights`.
    pub fn add_transposed(&self, weights: &[f64], points: &mut [f64]) {
        for (cell, weight) in self.to().cells().zip(weights).filter(|(_, weight)| **weight != 0.0) {
            self.terms(cell)
                .for_each(|(point, share)| points[self.from.index(point)] += weight * share);
        }
    }

    /// Operations per sample.
    pub fn work(&self) -> f64 {
        let [x, y, z] =
            self.weights.each_ref().map(|axis| axis.iter().map(Vec::len).sum::<usize>());
        let lines = self.weights[1].len() * self.weights[2].len();
        2.0 * (self.from.counts()[0] * y * z + x * lines) as f64
    }

    /// `line` is scratch for one line along x of `from`.
    pub fn apply<T: Number<Real = f64>>(&self, from: &[T], to: &mut [T], line: &mut [T]) {
        vectorised!(self.average(from, to, line));
    }

    #[inline(always)]
    fn average<T: Number<Real = f64>>(&self, from: &[T], to: &mut [T], line: &mut [T]) {
        let [xs, ys, zs] = &self.weights;
        for (index, to) in to.chunks_mut(xs.len()).enumerate() {
            line.fill(T::ZERO);
            for &(k, wz) in &zs[index / ys.len()] {
                for &(j, wy) in &ys[index % ys.len()] {
                    let from = T::flatten(&from[self.from.index([0, j, k])..]);
                    for (sum, value) in T::flatten_mut(line).iter_mut().zip(from) {
                        *sum += wy * wz * value;
                    }
                }
            }
            for (to, terms) in to.iter_mut().zip(xs) {
                let mut sum = T::ZERO;
                for &(i, weight) in terms {
                    across_lanes::<T>();
                    sum += T::splat(weight) * line[i];
                }
                *to = sum;
            }
        }
    }
}
