//! The part of a field whose range is too long for a torus. It is so smooth across the domain that
//! a few Chebyshev points per axis determine it, and their covariance matrix has low rank.

mod nodes;
pub(crate) mod partial;
mod separable;

use faer::{Mat, MatMut, MatRef};
use permea_grid::{Number, Pack, Point, Shape};

use crate::dense::{add_product, set_product};
use crate::lattice::{Lattice, lag};
use crate::spectral::WORK_PER_NORMAL;
use crate::{Covariance, Memory, Stationary};
use nodes::Nodes;

/// What interpolation and the low rank may add to the error in a covariance, over the variance.
pub(crate) const ERROR: f64 = 2e-11;
/// The Cholesky factor is complete once every point has less than this of its variance left.
const RESIDUAL: f64 = 1e-13;

/// A covariance as the sum of two.
pub(crate) struct Ranges {
    pub long: Stationary,
    /// The Chebyshev points that `long` needs.
    pub nodes: Shape,
    /// `None` if it is negligible.
    pub short: Option<Stationary>,
}

pub(crate) struct LongRange {
    nodes: [usize; 3],
    /// The values at the nodes are this times standard normal numbers.
    factor: Mat<f64>,
    /// For each level and axis, the weight of each node, in rows, at each cell.
    interpolations: Vec<[Mat<f64>; 3]>,
}

impl LongRange {
    /// An upper estimate, since the rank is not yet known.
    pub fn memory(nodes: Shape, cells: Shape) -> Memory {
        let ([px, py, _], [nx, ny, nz]) = (nodes.counts(), cells.counts());
        let plan = nodes.len() * nodes.len().min(1000) + 2 * px * nx;
        let scratch = 2 * nodes.len() + px * py * nz + px * ny;
        // The factor grows in a list, and is then copied.
        Memory::new(8 * plan, 8 * Pack::<f64>::LANES * scratch).borrowing(16 * plan)
    }

    /// `levels` holds the fine lattice, and then any coarse one.
    pub fn new(covariance: &Stationary, nodes: Shape, levels: &[Lattice]) -> Self {
        let along = [0, 1, 2].map(|a| Nodes::new(&levels[0], a, nodes.counts()[a]));
        let points: Vec<Point> =
            nodes.cells().map(|node| [0, 1, 2].map(|a| along[a].places[node[a]])).collect();
        Self {
            nodes: nodes.counts(),
            factor: pivoted_cholesky(covariance, &points, RESIDUAL),
            interpolations: levels
                .iter()
                .map(|level| [0, 1, 2].map(|a| along[a].weights(level)))
                .collect(),
        }
    }

    /// Normal numbers per sample.
    pub fn terms(&self) -> usize {
        self.factor.ncols()
    }

    /// Operations per sample.
    pub fn work(&self) -> f64 {
        let level = |[x, y, z]: &[Mat<f64>; 3]| {
            x.nrows() * z.ncols() * (y.nrows() * z.nrows() + y.ncols() * (y.nrows() + x.ncols()))
        };
        let interpolation: usize = self.interpolations.iter().map(level).sum();
        interpolation as f64 + self.terms() as f64 * (WORK_PER_NORMAL + self.factor.nrows() as f64)
    }

    /// Adds a field to each row. `scratch` starts with their normal numbers, rows fastest.
    pub fn add(&self, fine: MatMut<f64>, coarse: Option<MatMut<f64>>, scratch: &mut [f64]) {
        let (lanes, [px, py, pz]) = (fine.nrows(), self.nodes);
        let (xi, scratch) = scratch.split_at_mut(lanes * self.terms());
        let (at_nodes, scratch) = scratch.split_at_mut(lanes * px * py * pz);
        transform(xi, self.factor.transpose(), at_nodes);
        for (mut field, [x, y, z]) in [fine].into_iter().chain(coarse).zip(&self.interpolations) {
            let (planes, lines) = scratch.split_at_mut(lanes * px * py * z.ncols());
            let lines = &mut lines[..lanes * px * y.ncols()];
            transform(at_nodes, z.as_ref(), planes);
            for (k, plane) in planes.chunks(lanes * px * py).enumerate() {
                transform(plane, y.as_ref(), lines);
                for (j, line) in lines.chunks(lanes * px).enumerate() {
                    let cells =
                        field.as_mut().subcols_mut((j + y.ncols() * k) * x.ncols(), x.ncols());
                    add_product(
                        cells,
                        1.0,
                        MatRef::from_column_major_slice(line, lanes, px),
                        x.as_ref(),
                    );
                }
            }
        }
    }
}

