//! The W-smoothers, whose published digits are rounding noise around a direct solve.

use anyhow::Result;
use permea::glt::{Band, Complex64, Lattice, LineCycle, RungeKutta, SymbolRange, WMethod};

use super::problems::{PROBLEMS, Problem, RATIO, reduced_range};
use crate::reproduce::Sheet;

const STEP: f64 = 1e16;

/// The `α`, and `η`.
type Parameters = (&'static [f64], f64);

const W2: Parameters = (&[0.25], 0.5);
const W3_SINE: Parameters = (&[0.1, 0.32], 0.4);
const W3_SINE_RANGE: Parameters = (&[0.055, 0.275], 0.55);
const W3_OTHERS: Parameters = (&[0.045, 0.275], 0.45);

pub fn run(sheet: &mut Sheet) -> Result<()> {
    sheet.note("With c = 1e16 every stage solves A u = f, and any root of P(−1/η) is optimal.");
    sheet.note("Rounding picks the root, sets max |P| and decides between 1 and 6 cycles.");
    let w3 = [W3_SINE, W3_OTHERS, W3_OTHERS];
    let table_9 = [[2.958e-31, 2.220e-16], [9.861e-32, 1.863e-17], [9.861e-32, 1.813e-17]];
    for ((problem, w3), factors) in PROBLEMS.iter().zip(w3).zip(table_9) {
        let range = problem.range()?;
        for (parameters, factor) in [W2, w3].into_iter().zip(factors) {
            optimum(sheet, &format!("8.9 {}", problem.name), &range, parameters, factor)?;
        }
    }
    for (table, (min, max), parameters, factor) in [
        ("8.11", (0.3, 1.7), W2, 2.958e-31),
        ("8.11", (1.0, 5.0), W2, 9.861e-32),
        ("8.11", (0.3, 1.7), W3_SINE_RANGE, 1.536e-16),
        ("8.11", (1.0, 5.0), W3_OTHERS, 1.959e-17),
        ("8.13", (0.0, 2.0), W2, 1.483e-28),
        ("8.13", (0.0, 5.0), W2, 2.840e-29),
        ("8.13", (0.1, 2.0), W2, 2.367e-30),
        ("8.13", (0.1, 5.0), W2, 2.367e-30),
    ] {
        let range = reduced_range((min, max))?;
        optimum(sheet, &format!("{table} [{min}, {max}]"), &range, parameters, factor)?;
    }
    for ((problem, w3), on_one_grid) in PROBLEMS.iter().zip(w3).zip([3, 2, 6]) {
        cycles(sheet, "8.10", problem, W2, 1)?;
        cycles(sheet, "8.10", problem, w3, on_one_grid)?;
    }
    cycles(sheet, "8.12", &PROBLEMS[0], W3_SINE_RANGE, 2)
}

fn scheme((alphas, eta): Parameters) -> Result<WMethod> {
    Ok(WMethod::new(RungeKutta::new(STEP, alphas)?, eta)?)
}

/// Both the published parameters and the lattice's own must be roots, and damp to rounding.
fn optimum(
    sheet: &mut Sheet,
    case: &str,
    range: &SymbolRange,
    parameters: Parameters,
    factor: f64,
) -> Result<()> {
    let stages = parameters.0.len() + 1;
    let found = Lattice::new(stages).optimize_implicit(range, STEP)?.scheme;
    for (source, scheme) in [("published", scheme(parameters)?), ("lattice", found)] {
        let (explicit, eta) = (scheme.explicit(), scheme.eta());
        let root = explicit.stability(Complex64::from(-1.0 / eta)).norm();
        let amplification = range.amplification(&scheme, Band::High);
        sheet.claim(
            format!("{case} W{stages}, {source} α = {:?}, η = {eta}", explicit.alphas()),
            format!("max |P| = {factor:e}"),
            format!("{amplification:.1e} < 1e-13"),
            root < 1e-14 && amplification < 1e-13,
        );
    }
    Ok(())
}

fn cycles(
    sheet: &mut Sheet,
    table: &str,
    problem: &Problem,
    parameters: Parameters,
    on_one_grid: usize,
) -> Result<()> {
    let cycle = LineCycle::implicit(scheme(parameters)?, RATIO);
    for grids in sheet.size(vec![1, 13], (1..=13).collect()) {
        let history = problem.history(&cycle.clone().grids(grids))?;
        sheet.claim(
            format!("{table} W{} {}, {grids} grids", parameters.0.len() + 1, problem.name),
            if grids == 1 { on_one_grid } else { 1 },
            format!("{history}; after one, {:.1e} < 1e-11", history.errors[1]),
            history.errors[1] < 1e-11,
        );
    }
    Ok(())
}
