//! The mean of a Gaussian field, and products with its covariance matrix.

use faer::Mat;
use permea_grid::{Number, Shape};

use crate::dense::{columns, columns_mut, set_product};
use crate::kriging::Kriging;
use crate::spectral::convolution::Convolution;
use crate::staging::{LANES, take};
use crate::zones::window::Window;

/// The law of a Gaussian [`FieldModel`](crate::FieldModel) on one grid: its mean, and products with
/// the covariance matrix `C` of exactly the fields that it draws there. `C` may be singular.
///
/// ```
/// use permea_field_sampling::grid::Grid;
/// use permea_field_sampling::{FieldModel, Kernel, RandomField, Stationary};
///
/// let field = RandomField::new(Stationary::new(Kernel::Exponential, 2.0, &[1.0])?);
/// let gaussian = field.gaussian(&Grid::uniform(&[3], &[3.0])?)?;
/// let mut column = [0.0; 3];
/// gaussian.apply(&[1.0, 0.0, 0.0], &mut column, &mut vec![0.0; gaussian.scratch_len()]);
/// assert!((column[2] - 2.0 * f64::exp(-2.0)).abs() < 1e-14);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Gaussian {
    pub(crate) mean: Vec<f64>,
    pub(crate) matrix: Matrix,
}

pub(crate) enum Matrix {
    /// `F Fᵀ`, for this `F`.
    Factored(Mat<f64>),
    Stationary(Box<Convolution>),
    Conditioned(Box<(Convolution, Kriging)>),
    /// Independent fields, each in the cells of its window.
    Zones(Vec<(Matrix, Window)>),
}

impl Gaussian {
    pub(crate) fn centred(cells: Shape, matrix: Matrix) -> Self {
        Self { mean: vec![0.0; cells.len()], matrix }
    }

    /// The mean in each cell, with x fastest.
    pub fn mean(&self) -> &[f64] {
        &self.mean
    }

    /// The number of values that [`apply`](Self::apply) needs as scratch.
    pub fn scratch_len(&self) -> usize {
        self.matrix.scratch_len()
    }

    /// Counted work for one lane of a product, in the unit of [`Report::work`](crate::Report::work).
    pub fn work(&self) -> f64 {
        self.matrix.work()
    }

    /// `products = C weights` in each lane. Two lanes share a transform, so they meet in their
    /// rounding errors. It allocates only if there are over 2²⁴ pairs of a cell and a well.
    ///
    /// # Panics
    /// If there is not one weight and one product for each cell, or the scratch is too short.
    pub fn apply<T: Number<Real = f64>>(
        &self,
        weights: &[T],
        products: &mut [T],
        scratch: &mut [f64],
    ) {
        let cells = self.mean.len();
        assert!(weights.len() == cells && products.len() == cells, "the field has {cells} cells");
        self.matrix.apply(T::LANES, T::flatten(weights), T::flatten_mut(products), scratch);
    }
}

impl Matrix {
    fn scratch_len(&self) -> usize {
        match self {
            Self::Factored(factor) => LANES * factor.ncols(),
            Self::Stationary(convolution) => convolution.scratch_len(),
            Self::Conditioned(both) => both.1.scratch_len_of_product(both.0.scratch_len()),
            Self::Zones(zones) => {
                let len =
                    |(zone, window): &(Self, Window)| 2 * LANES * window.cells + zone.scratch_len();
                zones.iter().map(len).max().unwrap_or(0)
            }
        }
    }

    fn work(&self) -> f64 {
        match self {
            Self::Factored(factor) => (2 * factor.nrows() * factor.ncols()) as f64,
            Self::Stationary(convolution) => convolution.work(),
            Self::Conditioned(both) => both.0.work() + 2.0 * both.1.work(),
            Self::Zones(zones) => zones.iter().map(|(zone, _)| zone.work()).sum(),
        }
    }

    fn apply(&self, lanes: usize, weights: &[f64], products: &mut [f64], scratch: &mut [f64]) {
        let convolve = |by: &Convolution, from: &[f64], to: &mut [f64], scratch: &mut [f64]| {
            by.apply(
                columns(from, lanes).transpose(),
                columns_mut(to, lanes).transpose_mut(),
                scratch,
            );
        };
        match self {
            Self::Factored(factor) => {
                let mut terms = columns_mut(&mut scratch[..lanes * factor.ncols()], lanes);
                set_product(terms.as_mut(), columns(weights, lanes), factor.as_ref());
                set_product(columns_mut(products, lanes), terms.as_ref(), factor.transpose());
            }
            Self::Stationary(convolution) => convolve(convolution, weights, products, scratch),
            Self::Conditioned(both) => {
                let unconditional = |from: &[f64], to: &mut [f64], scratch: &mut [f64]| {
                    convolve(&both.0, from, to, scratch)
                };
                both.1.multiply(lanes, weights, products, &unconditional, scratch);
            }
            Self::Zones(zones) => {
                products.fill(0.0);
                for (zone, window) in zones {
                    let mut scratch = &mut *scratch;
                    let [from, to] =
                        [(); 2].map(|()| take::<f64>(&mut scratch, lanes * window.cells));
                    window.extract(lanes, weights, from);
                    zone.apply(lanes, from, to, scratch);
                    window.add(lanes, to, products);
                }
            }
        }
    }
}

impl std::fmt::Debug for Gaussian {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Gaussian").field("cells", &self.mean.len()).finish_non_exhaustive()
    }
}
