//! Factors on the flow through faces: `MULTX` and its kin, and `MULTFLT` on `FAULTS`.
//!
//! As in OPM, all that bear on a face multiply: `MULTX` of the cell before it, `MULTX-` of the cell
//! after it, and a fault's factor each time that the fault lists it. Those of `EDIT` multiply those
//! of `GRID`.

use std::collections::{BTreeMap, BTreeSet};

use permea_grid::{Axis, Field, Shape};

use super::boxes::CellBox;
use super::keywords::{MULTIPLIERS, in_edit};
use super::record::Record;
use super::steps::{Arrays, Place};
use crate::ErrorKind;
use crate::error::{Error, Locate, Result, quote};
use crate::limits::MAX_DECK_UPDATES;

/// Simulators tell faults apart by so many characters.
const NAME_LENGTH: usize = 8;

/// One record of `FAULTS`: a face of each cell in a box.
struct Segment {
    cells: CellBox,
    axis: Axis,
    is_minus: bool,
}

#[derive(Default)]
pub(super) struct Faults {
    /// By name. A bad record matters only if its fault has a factor.
    segments: BTreeMap<String, Vec<Result<Segment>>>,
    /// The name or pattern and the factor of each record of `MULTFLT`, in `GRID` and in `EDIT`.
    factors: [Vec<(String, f64)>; 2],
}

fn name(record: &Record) -> String {
    record.get(0).unwrap_or("").chars().take(NAME_LENGTH).collect()
}

impl Segment {
    fn read(record: &Record, grid: Shape) -> Result<Self> {
        let face = record.get(7).unwrap_or("").to_ascii_uppercase();
        let axis = match face.strip_suffix(['+', '-']).unwrap_or(&face) {
            "X" | "I" => Axis::X,
            "Y" | "J" => Axis::Y,
            "Z" | "K" => Axis::Z,
            _ => return Err(Error::expected("a face such as X, Y- or K", &face)),
        };
        let cells = CellBox::whole(grid).updated(record, 1)?;
        if cells.shape().count(axis) > 1 {
            let found = format!("{} cells", cells.shape());
            Err(ErrorKind::Expected { expected: "a box one cell thick across its face", found })?;
        }
        Ok(Self { cells, axis, is_minus: face.ends_with('-') })
    }
}

impl Faults {
    pub fn add_segment(&mut self, place: &Place, record: &Record, grid: Result<Shape>) {
        let segment = grid.and_then(|grid| Segment::read(record, grid)).at_line(record.line);
        self.segments.entry(name(record)).or_default().push(place.locate(segment));
    }

    pub fn add_factor(&mut self, record: &Record, is_edit: bool) -> Result<()> {
        let factor = record.real(1)?.unwrap_or(1.0);
        if !(0.0..f64::INFINITY).contains(&factor) {
            return Err(Error::expected("a factor of 0 or more", record.get(1).unwrap_or("")));
        }
        self.factors[usize::from(is_edit)].push((name(record), factor));
        Ok(())
    }

    /// The faults that a name or pattern stands for; in any letter case if none is spelled so.
    fn named(&self, pattern: &str, work: &mut u64) -> Vec<&str> {
        if let Some((name, _)) = self.segments.get_key_value(pattern) {
            return vec![name];
        }
        *work += 64 * self.segments.len() as u64;
        let Ok(pattern) = glob::Pattern::new(pattern) else { return Vec::new() };
        let fitting = |case_sensitive| {
            let options = glob::MatchOptions { case_sensitive, ..glob::MatchOptions::new() };
            let names = self.segments.keys().map(String::as_str);
            Vec::from_iter(names.filter(|name| pattern.matches_with(name, options)))
        };
        Some(fitting(true)).filter(|names| !names.is_empty()).unwrap_or_else(|| fitting(false))
    }

