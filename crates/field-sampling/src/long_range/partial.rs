//! The part of a field whose range is long along some axes only. It is drawn at Chebyshev points
//! along those axes and at the cells along the others, and then interpolated.

use std::array::from_fn;
use std::sync::Arc;

use faer::{Mat, MatRef};
use permea_grid::{Axis, Number, Shape};

use super::Ranges;
use super::nodes::Nodes;
use super::separable::Separable;
use crate::covariance::BlockMeans;
use crate::dense::{add_product, columns, columns_mut};
use crate::lattice::Lattice;
use crate::normal::Noise;
use crate::spectral::channels::Channels;
use crate::spectral::cross_spectra::{Limits, Stack};
use crate::staging::{LANES, Values, batch, take};
use crate::{Covariance, Memory, SamplingError};

pub(crate) struct PartlyLong {
    core: Core,
    levels: Vec<Level>,
    staged_len: usize,
}

/// How the values at the nodes are drawn.
enum Core {
    /// With one long axis, by transforms along the others.
    Channels(Channels),
    Separable(Separable),
}

struct Level {
    /// The level's cells, with nodes in their place along the long axes.
    nodes: Shape,
    /// For each long axis, the weight of each node, in rows, at each cell.
    weights: Vec<(usize, Mat<f64>)>,
}

impl PartlyLong {
    /// The planes or lines that transforms draw when `axis` alone is long.
    pub fn stack<'a>(
        ranges: &Ranges,
        axis: usize,
        lists_z: bool,
        levels: &'a [Lattice],
    ) -> Stack<'a> {
        let nodes = Nodes::new(&levels[0], axis, ranges.nodes.counts()[axis]);
        let stack = if lists_z { Stack::of_layers(levels) } else { Stack::new(levels) };
        stack.listing(axis, &nodes.places)
    }

    /// An estimate of the memory, given that of any transforms.
    pub fn memory(
        ranges: &Ranges,
        long: &[usize],
        levels: &[Lattice],
        transforms: Memory,
    ) -> Memory {
        let core = match *long {
            [a, b] => {
                let points =
                    |level: &Lattice| level.cells.counts()[3 - a - b] * level.block[3 - a - b];
                Separable::memory(
                    ranges.nodes.len(),
                    levels.iter().map(points).sum(),
                    ranges.long.is_mirror_symmetric(),
                )
            }
            _ => transforms,
        };
        let staged: usize = levels.iter().map(|level| staged_len(level.cells, ranges, long)).sum();
        let weights = |&a: &usize| 16 * ranges.nodes.counts()[a] * levels[0].cells.counts()[a];
        let memory = core.with(Memory::new(long.iter().map(weights).sum(), 0));
        Memory { scratch: core.scratch + 8 * staged, ..memory }
    }

    /// `levels` holds the fine lattice, and then any coarse one.
    pub fn new(
        ranges: &Ranges,
        long: &[usize],
        lists_z: bool,
        levels: &[Lattice],
        limits: Limits,
    ) -> Result<Self, SamplingError> {
        let along = |&a: &usize| Nodes::new(&levels[0], a, ranges.nodes.counts()[a]);
        let nodes: Vec<Nodes> = long.iter().map(along).collect();
        let core = if let [a, b] = *long {
            Core::Separable(Separable::new(&ranges.long, [&nodes[0], &nodes[1]], [a, b], levels))
        } else {
            // Along the long axis, the weights take the means.
            let mut block = levels[0].block;
            block[long[0]] = 1;
            let steps = [0, 1, 2].map(|a| levels[0].step(a));
            let covariance: Arc<dyn Covariance> = Arc::new(ranges.long.clone());
            let covariance = BlockMeans::of(covariance, block, steps);
            let stack = Self::stack(ranges, long[0], lists_z, levels);
            Core::Channels(Channels::new(&*covariance, &stack, limits)?)
        };
        let level = |lattice: &Lattice| Level {
            nodes: with_nodes(lattice.cells, ranges, long),
            weights: long.iter().zip(&nodes).map(|(&a, at)| (a, at.weights(lattice))).collect(),
        };
        let staged_len = levels.iter().map(|level| staged_len(level.cells, ranges, long)).sum();
        Ok(Self { core, levels: levels.iter().map(level).collect(), staged_len })
    }

    /// The transforms, if there are any.
    pub fn channels(&self) -> Option<&Channels> {
        match &self.core {
            Core::Channels(channels) => Some(channels),
            Core::Separable(_) => None,
        }
    }

    /// Normal numbers per sample.
    pub fn variables(&self) -> usize {
        match &self.core {
            Core::Channels(channels) => channels.variables(),
            Core::Separable(separable) => separable.variables(),
        }
    }

    /// Operations per sample.
    pub fn work(&self) -> f64 {
        let mut products = 0;
        for Level { nodes, weights } in &self.levels {
            weights.iter().fold(nodes.len(), |len, (_, weights)| {
                products += len * weights.ncols();
                len / weights.nrows() * weights.ncols()
            });
        }
        products as f64
            + match &self.core {
                Core::Channels(channels) => channels.work(),
                Core::Separable(separable) => separable.work(),
            }
    }

    pub fn scratch_len(&self) -> usize {
        self.staged_len
            + match &self.core {
                Core::Channels(channels) => channels.scratch_len(),
                Core::Separable(separable) => separable.scratch_len(),
            }
    }

    /// Adds a field to each of `fine`, and to each of `coarse` unless that is empty.
    pub fn add<T: Number<Real = f64>>(
        &self,
        fine: &mut [impl Values<T>],
        coarse: &mut [impl Values<T>],
        noise: &mut Noise,
        scratch: &mut [f64],
    ) {
        let levels = &self.levels[..if coarse.is_empty() { 1 } else { 2 }];
        for first in (0..fine.len()).step_by(batch::<T>()) {
            let (size, mut scratch) = (batch::<T>().min(fine.len() - first), &mut *scratch);
            let mut staged: [&mut [T]; 4] = from_fn(|i| match levels.get(i / size) {
                Some(level) => take(&mut scratch, level.nodes.len()),
                None => &mut [],
            });
            let staged = &mut staged[..size * levels.len()];
            match &self.core {
                Core::Channels(channels) => {
                    let (on_fine, on_coarse) = staged.split_at_mut(size);
                    channels.sample(on_fine, on_coarse, noise, scratch);
                }
                Core::Separable(separable) => {
                    for sample in 0..size {
                        let values = staged[sample..].iter_mut().step_by(size);
                        let shapes = levels.iter().map(|level| level.nodes);
                        separable.sample(values.map(|v| &mut **v).zip(shapes), noise, scratch);
                    }
                }
            }
            for (i, values) in staged.iter().enumerate() {
                let field = if i < size {
                    fine[first + i].cells()
                } else {
                    coarse[first + i - size].cells()
                };
                levels[i / size].add(values, field, scratch);
            }
        }
    }
}

