//! Markdown tables, and their places in the manual.

use std::fmt;

use anyhow::{Context, Result};

/// A table whose first column names the rows.
pub struct Table {
    /// Names the markers between which the table stands.
    pub name: &'static str,
    header: Vec<String>,
    rows: Vec<Vec<String>>,
}

impl Table {
    pub fn new(name: &'static str, header: &[&str]) -> Self {
        Self { name, header: header.iter().map(|&title| title.into()).collect(), rows: Vec::new() }
    }

    pub fn push(&mut self, row: impl IntoIterator<Item = String>) {
        let mut row: Vec<_> = row.into_iter().collect();
        row.resize(self.header.len(), String::new());
        self.rows.push(row);
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// `page` with this table in place of whatever stood between its markers.
    pub fn set_into(&self, page: &str) -> Result<String> {
        let [open, close] = ["", "/"].map(|end| format!("<!-- {end}bench:{} -->", self.name));
        let missing = |marker| format!("the page lacks the marker {marker}");
        let (before, rest) = page.split_once(&open).with_context(|| missing(&open))?;
        let (_, after) = rest.split_once(&close).with_context(|| missing(&close))?;
        Ok(format!("{before}{open}\n{self}{close}{after}"))
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "| {} |", self.header.join(" | "))?;
        writeln!(f, "|{}", "---|".repeat(self.header.len()))?;
        self.rows.iter().try_for_each(|row| writeln!(f, "| {} |", row.join(" | ")))
    }
}

/// `value` to about three digits.
pub fn figure(value: f64) -> String {
    let decimals = (2.0 - value.log10().floor()).clamp(0.0, 4.0) as usize;
    format!("{value:.decimals$}")
}

/// A goal, and whether the measurement meets it.
pub fn verdict(goal: &str, is_met: bool) -> String {
    format!("{goal}: {}", if is_met { "met" } else { "**not met**" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_replaces_only_what_stands_between_its_markers() {
        let mut table = Table::new("a", &["Case", "Time"]);
        table.push(["one".into(), figure(12.345)]);
        let page = "x\n<!-- bench:a -->\nold\n<!-- /bench:a -->\ny";
        let expected = page.replace("old", "| Case | Time |\n|---|---|\n| one | 12.3 |");
        assert_eq!(table.set_into(page).unwrap(), expected);
        assert!(table.set_into("<!-- bench:a -->").is_err());
    }
}
