//! Better smoothers within the work of RK2 V(5,5): twenty applications of the matrix per level.

use std::f64::consts::PI;

use anyhow::Result;
use permea::glt::{
    Complex64, Lattice, LineCycle, Minimax, SmootherError, Training, TwoGrid, UpwindSymbol,
};

use super::problems::{History, PROBLEMS, Problem, RATIO, TIME_STEP};
use crate::reproduce::{Plot, Sheet};

/// Coefficients that neither the training nor the thesis uses.
const UNSEEN: [Problem; 4] = [
    Problem { name: "jump", speed: |x| if x < 0.7 { 5.0 } else { 0.1 }, extremes: (0.1, 5.0) },
    Problem { name: "ripple", speed: |x| 2.0 + (40.0 * PI * x).sin(), extremes: (1.0, 3.0) },
    Problem { name: "falling", speed: |x| 8.0 * (-2.0 * x).exp(), extremes: (0.14, 8.0) },
    Problem { name: "stagnant", speed: |x| 1.02 + (10.0 * PI * x).sin(), extremes: (0.02, 2.02) },
];

type Method<'a> = (&'a str, &'a dyn Fn(&UpwindSymbol) -> Result<LineCycle, SmootherError>);

pub fn run(sheet: &mut Sheet) -> Result<()> {
    sheet.note("Cycles to 1e-10 and to 1e-12, for the sine, monotone and concave problems.");
    let trained = Training::upwind().optimize(10, 10)?;
    sheet.note(format!("Trained before the correction: {:.4?}", trained.pre.weights()));
    sheet.note(format!("Trained after the correction: {:.4?}", trained.post.weights()));
    // Local steps at Courant numbers from 1/4 to 2048.
    let local = |x: f64, theta: f64| 1.0 - Complex64::cis(-theta) / (1.0 + (2.0 - 13.0 * x).exp2());
    let two_grid = TwoGrid::new(&local, 10)?.optimize(2)?;
    sheet.note(format!(
        "By two-grid analysis: c = {:.4}, α = {:.4?}",
        two_grid.c(),
        two_grid.alphas()
    ));

    let rk2 = Minimax::new(2).stable();
    let uniform = |schemes| LineCycle::per_level(schemes, RATIO).sweeps(5, 5);
    let methods: [Method<'_>; 6] = [
        ("lattice", &|s| Ok(uniform(vec![Lattice::new(2).optimize(&s.range())?.scheme]))),
        ("minimax", &|s| Ok(uniform(rk2.per_level(s, 1)?))),
        ("minimax per level", &|s| Ok(uniform(rk2.per_level(s, 13)?))),
        ("local, minimax", &|s| {
            Ok(LineCycle::local(rk2.optimize(&s.local_range())?.scheme).sweeps(5, 5))
        }),
        ("local, two-grid", &|_| Ok(LineCycle::local(two_grid.clone()).sweeps(5, 5))),
        ("trained", &|_| Ok(trained.cycle())),
    ];
    // The most cycles to 1e-10 and to 1e-12 that each method may take.
    let limits = [[20, 24], [34, 41], [21, 25], [15, 17], [12, 14], [8, 11]];
    let mut plot = Plot::new("The concave problem", "V-cycles", "error").logarithmic(false, true);
    for ((name, method), limits) in methods.into_iter().zip(limits) {
        let mut histories = Vec::new();
        for problem @ Problem { extremes: (min, max), .. } in PROBLEMS {
            let cycle = method(&UpwindSymbol::new(min, max, RATIO)?)?;
            anyhow::ensure!(cycle.work() <= 20, "{name} is over the budget");
            histories.push(problem.history(&cycle)?);
        }
        for (tolerance, limit) in [1e-10, 1e-12].into_iter().zip(limits) {
            let counts: Option<Vec<_>> = histories.iter().map(|h| h.cycles_to(tolerance)).collect();
            let found =
                counts.as_ref().map_or("not reached".into(), |c| format!("{c:?} ≤ {limit}"));
            let holds = counts.is_some_and(|counts| counts.iter().all(|&count| count <= limit));
            let published =
                if name == "lattice" && tolerance == 1e-12 { "[20, 16, 23]" } else { "" };
            sheet.claim(format!("{name}, to {tolerance:e}"), published, found, holds);
        }
        plot.line(name, (0..).map(f64::from).zip(histories[2].errors.iter().copied()));
    }
    sheet.plot("concave", plot);
    unseen(sheet, &trained.cycle(), &LineCycle::local(two_grid.clone()).sweeps(5, 5))
}

/// Other coefficients, sizes and steps, with rough data.
fn unseen(sheet: &mut Sheet, trained: &LineCycle, two_grid: &LineCycle) -> Result<()> {
    sheet
        .note("Unseen problems: cycles for ten digits at Δt/16, Δt and 8Δt, against two-grid RK2.");
    for problem in UNSEEN {
        for cells in sheet.size(vec![1000], vec![500, 4097, 32768]) {
            let f: Vec<f64> = (0..cells).map(|i| (i * i % 1009) as f64).collect();
            let counts = |cycle| -> Result<Vec<f64>> {
                let count = |factor: f64| {
                    let step = problem.step(cells, factor * TIME_STEP)?;
                    Ok(History::new(cycle, &step, &f, |first| 1e-10 * first)?.count())
                };
                [1.0 / 16.0, 1.0, 8.0].into_iter().map(count).collect()
            };
            let (ours, theirs) = (counts(trained)?, counts(two_grid)?);
            let holds = ours.iter().zip(&theirs).all(|(a, b)| a.is_finite() && a <= b);
            let found = format!("{ours:.0?} ≤ {theirs:.0?}");
            sheet.claim(format!("trained, {}, n = {cells}", problem.name), "", found, holds);
        }
    }
    Ok(())
}