impl Level {
    /// The shape once the first long axis is interpolated.
    fn halfway(&self) -> Shape {
        let (axis, weights) = &self.weights[0];
        self.nodes.with_count(Axis::ALL[*axis], weights.ncols())
    }

    fn add<T: Number<Real = f64>>(&self, at_nodes: &[T], field: &mut [T], mut scratch: &mut [f64]) {
        let (from, field) = (T::flatten(at_nodes), T::flatten_mut(field));
        let stride = |shape: Shape, axis: usize| T::LANES * shape.stride(Axis::ALL[axis]);
        let (a, first) = &self.weights[0];
        if let Some((b, second)) = self.weights.get(1) {
            let halfway = take::<f64>(&mut scratch, T::LANES * self.halfway().len());
            halfway.fill(0.0);
            add_along(from, stride(self.nodes, *a), first.as_ref(), halfway);
            add_along(halfway, stride(self.halfway(), *b), second.as_ref(), field);
        } else {
            add_along(from, stride(self.nodes, *a), first.as_ref(), field);
        }
    }
}

/// Adds the product with `matrix` along the index of an array that has this stride.
fn add_along(from: &[f64], stride: usize, matrix: MatRef<f64>, to: &mut [f64]) {
    let (nodes, cells) = matrix.shape();
    if stride == 1 {
        return add_product(columns_mut(to, cells), 1.0, matrix.transpose(), columns(from, nodes));
    }
    for (from, to) in from.chunks(stride * nodes).zip(to.chunks_mut(stride * cells)) {
        add_product(columns_mut(to, stride), 1.0, columns(from, stride), matrix);
    }
}

fn with_nodes(cells: Shape, ranges: &Ranges, axes: &[usize]) -> Shape {
    axes.iter().fold(cells, |shape, &a| shape.with_count(Axis::ALL[a], ranges.nodes.counts()[a]))
}

