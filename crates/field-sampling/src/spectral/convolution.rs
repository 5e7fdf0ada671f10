//! Products with the covariance matrix of a grid's cells, by FFT.

use faer::{MatMut, MatRef};
use num_complex::Complex64;
use permea_grid::{Buffer, Cell, Shape};

use super::embedding::Search;
use super::fourier::{ComplexBuffer, Transform, reversed};
use crate::lattice::Lattice;
use crate::{Covariance, SamplingError};

/// The covariance matrix is a corner of a circulant one, which need not be definite for this.
pub(crate) struct Convolution {
    /// The circulant matrix's eigenvalues over their number, with x slowest.
    spectrum: Buffer<f64>,
    analysis: Transform,
    synthesis: Transform,
    /// Where each cell lies on the torus.
    places: Vec<usize>,
}

impl Convolution {
    /// An upper estimate of the bytes for a convolution and its scratch.
    pub fn bytes(lattice: &Lattice) -> f64 {
        64.0 * lattice.points.len() as f64 * f64::from(1 << lattice.points.dimension())
    }

    pub fn new(covariance: &dyn Covariance, lattice: &Lattice) -> Result<Self, SamplingError> {
        let (torus, spectrum): (Shape, _) = Search::new(covariance, lattice).unpadded()?;
        let place = |cell: Cell| torus.index([0, 1, 2].map(|a| lattice.picks[a][cell[a]]));
        Ok(Self {
            spectrum,
            analysis: Transform::whole(reversed(torus)),
            synthesis: Transform::new(torus, &lattice.picks),
            places: lattice.cells.cells().map(place).collect(),
        })
    }

    pub fn scratch(&self) -> ComplexBuffer {
        let transforms = self.analysis.scratch_len().max(self.synthesis.scratch_len());
        ComplexBuffer::zeros(self.spectrum.len().next_multiple_of(4) + transforms)
    }

    /// `images = C vectors`, two columns to a transform.
    pub fn apply(
        &self,
        vectors: MatRef<f64>,
        mut images: MatMut<f64>,
        scratch: &mut ComplexBuffer,
    ) {
        let (torus, scratch) =
            scratch.as_mut().split_at_mut(self.spectrum.len().next_multiple_of(4));
        for first in (0..vectors.ncols()).step_by(2) {
            let second = (first + 1).min(vectors.ncols() - 1);
            // The forward transform is the inverse one between two conjugations.
            torus.fill(Complex64::ZERO);
            for (i, &place) in self.places.iter().enumerate() {
                torus[place] += Complex64::new(vectors[(i, first)], -vectors[(i, second)]);
            }
            self.analysis.run_in_place(torus, scratch);
            let mut source = |index: usize, line: &mut [Complex64]| {
                let start = index * line.len();
                let modes = torus[start..].iter().zip(&self.spectrum[start..]);
                line.iter_mut().zip(modes).for_each(|(to, (mode, gain))| *to = mode.conj() * gain);
            };
            self.synthesis.run(scratch, &mut source, &mut |index, row| {
                for (i, value) in (index * row.len()..).zip(row) {
                    images[(i, second)] = value.im;
                    images[(i, first)] = value.re;
                }
            });
        }
    }
}
