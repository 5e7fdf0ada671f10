//! Giving a Gaussian field's leading modes prescribed values, without changing its law.
//!
//! The modes `ζ` are the field's cosine coefficients, longest waves first, made independent and
//! standard normal in that order. With `G = Cov(z, ζ)`, the rest `z − G ζ` is independent of `ζ`, so
//! `z + G (ξ − ζ)` has the law of `z` for any standard normal `ξ`. Cosines are close to the
//! Karhunen–Loève modes of a stationary field, need no eigensolver, and are alike on all levels.

use std::f64::consts::PI;

use faer::{Mat, MatMut, MatRef};
use permea_grid::{Axis, Cell, Grid, Number, Pack, Shape};

use crate::dense::{Cholesky, add_product, product, set_product};
use crate::kriging::Kriging;
use crate::lattice::{Lattice, cells_of_both_levels};
use crate::spectral::convolution::Convolution;
use crate::{Covariance, Memory, SamplingError};

pub(crate) const MOST_MODES: usize = 1024;
/// A mode with less than this fraction of the variance left is too close to rounding to drive.
const LEAST_VARIANCE: f64 = 1e-7;

/// The fine level, and then any coarse one.
pub(crate) struct Leading(Vec<Level>);

/// `ζ = analysisᵀ z − means`, and `G = responses`.
struct Level {
    analysis: Mat<f64>,
    means: Mat<f64>,
    responses: Mat<f64>,
}

impl Leading {
    pub fn memory(modes: usize, cells: Shape, coupled: bool) -> Memory {
        let plan = 16 * modes * cells_of_both_levels(cells, coupled);
        Memory::new(plan, 16 * modes * Pack::<f64>::LANES)
    }

    /// For a convolution, and the covariances of the modes with each other and with the wells.
    pub fn set_up_bytes(modes: usize, wells: usize, lattice: &Lattice) -> usize {
        Convolution::bytes(lattice) as usize + 2 * Cholesky::bytes(modes) + 8 * wells * (modes + 72)
    }

    /// Up to `count` modes on each of `grids`.
    pub fn new(
        covariance: &dyn Covariance,
        kriging: Option<&Kriging>,
        grids: &[&Grid],
        lattices: &[Lattice],
        count: usize,
    ) -> Result<Self, SamplingError> {
        let waves = longest_waves(covariance, grids[grids.len() - 1], count);
        let level = |(index, grid): (usize, &&Grid)| {
            let analysis = cosines(grid, &waves);
            let mut responses = Mat::zeros(analysis.nrows(), analysis.ncols());
            let convolution = Convolution::new(covariance, &lattices[index])?;
            convolution.apply(analysis.as_ref(), responses.as_mut(), &mut convolution.scratch());
            let means = kriging.map(|k| k.explain(index, analysis.as_ref(), responses.as_mut()));
            let means = Mat::from_fn(1, waves.len(), |_, q| means.as_ref().map_or(0.0, |m| m[q]));
            Ok(Level { analysis, means, responses }
                .whitened(LEAST_VARIANCE * covariance.variance()))
        };
        grids.iter().enumerate().map(level).collect::<Result<_, _>>().map(Self)
    }

    /// The number of modes that every level can drive.
    pub fn count(&self) -> usize {
        self.0.iter().map(|level| level.means.ncols()).min().unwrap_or(0)
    }

    /// Gives the modes of the field in each row the values in that row of `xi`. `changes` is
    /// scratch of the shape of `xi`.
    pub fn drive(
        &self,
        xi: MatRef<f64>,
        mut changes: MatMut<f64>,
        fine: MatMut<f64>,
        coarse: Option<MatMut<f64>>,
    ) {
        let count = xi.ncols();
        for (field, level) in [fine].into_iter().chain(coarse).zip(&self.0) {
            set_product(changes.as_mut(), field.as_ref(), level.analysis.get(.., ..count));
            for (q, column) in changes.as_mut().col_iter_mut().enumerate() {
                for (change, xi) in column.iter_mut().zip(xi.col(q).iter()) {
                    *change = xi - (*change - level.means[(0, q)]);
                }
            }
            add_product(field, 1.0, changes.as_ref(), level.responses.get(.., ..count).transpose());
        }
    }
}

impl Level {
    /// The modes made independent, up to the first that has less than `least` variance left.
    fn whitened(mut self, least: f64) -> Self {
        let covariance = product(self.analysis.transpose(), self.responses.as_ref());
        let mut count = covariance.nrows();
        let factor = loop {
            match Cholesky::new(count, &|i, j| covariance[(i, j)], least) {
                Ok(factor) => break factor,
                Err(index) => count = index,
            }
        };
        for matrix in [&mut self.analysis, &mut self.means, &mut self.responses] {
            matrix.truncate(matrix.nrows(), count);
            factor.whiten(matrix.as_mut());
        }
        self
    }
}

/// The half-periods along each axis of the `count` waves that are longest, measured in correlation
/// lengths, among those that `grid` resolves.
fn longest_waves(covariance: &dyn Covariance, grid: &Grid, count: usize) -> Vec<Cell> {
    let lengths = covariance.reach(0.37);
    let steps = Axis::ALL.map(|axis| {
        let length = lengths[axis.index()];
        (if length.is_finite() { length } else { 1.0 }) / grid.size(axis)
    });
    let wavenumber = |wave: &Cell| (0..3).map(|a| (wave[a] as f64 * steps[a]).powi(2)).sum::<f64>();
    // A wave comes after all those with no more half-periods along any axis.
    let may_lead = |wave: &Cell| wave.iter().map(|n| n + 1).product::<usize>() <= count;
    let mut waves: Vec<Cell> = grid.shape().cells().filter(may_lead).collect();
    waves.sort_by(|a, b| wavenumber(a).total_cmp(&wavenumber(b)));
    waves.truncate(count);
    waves
}

/// In each column, the weights of the cells in the domain's average of a field times one wave.
fn cosines(grid: &Grid, waves: &[Cell]) -> Mat<f64> {
    let mut weights = Mat::zeros(grid.shape().len(), waves.len());
    for (q, wave) in waves.iter().enumerate() {
        let [x, y, z] = Axis::ALL.map(|axis| {
            let (a, size) = (axis.index(), grid.size(axis));
            let phase =
                |i| PI * wave[a] as f64 * (grid.midpoint(axis, i) - grid.origin()[a]) / size;
            let widths = grid.widths(axis).iter().enumerate();
            widths.map(|(i, width)| phase(i).cos() * width / size).collect::<Vec<_>>()
        });
        for (weight, [i, j, k]) in weights.col_as_slice_mut(q).iter_mut().zip(grid.shape().cells())
        {
            *weight = x[i] * y[j] * z[k];
        }
    }
    weights
}
