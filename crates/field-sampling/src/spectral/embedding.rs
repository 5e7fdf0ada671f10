//! The search for a small torus on which a periodic covariance equals the given one at every lag
//! within the domain, and has no negative eigenvalue.

use permea_grid::{Buffer, Cell, Point, Shape};

use super::fourier::{reversed, spectrum};
use crate::lattice::Lattice;
use crate::{Covariance, SamplingError};

/// Errors in the covariance up to this fraction of the variance count as rounding.
pub(crate) const ROUNDING: f64 = 1e-10;
/// Correlations below this count as 0.
const NEGLIGIBLE: f64 = 1e-14;
/// The shortest waves along an axis are dropped while they hold less of the variance than this.
const INAUDIBLE: f64 = 2e-12;
/// Lattices with more points than this learn their padding from a coarser one.
const SMALL: usize = 1 << 13;
/// Bytes per point of the torus while its spectrum is computed.
pub(crate) const SET_UP_BYTES: f64 = 40.0;
/// A search gives up at this many points, or at `MOST_GROWTH` times the smallest torus if that is
/// more, so that a hopeless one ends within seconds.
pub(crate) const MOST_POINTS: f64 = 5e7;
pub(crate) const MOST_GROWTH: f64 = 8.0;

/// The eigenvalues of a circulant covariance matrix.
pub(crate) struct Embedding {
    pub torus: Shape,
    /// The variance of each Fourier mode, with x slowest. Negative ones are set to 0.
    pub variances: Buffer<f64>,
    /// The negative and the dropped mass over the trace, which bounds the error in any covariance.
    pub error: f64,
    pub padding: f64,
}

/// The lattice to embed, and the limits of the search.
#[derive(Clone, Copy)]
pub(crate) struct Search<'a> {
    pub covariance: &'a dyn Covariance,
    pub points: Shape,
    pub spacing: Point,
    /// The torus's counts are multiples of this.
    pub multiple: usize,
    pub tolerance: f64,
    pub most_points: f64,
    /// A torus that takes more to set up ends the search with an error, and so never steers it.
    pub memory_limit: f64,
}

impl<'a> Search<'a> {
    /// The search for an exact embedding of any size.
    pub fn new(covariance: &'a dyn Covariance, lattice: &Lattice) -> Self {
        let (points, spacing, most_points) = (lattice.points, lattice.spacing, f64::INFINITY);
        Self {
            covariance,
            points,
            spacing,
            multiple: 1,
            tolerance: ROUNDING,
            most_points,
            memory_limit: f64::INFINITY,
        }
    }

    /// The smallest torus and its [`Search::eigenvalues`], which may be negative.
    pub fn unpadded(&self) -> Result<(Shape, Buffer<f64>), SamplingError> {
        let torus = self.smallest_torus()?;
        Ok((torus, self.eigenvalues(torus)?))
    }

    pub fn smallest_torus(&self) -> Result<Shape, SamplingError> {
        let cells = self.points.len() as f64 * f64::from(1 << self.points.dimension());
        Ok(self.torus(0.0).ok_or(permea_grid::GridError::TooLarge { cells })?)
    }

    /// Whether a coarser lattice has an exact torus of at most `growth` times twice its domain.
    pub fn is_likely_within(&self, growth: f64) -> Result<bool, SamplingError> {
        let mut probe = Search { memory_limit: f64::INFINITY, ..self.thinned(SMALL) };
        probe.most_points = growth * (probe.points.len() << probe.points.dimension()) as f64;
        Ok(probe.run()?.is_some_and(|embedding| embedding.error <= self.tolerance))
    }

    /// The first torus whose error is within the tolerance, or else the largest that is allowed.
    /// `None` if even the smallest has too many points.
    pub fn run(&self) -> Result<Option<Embedding>, SamplingError> {
        self.affordable(self.torus(0.0))?;
        let mut padding = self.likely_padding()?;
        let mut last: Option<Embedding> = None;
        // A tail that never ends leaves the counts unchanged, so the rounds are limited.
        for _ in 0..200 {
            let Some(torus) = self.affordable(self.torus(padding))? else {
                if last.is_none() && padding > 0.0 {
                    padding = if padding > 0.1 { padding / 1.2 } else { 0.0 };
                    continue;
                }
                break;
            };
            if last.as_ref().is_none_or(|last| last.torus != torus) {
                drop(last);
                last = Some(self.embed(torus, padding)?);
            }
            if last.as_ref().is_some_and(|last| last.error <= self.tolerance) {
                break;
            }
            padding = (1.15 * padding).max(padding + 0.1);
        }
        Ok(last)
    }

