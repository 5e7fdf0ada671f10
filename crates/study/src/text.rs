//! Numbers and tables as text.

use std::fmt::{self, Display};

use permea_darcy::grid::Shape;

/// Users' text without the control characters that a terminal would obey.
pub fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n', "\u{fffd}")
}

/// A number with this many significant digits, in scientific notation if it is very large or small.
pub fn significant(value: f64, digits: usize) -> String {
    let exponent = value.abs().log10().floor();
    match value {
        0.0 => "0".into(),
        _ if (-3.0..6.0).contains(&exponent) => {
            format!("{value:.*}", (digits as f64 - 1.0 - exponent).max(0.0) as usize)
        }
        _ => format!("{value:.*e}", digits - 1),
    }
}

/// A number as its user would have typed it.
pub fn plain(value: f64) -> String {
    format!("{value:?}").trim_end_matches(".0").into()
}

/// A number with as many digits as show the second one of its error.
pub fn to_error(value: f64, error: f64) -> String {
    let digits = value.abs().log10().floor() - error.log10().floor() + 2.0;
    significant(value, if digits.is_finite() { digits.clamp(2.0, 12.0) as usize } else { 9 })
}

/// The first twenty items, and the count of the others.
pub fn listed(items: &[String], separator: &str) -> String {
    let (shown, rest) = items.split_at(items.len().min(20));
    let more = (!rest.is_empty()).then(|| format!("and {} more", rest.len()));
    shown.iter().cloned().chain(more).collect::<Vec<_>>().join(separator)
}

pub fn or_dash(value: Option<f64>, decimals: usize) -> String {
    value.map_or("–".into(), |value| format!("{value:.decimals$}"))
}

/// The cells along each axis, x first.
pub fn cells(shape: Shape) -> Vec<usize> {
    shape.counts()[..shape.dimension()].into()
}

/// Cell counts such as `60×220`.
pub fn counts(cells: &[usize]) -> String {
    cells.iter().map(usize::to_string).collect::<Vec<_>>().join("×")
}

/// Columns under headings. The first is aligned left and the others right.
pub struct Table {
    rows: Vec<Vec<String>>,
    left_aligned: usize,
}

impl Table {
    pub fn new(headings: impl IntoIterator<Item = impl Display>) -> Self {
        let mut table = Self { rows: Vec::new(), left_aligned: 1 };
        table.row(headings);
        table
    }

    /// Aligns this many columns left.
    pub fn left_aligned(self, columns: usize) -> Self {
        Self { left_aligned: columns, ..self }
    }

    /// The headings, then the rows.
    pub fn rows(&self) -> &[Vec<String>] {
        &self.rows
    }

    pub fn is_left_aligned(&self, column: usize) -> bool {
        column < self.left_aligned
    }

    pub fn row(&mut self, cells: impl IntoIterator<Item = impl Display>) {
        self.rows.push(cells.into_iter().map(|cell| printable(&cell.to_string())).collect());
    }
}

impl Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = |column: usize| {
            let cells = self.rows.iter().filter_map(|row| row.get(column));
            cells.map(|cell| cell.chars().count()).max().unwrap_or(0).min(200)
        };
        let widths: Vec<usize> = (0..self.rows[0].len()).map(width).collect();
        for row in &self.rows {
            let cells = row.iter().zip(&widths).enumerate().map(|(column, (cell, &width))| {
                match self.is_left_aligned(column) {
                    true => format!("{cell:<width$}"),
                    false => format!("{cell:>width$}"),
                }
            });
            writeln!(f, "{}", cells.collect::<Vec<_>>().join("   ").trim_end())?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_show_the_digits_that_matter() {
        assert_eq!(significant(22.492_569_23, 9), "22.4925692");
        assert_eq!(significant(1.980_198e-15, 3), "1.98e-15");
        assert_eq!(significant(12345.678, 2), "12346");
        assert_eq!(to_error(1.012_345_6, 0.0034), "1.0123");
        assert_eq!(to_error(0.5, 0.0), "0.500000000");
    }
}
