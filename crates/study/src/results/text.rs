//! Results as tables.

use std::fmt::{self, Display};

use super::posterior::Informed;
use super::statistics::Sampled;
use super::{Budget, ChaosResults, Figure, History, Multilevel, Results, Statistics};
use crate::text::{Table, counts, or_dash, plain, significant, to_error};

impl Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ((first_name, first), has_bias) = (&self.quantities[0], !self.keeps_grid());
        let headings = first.columns(has_bias).into_iter().map(|(heading, _)| heading);
        let mut table = Table::new(["quantity"].into_iter().chain(headings));
        for (name, statistics) in &self.quantities {
            table.row(
                [name.clone()]
                    .into_iter()
                    .chain(statistics.columns(has_bias).into_iter().map(|(_, cell)| cell)),
            );
        }
        writeln!(f, "{table}")?;

        let further = self.figures_table(|figure| figure.argument.is_some());
        if further.rows().len() > 1 {
            writeln!(f, "{further}")?;
        }
        if let Some(budget) = self.budget.as_ref().filter(|budget| budget.has_inner_terms) {
            writeln!(f, "{}", budget.table())?;
        }
        if let Some(table) = self.posterior.as_ref().and_then(|of| of.multipliers_table()) {
            writeln!(f, "{table}")?;
        }
        if let Some(sobol) = self.sobol_table() {
            writeln!(f, "{sobol}")?;
        }
        if let Some(multilevel) = first.multilevel() {
            let rates = multilevel.rates;
            let [alpha, beta, gamma] =
                [rates.alpha, rates.beta, rates.gamma].map(|rate| or_dash(rate, 2));
            writeln!(f, "{}", self.levels_table(first_name, multilevel))?;
            if has_bias {
                writeln!(
                    f,
                    "Rates per level: α = {alpha} (mean), β = {beta} (variance), γ = {gamma} (cost)."
                )?;
            }
        }
        writeln!(f, "{}", self.closing())
    }
}

impl Results {
    pub(crate) fn figures_table(&self, is_shown: impl Fn(&Figure) -> bool) -> Table {
        // Only sampling gives intervals.
        let columns = if self.levels.is_empty() { 3 } else { 4 };
        let mut table = Table::new(&["quantity", "statistic", "value", "95% interval"][..columns])
            .left_aligned(2);
        for (name, statistics) in &self.quantities {
            for figure in statistics.figures().iter().filter(|figure| is_shown(figure)) {
                let number = |value| match figure.interval {
                    Some([low, high]) => to_error(value, (high - low) / 2.0),
                    None => significant(value, 6),
                };
                let interval = figure
                    .interval
                    .map(|[low, high]| format!("{} to {}", number(low), number(high)));
                let value = figure.value.map_or("too few samples".into(), number);
                table.row(
                    &[name.clone(), figure.label(), value, interval.unwrap_or_default()][..columns],
                );
            }
        }
        table
    }

    /// The variables that matter most to each quantity, if the run was by chaos.
    pub(crate) fn sobol_table(&self) -> Option<Table> {
        let mut table = Table::new(["quantity", "variable", "first-order Sobol index", "total"]);
        for (name, statistics) in &self.quantities {
            let Statistics::Expanded(expanded) = statistics else { return None };
            for (variable, shares) in expanded.leading_variables() {
                let [alone, total] = shares.map(|share| format!("{share:.3}"));
                table.row([name.clone(), variable.to_string(), alone, total]);
            }
        }
        (table.rows().len() > 1).then_some(table)
    }

    pub(crate) fn levels_table(&self, name: &str, of: &Multilevel) -> Table {
        let mean = format!("mean of Δ {name}");
        let mut table = Table::new([
            "level",
            "cells",
            "samples",
            &mean,
            "variance",
            "kurtosis",
            "iterations",
            "work",
        ]);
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
        table
    }

