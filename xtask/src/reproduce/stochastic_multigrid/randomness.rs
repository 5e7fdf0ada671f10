//! The basis and the random field (sections 6.2 and 6.3).

use anyhow::Result;
use permea::chaos::ChaosError;
use permea::sampling::KarhunenLoeve;

use super::experiment::{Case, DEFAULTS, FASTER, FULL_CYCLE, USUAL, residual_plot};
use crate::reproduce::Tolerance::Absolute;
use crate::reproduce::{Independent, Plot, Published, Sheet};

pub fn variables(sheet: &mut Sheet) -> Result<()> {
    sheet.note(DEFAULTS);
    let first = [10, 20, 30, 50, 80].map(|variables| (variables, variables));
    for (degree, cases) in [(1, &first[..]), (2, &[(10, 65), (15, 135), (20, 230)])] {
        let (mut plot, mut factors) = (residual_plot(&format!("Degree {degree}")), Vec::new());
        for &(variables, last_term) in &cases[..sheet.size(2, cases.len())] {
            let run = Case { variables, degree, ..USUAL }.run()?;
            let name = format!("{variables} variables, degree {degree}: P");
            sheet.compare(name, last_term as f64, (run.terms - 1) as f64, Absolute(0.0));
            factors.push(run.factor());
            run.draw(&mut plot, format!("{variables} variables"));
        }
        factors.sort_by(f64::total_cmp);
        let spread = factors[factors.len() - 1] - factors[0];
        let (name, stated) = (format!("degree {degree}: spread of factors"), "none: below 0.003");
        sheet.claim(name, stated, format!("{spread:.4}"), spread < 0.003);
        sheet.plot(format!("degree-{degree}"), plot);
    }
    Ok(())
}

pub fn degree(sheet: &mut Sheet) -> Result<()> {
    sheet.note(DEFAULTS);
    sheet.note(FASTER);
    let mut plot = residual_plot("Convergence against the degree");
    for (degree, published, last_term) in [(1, 0.09, 10.0), (2, 0.1, 65.0), (3, 0.2, 285.0)] {
        let (run, name) = (Case { degree, ..USUAL }.run()?, format!("degree {degree}"));
        sheet.compare(format!("{name}: P"), last_term, (run.terms - 1) as f64, Absolute(0.0));
        run.erratum(sheet, &name, published, FULL_CYCLE);
        run.draw(&mut plot, name);
    }
    sheet.plot("residuals", plot);
    Ok(())
}

pub fn variance(sheet: &mut Sheet) -> Result<()> {
    sheet.note(DEFAULTS);
    sheet.note(
        "25 variables. The paper's solver crawls or fails at COV 0.4, where this one does not.",
    );
    sheet.note(FASTER);
    let case = |degree, cov| Case { variables: 25, degree, cov, ..USUAL };
    for (degree, published) in [(1, 0.05), (2, 0.06)] {
        let mut plot = residual_plot(&format!("Degree {degree}"));
        for &cov in sheet.size(&[0.025, 0.4][..], &[0.025, 0.1, 0.2, 0.4, 0.5]) {
            let (run, name) = (case(degree, cov).run()?, format!("degree {degree}, COV {cov}"));
            match cov {
                0.025 => run.erratum(sheet, &name, published, FULL_CYCLE),
                0.4 => {
                    sheet.record(&name, None, run.factor());
                    let case = format!("{name}, another measure: cycles");
                    sheet.record(case, None, run.cycles()).independent(7.0, Absolute(2.0));
                }
                _ => _ = sheet.record(name, None, run.factor()),
            }
            run.draw(&mut plot, format!("COV {cov}"));
        }
        sheet.plot(format!("degree-{degree}"), plot);
    }
    let limit = match case(2, 0.62).run().map_err(|error| error.downcast()) {
        Err(Ok(ChaosError::Indefinite { most_variance, .. })) => most_variance.sqrt(),
        _ => f64::NAN,
    };
    let (published, independent) =
        (Published(0.4, Absolute(0.05)), Independent(&0.5932, Absolute(0.001)));
    sheet.erratum("the COV from which degree 2 fails", published, limit, independent);
    Ok(())
}

pub fn length(sheet: &mut Sheet) -> Result<()> {
    sheet.note(DEFAULTS);
    sheet.note("20 variables, or 105 where stated. The eigenvalues are for variance 1.");
    let mut spectra = Plot::new("Karhunen–Loève eigenvalues", "term", "β").logarithmic(false, true);
    let mut plot = residual_plot("Convergence at degree 2");
    for &length in sheet.size(&[1.0, 5.0][..], &[0.25, 0.5, 1.0, 2.0, 5.0]) {
        let (case, name) = (Case { variables: 20, length, ..USUAL }, format!("length {length}"));
        let expansion =
            KarhunenLoeve::new(&case.grid()?, &Case { cov: 1.0, ..case }.covariance()?, 20)?;
        spectra.line(&name, (1..).map(f64::from).zip(expansion.eigenvalues().iter().copied()));
        let independent: &[f64] = match length {
            1.0 => &[0.6155495, 0.0884249, 0.0884249, 0.0281121, 0.0219016, 0.0187595],
            5.0 => &[0.9023651, 0.0267885, 0.0267885, 0.0062194, 0.0053156, 0.0040533],
            _ => &[],
        };
        for ((term, &found), &expected) in (1..).zip(expansion.eigenvalues()).zip(independent) {
            sheet
                .record(format!("{name}, β{term}"), None, found)
                .independent(expected, Absolute(1e-6));
        }
        for (variables, degree) in [(20, 1), (20, 2), (105, 1)] {
            let run = Case { variables, degree, ..case }.run()?;
            let label = format!("{name}, {variables} variables, degree {degree}");
            sheet.record(label, None, run.factor()).independent(0.020, Absolute(0.005));
            if degree == 2 {
                run.draw(&mut plot, &name);
            }
        }
    }
    sheet.plot("eigenvalues", spectra);
    sheet.plot("residuals", plot);
    Ok(())
}
