//! From the arrays of a deck that has been read to permeabilities.

use permea_grid::{Axis, Shape};

use super::arrays::Arrays;
use super::geometry::Geometry;
use super::keywords::{MULTIPLIERS, is_among};
use crate::contents::{Array, Contents};
use crate::error::{Error, Locate, Result};
use crate::{ErrorKind, ReadOptions};

const NAMES: [&str; 3] = ["PERMX", "PERMY", "PERMZ"];

pub(super) fn contents(
    mut arrays: Arrays,
    geometry: Geometry,
    options: &ReadOptions,
    mut notes: Vec<String>,
) -> Result<Contents> {
    let mut multipliers = arrays.values.iter().filter(|(name, _)| is_among(MULTIPLIERS, name));
    if let Some((name, _)) = multipliers.find(|(_, values)| values.iter().any(|&m| m != 1.0)) {
        let what = "multipliers other than 1 on faces; remove the keyword to go on without it";
        return Err(Error::from(ErrorKind::Unsupported(what)).under_key(name));
    }
    let active = match arrays.values.remove("ACTNUM") {
        Some(flags) => flags.iter().map(|&flag| flag != 0.0).collect(),
        None if arrays.values.is_empty() => Err(ErrorKind::Missing("PERMX"))?,
        None => vec![true; arrays.shape.len()],
    };
    let grid = geometry.into_grid(&arrays, &active)?;
    let shape = match (&grid, arrays.shape.counts()) {
        (Some(grid), _) => grid.shape(),
        (None, [nx, ny, 1]) if arrays.shape.dimension() == 3 => Shape::new(&[nx, ny])?,
        (None, _) => arrays.shape,
    };
    let in_active_cell = |name: &str, test: fn(f64) -> bool| {
        let values = arrays.values.get(name)?;
        values.iter().zip(&active).position(|(&value, &is_active)| is_active && test(value))
    };
    if in_active_cell("PORO", |porosity| porosity == 0.0).is_some() {
        notes.push("PORO is ignored: cells of zero porosity stay active".into());
    }
    let has_net_to_gross = in_active_cell("NTG", |ratio| ratio != 1.0).is_some();
    let wanted = NAMES.iter().take(shape.dimension()).filter(|_| options.variable.is_none());
    for name in wanted.filter(|_| options.layer.is_none() && options.nodata.is_none()) {
        if let Some(index) = in_active_cell(name, f64::is_nan) {
            let (cell, fault) = (shape.describe(shape.cell(index)), "has no value, or NaN");
            return Err(Error::from(ErrorKind::Cell { cell, fault }).under_key(name));
        }
    }
    let arrays = if options.variable.is_some() {
        if has_net_to_gross {
            notes.push("NTG is ignored: one array is read as it stands".into());
        }
        let array = |(name, values)| Array { name: Some(name), values };
        arrays.values.into_iter().map(array).collect()
    } else {
        let ratios = arrays.values.remove("NTG").filter(|_| has_net_to_gross);
        let mut arrays = per_axis(arrays, shape, ratios.is_some(), &mut notes)?;
        if let Some(ratios) = ratios {
            if options.log.is_some() || options.nodata.is_some() {
                Err(ErrorKind::Unsupported("NTG together with the `log` or `nodata` option"))?;
            }
            // Only the net thickness conducts along the layers.
            for Array { values, .. } in arrays.iter_mut().take(2) {
                values.iter_mut().zip(&ratios).for_each(|(k, ratio)| *k *= ratio);
            }
            notes.push("NTG multiplies the permeability along x and y".into());
        }
        arrays
    };
    Ok(Contents { shape, arrays, grid, active: Some(active), notes })
}

/// An array for each axis, with the first that the deck has in place of any that it lacks.
/// A lone array serves all axes without being copied, unless they `will_differ`.
fn per_axis(
    mut arrays: Arrays,
    shape: Shape,
    will_differ: bool,
    notes: &mut Vec<String>,
) -> Result<Vec<Array>> {
    let mut given = NAMES.map(|name| arrays.values.remove(name));
    let first = given.iter().position(Option::is_some).ok_or(ErrorKind::Missing("PERMX"))?;
    let needs_copies = will_differ || given.iter().flatten().count() > 1;
    let mut names = NAMES;
    for axis in shape.axes().map(Axis::index) {
        if given[axis].is_none() {
            notes.push(format!("there is no {}, so {} stands for it", NAMES[axis], NAMES[first]));
            names[axis] = NAMES[first];
            given[axis] = needs_copies.then(|| given[first].clone()).flatten();
        }
    }
    let array = |(name, values): (&str, _)| Array { name: Some(name.into()), values };
    Ok(names
        .into_iter()
        .zip(given.into_iter().flatten())
        .take(shape.dimension())
        .map(array)
        .collect())
}
