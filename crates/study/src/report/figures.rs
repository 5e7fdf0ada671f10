//! The pictures of a report.

use permea_darcy::fv::Stress;
use permea_darcy::grid::{Axis, Cell, Point};

use crate::picture::{BLUE, Chart, GREY, ORANGE, Raster, Scale};
use crate::problem::{Problem, Wanted};
use crate::results::{History, Map, Multilevel, Statistics};

pub const PRIOR: &str = "#009e73";
const FRAME: [f64; 2] = [380.0, 220.0];
const MAP_SIDE: f64 = 320.0;
/// The most pixels of a map along an axis.
const MOST_PIXELS: usize = 512;
/// A feature of more cells would hide the map.
const MOST_DOTS: usize = 2000;
const FEATURE_COLOURS: [&str; 6] = ["#8fd8ff", "#e8413c", "#d9a9f5", "#f5deb3", "#a0522d", "#111"];
/// The share of the probability that a distribution leaves out at each end.
const TAIL: f64 = 0.002;

pub fn distribution(wanted: &Wanted, statistics: &Statistics) -> Option<String> {
    let curve = statistics.curve();
    let first = curve.iter().position(|point| point[1] > TAIL)?.saturating_sub(1);
    let last = curve.iter().position(|point| point[1] >= 1.0 - TAIL).unwrap_or(curve.len() - 1);
    let prior = statistics.prior_curve();
    let bulk = prior.iter().filter(|point| (0.02..0.98).contains(&point[1])).map(|point| point[0]);
    let (low, high) =
        (bulk.clone().fold(curve[first][0], f64::min), bulk.fold(curve[last][0], f64::max));
    let x = Scale::around([low, high], low > 0.0 && high > 50.0 * low).padded(0.03);
    let axes = [(&*wanted.name, x), ("probability", Scale::linear(0.0, 1.0).padded(0.02))];
    let mut chart = Chart::new(&wanted.name, axes, FRAME);

    let band = curve.iter().map(|p| [p[0], p[2]]).chain(curve.iter().rev().map(|p| [p[0], p[3]]));
    chart.area(band, BLUE);
    chart.line(curve.iter().map(|point| [point[0], point[1]]), BLUE);
    if !prior.is_empty() {
        chart.line(prior.iter().copied(), PRIOR);
        chart.legend("prior", PRIOR);
        chart.legend("posterior", BLUE);
    }
    let mean = statistics.figures()[0].value;
    for (name, colour, values) in [
        ("mean", GREY, mean.as_slice()),
        ("threshold", ORANGE, &[&wanted.thresholds[..], &wanted.below].concat()),
    ] {
        values.iter().for_each(|&value| chart.line([[value, -1.0], [value, 2.0]], colour));
        if !values.is_empty() {
            chart.legend(name, colour);
        }
    }
    Some(chart.svg())
}

/// Each quantity against time, within a band of one standard deviation if it is random.
pub fn history(history: &History) -> impl Iterator<Item = String> {
    history.quantities.iter().filter(|_| history.times.len() > 1).map(|(name, readings)| {
        let points = history.times.iter().zip(readings);
        let points: Vec<_> = points.filter_map(|(&t, at)| Some((t, (*at)?.parts()))).collect();
        let edge = |sign: f64| {
            points.iter().map(move |&(t, (mean, std))| [t, mean + sign * std.unwrap_or(0.0)])
        };
        let band = edge(-1.0).chain(edge(1.0).rev());
        let y = Scale::around(band.clone().map(|point| point[1]), false).padded(0.05);
        let axes = [("time", Scale::linear(0.0, history.end)), ("", y)];
        let mut chart = Chart::new(&format!("{name} in time"), axes, FRAME);
        if points.iter().any(|(_, (_, std))| std.is_some()) {
            chart.area(band, BLUE);
            chart.legend("mean ± standard deviation", BLUE);
        }
        chart.line(edge(0.0), BLUE);
        chart.svg()
    })
}

pub fn levels(name: &str, multilevel: &Multilevel) -> Option<String> {
    let changes = multilevel.levels.get(1..).filter(|changes| changes.len() > 1)?;
    let series = [
        (
            "size of the mean",
            BLUE,
            changes.iter().map(|level| level.mean.abs()).collect::<Vec<_>>(),
        ),
        ("standard deviation", ORANGE, changes.iter().map(|level| level.variance.sqrt()).collect()),
    ];
    let y = Scale::around(series.iter().flat_map(|(.., values)| values.clone()), true).padded(0.08);
    let x = Scale::linear(0.5, changes.len() as f64 + 0.5).whole();
    let mut chart = Chart::new(
        &format!("The change in {name} on each level"),
        [("level", x), ("Δ", y)],
        [FRAME[0], 160.0],
    );
    for (name, colour, values) in &series {
        let points = values.iter().zip(1..).map(|(&value, level)| [f64::from(level), value]);
        chart.line(points.clone(), colour);
        chart.dots(points, colour, 3.0);
        chart.legend(name, colour);
    }
    Some(chart.svg())
}

