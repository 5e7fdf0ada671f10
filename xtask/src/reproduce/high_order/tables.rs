//! Tables 2 to 5, and the accelerated solvers.

use anyhow::Result;

use super::cycles::{Experiment, Method};
use super::problems::{Matern, POINT, SECOND, SETS, SIMPSON, Scheme};
use crate::reproduce::Tolerance::{self, Absolute};
use crate::reproduce::{Independent, Published, Sheet};

/// The agreed tolerance, unless the fields are too few for it.
fn within(tolerance: f64, standard_error: f64) -> Tolerance {
    Absolute(tolerance.max(4.0 * standard_error))
}

/// A published mean is missed if it is off by over 5%, and by over two of our standard errors.
fn published_mean(value: f64, standard_error: f64) -> Published {
    Published(value, Absolute((0.05 * value).max(2.0 * standard_error)))
}

fn fields(sheet: &mut Sheet) -> usize {
    let count = sheet.size(16, 100);
    sheet.note(format!("Means over {count} fields on 64² cells, to a residual of 1e-6 ‖f‖."));
    count
}

/// The factors in the columns h = 1/32, 1/128 and 1/256, from fewer fields.
fn other_grids(sheet: &mut Sheet, set: Matern, scheme: Scheme, published: [f64; 4]) -> Result<()> {
    let method = if set == SETS[5] { Method::Averaged } else { Method::Injected };
    let grids = sheet.size(
        vec![],
        vec![(32, 100, published[0]), (128, 20, published[2]), (256, 4, published[3])],
    );
    for (m, count, published) in grids.into_iter().filter(|grid| grid.2.is_finite()) {
        let [factor, _] = Experiment::new(set, m, count)?.cold(scheme, method)?.factor();
        sheet.record(format!("{set} factor on {m}², {count} fields"), Some(published), factor);
    }
    Ok(())
}

pub fn second_order(sheet: &mut Sheet) -> Result<()> {
    let count = fields(sheet);
    sheet.note("The paper leaves faces and transfers at the sides open; these choices are faster.");
    sheet.note("On Φ6 the cycle fails on some fields unless coarse faces average the fine ones.");
    // Table 2 for h = 1/32 to 1/256; Table 3 for h = 1/64; the independent factor and tolerance.
    let rows = &[
        ([0.134, 0.130, 0.126, 0.122], [8.0, 2.0], Some((0.085, 0.02))),
        ([0.144, 0.137, 0.130, 0.123], [8.0, 3.0], Some((0.089, 0.02))),
        ([0.181, 0.184, 0.179, 0.173], [9.0, 4.0], Some((0.160, 0.02))),
        ([f64::NAN, 0.234, 0.237, 0.208], [11.0, 5.0], Some((0.082, 0.03))),
        ([f64::NAN, 0.248, 0.266, 0.270], [11.0, 5.0], Some((0.111, 0.03))),
        ([f64::NAN, 0.313, 0.345, 0.374], [13.0, 7.0], None),
    ];
    for (set, &(factors, [cycles, extra], ref independent)) in SETS.into_iter().zip(rows) {
        let experiment = Experiment::new(set, 64, count)?;
        let method = if independent.is_some() { Method::Injected } else { Method::Averaged };
        let (cold, full) = (experiment.cold(SECOND, method)?, experiment.full(SECOND, method)?);
        let ([factor, error], case) = (cold.factor(), format!("{set} factor"));
        if let Some((independent, tolerance)) = independent {
            let independent = Independent(independent, within(*tolerance, error));
            sheet.erratum(case, published_mean(factors[1], error), factor, independent);
        } else {
            let holds = factor <= 0.32 && cold.failures() == 0;
            sheet.claim(case, format!("{}, or less", factors[1]), format!("{factor:.3}"), holds);
            let injected = experiment.cold(SECOND, Method::Injected)?;
            sheet.record(format!("{set} factor, injected"), None, injected.factor()[0]);
            sheet.record(format!("{set} failures, injected"), None, injected.failures() as f64);
        }
        let ([mean, error], [after, _]) = (cold.cycles(), full.cycles());
        let holds = mean - 2.0 * error <= cycles;
        sheet.claim(
            format!("{set} cycles"),
            format!("{cycles}, or fewer"),
            format!("{mean:.1}"),
            holds,
        );
        sheet.record(format!("{set} extra cycles in FMG"), Some(extra), after - 1.0);
        other_grids(sheet, set, SECOND, factors)?;
    }
    Ok(())
}