/// Multiplies by `matrix` along the slowest index of an array.
fn transform(from: &[f64], matrix: MatRef<f64>, to: &mut [f64]) {
    let rows = from.len() / matrix.nrows();
    let from = MatRef::from_column_major_slice(from, rows, matrix.nrows());
    set_product(MatMut::from_column_major_slice_mut(to, rows, matrix.ncols()), from, matrix);
}

/// A factor of the covariance matrix, each column of which explains the least explained point,
/// until every point has less than `residual` of its variance left.
fn pivoted_cholesky(covariance: &Stationary, points: &[Point], residual: f64) -> Mat<f64> {
    let n = points.len();
    let (mut columns, mut left) = (Vec::new(), vec![covariance.variance(); n]);
    for rank in 0..n {
        let pivot = (0..n).max_by(|&i, &j| left[i].total_cmp(&left[j])).expect("there are points");
        if left[pivot] <= residual * covariance.variance() {
            break;
        }
        columns.extend(points.iter().map(|&point| covariance.at(lag(points[pivot], point))));
        let (done, new) = columns.split_at_mut(rank * n);
        let done = MatRef::from_column_major_slice(done, n, rank);
        let column = MatMut::from_column_major_slice_mut(new, n, 1);
        add_product(column, -1.0, done, done.subrows(pivot, 1).transpose());
        let root = left[pivot].sqrt();
        for (value, left) in new.iter_mut().zip(&mut left) {
            *value /= root;
            *left -= *value * *value;
        }
    }
    MatRef::from_column_major_slice(&columns, n, columns.len() / n).to_owned()
}

#[cfg(test)]
mod tests {
    use permea_grid::Grid;

    use super::*;
    use crate::{Kernel, Scaling};

    #[test]
    fn the_long_and_the_short_part_add_up_to_the_covariance_on_both_levels() {
        let matern = |nu| Kernel::Matern { nu, scaling: Scaling::SqrtTwoNu };
        let cases: [(Kernel, &[usize], &[f64]); 9] = [
            (Kernel::Gaussian, &[9, 7], &[0.7]),
            (Kernel::Gaussian, &[3, 2, 3], &[1.5]),
            (Kernel::Gaussian, &[9, 1], &[1e30]),
            (Kernel::Exponential, &[50], &[2.0]),
            (Kernel::Exponential, &[3, 3, 2], &[5.0]),
            (matern(0.05), &[6, 5], &[1e6]),
            (matern(1.2), &[8, 9], &[6.0, 2.0]),
            (matern(7.0), &[8, 9], &[1.0]),
            (matern(1e4), &[8, 9], &[0.8]),
        ];
        for (kernel, counts, lengths) in cases {
            let c = Stationary::new(kernel, 3.0, lengths).unwrap().with_angle(25.0).unwrap();
            let grid = Grid::uniform(counts, &[2.0, 1.0, 1.5][..counts.len()]).unwrap();
            let levels = [&grid.refined().unwrap(), &grid].map(|grid| Lattice::new(grid).unwrap());
            let Ranges { long, nodes, short } =
                c.ranges(&levels[0], &[0, 1, 2][..counts.len()]).unwrap();
            let plan = LongRange::new(&long, nodes, &levels);
            // With a lane for each variable, the fields are a factor of the covariance matrix.
            let (terms, sites) = (plan.terms(), levels.each_ref().map(Lattice::sites));
            let mut scratch =
                vec![0.0; terms * LongRange::memory(nodes, levels[0].cells).scratch / 128];
            (0..terms).for_each(|q| scratch[q * (terms + 1)] = 1.0);
            let [mut fine, mut coarse] = [0, 1].map(|level| Mat::zeros(terms, sites[level].len()));
            plan.add(fine.as_mut(), Some(coarse.as_mut()), &mut scratch);
            for (factor, sites) in [fine, coarse].iter().zip(&sites) {
                let found = crate::dense::product(factor.transpose(), factor.as_ref());
                for (i, j) in (0..sites.len()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
                    let lag = lag(sites[i], sites[j]);
                    let sum = found[(i, j)] + short.as_ref().map_or(0.0, |short| short.at(lag));
                    assert!((sum - c.at(lag)).abs() < 3.0 * ERROR, "{c:?}: {sum} at {lag:?}");
                }
            }
        }
    }
}
