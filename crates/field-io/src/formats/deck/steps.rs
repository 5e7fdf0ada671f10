//! What a deck does to its arrays, as a list of steps. The list tells which arrays matter and how
//! much memory they take before any is made.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::rc::Rc;

use permea_grid::{Axis, Shape};

use super::boxes::CellBox;
use super::formula::Formula;
use super::keywords::{PERMEABILITIES, is_kept, is_whole, starts_at_one};
use super::values::Values;
use crate::ErrorKind;
use crate::error::{Error, Locate, Result};
use crate::limits::MAX_DECK_UPDATES;
use crate::markers::is_rounded_marker;

/// The arrays by name. NaN stands in the cells that have no value yet.
pub(super) type Arrays = BTreeMap<String, Vec<f64>>;

pub(super) struct Step {
    pub target: String,
    pub action: Action,
    pub place: Place,
}

#[derive(Clone)]
pub(super) struct Place {
    pub path: Rc<Path>,
    pub line: usize,
    pub keyword: String,
}

pub(super) enum Action {
    Read {
        values: Values,
        cells: CellBox,
        gaps: Gaps,
    },
    Compute {
        formula: Formula,
        source: Option<String>,
        cells: Cells,
    },
    /// A fault that matters only if the target does.
    Refuse(Error),
}

/// What becomes of the cells that a list of values leaves without one.
#[derive(Clone, Copy, Default)]
pub(super) struct Gaps {
    /// The list replaces the whole array.
    pub are_cleared: bool,
    /// A defaulted value in the top layer is 0.
    pub are_zero_on_top: bool,
    /// A defaulted value in any layer is 0.
    pub are_zero: bool,
    /// Cells below take the list's values for the top layer.
    pub copy_the_top: bool,
    /// But not from a cell that `ACTNUM` switches off.
    pub need_an_active_top: bool,
}

#[derive(Clone)]
pub(super) enum Cells {
    Box(CellBox),
    /// The cells in which an array such as `MULTNUM` holds a number.
    Region {
        array: String,
        number: usize,
    },
}

impl Place {
    pub fn locate<T>(&self, result: Result<T>) -> Result<T> {
        result.under_key(&self.keyword).at_line(self.line).in_file(&self.path)
    }
}

impl Step {
    fn inputs(&self) -> impl Iterator<Item = &String> {
        let (source, region) = match &self.action {
            Action::Compute { source, cells: Cells::Box(_), .. } => (source.as_ref(), None),
            Action::Compute { source, cells: Cells::Region { array, .. }, .. } => {
                (source.as_ref(), Some(array))
            }
            Action::Read { .. } | Action::Refuse(_) => (None, None),
        };
        source.into_iter().chain(region)
    }

    fn updates(&self, grid: Shape) -> u64 {
        let cells = match &self.action {
            Action::Read { gaps: Gaps { are_cleared: true, .. }, .. }
            | Action::Compute { cells: Cells::Region { .. }, .. } => grid,
            Action::Read { cells, gaps, .. } if gaps.copy_the_top => {
                let layers = cells.in_top_layer().map_or(cells.shape(), |_| grid).count(Axis::Z);
                cells.shape().with_count(Axis::Z, layers)
            }
            Action::Read { cells, .. } | Action::Compute { cells: Cells::Box(cells), .. } => {
                cells.shape()
            }
            Action::Refuse(_) => return 0,
        };
        cells.len() as u64
    }
}

/// The steps on which the `wanted` arrays depend.
pub(super) fn needed(mut steps: Vec<Step>, mut wanted: BTreeSet<String>) -> Vec<Step> {
    steps.reverse();
    steps.retain(|step| {
        let is_needed = wanted.contains(&step.target);
        wanted.extend(step.inputs().filter(|_| is_needed).cloned());
        is_needed
    });
    steps.reverse();
    // `ACTNUM` decides what is copied from the top layer, so it comes first if it stands alone.
    let is_entangled =
        |step: &Step| step.inputs().any(|name| (name == "ACTNUM") != (step.target == "ACTNUM"));
    if !steps.iter().any(is_entangled) {
        steps.sort_by_key(|step| step.target != "ACTNUM");
    }
    steps
}

