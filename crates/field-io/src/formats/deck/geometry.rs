//! The cell widths of a deck, however it gives them.

use permea_grid::{Axis, Grid, Shape};

use super::arrays::Arrays;
use crate::ErrorKind;
use crate::error::{Error, Locate, Result};

/// Widths that differ by less than this fraction differ by the rounding of the file.
const ROUNDING: f64 = 1e-4;

/// The keywords of geometry that do not have one value per cell.
#[derive(Default)]
pub(super) struct Geometry {
    /// `DXV`, `DYV` and `DZV`.
    pub vectors: [Option<Vec<f64>>; 3],
    pub coord: Option<Vec<f64>>,
    pub zcorn: Option<Vec<f64>>,
}

impl Geometry {
    /// The grid, which is a plane if the deck has one layer and gives it no thickness.
    pub fn into_grid(self, arrays: &Arrays, active: &[bool]) -> Result<Option<Grid>> {
        let shape = arrays.shape;
        match (&self.coord, &self.zcorn) {
            (Some(coord), Some(zcorn)) => return corner_point(shape, coord, zcorn).map(Some),
            (Some(_), None) => Err(ErrorKind::Missing("ZCORN to go with COORD"))?,
            (None, Some(_)) => Err(ErrorKind::Missing("COORD to go with ZCORN"))?,
            (None, None) => {}
        }
        let mut widths = self.vectors;
        for (axis, name) in Axis::ALL.into_iter().zip(["DX", "DY", "DZ"]) {
            if let Some(values) = arrays.values.get(name) {
                widths[axis.index()] =
                    Some(tensor_widths(shape, axis, values, active).under_key(name)?);
            }
        }
        let widths = match widths {
            [None, None, None] => return Ok(None),
            [Some(x), Some(y), Some(z)] => vec![x, y, z],
            [Some(x), Some(y), None] if shape.count(Axis::Z) == 1 => vec![x, y],
            [None, ..] => Err(ErrorKind::Missing("DX, though other widths are given"))?,
            [_, None, _] => Err(ErrorKind::Missing("DY, though other widths are given"))?,
            [.., None] => Err(ErrorKind::Missing("DZ, though other widths are given"))?,
        };
        Ok(Some(Grid::from_widths(widths)?))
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
    // A layer without a thickness takes that of the one above.
    for layer in (1..widths.len()).filter(|_| axis == Axis::Z) {
        if widths[layer].is_nan() {
            widths[layer] = widths[layer - 1];
        }
    }
    Ok(widths)
}

/// A corner-point grid that is in truth Cartesian: upright pillars in rows along the axes, and
/// level layers without gaps.
///
/// `COORD` holds the top and bottom point of each pillar. `ZCORN` is an array of depths with two
/// entries per cell along each axis.
fn corner_point(shape: Shape, coord: &[f64], zcorn: &[f64]) -> Result<Grid> {
    let [nx, ny, nz] = shape.counts();
    let pillars = coord.as_chunks::<6>().0;
    let surfaces = || zcorn.chunks(4 * nx * ny).enumerate();
    let faces: [Vec<f64>; 3] = [
        (0..=nx).map(|i| pillars[i][0]).collect(),
        (0..=ny).map(|j| pillars[j * (nx + 1)][1]).collect(),
        (0..=nz).map(|k| zcorn[4 * nx * ny * (2 * k).min(2 * nz - 1)]).collect(),
    ];
    let widths = faces.each_ref().map(|faces| {
        let direction = (faces[1] - faces[0]).signum();
        faces.windows(2).map(|pair| direction * (pair[1] - pair[0])).collect::<Vec<_>>()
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
    if !surfaces().all(|(index, depths)| depths.iter().all(|&z| is_on(2, index.div_ceil(2), z))) {
        return refuse("ZCORN");
    }
    // An axis that runs backwards keeps the file's order of cells, and so loses its coordinates.
    let origin = |faces: &[f64]| if faces[1] > faces[0] { faces[0] } else { 0.0 };
    Ok(Grid::from_widths(widths.into())?.with_origin(&[
        origin(&faces[0]),
        origin(&faces[1]),
        0.0,
    ])?)
}