    /// A few lines on how the run went.
    pub(crate) fn closing(&self) -> String {
        let mut lines = Vec::new();
        lines.extend(self.automatic.as_ref().map(ToString::to_string));
        if let [level] = &self.levels[..] {
            lines.push(format!("{} samples on {} cells.", level.samples, counts(&level.cells)));
        }
        lines.extend(self.posterior.iter().map(|posterior| posterior.summary()));
        if let Some((level, field)) =
            self.levels.last().and_then(|level| Some((level, &level.field.as_ref()?.words)))
        {
            lines.push(format!("Fields on {} cells: {field}.", counts(&level.cells)));
        }
        if let Some(History { end, steps, .. }) = &self.time {
            let (end, noun) = (plain(*end), if *steps == 1 { "step" } else { "steps" });
            lines.push(format!(
                "The results hold at time {end}, after {steps} implicit Euler {noun}."
            ));
        }
        if let Some(ChaosResults { degree, terms, field, .. }) = &self.chaos {
            lines.push(format!("The field has {}.", field.words));
            lines.push(format!(
                "Chaos of degree {degree}, with {terms} terms and arithmetic faces."
            ));
        }
        if let Some(solver) = &self.solver {
            lines.push(format!(
                "{} cells: {solver}, to a residual of {:.1e}.",
                counts(&self.cells),
                solver.residual
            ));
        }
        lines.extend(
            self.budget.iter().filter(|budget| !budget.has_inner_terms).map(Budget::summary),
        );
        let verdict = if self.converged { "Done" } else { "NOT CONVERGED" };
        let seed = self.seed.map(|seed| format!(", with seed {seed}")).unwrap_or_default();
        lines.push(format!("{verdict} in {} s{seed}.", significant(self.seconds, 2)));
        lines.join("\n")
    }
}

impl Figure {
    fn label(&self) -> String {
        match (self.statistic, self.argument) {
            ("quantile", Some(probability)) => {
                format!("{}% quantile", (100.0 * probability) as f32)
            }
            ("exceedance", Some(threshold)) => {
                format!("probability above {}", plain(threshold))
            }
            ("below", Some(threshold)) => format!("probability below {}", plain(threshold)),
            ("grid_error", _) => "estimated error of the grid".into(),
            ("prior_mean", _) => "mean of the prior".into(),
            ("prior_std", _) => "standard deviation of the prior".into(),
            ("std", _) => "standard deviation".into(),
            (statistic, _) => statistic.into(),
        }
    }
}

impl Statistics {
    /// The cells of its row, with their headings.
    fn columns(&self, has_bias: bool) -> Vec<(&'static str, String)> {
        match self {
            Self::Value { value, grid_error } => {
                let error = grid_error.map(|error| ("grid error", significant(error, 2)));
                [("value", significant(*value, 9))].into_iter().chain(error).collect()
            }
            Self::Sampled(sampled) => sampled.columns(has_bias),
            Self::Expanded(of) => {
                vec![("mean", significant(of.mean, 6)), ("std", significant(of.std, 6))]
            }
        }
    }
}

impl Sampled {
    fn columns(&self, has_bias: bool) -> Vec<(&'static str, String)> {
        let mut columns = vec![("mean", to_error(self.mean, self.error()))];
        let multilevel = self.multilevel.as_ref().filter(|_| has_bias);
        columns.extend(multilevel.map(|of| ("rmse", significant(of.rmse, 2))));
        columns.push(("standard error", significant(self.standard_error, 2)));
        let bias = |of: &Multilevel| of.bias.map_or("unknown".into(), |bias| significant(bias, 2));
        columns.extend(multilevel.map(|of| ("bias", bias(of))));
        columns.push(("std", significant(self.std, 3)));
        if let Some(Informed { prior, agreement, .. }) = &self.informed {
            columns.push(("prior mean", to_error(prior.mean, prior.standard_error)));
            columns.push(("prior std", significant(prior.std, 2)));
            columns.push(("R-hat", format!("{:.3}", agreement.r_hat)));
        }
        columns
    }
}