    /// The torus that [`Search::run`] will start from, found without allocating much.
    pub fn likely_torus(&self) -> Result<Option<Shape>, SamplingError> {
        if self.points.len() <= SMALL {
            let found = self.run()?.filter(|embedding| embedding.error <= self.tolerance);
            return Ok(found.map(|embedding| embedding.torus));
        }
        let probe = Search { most_points: self.most_points.min(4e6), ..self.thinned(SMALL) };
        self.affordable(self.torus(probe.run()?.map_or(0.0, |embedding| embedding.padding)))
    }

    fn affordable(&self, torus: Option<Shape>) -> Result<Option<Shape>, SamplingError> {
        let needed = SET_UP_BYTES * torus.map_or(0.0, |torus| torus.len() as f64);
        if needed > self.memory_limit {
            return Err(SamplingError::TooLarge {
                cells: self.points,
                needed,
                limit: self.memory_limit,
            });
        }
        Ok(torus)
    }

    /// The padding that a lattice with half as many points per axis needs.
    fn likely_padding(&self) -> Result<f64, SamplingError> {
        if self.points.len() <= SMALL || self.torus(0.0).is_none() {
            return Ok(0.0);
        }
        let coarser = self.thinned(self.points.len() / 4);
        Ok(coarser.run()?.map_or(0.0, |embedding| embedding.padding))
    }

    /// The same search on at most `most` points that span the same domain.
    fn thinned(mut self, most: usize) -> Self {
        while self.points.len() > most {
            let axis = self.points.axes().max_by_key(|&axis| self.points.count(axis));
            let axis = axis.expect("a shape has an axis");
            let (before, after) = (self.points.count(axis), self.points.count(axis).div_ceil(2));
            self.points = self.points.with_count(axis, after);
            self.spacing[axis.index()] *= before as f64 / after as f64;
            self.most_points *= after as f64 / before as f64;
        }
        self
    }

    /// The torus with `padding` times the distance over which the correlation falls to 1/e added
    /// to the smallest one possible, unless that has too many points.
    pub fn torus(&self, padding: f64) -> Option<Shape> {
        let (length, reach) = (self.covariance.reach(0.37), self.covariance.reach(NEGLIGIBLE));
        let seam = if self.covariance.is_mirror_symmetric() { 0.0 } else { 1.0 };
        let mut counts = Vec::new();
        for a in 0..self.points.dimension() {
            let span = (self.points.counts()[a] - 1) as f64;
            let length = if length[a].is_finite() { length[a] / self.spacing[a] } else { span };
            let padded = 2.0 * span + seam + padding * length;
            // Once the correlation has died out, the periodic images no longer meet.
            let clear = span + (reach[a] / self.spacing[a]).max(1.0);
            let needed = if span == 0.0 { 1.0 } else { padded.min(clear) };
            if needed > self.most_points {
                return None;
            }
            counts
                .push(self.multiple * fast_length((needed / self.multiple as f64).ceil() as usize));
        }
        Shape::new(&counts).ok().filter(|torus| torus.len() as f64 <= self.most_points)
    }

    fn embed(&self, torus: Shape, padding: f64) -> Result<Embedding, SamplingError> {
        let mut variances = self.eigenvalues(torus)?;
        let variance = self.covariance.variance();
        let mut negative_mass = 0.0;
        for mode in variances.iter_mut() {
            negative_mass += (-*mode).max(0.0);
            *mode = mode.max(0.0);
        }
        let dropped = drop_short_waves(torus, &mut variances, INAUDIBLE * variance);
        Ok(Embedding { torus, variances, error: (negative_mass + dropped) / variance, padding })
    }

    /// The circulant matrix's eigenvalues over their number, with x slowest.
    fn eigenvalues(&self, torus: Shape) -> Result<Buffer<f64>, SamplingError> {
        let mut values = self.periodic_covariance(torus, 0);
        Self::check(&values, self.covariance.variance())?;
        spectrum(torus, &mut values);
        values.iter_mut().for_each(|mode| *mode /= torus.len() as f64);
        Ok(values)
    }

    pub fn check(covariances: &[f64], variance: f64) -> Result<(), SamplingError> {
        if !covariances.iter().all(|c| c.abs() <= variance * (1.0 + 1e-9)) {
            return Err(SamplingError::InvalidCovariance("it is not finite, or exceeds c(0)"));
        }
        Ok(())
    }

