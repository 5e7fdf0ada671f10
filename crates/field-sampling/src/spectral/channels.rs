//! Circulant embedding of a [`Stack`]. At each frequency the modes of its channels are a Cholesky
//! factor of their cross-spectra times white noise, and each channel then has its own transform.

use num_complex::Complex64;
use permea_grid::simd::vectorised;
use permea_grid::{Axis, Number, Shape};

use super::cross_spectra::{Channel, CrossSpectra, Limits, Stack, half_step, index_of};
use super::embedding::{MOST_GROWTH, MOST_POINTS};
use super::fourier::Transform;
use super::{Target, WORK_PER_NORMAL};
use crate::normal::Noise;
use crate::staging::{Values, take};
use crate::{Covariance, Memory, SamplingError};

/// The factors leave out this fraction of the variance, over all frequencies.
const RESIDUAL: f64 = 1e-12;
/// Waves whose noise is drawn at once.
const BATCH: usize = 64;

pub(crate) struct Channels {
    pub torus: Shape,
    /// A bound on the error in any covariance.
    pub error: f64,
    channels: Vec<Channel>,
    waves: Vec<Wave>,
    factors: Factors,
    /// For each level, its transform and the strides of the periodic axes in its field.
    levels: Vec<(Transform, [usize; 2])>,
}

/// A frequency and its opposite, which have the same factor.
struct Wave {
    modes: [u32; 2],
    factor: u32,
    half_step: Complex64,
}

/// Cholesky factors with pivoting, row after row. Row `i` has `min(i + 1, rank)` entries.
#[derive(Default)]
struct Factors {
    entries: Vec<f64>,
    /// The channel of each row.
    rows: Vec<u16>,
    /// The first entry and the rank of each factor.
    layouts: Vec<(usize, usize)>,
}

impl Channels {
    /// For so many channels on a torus of so many points.
    pub fn memory(depth: usize, points: usize, is_mirror_symmetric: bool) -> Memory {
        let factors = points / if is_mirror_symmetric { 3 } else { 2 } + 16;
        let entries = 4 * depth * (depth + 1) * factors;
        let plan = entries + (2 * depth + 32) * factors + size_of::<Wave>() * points / 2;
        Memory::new(plan, 16 * (depth + 2) * points + 32 * BATCH * depth)
            .borrowing(entries + 48 * points)
    }

    /// Pads the torus until no cross-spectrum is too far from definite.
    pub fn new(
        covariance: &dyn Covariance,
        stack: &Stack,
        limits: Limits,
    ) -> Result<Self, SamplingError> {
        let (section, cells) = (stack.section(covariance, [0.0; 3]), stack.levels[0].cells);
        let mut search = stack.search(&section);
        let smallest = (search.points.len() << search.points.dimension()) as f64;
        search.tolerance = limits.error / covariance.variance();
        search.memory_limit = limits.bytes as f64;
        search.most_points = (MOST_POINTS / stack.depth() as f64).max(MOST_GROWTH * smallest);
        let check_fits = |points: usize| {
            let needed = Self::memory(stack.depth(), points, covariance.is_mirror_symmetric());
            let (needed, limit) = (needed.set_up as f64, limits.bytes as f64);
            if needed > limit {
                Err(SamplingError::TooLarge { cells, needed, limit })
            } else {
                Ok(())
            }
        };
        check_fits(search.points.len())?;

        // One channel alone is cheap to try, and needs no more padding than all.
        let mut padding = search.run()?.map_or(0.0, |embedding| embedding.padding);
        let mut last = (search.points, covariance.variance());
        for _ in 0..100 {
            let Some(torus) = search.torus(padding) else { break };
            if torus != last.0 || last.1 == covariance.variance() {
                check_fits(torus.len())?;
                let channels = Self::on(torus, covariance, stack)?;
                if channels.error <= limits.error {
                    return Ok(channels);
                }
                last = (torus, channels.error);
            }
            padding = (1.2 * padding).max(padding + 0.2);
        }
        let (torus, error) = (last.0, last.1 / covariance.variance());
        Err(SamplingError::Indefinite { cells, torus, error })
    }

