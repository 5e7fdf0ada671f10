//! Sampling by a Cholesky factor of the covariance matrix. On a small grid that is faster than any
//! torus, and its cost does not grow with the correlation length.

use faer::{Mat, MatMut, MatRef};
use permea_grid::{Number, Pack, Point, Shape};

use crate::dense::{Cholesky, eigenpairs, orthonormalised, product, set_product};
use crate::lattice::{Lattice, cells_of_both_levels, lag};
use crate::spectral::WORK_PER_NORMAL;
use crate::{Coupling, Covariance, Memory, SamplingError};

const MOST_CELLS: usize = 4096;
/// Fractions of the variance to add to it, in turn, where rounding leaves a smooth field's matrix
/// indefinite.
const JITTERS: [f64; 3] = [0.0, 1e-12, 5e-11];
/// The triangular product is done as rectangles of this many cells.
const BLOCK: usize = 32;

pub(crate) struct Direct {
    /// The fine field is this lower triangle times the first variables.
    fine: Mat<f64>,
    /// The coarse field is this times all the variables.
    coarse: Option<Mat<f64>>,
    /// What was added to the variance, as a fraction of it.
    pub error: f64,
}

impl Direct {
    /// The points of a torus that costs as much per sample, or `None` if the method does not apply.
    pub fn break_even(cells: Shape) -> Option<f64> {
        let entries = (cells.len() as f64).powi(2);
        // A large factor streams from memory, and takes seconds to set up.
        let handicap = (cells.len() as f64 / 1024.0).max(1.0);
        (cells.len() <= MOST_CELLS).then_some(handicap * entries / 100.0)
    }

    /// The least memory limit that the factors do not crowd.
    pub fn room(cells: Shape, coupled: bool) -> usize {
        (if coupled { 64 } else { 32 }) * cells.len() * cells.len()
    }

    pub fn memory(cells: Shape, coupled: bool) -> Memory {
        let variables = cells_of_both_levels(cells, coupled);
        let factor = Cholesky::bytes(variables);
        let copies = if coupled { factor } else { 0 };
        Memory::new(factor, 8 * variables * Pack::<f64>::LANES)
            .borrowing(copies + 2 * size_of::<Point>() * variables)
    }

    pub fn new(
        covariance: &dyn Covariance,
        fine: &Lattice,
        coarse: Option<(&Lattice, Coupling)>,
    ) -> Result<Self, SamplingError> {
        let Some((coarse, coupling)) = coarse else {
            let (fine, error) = factor(covariance, &fine.sites())?;
            return Ok(Self { fine, coarse: None, error });
        };
        let n = fine.cells.len();
        if coupling == Coupling::Pointwise {
            let (both, error) = factor(covariance, &[fine.sites(), coarse.sites()].concat())?;
            let (fine, coarse) = (both.get(..n, ..n).to_owned(), both.get(n.., ..).to_owned());
            return Ok(Self { fine, coarse: Some(coarse), error });
        }
        let (fine_factor, error) = factor(covariance, &fine.sites())?;
        let (coarse_factor, coarse_error) = factor(covariance, &coarse.sites())?;
        // For orthonormal Q, the coarse field L Qᵀ ξ has its own law. It is closest to the children's
        // sums A ξ if Q = U Vᵀ, where Aᵀ L = U Σ Vᵀ.
        let mut sums = Mat::zeros(n, coarse.cells.len());
        for (i, cell) in fine.cells.cells().enumerate() {
            let sum = sums.col_as_slice_mut(coarse.cells.index(cell.map(|i| i / 2)));
            (0..=i).for_each(|j| sum[j] += fine_factor[(i, j)] / covariance.variance());
        }
        let overlaps = product(sums.as_ref(), coarse_factor.as_ref());
        let (_, v) = eigenpairs(product(overlaps.transpose(), overlaps.as_ref()).as_ref())
            .expect("the factors are finite");
        let u = orthonormalised(product(overlaps.as_ref(), v.as_ref()));
        let coarse = product(product(coarse_factor.as_ref(), v.as_ref()).as_ref(), u.transpose());
        Ok(Self { fine: fine_factor, coarse: Some(coarse), error: error.max(coarse_error) })
    }

    /// Normal numbers per sample.
    pub fn variables(&self) -> usize {
        self.coarse.as_ref().unwrap_or(&self.fine).ncols()
    }

    /// Operations per sample.
    pub fn work(&self) -> f64 {
        let (cells, coarse) = (self.fine.nrows(), self.coarse.as_ref().map_or(0, Mat::nrows));
        let products = cells * (cells + BLOCK) / 2 + coarse * self.variables();
        products as f64 + WORK_PER_NORMAL * self.variables() as f64
    }

    /// The fields of the variables in each row of `xi`.
    pub fn evaluate(&self, xi: MatRef<f64>, mut fine: MatMut<f64>, coarse: Option<MatMut<f64>>) {
        for start in (0..fine.ncols()).step_by(BLOCK) {
            let end = fine.ncols().min(start + BLOCK);
            let block = self.fine.get(start..end, ..end).transpose();
            set_product(fine.as_mut().get_mut(.., start..end), xi.get(.., ..end), block);
        }
        if let Some((coarse, factor)) = coarse.zip(self.coarse.as_ref()) {
            set_product(coarse, xi, factor.transpose());
        }
    }
}

/// The Cholesky factor for the values at `sites`, and the jitter that it took.
fn factor(covariance: &dyn Covariance, sites: &[Point]) -> Result<(Mat<f64>, f64), SamplingError> {
    let attempt = |jitter: f64| {
        let entry = |i: usize, j: usize| {
            covariance.at(lag(sites[i], sites[j])) * (1.0 + f64::from(i == j) * jitter)
        };
        Cholesky::new(sites.len(), &entry, 0.0).ok().map(|factor| (factor.into_lower(), jitter))
    };
    let invalid = SamplingError::InvalidCovariance("it is not positive semi-definite");
    JITTERS.into_iter().find_map(attempt).ok_or(invalid)
}
