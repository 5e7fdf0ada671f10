//! Circulant embedding: the real and imaginary parts of `Σ a_k ξ_k exp(2πi k·j/N)`, with complex
//! white noise `ξ` and `a²` the spectrum of a periodic covariance, are two independent fields.

pub(crate) mod channels;
pub(crate) mod convolution;
pub(crate) mod cross_spectra;
pub(crate) mod embedding;
mod folding;
pub(crate) mod fourier;
mod staggered;

use num_complex::Complex64;
use permea_grid::simd::dispatch;
use permea_grid::{Buffer, Number, Shape};

use crate::lattice::Lattice;
use crate::staging::Values;
use crate::{Coupling, Memory, Normals};
use embedding::Embedding;
use folding::Folding;
use fourier::{Transform, halved};
use staggered::Staggered;

/// Operations that one normal number is counted as.
pub(crate) const WORK_PER_NORMAL: f64 = 20.0;

pub(crate) struct Spectral {
    amplitudes: Buffer<f64>,
    transform: Transform,
    coarse: Option<Coarse>,
}

struct Coarse {
    transform: Transform,
    modes: usize,
    rule: Rule,
}

/// How the coarse modes follow from the fine ones.
enum Rule {
    Folding(Folding),
    Staggered(Staggered),
}

/// Where the two fields of one transform go.
enum Target<'a> {
    /// Lanes `2·pair` and `2·pair + 1` of packs that hold `pairs` such pairs.
    Lanes { packs: &'a mut [Complex64], pair: usize, pairs: usize },
    /// One field, and a second unless it is empty.
    Fields(&'a mut [f64], &'a mut [f64]),
}

impl<'a> Target<'a> {
    /// The place of samples `2·pair` and `2·pair + 1`, counted through the lanes of `fields`.
    fn new<T: Number<Real = f64>>(fields: &'a mut [impl Values<T>], pair: usize) -> Option<Self> {
        let (first, rest) = fields.get_mut(2 * pair / T::LANES..)?.split_first_mut()?;
        let first = T::flatten_mut(first.cells());
        Some(if T::LANES == 1 {
            let second = rest.first_mut().map(|field| T::flatten_mut(field.cells()));
            Self::Fields(first, second.unwrap_or_default())
        } else {
            let pairs = T::LANES / 2;
            Self::Lanes { packs: bytemuck::cast_slice_mut(first), pair: pair % pairs, pairs }
        })
    }

    /// Writes `row` to the cells from `start` on that lie `stride` apart.
    fn write_spaced(&mut self, start: usize, stride: usize, row: &[Complex64]) {
        if stride == 1 {
            return self.write_from(start, row);
        }
        for (i, value) in row.iter().enumerate() {
            self.write_from(start + i * stride, std::slice::from_ref(value));
        }
    }

    fn write(&mut self, index: usize, row: &[Complex64]) {
        self.write_from(index * row.len(), row);
    }

    fn write_from(&mut self, start: usize, row: &[Complex64]) {
        match self {
            Self::Lanes { packs, pair, pairs } => {
                let packs = packs[start * *pairs..].chunks_exact_mut(*pairs);
                packs.zip(row).for_each(|(pack, value)| pack[*pair] = *value);
            }
            Self::Fields(first, second) => {
                first[start..].iter_mut().zip(row).for_each(|(to, from)| *to = from.re);
                let second = second.get_mut(start..).unwrap_or_default();
                second.iter_mut().zip(row).for_each(|(to, from)| *to = from.im);
            }
        }
    }
}

impl Spectral {
    /// For a pointwise coupling, `embedding` is that of a lattice twice as fine as `fine`.
    pub fn new(embedding: Embedding, fine: &Lattice, coarse: Option<(&Lattice, Coupling)>) -> Self {
        let (torus, staggered, mut amplitudes) = match coarse {
            Some((_, Coupling::Pointwise)) => {
                let (staggered, variances) = Staggered::new(&embedding);
                (halved(embedding.torus), Some(staggered), variances)
            }
            _ => (embedding.torus, None, embedding.variances),
        };
        // Upscaling needs the noise of every mode, even one that the fine field lacks.
        let may_skip = !matches!(coarse, Some((_, Coupling::Upscaling)));
        let lines = amplitudes.chunks(torus.counts()[torus.dimension() - 1]);
        let is_silent = lines.map(|line| may_skip && line.iter().all(|&mode| mode == 0.0));
        let transform = Transform::new(torus, &fine.picks).skipping(is_silent.collect());
        // A floor far below rounding keeps the weights of the coupling from all being 0.
        let floor = 1e-20 * amplitudes.iter().copied().fold(0.0, f64::max).sqrt();
        amplitudes.iter_mut().for_each(|mode| *mode = mode.sqrt().max(floor));
        let coarse = coarse.map(|(lattice, coupling)| Coarse {
            transform: Transform::new(halved(torus), &lattice.picks),
            modes: halved(torus).len(),
            rule: match staggered {
                Some(staggered) => Rule::Staggered(staggered),
                None => Rule::Folding(Folding::new(torus, &amplitudes, coupling)),
            },
        });
        Self { amplitudes, transform, coarse }
    }

