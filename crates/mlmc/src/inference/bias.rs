//! The bias after the last level L: the sum of all the corrections that were not computed.
//!
//! If corrections fall like a·2^(−α(ℓ − L)), that sum is a / (2^α − 1). Neither a nor α is known,
//! and the last means are noisy, so every α is weighted by how well it fits them.

/// How many of the last corrections are fitted.
pub(crate) const WINDOW: usize = 4;
/// How far, relative to its size, each of them may stray from a geometric sequence; finest first.
const DRIFT: [f64; WINDOW] = [0.05, 0.05, 0.15, 0.4];
/// The rates that are tried are the multiples of `RATE_STEP` up to 4.
const RATE_STEP: f64 = 0.05;
const RATES: u32 = 80;
/// The share of a bias hidden by cancellation that counts while noise leaves it open. With less,
/// runs end where the corrections pass through zero; with more, they add needless levels.
const CANCELLATION: f64 = 0.8;

/// The mean of one level's correction, and its standard error.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Correction {
    pub mean: f64,
    pub noise: f64,
}

impl Correction {
    pub fn is_resolved(&self) -> bool {
        self.mean.abs() > 2.5 * self.noise
    }
}

/// What is known of the size of the bias.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Bias {
    /// The root mean square over all that fits the data. This is the estimate.
    pub rms: f64,
    /// The least that fits the data.
    pub least: f64,
    /// The mean over all that fits, in which noise tends to cancel.
    pub central: f64,
    /// The mean α.
    pub rate: f64,
}

impl Bias {
    /// From the corrections of levels 1 to L, of which there must be at least one.
    pub fn after(corrections: &[Correction]) -> Self {
        let fitted = Self::fitted(&window(corrections), corrections.len());
        let (hidden, suspected) = hidden_by_cancellation(corrections);
        Self {
            rms: fitted.rms.max(suspected),
            least: fitted.least.max(hidden),
            central: fitted.central.max(hidden),
            rate: fitted.rate,
        }
    }

    /// The bias of another statistic of the same samples, from its own corrections. These are too
    /// noisy to show a rate, so they are given that of the mean, but no more than 1.5.
    pub fn of_other(&self, corrections: &[Correction]) -> f64 {
        let window = window(corrections);
        if window[0].noise == 0.0 {
            return 0.0;
        }
        let fit = Fit::new(&window, self.rate.min(1.5));
        fit.tail.hypot(fit.noise)
    }

    fn fitted(window: &[Correction], seen: usize) -> Self {
        if window[0].noise == 0.0 {
            // The last correction is exactly zero.
            return Self { rate: 1.0, ..Self::default() };
        }
        let fits: Vec<_> =
            (1..=RATES).map(|i| Fit::new(window, RATE_STEP * f64::from(i))).collect();
        let best = fits.iter().map(|fit| fit.misfit).fold(f64::INFINITY, f64::min);
        let weight = |fit: &Fit| prior(fit.rate, seen) * (0.5 * (best - fit.misfit)).exp();
        let weights: Vec<f64> = fits.iter().map(weight).collect();
        let average = |f: fn(&Fit) -> f64| {
            fits.iter().zip(&weights).map(|(fit, weight)| weight * f(fit)).sum::<f64>()
                / weights.iter().sum::<f64>()
        };
        let plausible = fits.iter().filter(|fit| fit.misfit <= best + 4.0);
        let least = plausible.map(|fit| fit.tail.abs() - 2.0 * fit.noise).fold(f64::MAX, f64::min);
        let rms = average(|fit| fit.tail.powi(2) + fit.noise.powi(2)).sqrt();
        Self {
            rms,
            least: least.clamp(0.0, rms),
            central: average(|fit| fit.tail).abs(),
            rate: average(|fit| fit.rate),
        }
    }
}

/// The weight of a rate before the fit. Rates from 1 to 2 are the usual ones, but the first levels
/// often converge far more slowly, so slow rates lose weight only as more levels are seen.
fn prior(rate: f64, corrections: usize) -> f64 {
    let trust = corrections.clamp(2, 4) as i32 - 2;
    rate.min(1.0).powi(trust) * (2.0 / rate).min(1.0).powi(4)
}

/// The corrections to fit, finest first, with the drift added to their noise. Those before a
/// change of sign say nothing about the rate, and are left out.
fn window(corrections: &[Correction]) -> Vec<Correction> {
    let mut window = Vec::new();
    let (mut size, mut sign) = (0.0f64, None);
    for (correction, drift) in corrections.iter().rev().zip(DRIFT) {
        let is_positive = correction.mean > 0.0;
        if correction.is_resolved() && *sign.get_or_insert(is_positive) != is_positive {
            break;
        }
        size = size.max(correction.mean.abs());
        window.push(Correction { noise: correction.noise.hypot(drift * size), ..*correction });
    }
    window
}

/// The weighted least-squares fit of a geometric sequence with a given rate.
struct Fit {
    rate: f64,
    /// χ².
    misfit: f64,
    /// The sum of the terms after the last level, and its standard error.
    tail: f64,
    noise: f64,
}

impl Fit {
    fn new(window: &[Correction], rate: f64) -> Self {
        let ratio = rate.exp2();
        // In units of each level's noise, with a in units of the last level's.
        let unit = window[0].noise;
        let points = || {
            let levels = window.iter().zip(0..);
            levels.map(|(c, back)| (ratio.powi(back) * unit / c.noise, c.mean / c.noise))
        };
        let precision: f64 = points().map(|(x, _)| x * x).sum();
        let a = points().map(|(x, y)| x * y).sum::<f64>() / precision;
        let misfit = points().map(|(x, y)| (y - a * x).powi(2)).sum();
        let factor = unit / (ratio - 1.0);
        Self { rate, misfit, tail: a * factor, noise: factor / precision.sqrt() }
    }
}

/// A sudden drop may be two error terms that cancel. Terms of first and second order through the
/// last two means leave the bias (5·m_L − m_{L−1}) / 3. Returns the part of it that noise cannot
/// explain, and what has to be reckoned with: most of it and its noise, or all after a drop by more
/// than 5. Both are zero if the last three means fall at one steady rate.
fn hidden_by_cancellation(corrections: &[Correction]) -> (f64, f64) {
    let [earlier @ .., previous, last] = corrections else { return (0.0, 0.0) };
    let is_steady = earlier.last().is_some_and(|first| {
        let (before, now) = (first.mean / previous.mean, previous.mean / last.mean);
        last.is_resolved() && now > 1.0 && (0.7..1.4).contains(&(now / before))
    });
    if is_steady {
        return (0.0, 0.0);
    }
    let bias = (5.0 * last.mean - previous.mean) / 3.0;
    let noise = (5.0 * last.noise).hypot(previous.noise) / 3.0;
    let certain = (bias.abs() - 1.5 * noise).max(0.0);
    let is_sudden = previous.is_resolved() && (bias < 0.0) != (previous.mean < 0.0);
    let share = if is_sudden { 1.0 } else { CANCELLATION };
    (certain, certain.max(share * bias.hypot(noise)))
}
