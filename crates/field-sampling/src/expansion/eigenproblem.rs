//! The eigenpairs of `√V C √V`, with a basis for repeated ones that does not depend on the solver.

use std::ops::Range;

use faer::{Mat, MatMut, MatRef};
use permea_grid::Grid;

use super::lanczos::{Lanczos, rotate};
use crate::dense::{eigenpairs, product, symmetric};
use crate::lattice::{Lattice, lag};
use crate::spectral::convolution::Convolution;
use crate::{Covariance, Mapping, SamplingError};

/// Eigenvalues below this fraction of the largest are rounding.
const NEGLIGIBLE: f64 = 1e-12;
const FIRST_BLOCK: usize = 4;

pub(super) struct Eigenproblem<'a> {
    pub grid: &'a Grid,
    pub covariance: &'a dyn Covariance,
    pub terms: usize,
    pub memory_limit: f64,
}

/// At least the terms asked for, and a few more if there are any.
pub(super) struct Eigenpairs {
    /// Fractions of the unconditional variance, largest first.
    pub values: Vec<f64>,
    pub vectors: Mat<f64>,
    pub mapping: Option<Mapping>,
}

impl Eigenproblem<'_> {
    /// `√V`, where the volumes `V` sum to 1.
    pub fn weights(&self) -> Vec<f64> {
        let volumes: Vec<f64> = self.grid.shape().cells().map(|c| self.grid.volume(c)).collect();
        let total: f64 = volumes.iter().sum();
        volumes.iter().map(|volume| (volume / total).sqrt()).collect()
    }

    /// The bytes of the first attempt, unless it would not fit in memory.
    pub fn check_memory(&self) -> Result<usize, SamplingError> {
        self.solver(FIRST_BLOCK).map(|(_, bytes)| bytes)
    }

    pub fn solve(&self) -> Result<Eigenpairs, SamplingError> {
        let mut block = FIRST_BLOCK;
        let mut pairs = loop {
            let Some(lanczos) = self.solver(block)?.0 else { break self.solve_dense()? };
            let pairs = self.solve_iteratively(lanczos)?;
            // As many equal eigenvalues as the block has vectors may hide further ones.
            let is_complete =
                |group: Range<usize>| group.len() < block || group.start >= self.terms;
            if block > self.terms || groups(&pairs.values).all(is_complete) {
                break pairs;
            }
            block = (4 * block).min(self.terms + 1).next_multiple_of(2);
        };
        if pairs.values.last().is_some_and(|least| *least < -1e-8 * pairs.values[0].abs()) {
            return Err(SamplingError::InvalidCovariance("it has a negative eigenvalue"));
        }
        for group in groups(&pairs.values).filter(|g| g.len() > 1 && g.start < self.terms) {
            self.align_with_axes(pairs.vectors.get_mut(.., group));
        }
        Ok(pairs)
    }

    /// The iterative solver with this block size, or `None` where the dense one serves better, and
    /// the bytes that it needs.
    fn solver(&self, block: usize) -> Result<(Option<Lanczos>, usize), SamplingError> {
        let cells = self.grid.shape();
        let lanczos = Lanczos { wanted: self.terms + block, block };
        // The dense matrix has the true centres of uneven cells, which is worth some time.
        let small = if self.grid.is_even() { 256 } else { 2048 };
        let is_dense = cells.len() <= small.max(2 * lanczos.vectors());
        let vectors = if is_dense { 5 * cells.len() } else { lanczos.vectors() + lanczos.wanted };
        let products = if is_dense { 0.0 } else { Convolution::bytes(&Lattice::new(self.grid)?) };
        let needed = 8.0 * vectors as f64 * cells.len() as f64 + products;
        if needed > self.memory_limit {
            return Err(SamplingError::TooLarge { cells, needed, limit: self.memory_limit });
        }
        Ok(((!is_dense).then_some(lanczos), needed as usize))
    }

    fn solve_dense(&self) -> Result<Eigenpairs, SamplingError> {
        let (weights, variance) = (self.weights(), self.covariance.variance());
        let local = self.grid.clone().with_origin(&[0.0; 3][..self.grid.shape().dimension()])?;
        let centres: Vec<_> = local.shape().cells().map(|cell| local.centre(cell)).collect();
        let entry = |i: usize, j: usize| {
            weights[i] * weights[j] * self.covariance.at(lag(centres[i], centres[j])) / variance
        };
        let matrix = symmetric(centres.len(), &entry);
        let (values, vectors) = eigenpairs(matrix.as_ref())
            .ok_or(SamplingError::InvalidCovariance("it is not finite"))?;
        Ok(Eigenpairs { values, vectors, mapping: None })
    }

    fn solve_iteratively(&self, lanczos: Lanczos) -> Result<Eigenpairs, SamplingError> {
        let (lattice, weights) = (Lattice::new(self.grid)?, self.weights());
        let convolution = Convolution::new(self.covariance, &lattice)?;
        let mut scratch = convolution.scratch();
        let mut weighted = Mat::zeros(weights.len(), lanczos.block);
        let weigh = |vectors: MatMut<f64>, factor: f64| {
            for column in vectors.col_iter_mut() {
                column.iter_mut().zip(&weights).for_each(|(value, w)| *value *= factor * w);
            }
        };
        let mut apply = |vectors: MatRef<f64>, mut images: MatMut<f64>| {
            weighted.copy_from(vectors);
            weigh(weighted.as_mut(), 1.0 / self.covariance.variance());
            convolution.apply(weighted.as_ref(), images.as_mut(), &mut scratch);
            weigh(images, 1.0);
        };
        let unconverged = SamplingError::NoLeadingTerms { terms: self.terms };
        let (values, vectors) = lanczos.run(weights.len(), &mut apply).ok_or(unconverged)?;
        Ok(Eigenpairs { values, vectors, mapping: lattice.mapping(self.grid) })
    }

    /// Turns eigenvectors of one eigenvalue so that they diagonalise a weighted squared distance
    /// from the middle. Each is then even or odd along each axis, and is alike on all grids.
    fn align_with_axes(&self, vectors: MatMut<f64>) {
        let (grid, shape) = (self.grid, self.grid.shape());
        let spread = |cell: [usize; 3]| -> f64 {
            let term = |axis: permea_grid::Axis| {
                let a = axis.index();
                let x = (grid.midpoint(axis, cell[a]) - grid.origin()[a]) / grid.size(axis) - 0.5;
                [1.0, 0.37, 0.11][a] * x * x
            };
            shape.axes().map(term).sum()
        };
        let spreads: Vec<f64> = shape.cells().map(spread).collect();
        let spread =
            Mat::from_fn(shape.len(), vectors.ncols(), |i, j| spreads[i] * vectors[(i, j)]);
        let moments = product(vectors.as_ref().transpose(), spread.as_ref());
        let (_, turn) = eigenpairs(moments.as_ref()).expect("the vectors are finite");
        rotate(vectors, turn.as_ref());
    }
}

/// The runs of equal eigenvalues, as far as they stand clear of rounding.
pub(super) fn groups(values: &[f64]) -> impl Iterator<Item = Range<usize>> {
    let largest = values[0];
    let significant = &values[..values.partition_point(|&value| value > NEGLIGIBLE * largest)];
    let runs = significant.chunk_by(move |a, b| a - b <= 1e-8 * a + 1e-15 * largest);
    runs.scan(0, |end, run| {
        *end += run.len();
        Some(*end - run.len()..*end)
    })
}
