//! `wells` in `[permeability.random]`: measured permeabilities that every field honours.

use permea_darcy::grid::{Axis, Grid, Point};
use permea_darcy::sampling::{Law, Wells};
use permea_field_io::{WellFile, WellOptions, read_wells};

use super::columns::{TABLE_IN_MEMORY, as_text};
use super::entry::{Entry, padded};
use super::reading::Reading;
use super::site::Site;
use crate::error::Result;
use crate::files::describe;

const FILE_OPTIONS: [&str; 8] = ["x", "y", "z", "value", "log", "decimal", "nodata", "sheet"];

/// Those that the field's zone `holds`.
pub fn read(
    table: &Entry,
    site: &Site,
    law: Law,
    holds: impl Fn(Point) -> bool,
    reading: &mut Reading,
) -> Result<Wells> {
    let (grid, known) = (&site.grid, &site.permeability);
    let (measured, lines) = measured(table, grid, reading)?;
    // Whatever lies above or below an aquifer stays outside its grid.
    let in_grid = |point @ [x, y, _]: Point| match grid.shape().dimension() {
        3 => site.in_grid(point).unwrap_or([x, y, -1.0]),
        _ => point,
    };
    let all = measured.into_iter().map(|(point, k)| (in_grid(point), k)).zip(lines);
    let (measured, lines): Measured = all.filter(|((point, _), _)| holds(*point)).unzip();
    reading.digest.add(measured.iter().flat_map(|&([x, y, z], k)| [x, y, z, k]));

    // A well in an inactive cell has no finite factor, and is reported as missing.
    let factors = measured
        .iter()
        .map(|&(point, k)| (point, k / known.value_at(grid, Axis::X, point).unwrap_or(1.0)));
    let wells = Wells::inside(grid, factors, law);
    let notes = wells.notes().iter().map(|note| describe(note, &lines));
    reading.notes.extend(notes.map(|note| format!("{}: {note}", table.place)));
    if wells.points().is_empty() {
        let first = measured.first().map(|(point, _)| {
            format!("; the first is at {:?}", &point[..grid.shape().dimension()])
        });
        let fault = "no measurement can be used; set `origin` and `size` in [domain] to hold them";
        return Err(table.error(format_args!("{fault}{}", first.unwrap_or_default())));
    }
    reading.measured.extend(wells.points());
    match table.get("error_variance") {
        Some(variance) => {
            wells.with_error_variance(variance.number()?).map_err(|fault| variance.error(fault))
        }
        None => Ok(wells),
    }
}

/// The measurements, and the line of each.
type Measured = (Vec<(Point, f64)>, Vec<usize>);

pub fn measured(table: &Entry, grid: &Grid, reading: &mut Reading) -> Result<Measured> {
    table.with_keys(&[&["file", "points", "error_variance"][..], &FILE_OPTIONS].concat())?;
    Ok(match table.one_of(&["file", "points"])? {
        Some(("file", _)) => of_file(table, grid, reading)?,
        Some((_, points)) => {
            table.forbid(&FILE_OPTIONS, "this applies only to a `file`")?;
            let axes = grid.shape().dimension();
            let rows = points.list(|row| row.per_axis(axes + 1, Entry::number))?;
            let lines = points.items().iter().zip(1..).map(|(row, n)| row.place.line.unwrap_or(n));
            (rows.iter().map(|row| (padded(&row[..axes]), row[axes])).collect(), lines.collect())
        }
        None => return Err(table.error("give a `file`, or `points` as a list of [x, y, k]")),
    })
}

fn of_file(table: &Entry, grid: &Grid, reading: &mut Reading) -> Result<Measured> {
    let column = |key| table.optional(key, Entry::text);
    let options = WellOptions::new()
        .x(column("x")?)
        .y(column("y")?)
        .z(column("z")?)
        .value(column("value")?)
        .log(table.optional("log", Entry::parsed)?)
        .decimal(table.optional("decimal", Entry::parsed)?)
        .nodata(table.optional("nodata", Entry::number)?)
        .sheet(table.optional("sheet", Entry::text)?);
    let entry = table.require("file")?;
    let (name, file) = match as_text(entry)? {
        Some(text) => {
            (TABLE_IN_MEMORY.into(), WellFile::from_text(TABLE_IN_MEMORY, &text, &options))
        }
        None => {
            let path = reading.path(entry)?;
            (path.display().to_string(), read_wells(&path, &options))
        }
    };
    let file = file.map_err(|fault| table.error(fault))?;
    reading.notes.extend(file.notes().iter().map(|note| format!("{name}: {note}")));
    let (given, axes) = (file.dimension(), grid.shape().dimension());
    if given < axes {
        let axis = Axis::ALL[given];
        return Err(
            table.error(format_args!("the grid has {axes} axes, so name the column of `{axis}`"))
        );
    }
    if given > axes {
        reading
            .notes
            .push(format!("{name}: the grid has {axes} axes, so further coordinates are ignored"));
    }
    let flatten = |point: &Point| padded(&point[..axes]);
    Ok((
        file.points().iter().map(flatten).zip(file.values().iter().copied()).collect(),
        file.lines().into(),
    ))
}
