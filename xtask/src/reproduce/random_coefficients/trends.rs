//! How the factor depends on the mesh and on the field: Figures 7, 8 and C.16.

use anyhow::Result;

use super::experiment::{Relaxation, Scheme};
use super::fields::{CYCLES, Matern, ROUGH, Spread};
use crate::reproduce::{Plot, Sheet};

fn means<'a>(meshes: &'a [usize], spreads: &'a [Spread]) -> impl Iterator<Item = (f64, f64)> {
    meshes.iter().zip(spreads).map(|(&m, spread)| (m as f64, spread.mean))
}

fn ends(spreads: &[Spread]) -> [Spread; 2] {
    [spreads[0], spreads[spreads.len() - 1]]
}

/// Claims that the second mean is clearly the smaller.
fn claim_fall(sheet: &mut Sheet, case: String, stated: &str, [from, to]: [Spread; 2]) {
    sheet.claim(case, stated, format!("{from} → {to}"), to.is_clearly_below(from));
}

pub fn mesh(sheet: &mut Sheet) -> Result<()> {
    let (meshes, samples): (&[usize], _) =
        sheet.size((&[16, 32, 64], 40), (&[16, 32, 64, 128], 100));
    sheet.note(format!("{samples} samples on {meshes:?} cells a side; mean (standard deviation)."));
    for (name, set) in ROUGH {
        let fields: Vec<_> =
            meshes.iter().map(|&m| set.fields(m, samples)).collect::<Result<_>>()?;
        let mut plot = Plot::new(name, "cells a side", "mean factor").logarithmic(true, false);
        for &cycle in sheet.size(&CYCLES[..2], &CYCLES) {
            let predicted: Vec<_> = fields
                .iter()
                .map(|k| Spread::predicted(cycle.analysis(), k))
                .collect::<Result<_>>()?;
            let measured: Vec<_> =
                fields.iter().map(|k| Spread::measured(cycle, k)).collect::<Result<_>>()?;
            for (kind, spreads) in [("predicted", &predicted), ("measured", &measured)] {
                let (case, [coarse, fine]) = (format!("{name} W{cycle} {kind}"), ends(spreads));
                let found = format!("{coarse} → {fine}");
                if set.variance > 1.0 {
                    claim_fall(sheet, case.clone(), "improves with the mesh", [coarse, fine]);
                } else {
                    let steady = spreads.iter().all(|spread| {
                        let noise = 2.0 * spread.standard_error().hypot(fine.standard_error());
                        (spread.mean - fine.mean).abs() < 0.05 + noise
                    });
                    sheet.claim(&case, "the same, to 0.05 and noise", &found, steady);
                }
                sheet.claim(case, "scatters less", found, fine.deviation < coarse.deviation);
            }
            plot.line(format!("W{cycle} measured"), means(meshes, &measured));
            plot.dashed(format!("W{cycle} predicted"), means(meshes, &predicted));
        }
        sheet.plot(name.replace('Φ', "phi"), plot);
    }
    Ok(())
}

pub fn variance_and_length(sheet: &mut Sheet) -> Result<()> {
    let lengths: &[f64] = sheet.size(&[0.05, 0.5], &[0.05, 0.1, 0.2, 0.35, 0.5]);
    let variances: &[f64] = sheet.size(&[0.5, 5.0], &[0.5, 1.0, 2.0, 3.0, 4.0, 5.0]);
    sheet.note(format!("ν = 0.5, λ in {lengths:?}, σ² in {variances:?}; two sweeps, 100 windows."));
    let mut hardest = Vec::new();
    for m in [32, 64] {
        let mut plot = Plot::new(format!("h = 1/{m}"), "variance", "mean two-grid factor");
        let mut table = Vec::new();
        for &length in lengths {
            let factor = |&variance| {
                let fields = Matern::isotropic(0.5, length, variance).fields(m, 100)?;
                Spread::predicted(CYCLES[0].analysis(), &fields)
            };
            let row: Vec<_> = variances.iter().map(factor).collect::<Result<_>>()?;
            plot.line(
                format!("λ = {length}"),
                variances.iter().zip(&row).map(|(&x, y)| (x, y.mean)),
            );
            table.push(row);
        }
        let worst = table.iter().flatten().map(|spread| spread.mean).fold(0.0, f64::max);
        sheet.claim(
            format!("h = 1/{m}, worst mean"),
            "satisfactory: below 0.5",
            format!("{worst:.3}"),
            worst < 0.5,
        );
        let ([mild, hard], [_, long]) = (ends(&table[0]), ends(&table[lengths.len() - 1]));
        claim_fall(sheet, format!("h = 1/{m}, λ = 0.05"), "better at small σ²", [hard, mild]);
        claim_fall(sheet, format!("h = 1/{m}, σ² = 5"), "better at large λ", [hard, long]);
        hardest.push(hard);
        sheet.plot(m, plot);
    }
    claim_fall(sheet, "λ = 0.05, σ² = 5".into(), "improves with the mesh", ends(&hardest));
    Ok(())
}

pub fn anisotropy(sheet: &mut Sheet) -> Result<()> {
    // The coarsest mesh takes the comparisons between fields and smoothers, which need many samples.
    let levels: &[(usize, usize)] =
        sheet.size(&[(32, 30), (256, 3)], &[(32, 100), (64, 100), (128, 40), (256, 40)]);
    let meshes: Vec<_> = levels.iter().map(|&(m, _)| m).collect();
    let (cycle, isotropic) = (CYCLES[1], Matern::isotropic(1.5, 0.3, 3.0));
    sheet.note(
        "The paper's parameters are only in a figure. These are ν = 1.5, σ² = 3, lengths 0.3",
    );
    sheet.note(format!("and 0.03, and W{cycle}. Cells a side and samples: {levels:?}."));
    let mut plot = Plot::new("Anisotropic fields", "cells a side", "mean measured factor")
        .logarithmic(true, false);
    let measure =
        |scheme, set: Matern, (m, samples)| Spread::measured(scheme, &set.fields(m, samples)?);
    let mut coarsest = vec![measure(cycle, isotropic, levels[0])?];
    for (degrees, relaxation, lines) in [
        (0.0, Relaxation::XLines, "x-lines"),
        (45.0, Relaxation::AlternatingLines, "alternating lines"),
    ] {
        let set = Matern { lengths: [0.3, 0.03], degrees, ..isotropic };
        let measured: Vec<_> =
            levels.iter().map(|&level| measure(cycle, set, level)).collect::<Result<_>>()?;
        let (name, [coarse, fine]) = (format!("turned by {degrees}°"), ends(&measured));
        claim_fall(sheet, format!("{name}, 32²"), "isotropic is better", [coarse, coarsest[0]]);
        claim_fall(sheet, format!("{name}, 32² to 256²"), "improves with the mesh", [coarse, fine]);
        sheet.claim(format!("{name}, 256²"), "reaches 0.2", fine, fine.mean < 0.2);
        let by_lines = measure(Scheme { relaxation, ..cycle }, set, levels[0])?;
        claim_fall(
            sheet,
            format!("{name}, 32²"),
            &format!("{lines} are better"),
            [coarse, by_lines],
        );
        plot.line(name, means(&meshes, &measured));
        coarsest.push(coarse);
    }
    claim_fall(
        sheet,
        "45° against 0°, 32²".into(),
        "the aligned field is better",
        [coarsest[2], coarsest[1]],
    );
    sheet.plot("factors", plot);
    Ok(())
}
