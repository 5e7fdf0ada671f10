//! The grid and the solver's options (sections 6.1 and 6.4).

use anyhow::Result;
use permea::chaos::{Method, Relaxation};
use permea::multigrid::Outcome;

use super::experiment::{Case, DEFAULTS, FASTER, FULL_CYCLE, USUAL, residual_plot};
use crate::reproduce::Tolerance::Absolute;
use crate::reproduce::{Independent, Sheet};

pub fn grid(sheet: &mut Sheet) -> Result<()> {
    sheet.note(DEFAULTS);
    sheet.note("Five variables and length 5.");
    let mut plot = residual_plot("Convergence on finer grids");
    let grids = [(16, 0.017), (32, 0.021), (64, 0.024), (128, 0.027)];
    for &(cells, factor) in &grids[..sheet.size(3, 4)] {
        let run = Case { cells: [cells; 2], variables: 5, length: 5.0, ..USUAL }.run()?;
        let name = format!("{cells}²");
        sheet
            .record(format!("{name} factor"), None, run.factor())
            .independent(factor, Absolute(0.005));
        let is_usual = (5.0..=7.0).contains(&run.cycles());
        sheet.claim(
            format!("{name} cycles"),
            "independent of the grid: 5 to 7",
            run.cycles(),
            is_usual,
        );
        run.draw(&mut plot, name);
    }
    sheet.plot("residuals", plot);
    Ok(())
}

pub fn levels(sheet: &mut Sheet) -> Result<()> {
    sheet.note(DEFAULTS);
    sheet.note(FASTER);
    let mut plot = residual_plot("Convergence with more levels");
    for levels in 1..=5 {
        let run = USUAL.relax(Relaxation::default().levels(levels).max_cycles(40))?;
        let (name, residual) = (format!("{levels} levels"), run.report.residual);
        match levels {
            3 => run.erratum(sheet, &name, 0.78, Independent(&0.612, Absolute(0.02))),
            4 => {
                run.erratum(sheet, &name, 0.2, Independent(&0.119, Absolute(0.02)));
                let case = "4 levels, another measure: the last cycle alone";
                sheet.record(case, None, run.last_factor()).independent(0.184, Absolute(0.02));
            }
            5 => run.erratum(sheet, &name, 0.1, FULL_CYCLE),
            _ => {
                let stated = "slow: above 1e-5 after 40 cycles";
                sheet.claim(&name, stated, format!("{residual:.1e}"), residual > 1e-5);
            }
        }
        run.draw(&mut plot, name);
    }
    sheet.plot("residuals", plot);
    Ok(())
}

pub fn omega(sheet: &mut Sheet) -> Result<()> {
    sheet.note(DEFAULTS);
    sheet.note(
        "The published 3 to 5 cycles contradict the published factor of 0.1, and are not checked.",
    );
    let (mut plot, mut best) = (residual_plot("Convergence against ω"), (f64::INFINITY, 0.0));
    for (omega, cycles) in [(1.2, 7.0), (1.3, 6.0), (1.4, 6.0), (1.5, 6.0), (1.6, 6.0), (1.7, 7.0)]
    {
        let run = USUAL.relax(Relaxation::default().omega(omega))?;
        sheet
            .record(format!("ω = {omega}, cycles"), None, run.cycles())
            .independent(cycles, Absolute(1.0));
        best = if run.factor() < best.0 { (run.factor(), omega) } else { best };
        run.draw(&mut plot, format!("ω = {omega}"));
    }
    sheet.compare("the best ω", 1.5, best.1, Absolute(0.05));
    sheet.plot("residuals", plot);
    Ok(())
}

pub fn stretched(sheet: &mut Sheet) -> Result<()> {
    sheet
        .note("128×32 cells, 3 variables, degree 2, two inner passes, and grids down to one cell.");
    sheet.note("Where the paper calls the V-cycle inefficient, it diverges.");
    let options = Relaxation::default().inner(2).levels(usize::MAX);
    let mut plots = ["V-cycles", "Line coarsening"].map(residual_plot);
    for (aspect, factor) in [(4.0, Some(0.093)), (8.0, Some(0.67)), (40.0, None), (400.0, None)] {
        let (case, name) =
            (Case { cells: [128, 32], aspect, variables: 3, ..USUAL }, format!("L/H = {aspect}"));
        let (run, label) = (case.relax(options)?, format!("{name}, V-cycle"));
        let outcome = run.report.outcome;
        match factor {
            Some(factor) => {
                _ = sheet.record(label, None, run.factor()).independent(factor, Absolute(0.03))
            }
            None => sheet.claim(label, "inefficient", outcome, outcome == Outcome::Diverged),
        }
        run.draw(&mut plots[0], &name);
        if aspect > 4.0 {
            let run = case.relax(options.line_coarsening())?;
            let (factor, stated) = (run.factor(), "satisfactory: factor below 0.5");
            let holds = run.report.converged() && factor < 0.5;
            sheet.claim(format!("{name}, by lines"), stated, format!("{factor:.3}"), holds);
            run.draw(&mut plots[1], &name);
        }
        let iterations = case.solve(Method::Hierarchical)?.cycles();
        sheet.record(format!("{name}, iterations of the default solver"), None, iterations);
    }
    for (name, plot) in ["v-cycle", "lines"].into_iter().zip(plots) {
        sheet.plot(name, plot);
    }
    Ok(())
}