    fn on(torus: Shape, covariance: &dyn Covariance, stack: &Stack) -> Result<Self, SamplingError> {
        let (mut frequencies, mut waves) = (Vec::new(), Vec::new());
        let [nx, ny, _] = torus.counts().map(|n| n as isize);
        for (i, j) in (0..=nx / 2).flat_map(|i| (0..=ny / 2).map(move |j| (i, j))) {
            let has_mirror_image = 2 * i % nx != 0 && 2 * j % ny != 0;
            for frequency in [[i, j], [i, -j]].into_iter().take(1 + usize::from(has_mirror_image)) {
                if frequency[1] >= 0 || !covariance.is_mirror_symmetric() {
                    frequencies.push(frequency);
                }
                waves.push(Wave {
                    modes: [frequency, frequency.map(|m| -m)].map(|m| index_of(torus, m) as u32),
                    factor: frequencies.len() as u32 - 1,
                    half_step: half_step(torus, frequency),
                });
            }
        }

        let (channels, mut factors) = (stack.channels(), Factors::default());
        let CrossSpectra { spectra, of_pair } =
            stack.cross_spectra(covariance, torus, &frequencies)?;
        let least = RESIDUAL * covariance.variance() / torus.len() as f64;
        let (depth, mut matrix) = (channels.len(), vec![0.0; of_pair.len()]);
        factors.entries.reserve(frequencies.len() * depth * (depth + 1) / 2);
        let residual = |frequency: usize| {
            matrix.iter_mut().zip(&of_pair).for_each(|(to, &pair)| *to = spectra[pair][frequency]);
            factors.push(&mut matrix, depth, least)
        };
        let residuals: Vec<f64> = (0..frequencies.len()).map(residual).collect();
        factors.entries.shrink_to_fit();
        let error = waves.iter().map(|wave| 2.0 * residuals[wave.factor as usize]).sum();

        let level = |level: usize| {
            let stride = |&a: &usize| stack.shape(level).stride(Axis::ALL[a]);
            let strides = [0, 1].map(|i| stack.periodic.get(i).map_or(0, stride));
            (Transform::new(torus, &stack.picks(level)), strides)
        };
        let levels = (0..stack.levels.len()).map(level).collect();
        Ok(Self { torus, error, channels, waves, factors, levels })
    }

    /// The number of channels.
    pub fn depth(&self) -> usize {
        self.channels.len()
    }

    fn rank(&self, wave: &Wave) -> usize {
        self.factors.layouts[wave.factor as usize].1
    }

    /// Normal numbers per sample.
    pub fn variables(&self) -> usize {
        self.waves.iter().map(|wave| 2 * self.rank(wave)).sum()
    }

    /// Operations per sample.
    pub fn work(&self) -> f64 {
        let transforms: f64 = self.channels.iter().map(|c| self.levels[c.level].0.work()).sum();
        self.variables() as f64 * (WORK_PER_NORMAL + self.depth() as f64) + transforms / 2.0
    }

    /// Real numbers of scratch.
    pub fn scratch_len(&self) -> usize {
        let transform = self.levels.iter().map(|(transform, _)| transform.scratch_len()).max();
        2 * self.depth() * (self.pitch() + 2 * BATCH) + 2 * transform.unwrap_or(0)
    }

    /// From one channel's modes to the next: an odd number of cache lines, to spread them over sets.
    fn pitch(&self) -> usize {
        4 * (self.torus.len().div_ceil(4) | 1)
    }

    /// Fills `fine`, and `coarse` unless it is empty, two samples to a transform.
    pub fn sample<T: Number<Real = f64>>(
        &self,
        fine: &mut [impl Values<T>],
        coarse: &mut [impl Values<T>],
        noise: &mut Noise,
        scratch: &mut [f64],
    ) {
        let mut pair = 0;
        while let Some(target) = Target::new(fine, pair) {
            self.synthesise([Some(target), Target::new(coarse, pair)], noise, scratch);
            pair += 1;
        }
    }

