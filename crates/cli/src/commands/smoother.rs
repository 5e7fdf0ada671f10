//! `permea smoother`.

use std::f64::consts::{FRAC_PI_2, PI};
use std::fmt;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use permea::glt::{Complex64, Lattice, Minimax, Optimum, Symbol, UpwindSymbol};
use plotters::prelude::*;
use serde::Serialize;

use super::{Common, Status};
use crate::console::{self, Table, significant};

#[derive(clap::Args)]
pub struct Options {
    /// The smallest and the largest advection speed
    #[arg(long, num_args = 2, value_names = ["MIN", "MAX"], required = true)]
    #[arg(allow_negative_numbers = true, action = clap::ArgAction::Set)]
    speeds: Vec<f64>,
    /// The time step over the cell width
    #[arg(long, value_name = "DT_OVER_DX", allow_negative_numbers = true)]
    ratio: f64,
    /// The number of stages, from 1 to 16
    #[arg(long, value_name = "S", allow_negative_numbers = true)]
    stages: usize,
    /// Also keeps the amplification within 1 at the low frequencies
    #[arg(long)]
    stable: bool,
    /// Optimises for a step of c over the diagonal in each cell, in place of c/ratio in all
    #[arg(long)]
    local: bool,
    /// Tries every multiple of 0.005 with c ≤ 2, as Huynh (2020) does, for up to 3 stages
    #[arg(long, conflicts_with = "stable")]
    lattice: bool,
    /// Draws the stability region over the range of the symbol
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Serialize)]
struct Results {
    c: f64,
    alphas: Vec<f64>,
    amplification: f64,
    overall_amplification: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    lower_bound: Option<f64>,
}

pub fn run(options: &Options) -> Result<Status> {
    let symbol = UpwindSymbol::new(options.speeds[0], options.speeds[1], options.ratio)?;
    if let Some(path) = &options.plot {
        let is_svg = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("svg"));
        ensure!(is_svg, "{}: the plot is drawn as SVG, so end the name in .svg", path.display());
    }
    let range = if options.local { symbol.local_range() } else { symbol.range() };
    let optimum = match (options.lattice, options.stable) {
        (true, _) => Lattice::new(options.stages).optimize(&range)?,
        (false, true) => Minimax::new(options.stages).stable().optimize(&range)?,
        (false, false) => Minimax::new(options.stages).optimize(&range)?,
    };
    let Optimum { ref scheme, amplification, overall_amplification, lower_bound, .. } = optimum;
    ensure!(amplification < 1.0, "no scheme on the lattice damps these speeds; omit --lattice");
    if overall_amplification > 1.0 + 1e-9 {
        let growth = significant(overall_amplification, 5);
        let message =
            format!("smooth errors grow by up to {growth} a step; --stable prevents that");
        console::tell("warning", message);
    }
    if let Some(path) = &options.plot {
        // The real part at θ = π/2 is the diagonal.
        let scale = |x| if options.local { symbol.at(x, FRAC_PI_2).re } else { 1.0 };
        let z = |x, theta| -scheme.c() * symbol.at(x, theta) / scale(x);
        permea::io::write_atomically(path, plot(&optimum, &z)?)?;
    }
    let (c, alphas) = (scheme.c(), scheme.alphas().to_vec());
    options.common.print(&Results {
        c,
        alphas,
        amplification,
        overall_amplification,
        lower_bound,
    })?;
    Ok(Status::Done)
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut table = Table::new(["", "value"]).left_aligned(2);
        let mut row = |name: &str, value| table.row([name, &significant(value, 9)]);
        row("c", self.c);
        (1..).zip(&self.alphas).for_each(|(stage, &alpha)| row(&format!("alpha {stage}"), alpha));
        row("max |P|, high frequencies", self.amplification);
        self.lower_bound.into_iter().for_each(|bound| row("  proven lower bound", bound));
        row("max |P|, all frequencies", self.overall_amplification);
        table.fmt(f)
    }
}

