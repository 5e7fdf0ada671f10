//! The factors, as JSON and as text.

use std::f64::consts::PI;
use std::fmt;

use anyhow::Result;
use permea::lfa::{Candidate, Cycle, Factor, Method, Tuner, Window, cycles_needed};
use permea::study::front::{Table, cells, counts, significant};
use serde::Serialize;

/// The reduction of the error for which cycles are counted.
const TOLERANCE: f64 = 1e-10;

/// With several windows, each factor is the mean of theirs.
#[derive(Serialize)]
pub struct Results {
    cells: Vec<usize>,
    frequencies: usize,
    smoothing_factor: f64,
    two_grid_factor: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    worst_phase: Option<Vec<f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    patches: Option<Patches>,
    #[serde(skip_serializing_if = "Option::is_none")]
    multigrid: Option<Multigrid>,
    #[serde(skip_serializing_if = "Option::is_none")]
    tuning: Option<Tuning>,
    pub warnings: Vec<String>,
}

/// How the two-grid factor varies among the windows.
#[derive(Serialize)]
struct Patches {
    count: usize,
    std: Option<f64>,
    least: f64,
    median: f64,
    largest: f64,
    divergent: usize,
    factors: Vec<f64>,
}

#[derive(Serialize)]
struct Multigrid {
    cycle: String,
    grids: usize,
    frequencies: usize,
    factor: f64,
}

#[derive(Serialize)]
struct Tuning {
    best: Choice,
    candidates: Vec<Choice>,
}

#[derive(Serialize)]
struct Choice {
    sweeps: [usize; 2],
    omega: f64,
    factor: f64,
    factor_per_work: f64,
}

impl Results {
    pub fn of_window(method: Method, window: &Window, factor: &Factor) -> Result<Self> {
        let (phases, windows) = (factor.map().shape(), std::slice::from_ref(window));
        let worst_phase = Some(factor.worst_phase()[..phases.dimension()].to_vec());
        Ok(Self { worst_phase, ..Self::new(method, windows, phases.counts()[0], factor.value())? })
    }

    pub fn of_patches(method: Method, windows: &[Window], frequencies: usize) -> Result<Self> {
        let factors = method.distribution(windows, frequencies)?;
        let patches = Some(Patches {
            count: windows.len(),
            std: factors.standard_deviation(),
            least: factors.quantile(0.0),
            median: factors.quantile(0.5),
            largest: factors.quantile(1.0),
            divergent: factors.divergent(),
            factors: factors.factors().to_vec(),
        });
        Ok(Self { patches, ..Self::new(method, windows, frequencies, factors.mean())? })
    }

    fn new(
        method: Method,
        windows: &[Window],
        frequencies: usize,
        two_grid_factor: f64,
    ) -> Result<Self> {
        let smoothing =
            windows.iter().map(|window| Ok(method.smoothing_factor(window, frequencies)?.value()));
        Ok(Self {
            cells: cells(windows[0].shape()),
            frequencies,
            smoothing_factor: smoothing.sum::<Result<f64>>()? / windows.len() as f64,
            two_grid_factor,
            worst_phase: None,
            patches: None,
            multigrid: None,
            tuning: None,
            warnings: Vec::new(),
        })
    }

    pub fn add_cycle(&mut self, cycle: Cycle, grids: usize, frequencies: usize, factor: f64) {
        self.multigrid = Some(Multigrid { cycle: cycle.to_string(), grids, frequencies, factor });
    }

    pub fn add_tuning(
        &mut self,
        method: Method,
        windows: &[Window],
        frequencies: usize,
    ) -> Result<()> {
        let tuning = Tuner::new(method).tune(windows, frequencies)?;
        let choice = |&Candidate { sweeps, damping, factor, factor_per_work, .. }: &Candidate| {
            Choice { sweeps, omega: damping, factor, factor_per_work }
        };
        let candidates = tuning.candidates.iter().map(choice).collect();
        self.tuning = Some(Tuning { best: choice(&tuning.best), candidates });
        Ok(())
    }
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut table = Table::new(["", "factor", &format!("cycles to {TOLERANCE:e}")]);
        table.row(["smoothing, one sweep".into(), written(self.smoothing_factor)]);
        let deeper = self
            .multigrid
            .iter()
            .map(|m| (format!("{}-cycle, {} grids", m.cycle.to_uppercase(), m.grids), m.factor));
        for (name, factor) in [("two grids".into(), self.two_grid_factor)].into_iter().chain(deeper)
        {
            let cycles = cycles_needed(factor, TOLERANCE).ok().flatten();
            table.row([name, written(factor), cycles.map_or("never".into(), |n| n.to_string())]);
        }
        let (cells, frequencies) = (counts(&self.cells), self.frequencies);
        writeln!(
            f,
            "{table}\nWindow: {cells} cells, at {frequencies} frequencies along each axis."
        )?;
        if let Some(phase) = &self.worst_phase {
            let angles: Vec<_> = phase.iter().map(|angle| format!("{:.3}π", angle / PI)).collect();
            writeln!(f, "Two grids do worst at the phase ±({}).", angles.join(", "))?;
        }
        if let Some(Patches { count, least, median, largest, divergent, .. }) = &self.patches {
            let windows = if *count == 1 { "window" } else { "windows" };
            writeln!(
                f,
                "The factors are means over {count} {windows}, with {divergent} divergent."
            )?;
            let [least, median, largest] = [*least, *median, *largest].map(written);
            writeln!(f, "Two grids range from {least} to {largest}, with median {median}.")?;
        }
        self.tuning.iter().try_for_each(|tuning| write!(f, "\n{tuning}"))
    }
}

impl fmt::Display for Tuning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut table = Table::new(["sweeps", "omega", "factor", "per unit of work"]);
        for &Choice { sweeps: [before, after], omega, factor, factor_per_work } in &self.candidates
        {
            table.row([
                format!("{before} {after}"),
                format!("{omega:.2}"),
                written(factor),
                written(factor_per_work),
            ]);
        }
        let Choice { sweeps: [before, after], omega, .. } = self.best;
        writeln!(f, "{table}\nBest for the work: --sweeps {before} {after} --omega {omega:.2}")
    }
}

/// A factor to four decimals, unless that would show too few digits or far too many.
pub fn written(factor: f64) -> String {
    if (1e-3..1e3).contains(&factor) { format!("{factor:.4}") } else { significant(factor, 3) }
}