    /// The covariance between point 0 and each point of the torus, with x fastest. With a `shift`
    /// of 1, those points lie half a step further along each axis.
    pub fn periodic_covariance(&self, torus: Shape, shift: usize) -> Buffer<f64> {
        let counts = torus.counts();
        let reach = self.covariance.reach(NEGLIGIBLE);
        let images: [Vec<_>; 3] = std::array::from_fn(|a| {
            let offset = if a < torus.dimension() { shift as f64 / 2.0 } else { 0.0 };
            (0..counts[a]).map(|i| self.images(a, i as f64 + offset, counts[a], reach[a])).collect()
        });
        let is_mirror_symmetric = self.covariance.is_mirror_symmetric();
        let mut values = Buffer::zeros(torus.len());
        let table = &mut *values;
        for (index, point) in torus.cells().enumerate() {
            let opposite = [0, 1, 2]
                .map(|a| if point[a] + shift == 0 { 0 } else { counts[a] - point[a] - shift });
            let folded = [0, 1, 2].map(|a| point[a].min(opposite[a]));
            let twin = torus.index(if is_mirror_symmetric { folded } else { opposite });
            if twin < index {
                table[index] = table[twin];
                continue;
            }
            for &(z, wz) in images[2][point[2]].iter().flatten() {
                for &(y, wy) in images[1][point[1]].iter().flatten() {
                    for &(x, wx) in images[0][point[0]].iter().flatten() {
                        table[index] += wx * wy * wz * self.covariance.at([x, y, z]);
                    }
                }
            }
        }
        values
    }

    /// The lags that index `i` of `n` along axis `a` stands for, one each way round the torus, with
    /// their weights. Lags within the domain have weight 1, and the padding fades them out smoothly.
    fn images(&self, a: usize, i: f64, n: usize, reach: f64) -> [Option<(f64, f64)>; 2] {
        let span = (self.points.counts()[a] - 1) as f64;
        let gap = n as f64 - 2.0 * span;
        let is_clear = (n as f64 - span) * self.spacing[a] >= reach;
        [i, i - n as f64].map(|steps| {
            let lag = steps * self.spacing[a];
            let weight = if steps.abs() >= n as f64 || lag.abs() > reach {
                0.0
            } else if is_clear {
                1.0
            } else if gap == 0.0 && steps.abs() == span {
                0.5
            } else {
                fade((steps.abs() - span) / gap)
            };
            (weight > 0.0).then_some((lag, weight))
        })
    }
}

/// Sets to 0 the highest frequencies along each axis but the last, as far as they hold at most
/// `allowed`, and returns what they held. A very smooth field then needs only a few lines.
fn drop_short_waves(torus: Shape, variances: &mut [f64], allowed: f64) -> f64 {
    let modes = reversed(torus);
    let (counts, mut dropped) = (modes.counts(), 0.0);
    for a in 1..modes.dimension() {
        let frequency = |first: Cell| first[a].min(counts[a] - first[a]);
        let mut masses = vec![0.0; counts[a] / 2 + 1];
        for (first, line) in modes.lines().zip(variances.chunks(counts[0])) {
            masses[frequency(first)] += line.iter().sum::<f64>();
        }
        let mut tail = 0.0;
        while let Some(mass) = masses.pop_if(|mass| tail + *mass <= allowed) {
            tail += mass;
        }
        dropped += tail;
        let lines = modes.lines().zip(variances.chunks_mut(counts[0]));
        lines
            .filter(|(first, _)| frequency(*first) >= masses.len())
            .for_each(|(_, line)| line.fill(0.0));
    }
    dropped
}

/// Falls from 1 at `t = 0` to 0 at `t = 1`, with every derivative continuous.
fn fade(t: f64) -> f64 {
    let t = t.clamp(0.0, 1.0);
    1.0 / (1.0 + (1.0 / (1.0 - t) - 1.0 / t).exp())
}

/// The least length from `n` up whose FFT is fast: `2^a 3^b`, times 1 or 5.
fn fast_length(n: usize) -> usize {
    let odd_parts = [1, 3, 5, 9, 15, 27];
    let lengths = odd_parts.map(|odd: usize| odd * n.div_ceil(odd).next_power_of_two());
    lengths.into_iter().min().expect("there are odd parts")
}
