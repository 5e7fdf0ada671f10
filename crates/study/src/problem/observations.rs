//! What was measured: `observed` in a quantity, and the heads of `[observations]`.

use permea_darcy::Output;
use permea_darcy::fv::Quantity;
use permea_darcy::grid::{Cell, Point};
use permea_darcy::inference::{MAX_OBSERVATIONS, Observation};

use super::entry::{Entry, padded};
use super::quantities::{Scene, Wanted};
use super::reading::Reading;
use super::rows::{Rows, TABLE_KEYS};
use super::site::PLACE_COLUMNS;
use crate::error::Result;
use crate::text::listed;

const HEAD_COLUMNS: [&str; 2] = ["head", "pressure"];

/// One measurement.
pub struct Observed {
    pub name: String,
    /// The row of the table, or `None` for a quantity.
    pub row: Option<String>,
    pub output: Output,
    pub observation: Observation,
    pub point: Option<Point>,
    pub time: Option<f64>,
}

impl Observed {
    /// How a message names it.
    pub fn label(&self) -> String {
        self.row.as_ref().map_or(self.name.clone(), |row| format!("{} ({row})", self.name))
    }
}

/// The measurement in the table of a quantity.
pub fn of_quantity(table: &Entry) -> Result<Option<Observation>> {
    match (table.get("observed"), table.optional("observed_std", Entry::positive)?) {
        (Some(value), Some(std)) => Ok(Some(Observation { value: value.number()?, std })),
        (Some(value), None) => {
            Err(value
                .error("a measurement needs `observed_std`, the standard deviation of its error"))
        }
        (None, _) => table.forbid(&["observed_std"], "give `observed` too").map(|()| None),
    }
}

/// The quantities that were measured, and then the rows of the table.
pub fn read(
    root: &Entry,
    quantities: &[Wanted],
    scene: &Scene,
    reading: &mut Reading,
) -> Result<Vec<Observed>> {
    let measured = quantities.iter().filter_map(|wanted| {
        let point =
            if let Quantity::Pressure(point) = wanted.quantity { Some(point) } else { None };
        let (name, output, time) = (wanted.name.clone(), wanted.output, wanted.time);
        Some(Observed { name, row: None, output, observation: wanted.observed?, point, time })
    });
    let mut all: Vec<Observed> = measured.collect();
    all.extend(
        root.optional("observations", |table| heads(table, scene, reading))?.unwrap_or_default(),
    );
    if all.len() > MAX_OBSERVATIONS {
        return Err(root.get("observations").unwrap_or(root).error(format_args!(
            "there are {} observations, past the limit of {MAX_OBSERVATIONS}; thin them out",
            all.len()
        )));
    }
    Ok(all)
}

/// Every row that cannot be used is named, so that one round of mending is enough.
fn heads(table: &Entry, scene: &Scene, reading: &mut Reading) -> Result<Vec<Observed>> {
    table.with_keys(&[&TABLE_KEYS[..], &["std"]].concat())?;
    let rows = Rows::read(
        table,
        &[&PLACE_COLUMNS[..], &HEAD_COLUMNS, &["name", "std", "time"]].concat(),
        reading,
    )?;
    let values = rows.numbers(&HEAD_COLUMNS)?.ok_or_else(|| rows.lacks("a `head`"))?;
    let column =
        |name| Ok::<_, crate::Error>(rows.numbers(&[name])?.unwrap_or(vec![None; rows.len()]));
    let (deviations, times, names) = (column("std")?, column("time")?, rows.texts("name")?);
    let (common, points) = (table.optional("std", Entry::positive)?, points(&rows, scene)?);
    let (mut observed, mut faults, mut blanks) = (Vec::new(), Vec::new(), Vec::new());
    for (n, point) in points.into_iter().enumerate() {
        let name = names.as_ref().map(|names| names[n].trim()).filter(|name| !name.is_empty());
        let label = name.map_or(rows.place(n), |name| format!("{} ({name})", rows.place(n)));
        let Some(value) = values[n] else {
            blanks.push(label);
            continue;
        };
        match (point, deviation(deviations[n].or(common)), instant(times[n], scene)) {
            (Ok(point), Ok(std), Ok(time)) => {
                reading.digest.add(point.into_iter().chain([value, std, time.unwrap_or(-1.0)]));
                let head = Output::from(Quantity::Pressure(point));
                observed.push(Observed {
                    name: name.map_or(format!("observation {}", n + 1), String::from),
                    row: Some(rows.place(n)),
                    output: time.map_or(head, |time| head.at_time(time)),
                    observation: Observation { value, std },
                    point: Some(point),
                    time,
                });
            }
            (Err(fault), ..) | (_, Err(fault), _) | (.., Err(fault)) => {
                faults.push(format!("{label}: {fault}"))
            }
        }
    }
    if !faults.is_empty() {
        return Err(table.error(listed(&faults, "\n  ")));
    } else if observed.is_empty() {
        return Err(table.error("the table has no heads"));
    } else if !blanks.is_empty() {
        reading.notes.push(format!("rows without a head are left out: {}", listed(&blanks, "; ")));
    }
    if scene.time.is_some() && observed.iter().any(|of| of.time.is_none()) {
        reading
            .notes
            .push(format!("{}: heads without a `time` count as measured at the end", table.place));
    }
    Ok(observed)
}

fn deviation(given: Option<f64>) -> Result<f64, String> {
    match given {
        Some(std) if std > 0.0 => Ok(std),
        Some(std) => {
            Err(format!("its `std` is {std}, but the error of a measurement must be positive"))
        }
        None => Err("it has no error; give `std` in its row, or in [observations] for all".into()),
    }
}

fn instant(given: Option<f64>, scene: &Scene) -> Result<Option<f64>, String> {
    given.map(|t| scene.within_run(t)).transpose()
}

/// The place of each row: its coordinates as far as it has them, and else the centre of its cell.
fn points(rows: &Rows, scene: &Scene) -> Result<Vec<Result<Point, String>>> {
    let site = scene.active.site;
    let (axes, given) = (site.grid.shape().dimension(), |names: &[&str]| rows.numbers(names));
    let is_numbered =
        given(&["column", "col"])?.is_some() && (axes == 1 || given(&["row"])?.is_some());
    let [x, y, z] = [given(&["x"])?, given(&["y"])?, given(&["z"])?];
    let z = z.filter(|_| site.layers() > 1 && given(&["layer"]).is_ok_and(|layer| layer.is_none()));
    let point = |n: usize, cell: Cell| {
        let centre = site.grid.centre(cell);
        let [x, y, z] =
            [&x, &y, &z].map(|of| of.as_ref().and_then(|of| of[n]).filter(|_| !is_numbered));
        let point = [x.unwrap_or(centre[0]), y.unwrap_or(centre[1]), z.unwrap_or(centre[2])];
        let point = if z.is_some() { site.in_grid(point)? } else { point };
        Ok(padded(&point[..axes]))
    };
    let cells = scene.active.cell_of_each(rows, "", false)?;
    Ok(cells.into_iter().enumerate().map(|(n, cell)| point(n, cell?)).collect())
}