    /// The segments whose factor is not 1. Within a section, a fault's last factor holds.
    fn acting(self, notes: &mut BTreeSet<String>) -> Result<Vec<(Segment, f64)>> {
        let (mut factors, mut work) = (BTreeMap::<String, [f64; 2]>::new(), 0);
        for (section, records) in self.factors.iter().enumerate() {
            for (pattern, factor) in records {
                let names = self.named(pattern, &mut work);
                check_work(work)?;
                if names.is_empty() && *factor != 1.0 {
                    notes.insert(format!(
                        "MULTFLT is ignored for {}: no such fault",
                        quote(pattern)
                    ));
                }
                for name in names {
                    factors.entry(name.into()).or_insert([1.0; 2])[section] = *factor;
                }
            }
        }
        let mut acting = Vec::new();
        for (name, segments) in self.segments {
            let factor = factors.get(&name).map_or(1.0, |[grid, edit]| grid * edit);
            for segment in segments.into_iter().filter(|_| factor != 1.0) {
                let segment = segment?;
                work += segment.cells.shape().len() as u64;
                acting.push((segment, factor));
            }
        }
        check_work(work).map(|()| acting)
    }
}

fn check_work(updates: u64) -> Result<()> {
    let limit = ErrorKind::Limit { what: "cell updates in a deck", limit: MAX_DECK_UPDATES };
    if updates > MAX_DECK_UPDATES { Err(limit.into()) } else { Ok(()) }
}

/// The arrays of a multiplier in `GRID` and in `EDIT`.
fn given<'a>(arrays: &'a Arrays, name: &str) -> Vec<&'a Vec<f64>> {
    [name, &in_edit(name)].iter().flat_map(|&name| arrays.get(name)).collect()
}

/// Refuses multipliers on the faces of active cells, for a caller who would not apply them.
pub(super) fn refuse(arrays: &Arrays, active: &[bool]) -> Result<()> {
    for name in MULTIPLIERS.split(' ') {
        let factors = given(arrays, name);
        let product = |cell: usize| factors.iter().map(|array| array[cell]).product::<f64>();
        if !factors.is_empty() && (0..active.len()).any(|c| active[c] && product(c) != 1.0) {
            let what = "multipliers other than 1 on faces; remove the keyword to go on without it";
            return Err(Error::from(ErrorKind::Unsupported(what)).under_key(name));
        }
    }
    Ok(())
}

/// For each axis, the factor between each active cell and the next, if that is active too.
pub(super) fn combine(
    shape: Shape,
    arrays: &Arrays,
    faults: Faults,
    active: &[bool],
    notes: &mut BTreeSet<String>,
) -> Result<[Option<Field>; 3]> {
    let mut all: [Option<Field>; 3] = Default::default();
    // Returns false for a factor that cannot be one.
    let mut scale = |axis: Axis, is_minus: bool, cell: usize, factor: f64| {
        let (stride, position) = (shape.stride(axis), shape.cell(cell)[axis.index()]);
        if position == if is_minus { 0 } else { shape.count(axis) - 1 } {
            return true;
        }
        let before = if is_minus { cell - stride } else { cell };
        if !(active[before] && active[before + stride]) {
            return true;
        }
        let factors = all[axis.index()].get_or_insert_with(|| Field::constant(shape, 1.0));
        factors.values_mut()[before] *= factor;
        factor >= 0.0 && factors.values()[before].is_finite()
    };
    let refusal = |name: &str, cell, value| {
        let cell = shape.describe(shape.cell(cell));
        let reason = "but the factor on a face must be finite and not negative";
        Err(Error::from(ErrorKind::Value { cell, value, reason }).under_key(name))
    };
    for (name, &axis) in MULTIPLIERS.split(' ').zip(Axis::ALL.iter().cycle()) {
        for (cell, &factor) in given(arrays, name).into_iter().flat_map(|a| a.iter().enumerate()) {
            if factor != 1.0 && !scale(axis, name.ends_with('-'), cell, factor) {
                return refusal(name, cell, factor);
            }
        }
    }
    for (Segment { cells, axis, is_minus }, factor) in faults.acting(notes)? {
        if let Some(cell) = cells.indices().find(|&cell| !scale(axis, is_minus, cell, factor)) {
            return refusal("MULTFLT", cell, factor);
        }
    }
    Ok(all.map(|factors| factors.filter(|field| field.values().iter().any(|&f| f != 1.0))))
}
