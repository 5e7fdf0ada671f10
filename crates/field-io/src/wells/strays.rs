//! Rows that look like wells, but are totals or hold markers of missing data. Only the other rows
//! can tell: a well may be named Max, and may lie at x = −99.

use permea_grid::Point;

use super::Omission;
use crate::error::list;
use crate::markers::{HUGE, is_customary};
use crate::text::totals::{MAX_LABELS, Statistics};

/// A row with a number in every column that is needed.
pub(super) struct Candidate {
    pub line: usize,
    pub point: Point,
    pub value: f64,
    /// For a row labelled as a statistic, half a unit in the last digit of each coordinate.
    pub label_rounding: Option<Point>,
    pub omission: Option<Omission>,
}

/// Marks the strays among rows with `axes` coordinates, and returns notes on doubtful rows.
pub(super) fn mark(rows: &mut [Candidate], axes: usize, has_logarithms: bool) -> Vec<String> {
    let named = mark_totals(rows, axes);
    let placed = mark_coordinates(rows, axes);
    if !has_logarithms {
        mark_values(rows);
    }
    [
        (named, "read as a well, though named like a total"),
        (placed, "read as a well, though a coordinate looks like a marker (see `nodata`)"),
    ]
    .into_iter()
    .filter(|(lines, _)| !lines.is_empty())
    .map(|(lines, note)| format!("{note}: line {}", list(&lines)))
    .collect()
}

/// Those of the coordinates along each axis.
fn statistics<'a>(rows: impl Iterator<Item = &'a Candidate> + Clone) -> [Statistics; 3] {
    [0, 1, 2].map(|axis| Statistics::of(rows.clone().map(|row| row.point[axis]).collect()))
}

/// A labelled row is a total if its coordinates are statistics of all wells, or of those since the
/// last total. Returns the lines of the others.
fn mark_totals(rows: &mut [Candidate], axes: usize) -> Vec<usize> {
    let is_plain = |row: &&Candidate| row.label_rounding.is_none();
    let overall = statistics(rows.iter().filter(is_plain));
    let (mut group, mut start, mut kept) = (overall.clone(), 0, Vec::new());
    for index in 0..rows.len() {
        let Some(rounding) = rows[index].label_rounding else { continue };
        if start < index && kept.len() < MAX_LABELS {
            group = statistics(rows[start..index].iter());
        }
        let row = &mut rows[index];
        let fits = |statistics: &[Statistics; 3]| {
            (0..axes).all(|axis| statistics[axis].include(row.point[axis], rounding[axis]))
        };
        match fits(&overall) || fits(&group) {
            true => (row.omission, start) = (Some(Omission::NotData), index + 1),
            false if row.omission.is_none() => kept.push(row.line),
            false => start = index + 1,
        }
    }
    kept
}

/// A coordinate spelled like a marker is one if it lies well outside the other wells, or just
/// outside and is repeated along another axis. Returns the lines where it is just outside.
fn mark_coordinates(rows: &mut [Candidate], axes: usize) -> Vec<usize> {
    let is_zero = |row: &Candidate| axes > 1 && row.point[..2] == [0.0; 2];
    let is_suspect = |row: &Candidate, axis: usize| is_customary(row.point[axis]) || is_zero(row);
    let ranges = [0, 1, 2].map(|axis| {
        let sound = rows.iter().filter(|row| row.omission.is_none() && !is_suspect(row, axis));
        let values = sound.map(|row| row.point[axis]);
        values.clone().reduce(f64::min).zip(values.reduce(f64::max))
    });
    let mut doubtful = Vec::new();
    for row in rows.iter_mut().filter(|row| row.omission.is_none()) {
        let (mut is_stray, mut is_outside) = (false, false);
        for axis in (0..axes).filter(|&axis| is_suspect(row, axis)) {
            let x = row.point[axis];
            is_stray |= x.abs() >= HUGE;
            let Some((low, high)) = ranges[axis] else { continue };
            let (gap, span) = ((low - x).max(x - high), high - low);
            if is_zero(row) {
                // An empty cell that a spreadsheet made 0, among map coordinates.
                is_stray |= gap > 1e5 && gap > 10.0 * span;
                continue;
            }
            let is_repeated = row.point[..axes].iter().filter(|&&other| other == x).count() > 1;
            let is_unusual = !(0.0..9999.0).contains(&x);
            let margin = if x < 0.0 { 0.25 } else { 2.0 } * span;
            is_stray |= is_unusual && gap > if is_repeated && x < 0.0 { 0.0 } else { margin };
            is_outside |= is_unusual && gap > 0.0;
        }
        if is_stray {
            row.omission = Some(Omission::NoCoordinate);
        } else if is_outside {
            doubtful.push(row.line);
        }
    }
    doubtful
}

/// A measurement such as 99999 is a marker if it is ten times any other.
fn mark_values(rows: &mut [Candidate]) {
    let values = || rows.iter().filter(|row| row.omission.is_none()).map(|row| row.value);
    let top = values().fold(0.0, f64::max);
    let next = values().filter(|&value| value < top).fold(0.0, f64::max);
    if is_customary(top) && top >= 9999.0 && next > 0.0 && top > 10.0 * next {
        let marked = rows.iter_mut().filter(|row| row.value == top);
        marked.for_each(|row| _ = row.omission.get_or_insert(Omission::NoValue));
    }
}
