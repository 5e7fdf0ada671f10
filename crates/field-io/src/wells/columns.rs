//! The columns to read in a table of wells.

use permea_grid::Axis;

use super::WellOptions;
use crate::ErrorKind;
use crate::error::{Result, list};
use crate::text::{Header, Sheet, coordinate_column, find_name, logarithm_note, measured_column};

/// Whether these names have one for x, as a header does.
pub(super) fn has_x(names: &[String], options: &WellOptions) -> bool {
    match &options.axes[0] {
        Some(name) => find_name(names, name).is_ok(),
        None => coordinate_column(names, Axis::X).is_some(),
    }
}

pub(super) struct Columns {
    pub header: Header,
    pub axes: Vec<usize>,
    pub value: usize,
}

impl Columns {
    pub fn choose(
        sheet: &Sheet,
        header: Header,
        options: &WellOptions,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let names = &header.names;
        let is_xyv = *names == ["1", "2", "3"];
        let unnamed = |option| ErrorKind::NeedsColumn { option, available: names.clone() };
        let mut axes = Vec::new();
        for (axis, wanted) in Axis::ALL.into_iter().zip(&options.axes) {
            let guess = coordinate_column(names, axis);
            axes.push(match (wanted, axis) {
                (Some(name), _) => Some(named(names, name)?),
                (None, Axis::X | Axis::Y) => guess.or(is_xyv.then_some(axis.index())),
                (None, _) if options.axes.iter().any(Option::is_some) => None,
                (None, _) => guess.filter(|&column| has_numbers(sheet, column, header.line)),
            });
        }
        let is_line = axes[2].is_none() && (options.axes[0].is_some() || names.len() == 2);
        let axes: Vec<_> = match axes[..] {
            [None, ..] => Err(unnamed("x"))?,
            [_, None, _] if !is_line => Err(unnamed("y"))?,
            _ => axes.into_iter().flatten().collect(),
        };
        let value = match &options.value {
            Some(name) => named(names, name)?,
            None => measured_column(names, &axes).ok_or_else(|| unnamed("value"))?,
        };
        let columns = Self { header, axes, value };
        let chosen: Vec<_> = columns.indices().map(|index| &columns.header.names[index]).collect();
        if columns.indices().any(|a| columns.indices().filter(|&b| a == b).count() > 1) {
            let expected = "a different column for each coordinate and for the value";
            Err(ErrorKind::Expected { expected, found: list(&chosen) })?;
        }
        let guessed_axis = options.axes.iter().take(columns.axes.len()).any(Option::is_none);
        if guessed_axis || options.value.is_none() {
            notes.push(format!("columns read, coordinates first: {}", list(&chosen)));
        }
        notes
            .extend(logarithm_note(&columns.header.names[value]).filter(|_| options.log.is_none()));
        Ok(columns)
    }

    pub fn indices(&self) -> impl Iterator<Item = usize> {
        self.axes.iter().copied().chain([self.value])
    }
}

/// The column of that name, or else at that position from 1.
fn named(names: &[String], wanted: &str) -> Result<usize> {
    let position = wanted.parse::<usize>().ok().filter(|n| (1..=names.len()).contains(n));
    find_name(names, wanted).or_else(|error| position.map(|n| n - 1).ok_or(error))
}

/// A fault in the table counts as none here; reading the rows reports it.
fn has_numbers(sheet: &Sheet, column: usize, header_line: usize) -> bool {
    let mut found = false;
    let visited = sheet.visit_while(&mut |row| {
        let cell = row.cells.get(column).filter(|_| row.line > header_line);
        found = cell.and_then(|cell| sheet.number(cell).ok()).is_some_and(f64::is_finite);
        Ok(!found)
    });
    visited.is_ok() && found
}
