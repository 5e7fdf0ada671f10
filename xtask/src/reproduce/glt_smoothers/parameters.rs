//! The Runge–Kutta parameters from the lattice search, and the continuous optima beside them.

use anyhow::Result;
use permea::glt::{Band, Lattice, Minimax, RungeKutta, SymbolRange, UpwindSymbol};

use super::problems::{PROBLEMS, RATIO, reduced_range};
use crate::reproduce::Tolerance::Absolute;
use crate::reproduce::{Independent, Published, Sheet};

/// One row of Table 8.4, 8.5 or 8.7.
struct TableRow {
    table: &'static str,
    speeds: (f64, f64),
    /// `c`, then the `α`.
    parameters: &'static [f64],
    amplification: f64,
    /// The continuous optimum, from an independent program.
    continuous: f64,
}

const fn row(
    table: &'static str,
    speeds: (f64, f64),
    parameters: &'static [f64],
    [amplification, continuous]: [f64; 2],
) -> TableRow {
    TableRow { table, speeds, parameters, amplification, continuous }
}

const PUBLISHED: [TableRow; 12] = [
    row("8.4", (0.3, 1.7), &[1.01, 0.265], [0.7397, 0.73836]),
    row("8.4", (1.0, 5.0), &[0.335, 0.27], [0.7187, 0.71521]),
    row("8.4", (0.3, 1.7), &[1.585, 0.105, 0.3], [0.6313, 0.62920]),
    row("8.4", (1.0, 5.0), &[0.525, 0.11, 0.315], [0.6039, 0.60170]),
    row("8.5", (0.0, 2.0), &[0.995, 0.24], [0.9974, 0.99740]),
    row("8.5", (0.0, 5.0), &[0.395, 0.23], [0.9990, 0.99896]),
    row("8.5", (0.0, 2.0), &[1.685, 0.085, 0.245], [0.9956, 0.99557]),
    row("8.5", (0.0, 5.0), &[0.675, 0.085, 0.245], [0.9982, 0.99822]),
    row("8.7", (0.1, 2.0), &[0.95, 0.255], [0.9072, 0.90689]),
    row("8.7", (0.1, 5.0), &[0.39, 0.25], [0.9608, 0.96056]),
    row("8.7", (0.1, 2.0), &[1.545, 0.095, 0.275], [0.8538, 0.85201]),
    row("8.7", (0.1, 5.0), &[0.645, 0.09, 0.265], [0.9360, 0.93473]),
];

pub fn run(sheet: &mut Sheet) -> Result<()> {
    sheet.note("The lattice has spacing 0.005. Parameters are c, then the α from the innermost.");
    for problem in PROBLEMS {
        // Table 8.1 searches with the coefficient itself, and prints the figures of Table 8.4.
        let range = problem.range()?;
        for published in PUBLISHED.iter().filter(|row| row.speeds == problem.extremes) {
            published.check(sheet, &format!("8.1 {}", problem.name), &range)?;
        }
    }
    for published in &PUBLISHED {
        let TableRow { table, speeds: (min, max), parameters, .. } = published;
        let (case, range) = (format!("{table} [{min}, {max}]"), reduced_range(published.speeds)?);
        published.check(sheet, &case, &range)?;
        let optimum = Minimax::new(parameters.len()).optimize(&range)?.amplification;
        let case = format!("{case} RK{} continuous", parameters.len());
        sheet.record(case, None, optimum).independent(published.continuous, Absolute(1e-5));
    }

    sheet.note("Equation (8.5) joins the sine's c to the α of [1, 5]; both forms are shown.");
    let coarsest = UpwindSymbol::new(0.3, 1.7, RATIO / 4096.0)?.range();
    let factor = |alphas: &[f64]| -> Result<f64> {
        Ok(coarsest.amplification(&RungeKutta::new(1.585, alphas)?, Band::High))
    };
    let (published, independent) =
        (Published(249.0, Absolute(0.5)), Independent(&221.3, Absolute(0.1)));
    sheet.erratum("(8.5), the sine's α", published, factor(&[0.105, 0.3])?, independent);
    sheet.compare("(8.5), the α of [1, 5]", 249.0, factor(&[0.11, 0.315])?, Absolute(0.5));
    Ok(())
}

impl TableRow {
    fn check(&self, sheet: &mut Sheet, case: &str, range: &SymbolRange) -> Result<()> {
        let stages = self.parameters.len();
        let optimum = Lattice::new(stages).optimize(range)?;
        let found = [&[optimum.scheme.c()], optimum.scheme.alphas()].concat();
        let [stated, shown] = [self.parameters, &found].map(|list| format!("{list:?}"));
        sheet.claim(format!("{case} RK{stages}"), stated, shown, found == self.parameters);
        let case = format!("{case} RK{stages} max |P|");
        sheet.compare(case, self.amplification, optimum.amplification, Absolute(1e-4));
        Ok(())
    }
}
