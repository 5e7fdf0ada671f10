//! What a target found: published and computed values side by side, each with a verdict.

use std::fmt::{self, Display};
use std::path::Path;

use anyhow::{Context, Result};

use super::plot::{Plot, number};

/// How far a computed value may lie from its reference.
#[derive(Debug, Clone, Copy)]
pub enum Tolerance {
    /// By this much, either way.
    Absolute(f64),
    /// By this fraction of the reference, either way.
    Relative(f64),
}

impl Tolerance {
    fn around(self, reference: f64) -> f64 {
        match self {
            Self::Absolute(distance) => distance,
            Self::Relative(fraction) => fraction * reference.abs(),
        }
    }
}

/// A value in a publication, and the tolerance within which it would count as reproduced.
#[derive(Debug, Clone, Copy)]
pub struct Published(pub f64, pub Tolerance);

/// A value from a separate implementation. Only a constant is `'static`, so nothing that Permea
/// computes can take its place.
#[derive(Debug, Clone, Copy)]
pub struct Independent(pub &'static f64, pub Tolerance);

#[derive(Debug, Clone, Copy, PartialEq)]
enum Verdict {
    Agrees,
    /// The published value does not reproduce, but an independently computed one does.
    Differs,
    Unchecked,
    Failed,
}

/// One line of a sheet.
#[derive(Debug)]
pub struct Row {
    case: String,
    published: String,
    computed: f64,
    /// Words that stand in for `computed`.
    finding: Option<String>,
    criteria: Vec<String>,
    verdict: Verdict,
}

impl Row {
    /// Requires the computed value to match one from an independent program too.
    pub fn independent(&mut self, value: f64, tolerance: Tolerance) -> &mut Self {
        self.require(&format!("independent {}", number(value)), value, tolerance)
    }

    /// Says why the row is not checked.
    pub fn because(&mut self, reason: impl Display) {
        self.criteria.push(reason.to_string());
    }

    fn require(&mut self, name: &str, reference: f64, tolerance: Tolerance) -> &mut Self {
        let distance = tolerance.around(reference);
        self.criteria.push(format!("{name} ± {}", number(distance)));
        self.judge((self.computed - reference).abs() <= distance)
    }

    fn judge(&mut self, holds: bool) -> &mut Self {
        self.verdict = match self.verdict {
            _ if !holds => Verdict::Failed,
            Verdict::Unchecked => Verdict::Agrees,
            verdict => verdict,
        };
        self
    }

    fn columns(&self, write: fn(f64) -> String) -> [String; 5] {
        let computed = self.finding.clone().unwrap_or_else(|| write(self.computed));
        let verdict = ["ok", "differs", "not checked", "FAILED"][self.verdict as usize];
        let criteria = self.criteria.join("; ");
        [self.case.clone(), self.published.clone(), computed, verdict.into(), criteria]
    }
}

const HEADER: [&str; 5] = ["case", "published", "computed", "verdict", "criterion"];

/// The rows, notes and plots of one target. It passes if it checks something and nothing fails.
#[derive(Debug)]
pub struct Sheet {
    quick: bool,
    notes: Vec<String>,
    rows: Vec<Row>,
    plots: Vec<(String, Plot)>,
}

impl Sheet {
    pub(super) fn new(quick: bool) -> Self {
        Self { quick, notes: Vec::new(), rows: Vec::new(), plots: Vec::new() }
    }

    /// `quick` under `--quick`, and otherwise `full`.
    pub fn size<T>(&self, quick: T, full: T) -> T {
        if self.quick { quick } else { full }
    }

    /// A sentence above the table: the parameters, or why a published value does not reproduce.
    pub fn note(&mut self, text: impl Display) {
        self.notes.push(text.to_string());
    }

    /// Requires `computed` to match `published`.
    pub fn compare(
        &mut self,
        case: impl Display,
        published: f64,
        computed: f64,
        tolerance: Tolerance,
    ) -> &mut Row {
        self.record(case, Some(published), computed).require("published", published, tolerance)
    }

    /// A published value that does not reproduce, for a reason given in a [note](Self::note).
    /// Requires `computed` to miss it, and to match the independent value in its place.
    pub fn erratum(
        &mut self,
        case: impl Display,
        Published(published, agreement): Published,
        computed: f64,
        Independent(&independent, tolerance): Independent,
    ) {
        let (row, distance) =
            (self.record(case, Some(published), computed), agreement.around(published));
        row.verdict = Verdict::Differs;
        row.criteria.push(format!("outside published ± {}", number(distance)));
        row.judge((computed - published).abs() > distance).independent(independent, tolerance);
    }

    /// Requires a statement, such as a trend or a bound, to hold.
    pub fn claim(
        &mut self,
        case: impl Display,
        stated: impl Display,
        found: impl Display,
        holds: bool,
    ) {
        self.describe(case, stated, found).judge(holds);
    }

    /// Shows a finding in words, without checking it.
    pub fn describe(
        &mut self,
        case: impl Display,
        stated: impl Display,
        found: impl Display,
    ) -> &mut Row {
        let row = self.record(case, None, f64::NAN);
        (row.published, row.finding) = (stated.to_string(), Some(found.to_string()));
        row
    }

    /// Shows a value without checking it, unless [`Row::independent`] follows.
    pub fn record(
        &mut self,
        case: impl Display,
        published: Option<f64>,
        computed: f64,
    ) -> &mut Row {
        self.rows.push(Row {
            case: case.to_string(),
            published: published.map(number).unwrap_or_default(),
            computed,
            finding: None,
            criteria: Vec::new(),
            verdict: Verdict::Unchecked,
        });
        self.rows.last_mut().expect("a row was just added")
    }

    /// Adds a picture, to be saved with its data as `TARGET-name.svg` and `TARGET-name.csv`.
    pub fn plot(&mut self, name: impl Display, plot: Plot) {
        self.plots.push((name.to_string(), plot));
    }

    fn count(&self, verdict: Verdict) -> usize {
        self.rows.iter().filter(|row| row.verdict == verdict).count()
    }

    pub(super) fn passed(&self) -> bool {
        self.count(Verdict::Failed) == 0 && self.count(Verdict::Unchecked) < self.rows.len()
    }

    pub(super) fn summary(&self) -> String {
        let checks = self.rows.len() - self.count(Verdict::Unchecked);
        let held = format!("{} of {checks} checks hold", checks - self.count(Verdict::Failed));
        let verdict = if self.passed() { "passed" } else { "FAILED" };
        let mention = |verdict, what| match self.count(verdict) {
            0 => String::new(),
            count => format!(", {count} {what}"),
        };
        let errata = mention(Verdict::Differs, "in place of a published value");
        format!("{verdict}: {held}{errata}{}", mention(Verdict::Unchecked, "more not checked"))
    }

    pub(super) fn save(&self, folder: &Path, target: &str) -> Result<()> {
        let rows = self.rows.iter().map(|row| row.columns(|value| value.to_string()));
        let mut files = vec![(format!("{target}.csv"), table(HEADER, rows)?)];
        for (name, plot) in &self.plots {
            let (header, data) = plot.data();
            files.push((format!("{target}-{name}.csv"), table(header, data)?));
            files.push((format!("{target}-{name}.svg"), plot.svg()?.into_bytes()));
        }
        files.into_iter().try_for_each(|(name, bytes)| {
            let path = folder.join(name);
            std::fs::write(&path, bytes).with_context(|| format!("cannot write {}", path.display()))
        })
    }
}

impl Display for Sheet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.notes.iter().try_for_each(|note| writeln!(f, "{note}"))?;
        let mut lines = vec![HEADER.map(String::from)];
        lines.extend(self.rows.iter().map(|row| row.columns(number)));
        let widest = |i: usize| lines.iter().map(|line| line[i].chars().count()).max().unwrap_or(0);
        let widths = [0, 1, 2, 3, 4].map(widest);
        lines.iter().try_for_each(|line| {
            let cells = line.iter().zip(widths).map(|(cell, width)| format!("  {cell:width$}"));
            writeln!(f, "{}", cells.collect::<String>().trim_end())
        })
    }
}