/// The side of the plotting area, in pixels.
const SIDE: i32 = 520;

/// The sets `|P(z)| ≤ 1` and `|P(z)| ≤ amplification`, under the values `z(x, θ) = −c κ`.
fn plot(optimum: &Optimum, z: &dyn Fn(f64, f64) -> Complex64) -> Result<String> {
    let reach = z(0.0, PI).norm().max(z(1.0, PI).norm());
    let (left, half) = (-1.2 * reach, 0.7 * reach);
    let pixel = 2.0 * half / f64::from(SIDE);

    let mut svg = String::new();
    let page = SVGBackend::with_string(&mut svg, (860, SIDE as u32 + 110)).into_drawing_area();
    page.fill(&WHITE)?;
    let title = format!("Stability region of the {}-stage smoother", optimum.scheme.stages());
    page.draw_text(&title, &("sans-serif", 22).into(), (80, 16))?;
    let (figure, legend) = page.margin(50, 0, 0, 0).split_horizontally(SIDE + 80);
    let mut chart = ChartBuilder::on(&figure)
        .x_label_area_size(60)
        .y_label_area_size(80)
        .build_cartesian_2d(left..left + 2.0 * half, -half..half)?;

    let factor = format!("|P| ≤ {}", significant(optimum.amplification, 4));
    let regions = [
        ("|P| ≤ 1", RGBColor(222, 235, 247), 1.0),
        (&factor, RGBColor(158, 202, 225), optimum.amplification),
    ];
    for (_, colour, level) in regions {
        for y in (0..SIDE).map(|row| pixel * f64::from(row) - half) {
            let xs: Vec<f64> = (0..SIDE).map(|column| left + pixel * f64::from(column)).collect();
            let is_inside = |x: f64| optimum.scheme.stability(Complex64::new(x, y)).norm() <= level;
            let runs = xs.chunk_by(|&a, &b| is_inside(a) == is_inside(b));
            chart.draw_series(runs.filter(|run| is_inside(run[0])).map(|run| {
                let corners = [(run[0], y - pixel), (run[run.len() - 1] + pixel, y + pixel)];
                Rectangle::new(corners, colour.filled())
            }))?;
        }
    }
    let mut mesh = chart.configure_mesh();
    mesh.bold_line_style(BLACK.mix(0.1)).light_line_style(TRANSPARENT);
    mesh.x_desc("Re z").y_desc("Im z").label_style(("sans-serif", 16)).draw()?;

    let bands = [
        ("low frequencies", RGBColor(90, 90, 90), [-FRAC_PI_2, FRAC_PI_2]),
        ("high frequencies", RGBColor(213, 94, 0), [FRAC_PI_2, 3.0 * FRAC_PI_2]),
    ];
    for (_, colour, [from, to]) in bands {
        let arc = |x| (0..=120).map(move |k| z(x, from + (to - from) * f64::from(k) / 120.0));
        let outline = arc(1.0).chain(arc(0.0).rev()).chain([z(1.0, from)]).map(|z| (z.re, z.im));
        let outline: Vec<_> = outline.collect();
        chart.draw_series([Polygon::new(outline.clone(), colour.mix(0.08))])?;
        chart.draw_series([PathElement::new(outline, colour.stroke_width(2))])?;
    }

    let keys = regions.map(|(label, colour, _)| (label, colour.filled()));
    let outlines = bands.map(|(label, colour, _)| (label, colour.stroke_width(2)));
    for (y, (label, style)) in (10..).step_by(30).zip(keys.into_iter().chain(outlines)) {
        legend.draw(&Rectangle::new([(20, y), (44, y + 16)], style))?;
        legend.draw_text(label, &("sans-serif", 18).into(), (54, y + 2))?;
    }
    page.present()?;
    drop(chart);
    drop((figure, legend, page));
    Ok(svg)
}
