//! Results as tables.

use std::fmt::{self, Display};

use super::notes::counts;
use super::results::{FieldResults, Multilevel, Results, Sampled, SolverResults, Statistics};
use crate::console::{Table, significant, to_error};

impl Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let columns = self.quantities.iter().map(|(name, statistics)| (name, statistics.columns()));
        let headings = self.quantities[0].1.columns().into_iter().map(|(heading, _)| heading);
        let mut table = Table::new(["quantity"].into_iter().chain(headings));
        for (name, columns) in columns {
            table.row([name.clone()].into_iter().chain(columns.into_iter().map(|(_, cell)| cell)));
        }
        writeln!(f, "{table}")?;

        if let (name, Statistics::Sampled(sampled)) = &self.quantities[0]
            && let Some(multilevel) = &sampled.multilevel
        {
            self.write_levels(f, name, multilevel)?;
        }
        if let Some(level) = self.levels.last() {
            if self.levels.len() == 1 {
                write!(f, "{} samples. ", level.samples)?;
            }
            writeln!(f, "Fields on {} cells: {}.", counts(&level.cells), level.field)?;
        }
        if let Some(solver) = &self.solver {
            writeln!(
                f,
                "{} cells: {solver}, to a residual of {:.1e}.",
                counts(&self.cells),
                solver.residual
            )?;
        }
        let verdict = if self.converged { "Done" } else { "NOT CONVERGED" };
        write!(f, "{verdict} in {} s", significant(self.seconds, 2))?;
        self.seed.iter().try_for_each(|seed| write!(f, ", with seed {seed}"))?;
        writeln!(f, ".")
    }
}

impl Results {
    fn write_levels(&self, f: &mut fmt::Formatter<'_>, name: &str, of: &Multilevel) -> fmt::Result {
        let mean = format!("mean of Δ {name}");
        let headings =
            ["level", "cells", "samples", &mean, "variance", "kurtosis", "iterations", "work"];
        let mut table = Table::new(headings);
        let work: f64 = self.levels.iter().map(|level| level.cost * level.samples as f64).sum();
        for (number, (level, statistics)) in self.levels.iter().zip(&of.levels).enumerate() {
            table.row([
                number.to_string(),
                counts(&level.cells),
                level.samples.to_string(),
                format!("{:.3e}", statistics.mean),
                format!("{:.2e}", statistics.variance),
                or_dash(statistics.kurtosis, 1),
                or_dash(level.iterations, 1),
                format!("{:.0}%", 100.0 * level.cost * level.samples as f64 / work),
            ]);
        }
        let [alpha, beta, gamma] =
            [of.rates.alpha, of.rates.beta, of.rates.gamma].map(|r| or_dash(r, 2));
        writeln!(
            f,
            "{table}\nRates per level: α = {alpha} (mean), β = {beta} (variance), γ = {gamma} (cost)."
        )
    }
}

pub fn or_dash(value: Option<f64>, decimals: usize) -> String {
    value.map_or("–".into(), |value| format!("{value:.decimals$}"))
}

impl Statistics {
    /// The cells of its row, with their headings.
    fn columns(&self) -> Vec<(&'static str, String)> {
        match self {
            Self::Value { value } => vec![("value", significant(*value, 9))],
            Self::Sampled(sampled) => sampled.columns(),
        }
    }
}

impl Sampled {
    fn columns(&self) -> Vec<(&'static str, String)> {
        let error =
            self.multilevel.as_ref().map_or(self.standard_error, |multilevel| multilevel.rmse);
        let mut columns = vec![("mean", to_error(self.mean, error))];
        columns.extend(self.multilevel.iter().map(|of| ("rmse", significant(of.rmse, 2))));
        columns.push(("standard error", significant(self.standard_error, 2)));
        let bias = |of: &Multilevel| of.bias.map_or("unknown".into(), |bias| significant(bias, 2));
        columns.extend(self.multilevel.iter().map(|of| ("bias", bias(of))));
        columns.push(("std", significant(self.std, 3)));
        columns
    }
}

impl Display for FieldResults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Constant => f.write_str("a constant factor"),
            Self::CirculantEmbedding { torus, .. } => {
                write!(f, "exact circulant embedding in a torus of {} points", counts(torus))
            }
            Self::KarhunenLoeve { terms, variance_kept } => {
                write!(
                    f,
                    "{terms} Karhunen–Loève terms, which keep {:.1}% of the variance",
                    100.0 * variance_kept
                )
            }
        }
    }
}

impl Display for SolverResults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let attempts = self.attempts.iter().map(|attempt| {
            let noun = if attempt.iterations == 1 { "iteration" } else { "iterations" };
            format!("{} {noun} with {}", attempt.iterations, attempt.preconditioner)
        });
        f.write_str(&attempts.collect::<Vec<_>>().join(", then "))
    }
}
