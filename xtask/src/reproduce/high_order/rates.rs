//! The means and variances of the corrections between levels.

use std::f64::consts::LN_2;

use anyhow::Result;
use permea::fv::Quantity;
use permea::mlmc::{Estimator, LevelStatistics};

use super::problems::{FLUX, Matern, POINT, SECOND, SETS, SIMPSON, Scheme, slope};
use crate::reproduce::Tolerance::Absolute;
use crate::reproduce::{Plot, Sheet};

/// One quantity's statistics on each level, with the samples that reach the level.
struct Ladder(Vec<(LevelStatistics, f64)>);

/// The flux and the mean pressure, from `counts` samples on the last levels of `levels`.
fn ladders(
    set: Matern,
    m: usize,
    scheme: Scheme,
    levels: usize,
    counts: &[u64],
) -> Result<[Ladder; 2]> {
    let counts = [&vec![2; levels - counts.len()], counts].concat();
    let sampler = set.flow_cell(m, scheme)?.sampler([FLUX, Quantity::MeanPressure])?;
    let report = Estimator::fixed(&counts[..]).seed(1).run(&sampler)?;
    let reaching = (0..levels).map(|level| counts[level..].iter().sum::<u64>() as f64);
    Ok([0, 1].map(|q| {
        Ladder(report.quantities[q].levels.iter().copied().zip(reaching.clone()).collect())
    }))
}

impl Ladder {
    /// A statistic of the corrections against the cells a side, which are 8 on level 0.
    fn curve(&self, value: fn(&LevelStatistics) -> f64) -> Vec<(f64, f64)> {
        (1..self.0.len()).map(|l| (f64::from(8 << l), value(&self.0[l].0).abs())).collect()
    }

    /// α from the first three corrections, and its standard error.
    fn alpha(&self) -> [f64; 2] {
        let relative = |l: usize| (self.0[l].0.variance / self.0[l].1).sqrt() / self.0[l].0.mean;
        [-slope(&self.curve(|level| level.mean)[..3]), relative(1).hypot(relative(3)) / 2.0 / LN_2]
    }

    /// β from the last two, and its standard error.
    fn beta(&self) -> [f64; 2] {
        let (variances, last) = (self.curve(|level| level.variance), &self.0[self.0.len() - 2..]);
        let squares = last.iter().map(|(level, n)| (level.kurtosis.unwrap_or(3.0) - 1.0) / n);
        [-slope(&variances[variances.len() - 2..]), squares.sum::<f64>().sqrt() / LN_2]
    }

    /// `(Σ √(V C))²` of (2.15), with the paper's cost `C = h⁻²`.
    fn cost(&self) -> f64 {
        let terms =
            self.0.iter().zip(0..).map(|((level, _), l)| level.variance.sqrt() * f64::from(1 << l));
        terms.sum::<f64>().powi(2)
    }
}

/// Checks a rate against the independent one, if the tolerance rules out the slower `rival`.
fn check_rate(
    sheet: &mut Sheet,
    case: String,
    [rate, error]: [f64; 2],
    [independent, tolerance]: [f64; 2],
    rival: f64,
) {
    let (row, tolerance) = (sheet.record(case, None, rate), tolerance.max(3.0 * error));
    if independent - tolerance > rival {
        row.independent(independent, Absolute(tolerance));
    } else {
        row.because(format!(
            "standard error {error:.2}; independent {independent} ± {tolerance:.2} would admit {rival}"
        ));
    }
}

/// The rate that a check must rule out: that of order 2 where order 4 should gain, or else half.
fn rival(scheme: Scheme, should_gain: bool, independent: f64, at_order_2: f64) -> f64 {
    if scheme != SECOND && should_gain { at_order_2 } else { independent / 2.0 }
}

