//! A sum of Gaussians on nodes along two axes and on cells along the third.
//!
//! Each term is a product of covariances along the axes, so its field is white noise times a small
//! factor along each axis in turn. The cells may lie anywhere, and the range along them be any.

use faer::{Mat, MatRef};
use permea_grid::{Number, Point, Shape};

use super::nodes::Nodes;
use super::pivoted_cholesky;
use crate::dense::{add_product, columns_mut, set_product};
use crate::lattice::Lattice;
use crate::normal::Noise;
use crate::spectral::WORK_PER_NORMAL;
use crate::staging::{LANES, take};
use crate::{Covariance, Memory, Stationary};

/// What each factor may leave out, over the variance of the whole sum.
const RESIDUAL: f64 = 3e-14;
/// The sum seldom has more terms than this.
const TERMS: usize = 64;

pub(super) struct Separable {
    /// For each term, its factor on the cells of all levels, and then those on the nodes.
    terms: Vec<Vec<Mat<f64>>>,
    /// The short axis, and then the long ones.
    axes: [usize; 3],
    /// The cells of all levels along the short axis, and the nodes along the long ones.
    counts: [usize; 3],
    /// The most values in one lane of an array on the way.
    room: usize,
}

impl Separable {
    /// For so many nodes, and so many points along the short axis.
    pub fn memory(nodes: usize, points: usize, is_mirror_symmetric: bool) -> Memory {
        let on_nodes = if is_mirror_symmetric { 4 * nodes } else { nodes * nodes.min(100) };
        let plan = 8 * TERMS * (points * points + on_nodes);
        Memory::new(plan, 3 * 8 * LANES * points * nodes)
    }

    pub fn new(
        covariance: &Stationary,
        nodes: [&Nodes; 2],
        long: [usize; 2],
        levels: &[Lattice],
    ) -> Self {
        let short = 3 - long[0] - long[1];
        let along = |axis: usize, places: &[f64]| -> Vec<Point> {
            places.iter().map(|&x| [0, 1, 2].map(|a| f64::from(a == axis) * x)).collect()
        };
        let (block, step) = (levels[0].block[short], levels[0].step(short));
        let sites = levels.iter().flat_map(|level| &level.coordinates[short]);
        let spread = |x| (0..block).map(move |i| x + i as f64 * step);
        let points = along(short, &sites.flat_map(spread).collect::<Vec<f64>>());
        let [first, second] = [0, 1].map(|i| along(long[i], &nodes[i].places));
        let counts = [points.len() / block, first.len(), second.len()];
        let groups = if covariance.is_mirror_symmetric() {
            vec![first, second]
        } else {
            let sum = |a: &Point, b: &Point| [0, 1, 2].map(|i| a[i] + b[i]);
            vec![second.iter().flat_map(|b| first.iter().map(|a| sum(a, b))).collect()]
        };

        let factors = |(variance, term): (f64, Stationary)| {
            let residual = (RESIDUAL * covariance.variance() / variance).min(0.1);
            let factor = |points: &Vec<Point>| pivoted_cholesky(&term, points, residual);
            let at_points = factor(&points);
            let at_cells = Mat::from_fn(counts[0], at_points.ncols(), |cell, q| {
                let sum: f64 = at_points.col_as_slice(q)[cell * block..][..block].iter().sum();
                variance.sqrt() * sum / block as f64
            });
            [at_cells].into_iter().chain(groups.iter().map(factor)).collect()
        };
        Self {
            terms: covariance.terms().map(factors).collect(),
            axes: [short, long[0], long[1]],
            counts,
            room: points.len() * counts[1] * counts[2],
        }
    }

    /// Normal numbers per sample.
    pub fn variables(&self) -> usize {
        self.terms.iter().map(|factors| rank(factors)).sum()
    }

    /// Operations per sample.
    pub fn work(&self) -> f64 {
        let mut products = 0;
        for factors in &self.terms {
            factors.iter().fold(rank(factors), |len, factor| {
                products += len * factor.nrows();
                len / factor.ncols() * factor.nrows()
            });
        }
        products as f64 + WORK_PER_NORMAL * self.variables() as f64
    }

    pub fn scratch_len(&self) -> usize {
        3 * LANES * self.room
    }

    /// Draws one field on the nodes and cells of each level that is given, the finest first.
    pub fn sample<'a, T: Number<Real = f64>>(
        &self,
        levels: impl Iterator<Item = (&'a mut [T], Shape)>,
        noise: &mut Noise,
        mut scratch: &mut [f64],
    ) {
        let [sums, mut from, mut to] =
            [(); 3].map(|()| take::<f64>(&mut scratch, T::LANES * self.room));
        sums.fill(0.0);
        for factors in &self.terms {
            let mut len = T::LANES * rank(factors);
            noise(&mut from[..len]);
            // Each product acts on the fastest index and makes it the slowest. The lanes start last.
            for (i, factor) in factors.iter().enumerate() {
                let rest = len / factor.ncols();
                let known = MatRef::from_row_major_slice(&from[..len], rest, factor.ncols());
                len = rest * factor.nrows();
                if i + 1 == factors.len() {
                    add_product(
                        columns_mut(&mut sums[..len], rest),
                        1.0,
                        known,
                        factor.transpose(),
                    );
                } else {
                    set_product(columns_mut(&mut to[..len], rest), known, factor.transpose());
                    std::mem::swap(&mut from, &mut to);
                }
            }
        }
        let (sums, [cells, nodes, _], mut first) = (T::blocks(sums), self.counts, 0);
        for (values, shape) in levels {
            for (value, cell) in values.iter_mut().zip(shape.cells()) {
                let [k, i, j] = self.axes.map(|a| cell[a]);
                *value = sums[first + k + cells * (i + nodes * j)];
            }
            first += shape.counts()[self.axes[0]];
        }
    }
}

fn rank(factors: &[Mat<f64>]) -> usize {
    factors.iter().map(Mat::ncols).product()
}
