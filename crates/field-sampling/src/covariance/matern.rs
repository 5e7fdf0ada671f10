//! The Matérn correlation `m(x) = 2^(1−ν) x^ν K_ν(x) / Γ(ν)`.

use std::f64::consts::PI;
use std::fmt;
use std::sync::Arc;

/// Above this order, `x^ν` and `K_ν` leave the range of `f64` where their product still matters.
const LARGEST_BESSEL_ORDER: f64 = 20.0;
/// Up to that order, the correlation is below 1e-50 from here on.
const LARGEST_ARGUMENT: f64 = 192.0;
const SMALLEST_TABULATED: f64 = 1.0 / 1024.0;
/// The bits of `x` above these number the quarters of each octave.
const PIECE_BITS: u32 = 50;
const TERMS: usize = 14;

/// The correlation for one ν. Bessel functions are slow, and kriging needs one for every cell and
/// well, so `e^x m(x)` is interpolated by a Chebyshev series on each quarter of an octave.
#[derive(Clone, PartialEq, Default)]
pub(super) struct Matern {
    nu: f64,
    series: Arc<[[f64; TERMS]]>,
}

impl Matern {
    pub fn new(nu: f64) -> Self {
        let is_bessel = nu <= LARGEST_BESSEL_ORDER && nu.fract() != 0.5;
        let interpolate = |piece: u64| {
            let (middle, half_width) = interval(piece);
            let angles: [f64; TERMS] =
                std::array::from_fn(|j| PI * (j as f64 + 0.5) / TERMS as f64);
            let values = angles
                .map(|angle| middle + half_width * angle.cos())
                .map(|x| x.exp() * bessel(nu, x));
            std::array::from_fn(|k| {
                let terms =
                    angles.iter().zip(values).map(|(angle, f)| f * (k as f64 * angle).cos());
                terms.sum::<f64>() * 2.0 / TERMS as f64
            })
        };
        let pieces = piece(SMALLEST_TABULATED)..piece(LARGEST_ARGUMENT);
        Self { nu, series: pieces.filter(|_| is_bessel).map(interpolate).collect() }
    }

    pub fn correlation(&self, x: f64) -> f64 {
        let nu = self.nu;
        if x < 1e-100 || (nu >= 1.0 && x < 1e-9) {
            1.0
        } else if nu > LARGEST_BESSEL_ORDER {
            gaussian_mixture(nu, x)
        } else if x >= LARGEST_ARGUMENT || x.is_nan() {
            0.0
        } else if self.series.is_empty() {
            half_integer(nu, x)
        } else if x < SMALLEST_TABULATED {
            bessel(nu, x).min(1.0)
        } else {
            let series = &self.series[(piece(x) - piece(SMALLEST_TABULATED)) as usize];
            let (middle, half_width) = interval(piece(x));
            let t = (x - middle) / half_width;
            // Clenshaw's recurrence.
            let (b1, b2) =
                series[1..].iter().rfold((0.0, 0.0), |(b1, b2), c| (c - b2 + 2.0 * t * b1, b1));
            (series[0] / 2.0 - b2 + t * b1) * (-x).exp()
        }
    }
}

impl fmt::Debug for Matern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Matern").finish_non_exhaustive()
    }
}

fn piece(x: f64) -> u64 {
    x.to_bits() >> PIECE_BITS
}

/// The middle of a piece and half its width.
fn interval(piece: u64) -> (f64, f64) {
    let [low, high] = [piece, piece + 1].map(|piece| f64::from_bits(piece << PIECE_BITS));
    ((low + high) / 2.0, (high - low) / 2.0)
}

fn bessel(nu: f64, x: f64) -> f64 {
    2.0 * (x / 2.0).powf(nu) * puruspe::Inu_Knu(nu, x).1 / puruspe::gamma(nu)
}

/// `e^(−x)` times a polynomial of degree `p = ν − ½`.
fn half_integer(nu: f64, x: f64) -> f64 {
    let p = nu.floor();
    let (mut term, mut sum) = (1.0, 1.0);
    for k in (0..p as u32).map(f64::from) {
        term *= 2.0 * x * (p - k) / ((2.0 * p - k) * (k + 1.0));
        sum += term;
    }
    sum * (-x).exp()
}

/// `m(x) = E[exp(−x²/4T)]` for `T ~ Gamma(ν)`, by the trapezoidal rule in `s = ln(T/ν)`. The
/// density of `s` is close to a Gaussian of variance `1/ν`, so the rule is exact to rounding.
fn gaussian_mixture(nu: f64, x: f64) -> f64 {
    let (mut sum, mut total) = (0.0, 0.0);
    for node in -28..=16 {
        let s = 0.5 * f64::from(node) / nu.sqrt();
        let weight = (nu * (s - s.exp_m1())).exp();
        sum += weight * (-x * x / (4.0 * nu) * (-s).exp()).exp();
        total += weight;
    }
    sum / total
}
