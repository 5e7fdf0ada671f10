//! The values that a symbol takes, and the largest value of a function over them.

use std::f64::consts::{FRAC_PI_2, PI};
use std::fmt;
use std::sync::Arc;

use num_complex::Complex64;

use crate::error::{at_most, finite};
use crate::{Amplifier, SmootherError, Symbol};

/// Local maxima that are refined in one patch, the highest first.
const MAX_PEAKS: usize = 128;

/// A set of frequencies.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Band {
    /// `|θ| ≤ π/2`, which a coarser grid can represent.
    Low,
    /// `π/2 ≤ |θ| ≤ π`, which the smoother must damp.
    High,
}

/// The range of a [`Symbol`], split into low and high frequencies.
///
/// The symbol is sampled on a lattice in `(x, θ)`. Maxima are then refined between the samples,
/// so the lattice only has to separate the peaks. Negative frequencies are left out where they
/// mirror the positive ones, as they do for real matrices.
#[derive(Clone)]
pub struct SymbolRange {
    /// Absent for a range of loose points.
    symbol: Option<Arc<dyn Symbol>>,
    patches: Vec<Patch>,
}

/// Samples on `[0, 1] × [start, start + π/2]`, with the frequency running fastest.
#[derive(Clone)]
struct Patch {
    band: Band,
    start: f64,
    places: usize,
    frequencies: usize,
    values: Vec<Complex64>,
}

impl SymbolRange {
    /// Samples `symbol` at 201 places, and at 65 frequencies in each quarter turn.
    ///
    /// # Errors
    /// If a sample is not finite.
    pub fn new(symbol: impl Symbol + 'static) -> Result<Self, SmootherError> {
        Self::with_resolution(symbol, 201, 65)
    }

    /// As [`SymbolRange::new`], with other counts. Each is raised to at least 2.
    ///
    /// # Errors
    /// If a sample is not finite, or the product of the counts is past 2²⁴.
    pub fn with_resolution(
        symbol: impl Symbol + 'static,
        places: usize,
        frequencies: usize,
    ) -> Result<Self, SmootherError> {
        let (places, frequencies) = (places.max(2), frequencies.max(2));
        at_most("samples of the symbol", places.saturating_mul(frequencies), 1 << 24)?;
        let mirrored = [(Band::Low, -FRAC_PI_2), (Band::High, -PI)]
            .map(|(band, start)| Patch::new(&symbol, band, start, places, frequencies));
        let mut range = Self::sampled(symbol, places, frequencies);
        if !mirrored.iter().zip(&range.patches).all(|(left, right)| left.mirrors(right)) {
            range.patches.extend(mirrored);
        }
        for patch in &range.patches {
            if let Some(index) = patch.values.iter().position(|value| !value.is_finite()) {
                let (x, theta) = patch.coordinates(patch.position(index));
                return Err(SmootherError::Symbol { x, theta });
            }
        }
        Ok(range)
    }

    /// A range of given values, such as eigenvalues or samples of a symbol in several dimensions.
    ///
    /// # Errors
    /// If `high` is empty, or a value is not finite.
    pub fn from_points(low: &[Complex64], high: &[Complex64]) -> Result<Self, SmootherError> {
        if high.is_empty() {
            return Err(SmootherError::Empty("high-frequency value"));
        }
        low.iter().chain(high).try_for_each(|z| finite("a value of the symbol", &[z.re, z.im]))?;
        let patches = [(Band::Low, low), (Band::High, high)].map(|(band, values)| Patch {
            band,
            start: 0.0,
            places: 1,
            frequencies: values.len(),
            values: values.to_vec(),
        });
        Ok(Self { symbol: None, patches: patches.into() })
    }

    /// For a finite symbol of real matrices.
    pub(crate) fn sampled(
        symbol: impl Symbol + 'static,
        places: usize,
        frequencies: usize,
    ) -> Self {
        let patches = [(Band::Low, 0.0), (Band::High, FRAC_PI_2)]
            .map(|(band, start)| Patch::new(&symbol, band, start, places, frequencies));
        Self { symbol: Some(Arc::new(symbol)), patches: patches.into() }
    }

    /// The sampled values in `band`.
    pub fn points(&self, band: Band) -> impl Iterator<Item = Complex64> + Clone {
        self.patches_in(band).flat_map(|patch| patch.values.iter().copied())
    }

    /// The largest factor by which one step of `scheme` multiplies a mode in `band`. For
    /// [`Band::High`] this is the smoothing factor.
    pub fn amplification(&self, scheme: &dyn Amplifier, band: Band) -> f64 {
        let height = |kappa| scheme.amplify(kappa).norm_sqr();
        let heights = self.peaks(band, &height).into_iter().map(height);
        heights.map(|h| if h.is_nan() { f64::INFINITY } else { h }).fold(0.0, f64::max).sqrt()
    }

