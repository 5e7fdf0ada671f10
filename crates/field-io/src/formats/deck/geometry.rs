//! The cell widths of a deck, however it gives them.

use std::collections::BTreeSet;

use permea_grid::{Axis, Shape};

use super::corners;
use super::layout::{Layout, layers};
use super::steps::Arrays;
use super::values::Values;
use crate::error::{Locate, Result};
use crate::faces::ROUNDING;
use crate::{ErrorKind, ReadOptions};

/// A unit of length.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Unit {
    name: &'static str,
    metres: f64,
}

impl Unit {
    const METRES: Self = Self { name: "metres", metres: 1.0 };

    pub fn named(name: &str) -> Option<Self> {
        match name.to_ascii_uppercase().as_str() {
            "METRES" | "METERS" | "METRE" | "METER" | "M" => Some(Self::METRES),
            "FEET" | "FOOT" | "FT" => Some(Self { name: "feet", metres: 0.3048 }),
            "CM" => Some(Self { name: "centimetres", metres: 0.01 }),
            _ => None,
        }
    }

    /// That of `METRIC`, `FIELD` or `LAB`.
    pub fn of_system(keyword: &str) -> Option<Self> {
        let units = [("METRIC", "METRES"), ("FIELD", "FEET"), ("LAB", "CM")];
        units.iter().find(|unit| unit.0 == keyword).and_then(|unit| Self::named(unit.1))
    }
}

/// The keywords of geometry that do not have one value per cell.
#[derive(Default)]
pub(super) struct Geometry {
    /// `DXV`, `DYV` and `DZV`.
    pub vectors: [Option<Values>; 3],
    pub coord: Option<Values>,
    pub zcorn: Option<Values>,
    pub deck_unit: Option<Unit>,
    pub grid_unit: Option<Unit>,
}

impl Geometry {
    /// Bytes that [`Geometry::layout`] takes.
    pub fn memory(&self) -> usize {
        8 * self.vectors.iter().chain([&self.coord]).flatten().map(|v| v.count).sum::<usize>()
    }

    pub fn layout(
        &self,
        shape: Shape,
        arrays: &Arrays,
        active: &[bool],
        options: &ReadOptions,
        notes: &mut BTreeSet<String>,
    ) -> Result<Option<Layout>> {
        match (&self.coord, &self.zcorn) {
            (Some(coord), Some(zcorn)) => {
                notes.insert("COORD and ZCORN are read as a Cartesian grid".into());
                return corners::layout(shape, coord, zcorn, active, options, notes).map(Some);
            }
            (Some(_), None) => Err(ErrorKind::Missing("ZCORN to go with COORD"))?,
            (None, Some(_)) => Err(ErrorKind::Missing("COORD to go with ZCORN"))?,
            (None, None) => {}
        }
        let along = |axis: Axis| {
            let name = ["DX", "DY", "DZ"][axis.index()];
            let widths = match arrays.get(name) {
                Some(values) => Some(tensor_widths(shape, axis, values, active)),
                None => self.vectors[axis.index()].as_ref().map(Values::to_vec),
            };
            widths.transpose().under_key(name)
        };
        let (x, y) = (along(Axis::X)?, along(Axis::Y)?);
        let (z, thicknesses) = match (along(Axis::Z), arrays.get("DZ")) {
            (Err(_), Some(given)) if options.takes_face_data() => {
                let (means, uneven) = layers(shape, given.clone(), active).under_key("DZ")?;
                (Some(means), uneven)
            }
            (z, _) => (z?, None),
        };
        let widths = match [x, y, z] {
            [None, None, None] => return Ok(None),
            [Some(x), Some(y), Some(z)] => vec![x, y, z],
            [Some(x), Some(y), None] if shape.count(Axis::Z) == 1 => vec![x, y],
            [None, ..] => Err(ErrorKind::Missing("DX, though other widths are given"))?,
            [_, None, _] => Err(ErrorKind::Missing("DY, though other widths are given"))?,
            [.., None] => Err(ErrorKind::Missing("DZ, though other widths are given"))?,
        };
        let tops = arrays.get("TOPS").map(|tops| &tops[..shape.len() / shape.count(Axis::Z)]);
        let depth = tops.filter(|tops| tops.iter().all(|&top| top == tops[0])).map(|tops| tops[0]);
        Ok(Some(Layout { widths, thicknesses, corner: [0.0; 2], reversed: Vec::new(), depth }))
    }

    /// What turns the grid's lengths into the deck's unit, which is the metre if it names none.
    pub fn scale(&self, has_sections: bool, notes: &mut BTreeSet<String>) -> f64 {
        let Some(from) = self.grid_unit else { return 1.0 };
        match self.deck_unit.or(has_sections.then_some(Unit::METRES)) {
            Some(to) if to != from => {
                notes.insert(format!(
                    "GRIDUNIT: lengths are converted from {} to {}",
                    from.name, to.name
                ));
                return from.metres / to.metres;
            }
            None if from != Unit::METRES => {
                notes.insert(format!("GRIDUNIT: lengths stay in {}, not metres", from.name));
            }
            _ => {}
        }
        1.0
    }
}

/// The width of each slice of cells across `axis`, on which its active cells must agree.
fn tensor_widths(shape: Shape, axis: Axis, values: &[f64], active: &[bool]) -> Result<Vec<f64>> {
    let mut widths = vec![f64::NAN; shape.count(axis)];
    let given = || shape.cells().zip(values).zip(active).filter(|((_, width), _)| !width.is_nan());
    for ((cell, &width), _) in given().filter(|(_, is_active)| **is_active) {
        let slice = &mut widths[cell[axis.index()]];
        if slice.is_nan() {
            *slice = width;
        } else if (width - *slice).abs() > ROUNDING * slice.abs() {
            let found = format!("{width} in cell {} beside {slice}", shape.describe(cell));
            let expected = "a Cartesian grid, in which a width varies only along its own axis";
            Err(ErrorKind::Expected { expected, found })?;
        }
    }
    for ((cell, &width), _) in given() {
        if widths[cell[axis.index()]].is_nan() {
            widths[cell[axis.index()]] = width;
        }
    }
    Ok(widths)
}

/// Gives each cell without a width that of the cell above it.
pub(super) fn fill_downwards(shape: Shape, arrays: &mut Arrays) {
    let layer = shape.len() / shape.count(Axis::Z);
    for (_, widths) in arrays.iter_mut().filter(|(name, _)| ["DX", "DY", "DZ"].contains(&&name[..]))
    {
        for cell in layer..widths.len() {
            if widths[cell].is_nan() {
                widths[cell] = widths[cell - layer];
            }
        }
    }
}
