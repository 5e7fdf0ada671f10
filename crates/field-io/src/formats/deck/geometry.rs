//! The cell widths of a deck, however it gives them.

use std::collections::BTreeSet;

use permea_grid::{Axis, Grid, Shape};

use super::steps::Arrays;
use super::values::Values;
use crate::ErrorKind;
use crate::error::{Error, Locate, Result};

/// Widths that differ by less than this fraction differ by the rounding of the file.
const ROUNDING: f64 = 1e-4;

/// A slice of no width, which is inactive, gets this fraction of the least width along its axis.
const SLIVER: f64 = 1e-9;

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

/// Where the cells lie.
pub(super) struct Layout {
    /// In the deck's order, and 0 for a slice without volume. One layer may have no thickness.
    pub widths: Vec<Vec<f64>>,
    /// The lowest x and y.
    corner: [f64; 2],
    /// The axes along which coordinates fall as the index rises.
    pub reversed: Vec<Axis>,
    /// That of the top, if it is level.
    pub depth: Option<f64>,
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
        notes: &mut BTreeSet<String>,
    ) -> Result<Option<Layout>> {
        match (&self.coord, &self.zcorn) {
            (Some(coord), Some(zcorn)) => {
                notes.insert("COORD and ZCORN are read as a Cartesian grid".into());
                return corner_point(shape, coord, zcorn).map(Some);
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
        let widths = match [along(Axis::X)?, along(Axis::Y)?, along(Axis::Z)?] {
            [None, None, None] => return Ok(None),
            [Some(x), Some(y), Some(z)] => vec![x, y, z],
            [Some(x), Some(y), None] if shape.count(Axis::Z) == 1 => vec![x, y],
            [None, ..] => Err(ErrorKind::Missing("DX, though other widths are given"))?,
            [_, None, _] => Err(ErrorKind::Missing("DY, though other widths are given"))?,
            [.., None] => Err(ErrorKind::Missing("DZ, though other widths are given"))?,
        };
        let tops = arrays.get("TOPS").map(|tops| &tops[..shape.len() / shape.count(Axis::Z)]);
        let depth = tops.filter(|tops| tops.iter().all(|&top| top == tops[0])).map(|tops| tops[0]);
        Ok(Some(Layout { widths, corner: [0.0; 2], reversed: Vec::new(), depth }))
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

impl Layout {
    /// Switches off the cells without volume.
    pub fn deactivate_slivers(&self, shape: Shape, active: &mut [bool]) {
        if self.widths.iter().flatten().any(|&width| width == 0.0) {
            for (cell, is_active) in shape.cells().zip(active) {
                *is_active &= self.widths.iter().zip(cell).all(|(widths, i)| widths[i] != 0.0);
            }
        }
    }

    /// The grid with coordinates that rise along every axis, and its top at z = 0.
    pub fn grid(&self, scale: f64, notes: &mut BTreeSet<String>) -> Result<Grid> {
        let mut all = self.widths.clone();
        for (axis, widths) in Axis::ALL.into_iter().zip(&mut all) {
            let least = widths.iter().copied().filter(|&width| width > 0.0).reduce(f64::min);
            for width in widths.iter_mut() {
                if *width == 0.0 {
                    *width = SLIVER * least.unwrap_or(0.0);
                    notes.insert(format!("cells without width along {axis} are inactive"));
                }
                *width *= scale;
            }
            if self.reversed.contains(&axis) {
                widths.reverse();
                let index = ["I", "J"][axis.index()];
                notes.insert(format!("{axis} falls as {index} rises, so the cells are reversed"));
            }
        }
        let origin = [scale * self.corner[0], scale * self.corner[1], 0.0];
        Ok(Grid::from_widths(all)?.with_origin(&origin[..self.widths.len()])?)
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

/// A corner-point grid that is in truth Cartesian: upright pillars in rows along the axes, and
/// level layers without gaps.
///
/// `COORD` holds the top and bottom point of each pillar. `ZCORN` is an array of depths with two
/// entries per cell along each axis.
fn corner_point(shape: Shape, coord: &Values, zcorn: &Values) -> Result<Layout> {
    let [nx, ny, nz] = shape.counts();
    let coord = coord.to_vec().under_key("COORD")?;
    let pillars = coord.as_chunks::<6>().0;
    let surfaces = surfaces(zcorn, 4 * nx * ny).under_key("ZCORN")?;
    let faces: [Vec<f64>; 3] = [
        (0..=nx).map(|i| pillars[i][0]).collect(),
        (0..=ny).map(|j| pillars[j * (nx + 1)][1]).collect(),
        (0..=nz).map(|k| surfaces[(2 * k).min(2 * nz - 1)][0]).collect(),
    ];
    let rises = faces.each_ref().map(|faces| faces[faces.len() - 1] > faces[0]);
    let widths = [0, 1, 2].map(|axis| {
        let width = |pair: &[f64]| if rises[axis] { pair[1] - pair[0] } else { pair[0] - pair[1] };
        faces[axis].windows(2).map(width).collect::<Vec<_>>()
    });
    let is_on = |axis: usize, face: usize, position: f64| {
        let width = widths[axis][face.saturating_sub(1)];
        (position - faces[axis][face]).abs() <= ROUNDING * width
    };
    let refuse = |key| {
        let what = "corner-point grids that are rotated, sloping, faulted or pinched out";
        Err(Error::from(ErrorKind::Unsupported(what)).under_key(key))
    };
    let is_upright = |(index, &[x, y, _, x_low, y_low, _]): (usize, &[f64; 6])| {
        let (i, j) = (index % (nx + 1), index / (nx + 1));
        is_on(0, i, x) && is_on(0, i, x_low) && is_on(1, j, y) && is_on(1, j, y_low)
    };
    if !pillars.iter().enumerate().all(is_upright) {
        return refuse("COORD");
    }
    let is_level = |(index, depths): (usize, &[f64; 3])| {
        depths.iter().all(|&depth| is_on(2, index.div_ceil(2), depth))
    };
    if !surfaces.iter().enumerate().all(is_level) {
        return refuse("ZCORN");
    }
    Ok(Layout {
        corner: [0, 1].map(|axis| faces[axis][0].min(faces[axis][faces[axis].len() - 1])),
        reversed: [Axis::X, Axis::Y].into_iter().filter(|axis| !rises[axis.index()]).collect(),
        depth: rises[2].then_some(faces[2][0]),
        widths: widths.into(),
    })
}

/// The first, least and greatest depth of each surface of `corners` corners.
fn surfaces(zcorn: &Values, corners: usize) -> Result<Vec<[f64; 3]>> {
    let (mut surfaces, mut read) = (Vec::<[f64; 3]>::new(), 0);
    zcorn.for_each_given(|count, depth| {
        let first = read / corners;
        read += count;
        surfaces.resize(read.div_ceil(corners), [depth; 3]);
        let [_, least, greatest] = &mut surfaces[first];
        *least = if depth.is_nan() || depth < *least { depth } else { *least };
        *greatest = greatest.max(depth);
    })?;
    Ok(surfaces)
}