    /// The memory that a sampler of `cells` on this torus will need, without building it.
    pub fn memory(torus: Shape, cells: Shape, coupling: Option<Coupling>) -> Memory {
        let ([nx, ny, _], [_, my, mz]) = (torus.counts(), cells.counts());
        let between_passes = [0, nx * my, nx * mz * (ny + my)][torus.dimension() - 1];
        let lines = [2, 10, 10][torus.dimension() - 1] * torus.counts().iter().max().unwrap_or(&1);
        let folded = if coupling.is_some() { torus.len() >> torus.dimension() } else { 0 };
        let per_mode = if coupling == Some(Coupling::Pointwise) { 3 } else { 1 };
        // The transforms have tables along each axis, and the couplings an entry for each line.
        let counts = &torus.counts()[..torus.dimension()];
        let tables =
            48 * counts.iter().sum::<usize>() + 32 * torus.len() / counts[counts.len() - 1];
        let plan = 8 * (per_mode * torus.len() + folded) + tables;
        Memory::new(plan, 16 * (between_passes + lines + folded))
    }

    /// Operations per sample.
    pub fn work(&self) -> f64 {
        let modes = self.transform.inputs() as f64;
        let coarse = self.coarse.as_ref().map_or(0.0, |c| 9.0 * modes + c.transform.work());
        modes * WORK_PER_NORMAL + (self.transform.work() + coarse) / 2.0
    }

    /// Real numbers of scratch.
    pub fn scratch_len(&self) -> usize {
        let coarse = self.coarse.as_ref().map_or(0, |coarse| coarse.transform.scratch_len());
        2 * (self.folded_len() + self.transform.scratch_len().max(coarse))
    }

    fn folded_len(&self) -> usize {
        self.coarse.as_ref().map_or(0, |coarse| coarse.modes.next_multiple_of(4))
    }

    /// Fills `fine`, and `coarse` unless it is empty.
    pub fn sample<T: Number<Real = f64>>(
        &self,
        fine: &mut [impl Values<T>],
        coarse: &mut [impl Values<T>],
        normals: &mut Normals,
        scratch: &mut [f64],
    ) {
        let mut pair = 0;
        while let Some(target) = Target::new(fine, pair) {
            self.synthesise(target, Target::new(coarse, pair), normals, scratch);
            pair += 1;
        }
    }

    /// Two fields from one transform.
    fn synthesise(
        &self,
        mut fine: Target,
        coarse: Option<Target>,
        normals: &mut Normals,
        scratch: &mut [f64],
    ) {
        let scratch: &mut [Complex64] = bytemuck::cast_slice_mut(scratch);
        let (folded, scratch) = scratch.split_at_mut(self.folded_len());
        let coarse = self.coarse.as_ref().zip(coarse);
        let rule = coarse.as_ref().map(|(coarse, _)| &coarse.rule);
        if let Some(Rule::Staggered(staggered)) = rule {
            normals.fill(bytemuck::cast_slice_mut(folded));
            scale(folded, &staggered.residuals);
        } else {
            folded.fill(Complex64::ZERO);
        }
        let mut source = |index, line: &mut [Complex64]| {
            normals.fill(bytemuck::cast_slice_mut(line));
            let amplitudes = &self.amplitudes[index * line.len()..];
            match rule {
                Some(Rule::Folding(folding)) if folding.coupling == Coupling::Upscaling => {
                    folding.add(index, line, folded);
                    scale(line, amplitudes);
                }
                Some(Rule::Folding(folding)) => {
                    scale(line, amplitudes);
                    folding.add(index, line, folded);
                }
                Some(Rule::Staggered(staggered)) => {
                    scale(line, amplitudes);
                    staggered.add(index, line, folded);
                }
                None => scale(line, amplitudes),
            }
        };
        self.transform.run(scratch, &mut source, &mut |index, row| fine.write(index, row));
        if let Some((Coarse { transform, rule, .. }, mut target)) = coarse {
            if let Rule::Folding(folding) = rule {
                scale(folded, &folding.gains);
            }
            transform.run(
                scratch,
                &mut |index, line| {
                    line.copy_from_slice(&folded[index * line.len()..][..line.len()])
                },
                &mut |index, row| target.write(index, row),
            );
        }
    }
}

pub(crate) fn scale(line: &mut [Complex64], factors: &[f64]) {
    dispatch(
        #[inline(always)]
        move || {
            for (value, factor) in line.iter_mut().zip(factors) {
                *value *= factor;
            }
        },
    );
}