    fn synthesise(
        &self,
        mut targets: [Option<Target>; 2],
        noise: &mut Noise,
        mut scratch: &mut [f64],
    ) {
        let modes = take::<f64>(&mut scratch, 2 * self.depth() * self.pitch());
        let modes: &mut [Complex64] = bytemuck::cast_slice_mut(modes);
        let white = take::<f64>(&mut scratch, 4 * BATCH * self.depth());
        for waves in self.waves.chunks(BATCH) {
            let white = &mut white[..waves.iter().map(|wave| 4 * self.rank(wave)).sum()];
            noise(white);
            vectorised!(self.correlate(waves, white.as_chunks().0, modes));
        }
        let even = scratch.len() / 2 * 2;
        for (channel, modes) in self.channels.iter().zip(modes.chunks(self.pitch())) {
            let Some(target) = &mut targets[channel.level] else { break };
            let (transform, [along, across]) = &self.levels[channel.level];
            transform.run(
                bytemuck::cast_slice_mut(&mut scratch[..even]),
                &mut |index, line| line.copy_from_slice(&modes[index * line.len()..][..line.len()]),
                &mut |index, row| target.write_spaced(channel.start + index * across, *along, row),
            );
        }
    }

    /// Each four of `white` are the complex noise of a frequency and of its opposite.
    #[inline(always)]
    fn correlate(&self, waves: &[Wave], mut white: &[[f64; 4]], modes: &mut [Complex64]) {
        let (depth, pitch) = (self.depth(), self.pitch());
        let fine_channels = self.channels.partition_point(|channel| channel.level == 0);
        for wave in waves {
            let (mut first, rank) = self.factors.layouts[wave.factor as usize];
            let rows = &self.factors.rows[wave.factor as usize * depth..][..depth];
            for (row, &channel) in rows.iter().enumerate() {
                let (channel, len, mut sum) = (usize::from(channel), rank.min(row + 1), [0.0; 4]);
                for (entry, noise) in self.factors.entries[first..][..len].iter().zip(white) {
                    sum = std::array::from_fn(|i| sum[i] + entry * noise[i]);
                }
                first += len;
                let mut pair = [Complex64::new(sum[0], sum[1]), Complex64::new(sum[2], sum[3])];
                if channel >= fine_channels {
                    pair = [pair[0] * wave.half_step, pair[1] * wave.half_step.conj()];
                }
                modes[channel * pitch + wave.modes[1] as usize] = pair[1];
                modes[channel * pitch + wave.modes[0] as usize] = pair[0];
            }
            white = &white[rank..];
        }
    }
}

impl Factors {
    /// Factors a symmetric matrix of `n` rows until no variance above `least` is left, or the rest
    /// is plainly indefinite. Returns the largest entry of the rest.
    fn push(&mut self, matrix: &mut [f64], n: usize, least: f64) -> f64 {
        let start = self.rows.len();
        self.rows.extend(0..n as u16);
        let order = &mut self.rows[start..];
        let least = (0..n).fold(least, |least, i| least.max(1e-14 * matrix[i * (n + 1)]));
        let mut rank = 0;
        while rank < n {
            let variance = |slot: &usize| matrix[usize::from(order[*slot]) * (n + 1)];
            let slot = (rank..n).max_by(|a, b| variance(a).total_cmp(&variance(b))).unwrap_or(rank);
            let (pivot, variance) = (usize::from(order[slot]), variance(&slot));
            let exceeds = |&i: &u16| matrix[pivot * n + usize::from(i)].abs() > 2.0 * variance;
            if variance <= least || order[rank..].iter().any(exceeds) {
                break;
            }
            order.swap(rank, slot);
            rank += 1;
            // The pivot's row becomes a column of the factor.
            let scale = variance.sqrt().recip();
            matrix[pivot * n..][..n].iter_mut().for_each(|entry| *entry *= scale);
            for i in order[rank..].iter().map(|&i| usize::from(i)) {
                let rows = matrix.get_disjoint_mut([i, pivot].map(|i| i * n..(i + 1) * n));
                let [row, column] = rows.expect("the rows differ");
                row.iter_mut().zip(&*column).for_each(|(entry, other)| *entry -= column[i] * other);
            }
        }
        let entry = |i: u16, j: u16| matrix[usize::from(i) * n + usize::from(j)];
        self.layouts.push((self.entries.len(), rank));
        for (row, &i) in order.iter().enumerate() {
            self.entries.extend(order[..rank.min(row + 1)].iter().map(|&pivot| entry(pivot, i)));
        }
        let rest = &order[rank..];
        rest.iter().flat_map(|&i| rest.iter().map(move |&j| entry(i, j).abs())).fold(0.0, f64::max)
    }
}