/// The scratch for a level's values at the nodes and, with two long axes, halfway.
fn staged_len(cells: Shape, ranges: &Ranges, long: &[usize]) -> usize {
    LANES
        * (0..long.len()).map(|done| with_nodes(cells, ranges, &long[done..]).len()).sum::<usize>()
}

#[cfg(test)]
mod tests {
    use permea_grid::{Field, Grid};

    use super::*;
    use crate::lattice::lag;
    use crate::{Kernel, RandomField, Stationary};

    /// The exact covariances of the first and the last cell of each level with all cells of both. With
    /// each normal number in turn 1 and the others 0, the fields are the columns of a factor.
    fn covariances(
        levels: &[Lattice],
        scratch_len: usize,
        draw: impl Fn(&mut [Field], &mut [Field], &mut Noise, &mut [f64]),
    ) -> Vec<(usize, Vec<f64>)> {
        let (fine, all) = (levels[0].cells.len(), levels[0].cells.len() + levels[1].cells.len());
        let mut rows: Vec<_> = [0, fine - 1, fine, all - 1].map(|i| (i, vec![0.0; all])).into();
        let mut scratch = vec![0.0; scratch_len];
        for chosen in 0.. {
            let [mut fine, mut coarse] = [0, 1].map(|level| [Field::zeros(levels[level].cells)]);
            let mut drawn = 0;
            let mut noise = |values: &mut [f64]| {
                values.iter_mut().zip(drawn..).for_each(|(x, i)| *x = f64::from(i == chosen));
                drawn += values.len();
            };
            draw(&mut fine, &mut coarse, &mut noise, &mut scratch);
            if chosen >= drawn {
                break;
            }
            let z = [fine[0].values(), coarse[0].values()].concat();
            for (i, row) in &mut rows {
                row.iter_mut().zip(&z).for_each(|(sum, other)| *sum += z[*i] * other);
            }
        }
        rows
    }

    #[test]
    fn layers_and_long_parts_have_their_covariance_within_and_between_levels() {
        let layers = |z: &[f64]| Grid::from_widths(vec![vec![0.4; 3], vec![0.5; 2], z.to_vec()]);
        let cases: [(_, &[f64], _, &[usize], _); 7] = [
            (layers(&[0.1, 0.3]), &[0.3, 0.2, 0.5], 30.0, &[], true),
            (layers(&[0.1]), &[0.3], 0.0, &[], true),
            (layers(&[0.1, 0.3]), &[4.0, 3.0, 0.2], 0.0, &[0, 1], true),
            (layers(&[0.1]), &[4.0, 3.0, 0.2], 30.0, &[0, 1], true),
            (layers(&[0.1, 0.3]), &[0.05, 5.0, 0.2], 0.0, &[1], true),
            (layers(&[0.2, 0.2]), &[4.0, 0.1, 2.0], 0.0, &[0, 2], false),
            (Grid::uniform(&[4, 3], &[1.0, 1.0]), &[3.0, 0.05], 0.0, &[0], false),
        ];
        for (grid, lengths, angle, long, lists_z) in cases {
            let (grid, c) = (grid.unwrap(), Stationary::new(Kernel::Exponential, 1.0, lengths));
            let c = c.unwrap().with_angle(angle).unwrap();
            let lattice = |grid| Lattice::of(&RandomField::new(c.clone()), grid).unwrap();
            let levels = [&grid.refined().unwrap(), &grid].map(lattice);
            let limits = Limits { error: 4e-11, bytes: 1 << 30 };
            let (rows, short) = if long.is_empty() {
                let plan = Channels::new(&c, &Stack::of_layers(&levels), limits).unwrap();
                (
                    covariances(&levels, plan.scratch_len(), |f, c, n, s| plan.sample(f, c, n, s)),
                    None,
                )
            } else {
                let ranges = c.ranges(&levels[0], long).unwrap();
                let plan = PartlyLong::new(&ranges, long, lists_z, &levels, limits).unwrap();
                (
                    covariances(&levels, plan.scratch_len(), |f, c, n, s| plan.add(f, c, n, s)),
                    ranges.short,
                )
            };
            let sites = levels.each_ref().map(Lattice::sites).concat();
            for (i, row) in rows {
                for (site, found) in sites.iter().zip(row) {
                    let lag = lag(sites[i], *site);
                    let sum = found + short.as_ref().map_or(0.0, |short| short.at(lag));
                    assert!(
                        (sum - c.at(lag)).abs() < 6e-11,
                        "{lengths:?}: {sum} at {lag:?} is not {}",
                        c.at(lag)
                    );
                }
            }
        }
    }
}