/// Carries out the steps. Operations leave a permeability that is `nodata` as it is.
pub(super) fn run(
    steps: Vec<Step>,
    grid: Shape,
    nodata: Option<f64>,
    notes: &mut BTreeSet<String>,
) -> Result<Arrays> {
    if steps.iter().map(|step| step.updates(grid)).sum::<u64>() > MAX_DECK_UPDATES {
        Err(ErrorKind::Limit { what: "cell updates in a deck", limit: MAX_DECK_UPDATES })?;
    }
    let mut arrays = Arrays::new();
    for step in steps {
        let is_absent = |name: &&String| !arrays.contains_key(*name) && !starts_at_one(name);
        if let Some(name) = step.inputs().find(is_absent) {
            let expected = "a grid array that was given earlier";
            return step.place.locate(Err(Error::expected(expected, name)));
        }
        let Step { target, action, place } = step;
        let first = if starts_at_one(&target) { 1.0 } else { f64::NAN };
        let mut array = arrays.remove(&target).unwrap_or_else(|| vec![first; grid.len()]);
        match action {
            Action::Read { values, cells, gaps } => {
                let flags = arrays.get("ACTNUM").filter(|_| gaps.need_an_active_top);
                let is_copied = |column: usize| flags.is_none_or(|flags| flags[column] > 0.0);
                let assumed = place.locate(read(&mut array, &values, &cells, gaps, is_copied))?;
                notes.extend(assumed.into_iter().map(|note| format!("{target}: {note}")));
            }
            Action::Compute { formula, source, cells } => {
                let is_rock = PERMEABILITIES.contains(&target.as_str())
                    || !(is_kept(&target) || is_whole(&target) || starts_at_one(&target));
                let nodata = nodata.filter(|&marker| is_rock && marker != 0.0);
                let operands = Operands { arrays: &arrays, target: &target, nodata };
                operands.compute(&mut array, formula, source.as_deref(), &cells);
            }
            Action::Refuse(error) => return place.locate(Err(error)),
        }
        arrays.insert(target, array);
    }
    Ok(arrays)
}

/// Returns what was assumed for the cells without a value.
fn read(
    array: &mut [f64],
    values: &Values,
    cells: &CellBox,
    gaps: Gaps,
    is_copied: impl Fn(usize) -> bool,
) -> Result<Vec<&'static str>> {
    if gaps.are_cleared {
        array.fill(f64::NAN);
    }
    let layer = cells.grid().len() / cells.grid().count(Axis::Z);
    let (mut indices, mut has_zeros, mut has_copies) = (cells.indices(), false, false);
    // The list's own values for the top layer, which are copied even where older ones remain.
    let mut top = Vec::new();
    values.for_each(|count, value| {
        for index in indices.by_ref().take(count) {
            let is_zero = gaps.are_zero || (gaps.are_zero_on_top && index < layer);
            if gaps.copy_the_top && index < layer {
                top.push(value.unwrap_or(if is_zero { 0.0 } else { f64::NAN }));
            }
            match value {
                Some(value) => array[index] = value,
                None if is_zero && array[index].is_nan() => (array[index], has_zeros) = (0.0, true),
                None => {}
            }
        }
        Ok(())
    })?;
    let columns = cells.in_top_layer().into_iter().flat_map(|top| top.indices());
    for (column, value) in columns.zip(top).filter(|&(column, _)| is_copied(column)) {
        for cell in array[column..].iter_mut().step_by(layer).filter(|cell| cell.is_nan()) {
            (*cell, has_copies) = (value, has_copies || !value.is_nan());
        }
    }
    let zeros = has_zeros.then_some("defaulted values are 0, as in OPM Flow");
    let copies = has_copies.then_some("layers without values copy the top one");
    Ok(zeros.into_iter().chain(copies).collect())
}

/// The arrays that an operation may read, but for its target.
struct Operands<'a> {
    arrays: &'a Arrays,
    target: &'a str,
    nodata: Option<f64>,
}

impl Operands<'_> {
    /// An array's value from the index of a cell and the target's value there.
    fn reader(&self, name: &str) -> impl Fn(usize, f64) -> f64 {
        let (is_target, array) = (name == self.target, self.arrays.get(name));
        move |index, old| if is_target { old } else { array.map_or(1.0, |array| array[index]) }
    }

    fn compute(&self, array: &mut [f64], formula: Formula, source: Option<&str>, cells: &Cells) {
        let (source, is_whole) = (source.map(|name| self.reader(name)), is_whole(self.target));
        let is_missing = |value| self.nodata.is_some_and(|marker| is_rounded_marker(value, marker));
        let update = |index: usize, cell: &mut f64| {
            let x = source.as_ref().map(|source| source(index, *cell));
            let marker = x.into_iter().chain(formula.reads_target.then_some(*cell));
            let new = formula.apply(*cell, x.unwrap_or(0.0));
            let new = if is_whole { new.trunc() } else { new };
            *cell = marker.into_iter().find(|&value| is_missing(value)).unwrap_or(new);
        };
        match cells {
            Cells::Box(cells) => cells.indices().for_each(|index| update(index, &mut array[index])),
            Cells::Region { array: name, number } => {
                let region = self.reader(name);
                for (index, cell) in array.iter_mut().enumerate() {
                    if region(index, *cell) == *number as f64 {
                        update(index, cell);
                    }
                }
            }
        }
    }
}
