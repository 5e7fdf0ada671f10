//! Writing CSV and ESRI ASCII. `{:?}` gives the shortest text that reads back as the same `f64`.

use std::io::{self, Write};

use permea_grid::{Axis, Field, Grid};

use super::Variable;
use crate::{AtomicFile, escape_csv_cell};

pub(super) fn write_csv(out: &mut AtomicFile, grid: &Grid, all: &[Variable]) -> io::Result<()> {
    let shape = grid.shape();
    // A matrix of one column would read back as a bare list.
    if let [Variable { components: [field], is_vector: false, .. }] = all
        && shape.dimension() == 2
        && shape.count(Axis::X) > 1
    {
        return shape.lines().try_for_each(|at| row(out, ",", field.line(at).iter().copied()));
    }
    let mut header: Vec<_> = shape.axes().map(|axis| axis.to_string()).collect();
    let names = all.iter().flat_map(Variable::component_names);
    header.extend(names.map(|name| escape_csv_cell(&name).into_owned()));
    writeln!(out, "{}", header.join(","))?;
    shape.cells().try_for_each(|cell| {
        let centre = grid.centre(cell).into_iter().take(shape.dimension());
        let values = all.iter().flat_map(|variable| variable.components).map(|field| field[cell]);
        row(out, ",", centre.chain(values))
    })
}

pub(super) fn write_esri(out: &mut AtomicFile, grid: &Grid, field: &Field) -> io::Result<()> {
    let [columns, rows, _] = grid.shape().counts();
    let [x, y, _] = grid.origin();
    writeln!(out, "ncols {columns}\nnrows {rows}\nxllcorner {x:?}\nyllcorner {y:?}")?;
    let [dx, dy] = [Axis::X, Axis::Y].map(|axis| grid.widths(axis)[0]);
    if (dx - dy).abs() <= 4.0 * f64::EPSILON * dx {
        writeln!(out, "cellsize {dx:?}")?;
    } else {
        // GDAL's extension for cells that are not square.
        writeln!(out, "dx {dx:?}\ndy {dy:?}")?;
    }
    // The customary marker, unless the data come near it.
    let lowest = field.values().iter().copied().filter(|v| v.is_finite()).fold(0.0, f64::min);
    let nodata = if lowest > -9998.0 { -9999.0 } else { (2.0 * lowest).floor() };
    writeln!(out, "NODATA_value {nodata:?}")?;
    grid.shape().lines().rev().try_for_each(|at| {
        row(out, " ", field.line(at).iter().map(|&v| if v.is_finite() { v } else { nodata }))
    })
}

fn row(out: &mut AtomicFile, separator: &str, values: impl Iterator<Item = f64>) -> io::Result<()> {
    for (index, value) in values.enumerate() {
        write!(out, "{}{value:?}", if index == 0 { "" } else { separator })?;
    }
    writeln!(out)
}