pub fn fourth_order(sheet: &mut Sheet) -> Result<()> {
    let count = fields(sheet);
    sheet.note("The closure (3.16) limits defect correction to a factor of 0.64, even for k = 1");
    sheet.note("and exact inner solves, so the published rates cannot be reached.");
    // Table 4 for h = 1/32 to 1/256; Table 5 for h = 1/64; the independent factor and cycles.
    let rows = &[
        (0, [0.496, 0.483, 0.468, 0.456], [20.0, 2.0], [0.743, 47.0, 19.0]),
        (1, [0.502, 0.478, 0.468, 0.455], [20.0, 2.0], [0.744, 47.0, 22.0]),
        (3, [f64::NAN, 0.520, 0.457, 0.437], [23.0, 3.0], [0.730, 45.0, 26.0]),
        (4, [f64::NAN, 0.562, 0.488, 0.446], [26.0, 5.0], [0.736, 47.0, 30.0]),
    ];
    for &(number, factors, [cycles, extra], ref independent) in rows {
        let (set, method) = (SETS[number], Method::Injected);
        let experiment = Experiment::new(set, 64, count)?;
        let (cold, full) = (experiment.cold(POINT, method)?, experiment.full(POINT, method)?);
        let figures = [
            ("factor", factors[1], cold.factor(), 0.02),
            ("cycles", cycles, cold.cycles(), 4.0),
            ("cycles in FMG, the first included", extra + 1.0, full.cycles(), 4.0),
        ];
        for ((name, published, [mean, error], tolerance), independent) in
            figures.into_iter().zip(independent)
        {
            let independent = Independent(independent, within(tolerance, error));
            sheet.erratum(
                format!("{set} {name}"),
                published_mean(published, error),
                mean,
                independent,
            );
        }
        sheet.record(format!("{set} failures"), None, cold.failures() as f64);
        other_grids(sheet, set, POINT, factors)?;
    }
    Ok(())
}

pub fn accelerated(sheet: &mut Sheet) -> Result<()> {
    let count = fields(sheet);
    sheet.note("Fourth order with Simpson faces. GCR runs around the paper's V(1,1) cycle with");
    sheet.note("averaged faces, or by default around the tuned cycle. Starts are zero, or FMG's.");
    let independent = [[7.0, 3.3], [7.0, 4.0], [8.0, 5.4], [7.0, 4.5], [7.1, 5.0], [11.4, 9.0]];
    for (set, independent) in SETS.into_iter().zip(independent) {
        let experiment = Experiment::new(set, 64, count)?;
        let mut failures = 0;
        let starts =
            [("from zero", Experiment::cold as fn(&_, _, _) -> _), ("in FMG", Experiment::full)];
        for ((start, solve), independent) in starts.into_iter().zip(independent) {
            let solves = solve(&experiment, SIMPSON, Method::Accelerated)?;
            let [cycles, error] = solves.cycles();
            let row = sheet.record(format!("{set} V(1,1) {start}"), None, cycles);
            row.independent(independent, within(1.5, error));
            failures += solves.failures();
        }
        for scheme in [SIMPSON, POINT] {
            let solves = experiment.cold(scheme, Method::Default)?;
            let ([cycles, _], case) = (solves.cycles(), format!("{set} default, {scheme}"));
            if set.0 > 1.0 {
                sheet.claim(case, "at most 10 cycles", format!("{cycles:.1}"), cycles <= 10.0);
            } else {
                sheet.record(case, None, cycles);
            }
            failures += solves.failures();
        }
        sheet.claim(format!("{set} failures"), "none", failures, failures == 0);
    }
    Ok(())
}
