//! Products with the covariance matrix of a grid's cells, by FFT.

use faer::{MatMut, MatRef};
use num_complex::Complex64;
use permea_grid::simd::vectorised;
use permea_grid::{Buffer, Shape};

use super::cross_spectra::{CrossSpectra, Stack};
use super::embedding::Search;
use super::fourier::{Transform, reversed};
use crate::lattice::Lattice;
use crate::{Covariance, SamplingError};

/// The covariance matrix is a corner of a circulant one, which need not be definite for this. On a
/// layered lattice, so is its block for each pair of layers; any other counts as one layer.
pub(crate) struct Convolution {
    /// The circulant matrices' eigenvalues over their number, with x slowest.
    spectra: CrossSpectra,
    layers: usize,
    analysis: Transform,
    synthesis: Transform,
    /// Where each cell of a layer lies on the torus.
    places: Vec<usize>,
}

impl Convolution {
    /// An upper estimate of the bytes for a convolution and its scratch.
    pub fn bytes(lattice: &Lattice) -> f64 {
        let layers = if lattice.is_layered { lattice.cells.counts()[2] } else { 0 };
        let per_point = 64.0 + 2.0 * layers as f64;
        per_point * lattice.points.len() as f64 * f64::from(1 << lattice.points.dimension())
    }

    pub fn new(covariance: &dyn Covariance, lattice: &Lattice) -> Result<Self, SamplingError> {
        let (torus, spectra, picks): (Shape, _, _) = if lattice.is_layered {
            let stack = Stack::of_layers(std::slice::from_ref(lattice));
            let torus = stack.search(&stack.section(covariance, [0.0; 3])).smallest_torus()?;
            let frequencies = reversed(torus).cells().map(|[j, i, _]| [i as isize, j as isize]);
            let frequencies: Vec<_> = frequencies.collect();
            (torus, stack.cross_spectra(covariance, torus, &frequencies)?, stack.picks(0))
        } else {
            let (torus, spectrum) = Search::new(covariance, lattice).unpadded()?;
            let spectra = CrossSpectra { spectra: vec![spectrum.to_vec()], of_pair: vec![0] };
            (torus, spectra, lattice.picks.clone())
        };
        let cells = Shape::new(&picks.each_ref().map(Vec::len))?;
        let place = |cell: [usize; 3]| torus.index([0, 1, 2].map(|a| picks[a][cell[a]]));
        let places: Vec<usize> = cells.cells().map(place).collect();
        let mut is_empty = vec![true; torus.len() / torus.counts()[0]];
        places.iter().for_each(|place| is_empty[place / torus.counts()[0]] = false);
        Ok(Self {
            layers: spectra.of_pair.len().isqrt(),
            spectra,
            analysis: Transform::whole(reversed(torus)).skipping(is_empty),
            synthesis: Transform::new(torus, &picks),
            places,
        })
    }

    /// Operations for one vector.
    pub fn work(&self) -> f64 {
        let products = 4.0 * (self.layers * self.pitch()) as f64;
        self.layers as f64 * (self.analysis.work() + self.synthesis.work() + products) / 2.0
    }

    fn pitch(&self) -> usize {
        self.spectra.spectra[0].len().next_multiple_of(4)
    }

    /// Real numbers of scratch.
    pub fn scratch_len(&self) -> usize {
        let transforms = self.analysis.scratch_len().max(self.synthesis.scratch_len());
        2 * (self.layers * self.pitch() + transforms)
    }

    pub fn scratch(&self) -> Buffer<f64> {
        Buffer::zeros(self.scratch_len())
    }

    /// `images = C vectors`, two columns to a transform.
    pub fn apply(&self, vectors: MatRef<f64>, mut images: MatMut<f64>, scratch: &mut [f64]) {
        let scratch: &mut [Complex64] =
            bytemuck::cast_slice_mut(&mut scratch[..self.scratch_len()]);
        let (tori, scratch) = scratch.split_at_mut(self.layers * self.pitch());
        let CrossSpectra { spectra, of_pair } = &self.spectra;
        for first in (0..vectors.ncols()).step_by(2) {
            let second = (first + 1).min(vectors.ncols() - 1);
            // The forward transform is the inverse one between two conjugations.
            tori.fill(Complex64::ZERO);
            let mut values = vectors.col(first).iter().zip(vectors.col(second).iter());
            for torus in tori.chunks_mut(self.pitch()) {
                for (&place, (&re, &im)) in self.places.iter().zip(&mut values) {
                    torus[place] += Complex64::new(re, -im);
                }
                self.analysis.run_in_place(torus, scratch);
            }
            for (layer, pairs) in of_pair.chunks(self.layers).enumerate() {
                let mut source = |index: usize, line: &mut [Complex64]| {
                    let start = index * line.len();
                    line.fill(Complex64::ZERO);
                    for (torus, &pair) in tori.chunks(self.pitch()).zip(pairs) {
                        vectorised!(add_filtered(line, &torus[start..], &spectra[pair][start..]));
                    }
                };
                self.synthesis.run(scratch, &mut source, &mut |index, row| {
                    for (i, value) in (layer * self.places.len() + index * row.len()..).zip(row) {
                        images[(i, second)] = value.im;
                        images[(i, first)] = value.re;
                    }
                });
            }
        }
    }
}

#[inline(always)]
fn add_filtered(line: &mut [Complex64], conjugates: &[Complex64], gains: &[f64]) {
    for (sum, (conjugate, gain)) in line.iter_mut().zip(conjugates.iter().zip(gains)) {
        *sum += conjugate.conj() * gain;
    }
}
