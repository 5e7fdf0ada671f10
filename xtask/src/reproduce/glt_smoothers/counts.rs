//! The V(5,5) cycles that the lattice's Runge–Kutta smoothers need, on 1 to 13 grids.

use anyhow::Result;
use permea::glt::{Lattice, LineCycle, LookupTable};
use rayon::prelude::*;

use super::problems::{History, PROBLEMS, RATIO, reduced_range};
use crate::reproduce::Tolerance::Absolute;
use crate::reproduce::{Plot, Sheet};

/// The cycles on 1 to 13 grids for each problem; 0 stands for a dash.
type Counts = [[u16; 13]; 3];

struct Table {
    name: &'static str,
    /// The ranges of speeds for which there are parameters.
    ranges: [(f64, f64); 2],
    /// For RK2 and RK3.
    counts: [Counts; 2],
}

const TABLES: [Table; 3] = [
    Table {
        name: "8.3",
        ranges: [(0.3, 1.7), (1.0, 5.0)],
        counts: [
            [
                [0, 0, 375, 162, 77, 37, 19, 19, 19, 19, 19, 19, 20],
                [0, 0, 0, 475, 223, 109, 54, 27, 16, 16, 16, 16, 16],
                [0, 0, 0, 488, 230, 112, 56, 28, 23, 23, 23, 23, 23],
            ],
            [
                [0, 0, 235, 103, 49, 25, 24, 24, 24, 24, 24, 24, 0],
                [0, 0, 690, 301, 143, 70, 34, 17, 17, 17, 17, 17, 17],
                [0, 0, 713, 312, 147, 72, 35, 26, 26, 26, 26, 26, 26],
            ],
        ],
    },
    Table {
        name: "8.6",
        ranges: [(0.0, 2.0), (0.0, 5.0)],
        counts: [
            [
                [0, 0, 378, 165, 78, 38, 21, 21, 21, 21, 21, 21, 21],
                [0, 0, 913, 400, 190, 93, 46, 25, 24, 23, 23, 23, 24],
                [0, 0, 0, 0, 217, 96, 78, 76, 76, 76, 75, 76, 76],
            ],
            [[0; 13]; 3],
        ],
    },
    Table {
        name: "8.8",
        ranges: [(0.1, 2.0), (0.1, 5.0)],
        counts: [
            [
                [0, 0, 396, 172, 82, 39, 20, 19, 19, 19, 19, 19, 19],
                [0, 0, 924, 404, 191, 94, 47, 23, 19, 19, 19, 19, 19],
                [0, 0, 957, 419, 199, 96, 73, 72, 71, 71, 71, 71, 71],
            ],
            [[0, 0, 0, 106, 50, 36, 36, 36, 36, 36, 36, 36, 36], [0; 13], [0; 13]],
        ],
    },
];

/// Cases whose rounding floor lies at about 1e-12 itself.
const AT_THE_FLOOR: [&str; 4] = [
    "8.3 RK3 sine, 2 grids",
    "8.6 RK2 concave, 4 grids",
    "8.6 RK2 concave, 5 grids",
    "8.8 RK3 sine, 3 grids",
];

pub fn run(sheet: &mut Sheet) -> Result<()> {
    sheet.note("Cycles to an absolute error of 1e-12. Table 8.2 is Table 8.3 on 12 and 13 grids.");
    sheet.note("Where rounding decides whether 1e-12 is met, the published entry is not checked.");
    let grids: Vec<usize> = sheet.size(vec![7, 12, 13], (1..=13).collect());
    for table in &TABLES {
        let title = format!("Table {}", table.name);
        let mut plot = Plot::new(title, "grids", "V-cycles").logarithmic(false, true);
        for (stages, counts) in (2..).zip(&table.counts) {
            let lookup = LookupTable::new(table.ranges, |min, max| {
                Lattice::new(stages).optimize(&reduced_range((min, max))?)
            })?;
            for (problem, counts) in PROBLEMS.iter().zip(counts) {
                let scheme = &lookup.covering(problem.extremes.0, problem.extremes.1)?.scheme;
                let cycle = LineCycle::runge_kutta(scheme.clone(), RATIO).sweeps(5, 5);
                let histories = grids.par_iter().map(|&g| problem.history(&cycle.clone().grids(g)));
                let histories = histories.collect::<Result<Vec<_>>>()?;
                let series = format!("RK{stages} {}", problem.name);
                for (&grids, history) in grids.iter().zip(&histories) {
                    let case = format!("{} {series}, {grids} grids", table.name);
                    judge(sheet, &case, counts[grids - 1], history);
                }
                if histories.iter().any(|history| history.cycles().is_some()) {
                    let points = grids.iter().zip(&histories);
                    plot.line(
                        series,
                        points.map(|(&grids, history)| (grids as f64, history.count())),
                    );
                }
            }
        }
        sheet.plot(table.name, plot);
    }
    Ok(())
}

fn judge(sheet: &mut Sheet, case: &str, published: u16, history: &History) {
    let stated = if published == 0 { "-".into() } else { published.to_string() };
    // The thesis reports these as diverging, and its other dashes only as not converging.
    let must_diverge = case.starts_with("8.6 RK3") || case == "8.3 RK3 sine, 13 grids";
    if AT_THE_FLOOR.contains(&case) {
        sheet.describe(case, stated, history).because("rounding decides");
        let cycles = history.cycles_to(1e-10);
        let found = cycles.map_or("not reached".into(), |cycles| format!("reached in {cycles}"));
        sheet.claim(format!("{case}, to 1e-10 instead"), "", found, cycles.is_some());
    } else if must_diverge {
        sheet.claim(case, "diverges", history, history.diverged());
    } else if published == 0 {
        sheet.claim(case, stated, history, history.cycles().is_none());
    } else {
        let is_table_8_2 = case.starts_with("8.3") && case.ends_with("13 grids");
        let published = f64::from(published);
        let tolerance = if is_table_8_2 { 1.0 } else { (0.03 * published).max(2.0) };
        sheet.compare(case, published, history.count(), Absolute(tolerance));
    }
}