    /// The values in `band` at which `height` has its local maxima.
    pub(crate) fn peaks(&self, band: Band, height: &dyn Fn(Complex64) -> f64) -> Vec<Complex64> {
        let mut peaks = Vec::new();
        for patch in self.patches_in(band) {
            let heights: Vec<f64> = patch.values.iter().map(|&value| height(value)).collect();
            let mut summits: Vec<usize> =
                (0..heights.len()).filter(|&index| patch.is_summit(&heights, index)).collect();
            summits.sort_by(|&i, &j| heights[j].total_cmp(&heights[i]));
            peaks.extend(summits.into_iter().take(MAX_PEAKS).map(|index| match &self.symbol {
                Some(symbol) => patch.climb(symbol.as_ref(), height, index),
                None => patch.values[index],
            }));
        }
        peaks
    }

    fn patches_in(&self, band: Band) -> impl Iterator<Item = &Patch> + Clone {
        self.patches.iter().filter(move |patch| patch.band == band)
    }
}

impl fmt::Debug for SymbolRange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [low, high] = [Band::Low, Band::High].map(|band| self.points(band).count());
        write!(f, "SymbolRange({low} low and {high} high samples)")
    }
}

impl Patch {
    fn new(symbol: &dyn Symbol, band: Band, start: f64, places: usize, frequencies: usize) -> Self {
        let mut patch = Self { band, start, places, frequencies, values: Vec::new() };
        let positions = (0..places * frequencies).map(|index| patch.position(index));
        patch.values = positions.map(|position| patch.value(symbol, position)).collect();
        patch
    }

    /// Where a sample lies in the unit square.
    fn position(&self, index: usize) -> [f64; 2] {
        let (place, frequency) = (index / self.frequencies, index % self.frequencies);
        [place as f64 / (self.places - 1) as f64, frequency as f64 / (self.frequencies - 1) as f64]
    }

    fn coordinates(&self, [x, turn]: [f64; 2]) -> (f64, f64) {
        (x, self.start + turn * FRAC_PI_2)
    }

    fn value(&self, symbol: &dyn Symbol, position: [f64; 2]) -> Complex64 {
        let (x, theta) = self.coordinates(position);
        symbol.at(x, theta)
    }

    /// Whether `κ(x, −θ)` here is the conjugate of `κ(x, θ)` in `other`.
    fn mirrors(&self, other: &Self) -> bool {
        let tolerance = 1e-12 * other.values.iter().map(|z| z.l1_norm()).fold(0.0, f64::max);
        let reversed = self.values.chunks(self.frequencies).flat_map(|row| row.iter().rev());
        reversed
            .zip(&other.values)
            .all(|(left, right)| (left.conj() - right).l1_norm() <= tolerance)
    }

    /// Whether no neighbouring sample is higher. Of a plateau, only the first sample counts.
    fn is_summit(&self, heights: &[f64], index: usize) -> bool {
        let (row, here) = (self.frequencies, heights[index]);
        let is_beaten = (!index.is_multiple_of(row) && heights[index - 1] >= here)
            || (!(index + 1).is_multiple_of(row) && heights[index + 1] > here)
            || (index >= row && heights[index - row] >= here)
            || (index + row < heights.len() && heights[index + row] > here);
        !is_beaten
    }

    /// Compass search from a sample to the top of its peak.
    fn climb(
        &self,
        symbol: &dyn Symbol,
        height: &dyn Fn(Complex64) -> f64,
        index: usize,
    ) -> Complex64 {
        let (mut position, mut value) = (self.position(index), self.values[index]);
        let mut best = height(value);
        let mut step = [self.places, self.frequencies].map(|count| 0.5 / (count - 1) as f64);
        // The height is quadratic near its top, so 2⁻¹⁸ of a lattice step leaves rounding only.
        for _ in 0..18 {
            for (axis, sign) in [(0, 1.0), (0, -1.0), (1, 1.0), (1, -1.0)] {
                for _ in 0..4 {
                    let mut next = position;
                    next[axis] = (next[axis] + sign * step[axis]).clamp(0.0, 1.0);
                    let trial = if next == position { value } else { self.value(symbol, next) };
                    match height(trial) {
                        higher if higher > best => (position, value, best) = (next, trial, higher),
                        _ => break,
                    }
                }
            }
            step = step.map(|step| step / 2.0);
        }
        value
    }
}