pub fn rates(sheet: &mut Sheet) -> Result<()> {
    let counts = sheet.size([640, 160], [2000, 1000]);
    sheet.note(format!(
        "The flux at the centre, from 8² cells up: {counts:?} fields on 64² and 128²."
    ));
    sheet.note(
        "α is fitted to the first three corrections and β to the last two. A tolerance grows",
    );
    sheet.note(
        "to three standard errors. A row is not checked if that admits half its rate, or the",
    );
    sheet.note("rate of order 2 where order 4 should gain: in α, and for ν = 2.5 in β.");
    let schemes = sheet.size(&[SECOND, SIMPSON][..], &[SECOND, SIMPSON, POINT]);

    // For each scheme, the independent α and β, each with its tolerance.
    let rows = [
        (2.5, [[[2.17, 0.3], [3.99, 0.4]], [[3.1, 1.1], [4.84, 0.4]], [[3.4, 1.4], [5.03, 0.4]]]),
        (1.5, [[[1.97, 0.4], [3.04, 0.4]], [[2.3, 0.8], [3.00, 0.4]], [[2.6, 0.8], [3.16, 0.4]]]),
        (0.5, [[[0.6, 0.6], [1.2, 0.5]], [[0.7, 0.6], [1.1, 0.5]], [[0.5, 1.2], [1.2, 0.5]]]),
    ];
    for (nu, independent) in rows.into_iter().take(sheet.size(1, 3)) {
        let set = Matern(nu, 0.1, 1.0);
        let mut means = Plot::new(format!("Corrections for {set}"), "cells a side", "|mean|");
        let mut variances = Plot::new(format!("Corrections for {set}"), "cells a side", "variance");
        let mut costs = Vec::new();
        for (&scheme, [alpha, beta]) in schemes.iter().zip(independent) {
            let [flux, _] = ladders(set, 8, scheme, 5, &counts)?;
            let [[second_alpha, _], [second_beta, _]] = independent[0];
            let slower = rival(scheme, true, alpha[0], second_alpha);
            check_rate(sheet, format!("{set}, {scheme}: α"), flux.alpha(), alpha, slower);
            let slower = rival(scheme, nu > 2.0, beta[0], second_beta);
            check_rate(sheet, format!("{set}, {scheme}: β"), flux.beta(), beta, slower);
            means.line(scheme, flux.curve(|level| level.mean));
            variances.line(scheme, flux.curve(|level| level.variance));
            costs.push(flux.cost());
        }
        let (ratio, case) =
            (costs[1] / costs[0], format!("{set}: cost (2.15), Simpson over order 2"));
        if nu > 1.0 {
            sheet.claim(case, "fourth order is cheaper", format!("{ratio:.2}"), ratio < 0.7);
        } else {
            sheet.record(case, None, ratio);
        }
        sheet.plot(format!("means-{nu}"), means.logarithmic(true, true));
        sheet.plot(format!("variances-{nu}"), variances.logarithmic(true, true));
    }

    sheet.note("Φ1 runs to 64². The mean pressure is ½ on every grid, so it has no α.");
    let betas = [[3.90, 3.99], [5.02, 6.61], [5.10, 6.87]];
    for (&scheme, beta) in schemes.iter().zip(betas) {
        let both = ladders(SETS[0], 8, scheme, 4, &[counts[1]])?;
        for (q, name) in ["flux", "mean pressure"].into_iter().enumerate() {
            let (case, slower) = (
                format!("Φ1, {scheme}: β of the {name}"),
                rival(scheme, true, beta[q], betas[0][q]),
            );
            check_rate(sheet, case, both[q].beta(), [beta[q], 0.4], slower);
        }
    }
    Ok(())
}

pub fn means(sheet: &mut Sheet) -> Result<()> {
    let count = sheet.size(960, 9600);
    sheet.note(format!("{count} fields. Each tolerance is four combined standard errors."));
    let short = Matern(1.5, 0.1, 1.0);
    // The independent mean flux on 32², and its change from 16², each with its standard error.
    for (set, scheme, flux, change) in [
        (SETS[0], SECOND, [1.1298, 0.0015], Some([-0.00169, 0.00011])),
        (SETS[0], POINT, [1.1293, 0.0015], Some([-0.00025, 0.00007])),
        (SETS[0], SIMPSON, [1.1294, 0.0015], Some([-0.00029, 0.00006])),
        (short, SECOND, [1.0504, 0.0014], Some([-0.0467, 0.0015])),
        (short, POINT, [1.0411, 0.0014], None),
        (short, SIMPSON, [1.0409, 0.0014], Some([-0.0282, 0.0011])),
    ] {
        let [of_flux, of_pressure] =
            ladders(set, 16, scheme, 2, &[count])?.map(|ladder| ladder.0[1].0);
        let figures = [
            ("flux on 32²", of_flux.fine_mean, of_flux.fine_variance, Some(flux)),
            ("its change from 16²", of_flux.mean, of_flux.variance, change),
            ("mean pressure", of_pressure.fine_mean, of_pressure.fine_variance, Some([0.5, 0.0])),
        ];
        for (name, mean, variance, independent) in figures {
            let row = sheet.record(format!("{set}, {scheme}: {name}"), None, mean);
            if let Some([value, error]) = independent {
                row.independent(
                    value,
                    Absolute(4.0 * (variance / count as f64).sqrt().hypot(error)),
                );
            }
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn second_order_never_passes_for_fourth_however_few_the_samples() {
        let passes = |rate, error| {
            let (mut sheet, slower) = (Sheet::new(true), rival(SIMPSON, true, 4.84, 3.99));
            check_rate(&mut sheet, String::new(), [rate, error], [4.84, 0.4], slower);
            sheet.passed()
        };
        assert!(passes(4.8, 0.1));
        assert!([0.0, 0.1, 0.28, 0.3, 0.5, 2.0].iter().all(|&error| !passes(3.99, error)));
    }
}
