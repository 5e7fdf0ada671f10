//! The mean of conditioned fields, and products with their covariance matrix.
//!
//! A draw is `z + A (d − R z − D ε − e)`, with `A = K S⁻¹`, the wells' regressions `R` and `D`, white
//! noise `ε` and measurement errors `e` of variance `E`. With `u = Aᵀ w` and `v = C (w − Rᵀ u)`, its
//! covariance times `w` is `v − A (R v − D Dᵀ u − E u)`.

use faer::Mat;
use permea_grid::{Number, Pack};

use super::Kriging;
use crate::dense::{columns, columns_mut, rows};
use crate::staging::{LANES, take};

/// A product with the unconditional covariance matrix: from, to and scratch.
type Unconditional<'a> = dyn Fn(&[f64], &mut [f64], &mut [f64]) + 'a;

impl Kriging {
    /// The mean on the fine level.
    pub fn mean(&self) -> Vec<f64> {
        let cross = &self.crosses[0];
        let mut data = Mat::from_fn(1, self.data.len(), |_, w| self.data[w]);
        let (mut mean, mut scratch) = (vec![0.0; cross.cells()], vec![0.0; cross.scratch_len()]);
        self.spread(data.as_mut(), rows(&mut mean), None, &mut scratch);
        mean
    }

    pub fn scratch_len_of_product(&self, unconditional: usize) -> usize {
        let cross = &self.crosses[0];
        LANES * (cross.cells() + 2 * self.data.len()) + unconditional.max(cross.scratch_len())
    }

    /// The product on the fine level, with lanes running fastest.
    pub fn multiply(
        &self,
        lanes: usize,
        weights: &[f64],
        products: &mut [f64],
        unconditional: &Unconditional,
        scratch: &mut [f64],
    ) {
        let multiply =
            if lanes == 1 { Self::multiply_in::<f64> } else { Self::multiply_in::<Pack<f64>> };
        multiply(self, weights, products, unconditional, scratch);
    }

    fn multiply_in<T: Number<Real = f64>>(
        &self,
        weights: &[f64],
        products: &mut [f64],
        unconditional: &Unconditional,
        mut scratch: &mut [f64],
    ) {
        let [u, values] = [(); 2].map(|()| take::<T>(&mut scratch, self.data.len()));
        let corrected = take::<T>(&mut scratch, weights.len() / T::LANES);
        self.crosses[0].gather(columns(weights, T::LANES), rows(u));
        self.factor.solve(rows(u));

        corrected.copy_from_slice(T::blocks(weights));
        values.iter_mut().zip(&*u).for_each(|(value, &u)| *value = -u);
        self.well_values[0].transpose(values, corrected);
        unconditional(T::flatten(corrected), products, scratch);

        self.well_values[0].draw([T::blocks(products), &[]], values);
        for ((value, &u), error) in values.iter_mut().zip(&*u).zip(&self.errors) {
            *value = T::splat(error * error) * u - *value;
        }
        self.spread(rows(values), columns_mut(products, T::LANES), None, scratch);
    }
}