/// A map of an aquifer from above, of the middle layer of a box, or a curve if the grid is a line.
pub fn map(map: &Map, problem: &Problem) -> String {
    let (grid, shape, plane) = (&map.grid, map.grid.shape(), map.plane());
    // An aquifer's z axis numbers its layers, from the top.
    let runs_down = |axis| axis == Axis::Z && problem.darcy.aquifer().is_some();
    let extent = |axis| match runs_down(axis) {
        true => Scale::linear(0.5, shape.count(axis) as f64 + 0.5).whole().reversed(),
        false => Scale::linear(grid.edge(axis, 0), grid.edge(axis, shape.count(axis))),
    };
    let middle = grid.centre(shape.counts().map(|count| count / 2));
    // Uneven cells need several pixels each.
    let [columns, rows] = plane
        .map(|axis| grid.spacing(axis).map_or(MOST_PIXELS, |_| shape.count(axis).min(MOST_PIXELS)));
    let point = |pixel: usize| {
        let mut point = middle;
        for (axis, (i, count)) in
            plane.into_iter().zip([(pixel % columns, columns), (pixel / columns, rows)])
        {
            let i = if runs_down(axis) { count - 1 - i } else { i };
            point[axis.index()] =
                grid.edge(axis, 0) + grid.size(axis) * (i as f64 + 0.5) / count as f64;
        }
        point
    };
    let is_from_above = problem.darcy.aquifer().is_some() && plane == [Axis::X, Axis::Y];
    let value = |pixel| {
        let Some([i, j, k]) = grid.locate(point(pixel)) else { return f64::NAN };
        let layers = if is_from_above { 0..shape.count(Axis::Z) } else { k..k + 1 };
        let cell = layers.map(|k| [i, j, k]).find(|&cell| map.is_defined[shape.index(cell)]);
        cell.map_or(f64::NAN, |cell| map.values[cell])
    };
    let values: Vec<f64> = (0..columns * rows).map(value).collect();
    let scale = Scale::around(values.iter().copied(), map.is_logarithmic);
    let names = plane.map(|axis| if runs_down(axis) { "layer".into() } else { axis.to_string() });

    if shape.dimension() == 1 {
        let mut chart =
            Chart::new(&map.title, [("x", extent(Axis::X)), ("", scale.padded(0.05))], FRAME);
        chart.line(values.iter().enumerate().map(|(pixel, &value)| [point(pixel)[0], value]), BLUE);
        return chart.svg();
    }
    let aspect = (grid.size(plane[1]) / grid.size(plane[0])).clamp(0.3, 1.5);
    let axes = [0, 1].map(|i| (&*names[i], extent(plane[i])));
    let title = match (shape.counts().iter().all(|&count| count > 1), is_from_above) {
        (true, true) => format!("{}, top layer", map.title),
        (true, false) => format!("{}, middle layer", map.title),
        (false, _) => map.title.clone(),
    };
    let mut chart = Chart::new(&title, axes, [MAP_SIDE, (MAP_SIDE * aspect).round()]);
    chart.image(
        &Raster { columns, shares: values.iter().map(|&value| scale.share(value)).collect() },
        scale,
    );
    mark_features(&mut chart, problem, plane);

    let in_plane = |point: &Point| plane.map(|axis| point[axis.index()]);
    let pumped: Vec<Point> = problem.wells.iter().map(|&[x, y]| [x, y, middle[2]]).collect();
    let observed: Vec<Point> = problem.observations.iter().filter_map(|of| of.point).collect();
    for (name, colour, points) in [
        ("measured", "white", &problem.measured),
        ("observed", "#ff5fa2", &observed),
        ("pumped or injected", ORANGE, &pumped),
    ] {
        if !points.is_empty() {
            let mut points: Vec<_> = points.iter().map(in_plane).collect();
            points.dedup();
            let radius = if points.len() > 60 { 2.0 } else { 3.5 };
            chart.dots(points, colour, radius);
            chart.legend(name, colour);
        }
    }
    chart.svg()
}

/// Dots on the cells of the first features, but for those that cover the land or lie between cells.
fn mark_features(chart: &mut Chart, problem: &Problem, plane: [Axis; 2]) {
    let at = |cell: Cell, axis: Axis| match problem.darcy.aquifer() {
        Some(_) if axis == Axis::Z => cell[2] as f64 + 1.0,
        _ => problem.darcy.grid().centre(cell)[axis.index()],
    };
    let marked = problem.features.iter().filter_map(|(name, entries)| {
        let radius = match entries.first()?.1 {
            Stress::Rate { .. } => 3.5,
            Stress::FixedHead { .. }
            | Stress::River { .. }
            | Stress::Drain { .. }
            | Stress::GeneralHead { .. } => 2.0,
            _ => return None,
        };
        (entries.len() <= MOST_DOTS).then_some((name, entries, radius))
    });
    for ((name, entries, radius), colour) in marked.zip(FEATURE_COLOURS) {
        chart.dots(
            entries.iter().map(|&(cell, _)| plane.map(|axis| at(cell, axis))),
            colour,
            radius,
        );
        chart.legend(&format!("{name:.24}"), colour);
    }
}