fn table<const N: usize>(
    header: [&str; N],
    rows: impl Iterator<Item = [String; N]>,
) -> Result<Vec<u8>> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(header)?;
    rows.into_iter().try_for_each(|row| writer.write_record(row))?;
    Ok(writer.into_inner()?)
}

#[cfg(test)]
mod tests {
    use super::Tolerance::{Absolute, Relative};
    use super::*;

    fn passes(fill: impl FnOnce(&mut Sheet)) -> bool {
        let mut sheet = Sheet::new(true);
        fill(&mut sheet);
        sheet.passed()
    }

    #[test]
    fn a_sheet_passes_only_if_it_checks_something_and_all_of_it_holds() {
        assert!(passes(|s| _ = s.compare("", 2.0, 2.1, Relative(0.06))));
        assert!(!passes(|s| _ = s.compare("", 2.0, 2.1, Absolute(0.06))));
        assert!(!passes(|s| _ = s.compare("", 2.0, f64::NAN, Absolute(1.0))));
        assert!(!passes(|s| s.claim("", "falls", "rises", false)));
        assert!(!passes(|s| _ = s.record("", None, 1.0)));
        assert!(!passes(|s| {
            s.compare("", 9.0, 2.0, Absolute(0.1)).independent(2.0, Absolute(0.1));
        }));
    }

    #[test]
    fn an_erratum_prints_the_computed_value_which_must_miss_the_published_one() {
        let erratum = |published, computed| {
            let (mut sheet, within) = (Sheet::new(true), Absolute(0.2));
            sheet.erratum("", Published(published, within), computed, Independent(&2.0, within));
            sheet.rows[0].columns(number)
        };
        assert_eq!(erratum(9.0, 2.1)[1..4], ["9", "2.1", "differs"]);
        for (published, computed) in [(9.0, 2.3), (2.2, 2.1), (9.0, 9.0), (9.0, f64::NAN)] {
            assert_eq!(erratum(published, computed)[3], "FAILED");
        }
    }
}
