//! Spectra against symbols: where they agree, and where the thesis expects too much.

use std::f64::consts::{PI, TAU};

use anyhow::Result;
use permea::glt::{Complex64, Sequence, Spectrum, Symbol, upwind_eigenvalues};

use super::problems::{PROBLEMS, TIME_STEP};
use crate::reproduce::Tolerance::Absolute;
use crate::reproduce::{Independent, Plot, Published, Sheet};

/// The largest matrix that also goes through the dense solver.
const MOST_DENSE_ROWS: usize = 1024;

pub fn eigenvalues(sheet: &mut Sheet) -> Result<()> {
    sheet.note("The eigenvalues of B lie on curves; those of A are 1 + λ Δt/Δx.");
    sheet.note("A dense solver's rounding spreads them over the symbol's range as n grows.");
    for problem in PROBLEMS {
        for cells in sheet.size(vec![128, 256], vec![128, 1024, 4096, 8192]) {
            let case = format!("{}, n = {cells}", problem.name);
            let roots = upwind_eigenvalues(problem.step(cells, TIME_STEP)?.speeds())?;
            let (min, max) = problem.extremes;
            let farthest = roots.iter().map(|root| (root - max).norm()).fold(0.0, f64::max) / max;
            let found = format!("within {farthest:.6} radii");
            sheet.claim(&case, "in Gershgorin's disc", found, farthest <= 1.0 + 1e-9);

            let mut plot = Plot::new(format!("Eigenvalues of B: {case}"), "Re λ", "Im λ");
            plot.points("characteristic roots", roots.iter().map(|z| (z.re, z.im)));
            let circle = |a: f64| {
                let angles = (0..=200).map(|k| TAU * f64::from(k) / 200.0);
                angles.map(move |theta| (a - a * theta.cos(), a * theta.sin()))
            };
            plot.dashed("edge of the range", circle(min).chain(circle(max)));
            if problem.name == "sine" {
                // The symbol implies mean(a²) · mean|1 − exp(−iθ)|² = 1.245 · 2.
                let name = format!("{case}: mean |λ|²");
                let independent = Independent(&1.755, Absolute(1e-3));
                sheet.erratum(
                    name,
                    Published(2.49, Absolute(0.01)),
                    mean_square(&roots),
                    independent,
                );
            }
            if cells <= MOST_DENSE_ROWS {
                let dense = Spectrum::of(&problem.upwind().matrix(cells)?)?.eigenvalues;
                let excess = mean_square(&dense) / mean_square(&roots);
                sheet.record(format!("{case}: mean |λ|², dense over true"), None, excess);
                plot.points("dense solver", dense.iter().map(|z| (z.re, z.im)));
            }
            sheet.plot(format!("{}-{cells}", problem.name), plot);
        }
    }
    Ok(())
}

fn mean_square(values: &[Complex64]) -> f64 {
    values.iter().map(Complex64::norm_sqr).sum::<f64>() / values.len() as f64
}

pub fn distributions(sheet: &mut Sheet) -> Result<()> {
    sheet.note("Mean distance of sorted moduli from those of the symbol, over the mean modulus.");
    sheet.note("Sine coefficient. Advection's eigenvalues are the characteristic roots.");
    let sine = PROBLEMS[0];
    let difference = Sequence::toeplitz(&[(-1, -1.0), (0, 1.0)]);
    let diffusion = difference.clone().transposed() * sine.speeds() * difference;
    let sizes = sheet.size([32, 128], [128, 512]);
    for (name, sequence) in [("diffusion", diffusion), ("advection", sine.upwind())] {
        let is_symmetric = name == "diffusion";
        let spectrum = |cells| -> Result<Spectrum> {
            let mut spectrum = Spectrum::of(&sequence.matrix(cells)?)?;
            if !is_symmetric {
                spectrum.eigenvalues = upwind_eigenvalues(sine.step(cells, TIME_STEP)?.speeds())?;
            }
            Ok(spectrum)
        };
        let spectra = [spectrum(sizes[0])?, spectrum(sizes[1])?];
        let [coarse, fine] = spectra.each_ref().map(|spectrum| spectrum.compare(&sequence));
        for (values, coarse, fine, follows) in [
            ("singular values", coarse.singular_values, fine.singular_values, true),
            ("eigenvalues", coarse.eigenvalues, fine.eigenvalues, is_symmetric),
        ] {
            sheet.claim(
                format!("{name}, {values}, n = {sizes:?}"),
                if follows { "falls like 1/n" } else { "tends to 0 (false: it stays)" },
                format!("{coarse:.4}, {fine:.4}"),
                if follows { fine < coarse / 3.0 } else { fine > 0.8 * coarse },
            );
        }

        let mut plot = Plot::new(format!("Sorted moduli: {name}"), "quantile", "modulus");
        plot.points("singular values", quantiles(spectra[1].singular_values.iter().copied()));
        plot.points("eigenvalues", quantiles(spectra[1].eigenvalues.iter().map(|z| z.norm())));
        let at = |k: u32| f64::from(k % 200) / 200.0 + 0.0025;
        let samples = (0..200 * 200).map(|k| sequence.at(at(k / 200), PI * at(k)).norm());
        plot.line("symbol", quantiles(samples).skip(500).step_by(1000));
        sheet.plot(name, plot);
    }
    Ok(())
}

fn quantiles(values: impl Iterator<Item = f64>) -> impl Iterator<Item = (f64, f64)> {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    let count = values.len() as f64;
    values.into_iter().enumerate().map(move |(rank, value)| ((rank as f64 + 0.5) / count, value))
}
