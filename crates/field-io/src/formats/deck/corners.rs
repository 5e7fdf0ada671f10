//! Corner-point grids that are Cartesian as seen from above.
//!
//! `COORD` holds the top and bottom point of each pillar. `ZCORN` is an array of depths with two
//! entries per cell along each axis.

use std::collections::BTreeSet;

use permea_grid::{Axis, Shape};

use super::layout::{Layout, layers};
use super::values::Values;
use crate::error::{Error, Locate, Result};
use crate::faces::ROUNDING;
use crate::{ErrorKind, ReadOptions};

/// The pillars must be upright and in rows along the axes, and the layers without gaps or throws.
/// Those must also be level, unless the caller takes face data.
pub(super) fn layout(
    shape: Shape,
    coord: &Values,
    zcorn: &Values,
    active: &[bool],
    options: &ReadOptions,
    notes: &mut BTreeSet<String>,
) -> Result<Layout> {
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
    let are_level = surfaces.iter().enumerate().all(is_level);
    let mut layout = Layout {
        thicknesses: None,
        corner: [0, 1].map(|axis| faces[axis][0].min(faces[axis][faces[axis].len() - 1])),
        reversed: [Axis::X, Axis::Y].into_iter().filter(|axis| !rises[axis.index()]).collect(),
        depth: rises[2].then_some(faces[2][0]),
        widths: widths.into(),
    };
    if are_level {
        return Ok(layout);
    } else if !options.takes_face_data() {
        return refuse("ZCORN");
    }
    options.check_memory(Some(shape), 16 * (nx + 1) * (ny + 1) * (nz + 1) + 24 * shape.len())?;
    let (thicknesses, grows_downwards) = thicknesses(shape, zcorn, active).under_key("ZCORN")?;
    (layout.widths[2], layout.thicknesses) =
        layers(shape, thicknesses, active).under_key("ZCORN")?;
    let [top, least, greatest] = surfaces[0];
    let has_level_top = greatest - least <= ROUNDING * layout.widths[2][0];
    layout.depth = (grows_downwards && has_level_top).then_some(top);
    notes.insert("ZCORN gives the cells' thicknesses, and the layers are taken as flat".into());
    Ok(layout)
}

/// The mean length of each cell's four upright edges, which gives its volume exactly, and whether
/// depth grows with K. Active cells that meet at a corner must agree on its depth.
fn thicknesses(shape: Shape, zcorn: &Values, active: &[bool]) -> Result<(Vec<f64>, bool)> {
    let [nx, ny, nz] = shape.counts();
    let mut ranges = vec![[f64::INFINITY, f64::NEG_INFINITY]; (nx + 1) * (ny + 1) * (nz + 1)];
    // The sums over each cell's upper and lower corners, which are equal if the corners are.
    let (mut sums, mut read) = (vec![[0.0; 2]; shape.len()], 0);
    zcorn.for_each_given(|count, depth| {
        for entry in read..read + count {
            let [i, j, k] = [entry % (2 * nx), entry / (2 * nx) % (2 * ny), entry / (4 * nx * ny)];
            let cell = shape.index([i / 2, j / 2, k / 2]);
            sums[cell][k % 2] += depth;
            if active[cell] {
                let corner = i.div_ceil(2) + (nx + 1) * (j.div_ceil(2) + (ny + 1) * k.div_ceil(2));
                let [least, greatest] = ranges[corner];
                ranges[corner] = [least.min(depth), greatest.max(depth)];
            }
        }
        read += count;
    })?;
    let mut all: Vec<_> = sums.into_iter().map(|[upper, lower]| (lower - upper) / 4.0).collect();
    let of_active = all.iter().zip(active).filter(|(_, is_active)| **is_active).map(|cell| cell.0);
    let mean = of_active.clone().sum::<f64>() / of_active.count().max(1) as f64;
    if ranges.iter().any(|[least, greatest]| greatest - least > ROUNDING * mean.abs()) {
        Err(ErrorKind::Unsupported(
            "corner-point grids that are faulted, or have gaps between layers",
        ))?;
    }
    if mean < 0.0 {
        all.iter_mut().for_each(|thickness| *thickness = -*thickness);
    }
    Ok((all, mean >= 0.0))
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
