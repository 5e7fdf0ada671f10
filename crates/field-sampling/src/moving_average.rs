//! The FFT moving average, with the noise in the caller's hands.

use num_complex::Complex64;
use permea_grid::{Buffer, Field, Grid, Shape};

use crate::covariance::checked_variance;
use crate::spectral::embedding::ROUNDING;
use crate::spectral::fourier::{ComplexBuffer, Transform, halved, reversed, spectrum};
use crate::{Covariance, SamplingError};

/// The field `z = F⁻¹(√(F c) · F y)` of white noise `y` on a torus of the caller's choice, as in
/// appendices A and B of Kumar, Rodrigo, Gaspar and Oosterlee (2019).
///
/// Use it to keep or perturb the noise. For plain sampling a [`FieldSampler`](crate::FieldSampler)
/// is faster, and [`Coupling::Upscaling`](crate::Coupling::Upscaling) gives it the same coupling.
pub struct MovingAverage {
    cells: Shape,
    torus: Shape,
    /// `√(F c)` over the number of points, with x slowest.
    filter: Buffer<f64>,
    analysis: Transform,
    synthesis: Transform,
}

impl MovingAverage {
    /// The moving average on a torus `periods` times the domain along each axis. Use the same
    /// number on all levels.
    ///
    /// # Errors
    /// If the cells are uneven, `periods` is below 2, or the torus has negative eigenvalues.
    pub fn new(
        grid: &Grid,
        covariance: &dyn Covariance,
        periods: usize,
    ) -> Result<Self, SamplingError> {
        let cells = grid.shape();
        let variance = checked_variance(covariance, cells.dimension())?;
        crate::error::within("the number of periods", periods as f64, 2.0..=1e6, "from 2 to 1e6")?;
        if !grid.is_even() {
            return Err(SamplingError::UnevenCells("the moving average"));
        }
        let counts: Vec<usize> = cells.axes().map(|axis| periods * cells.count(axis)).collect();
        let torus = Shape::new(&counts)?;
        let mut filter = Buffer::zeros(torus.len());
        for (value, point) in filter.iter_mut().zip(torus.cells()) {
            *value = covariance.at(permea_grid::Axis::ALL.map(|axis| {
                let (i, n) = (point[axis.index()] as f64, torus.count(axis) as f64);
                grid.widths(axis)[0] * if 2.0 * i > n { i - n } else { i }
            }));
        }
        spectrum(torus, &mut filter);
        let points = torus.len() as f64;
        let negative_mass =
            filter.iter().map(|mode| (mode.abs() - mode) / 2.0).sum::<f64>() / points;
        if negative_mass.is_nan() {
            return Err(SamplingError::InvalidCovariance("it is not finite"));
        } else if negative_mass > ROUNDING * variance {
            return Err(SamplingError::Indefinite {
                cells,
                torus,
                error: negative_mass / variance,
            });
        }
        filter.iter_mut().for_each(|mode| *mode = mode.max(0.0).sqrt() / points);
        let synthesis = Transform::new(torus, &cells.counts().map(|n| (0..n).collect()));
        Ok(Self { cells, torus, filter, analysis: Transform::whole(reversed(torus)), synthesis })
    }

    /// The shape of the noise.
    pub fn torus(&self) -> Shape {
        self.torus
    }

    /// The field of `noise`, which holds independent standard normal numbers.
    ///
    /// # Panics
    /// If `noise` does not have the shape of the torus.
    pub fn field(&self, noise: &Field) -> Field {
        assert_eq!(noise.shape(), self.torus, "the noise does not fit the torus");
        let scratch_len = self.analysis.scratch_len().max(self.synthesis.scratch_len());
        let mut scratch = ComplexBuffer::zeros(scratch_len);
        let mut modes = Vec::with_capacity(self.torus.len());
        self.analysis.run(
            scratch.as_mut(),
            &mut |index, line| {
                let noise = &noise.values()[index * line.len()..];
                line.iter_mut().zip(noise).for_each(|(to, from)| *to = from.into());
            },
            // For real input, the forward transform is the conjugate of the inverse one.
            &mut |_, row| modes.extend(row.iter().map(Complex64::conj)),
        );
        crate::spectral::scale(&mut modes, &self.filter);
        let mut field = Field::zeros(self.cells);
        self.synthesis.run(
            scratch.as_mut(),
            &mut |index, line| line.copy_from_slice(&modes[index * line.len()..][..line.len()]),
            &mut |index, row| {
                let values = &mut field.values_mut()[index * row.len()..];
                values.iter_mut().zip(row).for_each(|(to, from)| *to = from.re);
            },
        );
        field
    }

    /// Covariance upscaling: the next coarser level's noise, `2^(−d/2)` times the sum over each
    /// cell's children, which is white again.
    ///
    /// # Panics
    /// If a count of `noise` is odd.
    pub fn upscale(noise: &Field) -> Field {
        let shape = noise.shape();
        assert!(shape.axes().all(|axis| shape.count(axis) % 2 == 0), "{shape} cannot be halved");
        let weight = 0.5_f64.powi(shape.dimension() as i32).sqrt();
        let mut coarse = Field::zeros(halved(shape));
        for cell in shape.cells() {
            coarse[cell.map(|i| i / 2)] += weight * noise[cell];
        }
        coarse
    }
}

impl std::fmt::Debug for MovingAverage {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("MovingAverage").field("torus", &self.torus).finish_non_exhaustive()
    }
}
