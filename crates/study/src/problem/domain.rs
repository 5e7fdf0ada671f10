//! `[domain]`.

use permea_darcy::grid::{Axis, Grid, Shape};

use super::entry::Entry;
use crate::error::Result;
use crate::machine;

/// The grid of level 0. `of_file` is that of the permeability file, if there is one.
pub fn grid(root: &Entry, of_file: Option<&Grid>) -> Result<Grid> {
    let Some(domain) = root.get("domain") else {
        let missing = || root.error("[domain] is missing; give it `cells`, such as cells = [8, 8]");
        return of_file.cloned().ok_or_else(missing);
    };
    domain.with_keys(&["size", "cells", "spacing", "origin"])?;
    let shape = shape(domain, of_file.map(Grid::shape))?;
    let axes = shape.dimension();
    let grid = match domain.one_of(&["size", "spacing"])? {
        Some(("size", size)) => {
            let grid =
                Grid::uniform(&shape.counts()[..axes], &size.per_axis(axes, Entry::positive)?);
            grid.map_err(|fault| size.error(fault))?
        }
        Some((_, spacing)) => from_spacing(spacing, shape)?,
        None => of_file.cloned().unwrap_or_else(|| Grid::unit(shape)),
    };
    let origin = match domain.get("origin") {
        Some(origin) => origin.point(shape)?,
        None => of_file.map_or([0.0; 3], Grid::origin),
    };
    grid.with_origin(&origin[..axes]).map_err(|fault| domain.error(fault))
}

/// The grid along x and y of an aquifer, whose files have these cells and perhaps a place.
pub fn map(root: &Entry, of_files: Option<Shape>, raster: Option<&Grid>) -> Result<Grid> {
    let plane = |grid: &Grid| {
        let widths = [Axis::X, Axis::Y].map(|axis| grid.widths(axis).into());
        Grid::from_widths(widths.into())?.with_origin(&grid.origin()[..2])
    };
    let of_files = raster.cloned().or(of_files.map(Grid::unit));
    let of_files = of_files.as_ref().map(plane).transpose().map_err(|fault| root.error(fault))?;
    let domain = root.get("domain");
    if raster.is_none() && domain.is_none_or(|of| of.get("spacing").or(of.get("size")).is_none()) {
        return Err(domain
            .unwrap_or(root)
            .error("an aquifer needs `spacing` in [domain], such as spacing = [250, 250]"));
    }
    if let Some(cells) =
        domain.and_then(|domain| domain.get("cells")).filter(|cells| cells.items().len() != 2)
    {
        return Err(cells.error("give x and y only; the `bottoms` of [aquifer] make the layers"));
    }
    grid(root, of_files.as_ref())
}

fn shape(domain: &Entry, of_file: Option<Shape>) -> Result<Shape> {
    if let (None, Some(shape)) = (domain.get("cells"), of_file) {
        return Ok(shape);
    }
    let cells = domain.require("cells")?;
    let shape = Shape::new(&cells.list(Entry::count)?).map_err(|fault| cells.error(fault))?;
    if let Some(of_file) = of_file.filter(|&of_file| of_file != shape) {
        let fault = format!("the permeability file has {of_file} cells (x first), not {shape}");
        return Err(cells.error(format_args!("{fault}; leave `cells` out")));
    }
    machine::check_fits(shape).map_err(|fault| cells.error(fault))?;
    Ok(shape)
}

/// For each axis one width, or a list with the width of every cell.
fn from_spacing(spacing: &Entry, shape: Shape) -> Result<Grid> {
    let lists = spacing.per_axis(shape.dimension(), |widths| widths.list(Entry::positive))?;
    let widths =
        shape.axes().zip(lists).map(|(axis, widths)| match (widths.len(), shape.count(axis)) {
            (1, cells) => Ok(vec![widths[0]; cells]),
            (given, cells) if given == cells => Ok(widths),
            (given, cells) => {
                Err(spacing.error(format_args!("{axis} has {cells} cells, but {given} widths")))
            }
        });
    Grid::from_widths(widths.collect::<Result<_>>()?).map_err(|fault| spacing.error(fault))
}
