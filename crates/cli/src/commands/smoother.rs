//! `permea smoother`.

use std::f64::consts::{FRAC_PI_2, PI};
use std::fmt;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use permea::glt::{Complex64, Lattice, Minimax, Optimum, Symbol, UpwindSymbol};
use permea::study::front::{BLUE, Chart, GREY, ORANGE, Scale, Table, significant};
use serde::Serialize;

use super::{Common, Status};
use crate::console;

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
    warnings: Vec<String>,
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
    let warnings = Vec::from_iter((overall_amplification > 1.0 + 1e-9).then(|| {
        let growth = significant(overall_amplification, 5);
        format!("smooth errors grow by up to {growth} a step; --stable prevents that")
    }));
    warnings.iter().for_each(|warning| console::tell("warning", warning));
    if let Some(path) = &options.plot {
        // The real part at θ = π/2 is the diagonal.
        let scale = |x| if options.local { symbol.at(x, FRAC_PI_2).re } else { 1.0 };
        let z = |x, theta| -scheme.c() * symbol.at(x, theta) / scale(x);
        permea::io::write_atomically(path, plot(&optimum, &z))?;
    }
    let (c, alphas) = (scheme.c(), scheme.alphas().to_vec());
    options.common.print(&Results {
        c,
        alphas,
        amplification,
        overall_amplification,
        lower_bound,
        warnings,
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

/// The side of the frame, in pixels.
const SIDE: u32 = 520;
const GREEN: &str = "#009e73";

/// The sets `|P(z)| ≤ 1` and `|P(z)| ≤ amplification`, under the values `z(x, θ) = −c κ`.
fn plot(optimum: &Optimum, z: &dyn Fn(f64, f64) -> Complex64) -> String {
    let Optimum { scheme, amplification, .. } = optimum;
    let reach = z(0.0, PI).norm().max(z(1.0, PI).norm());
    let (corner, side) = (reach * Complex64::new(-1.2, -0.7), 1.4 * reach);
    let [re, im] = [corner.re, corner.im].map(|low| Scale::linear(low, low + side));
    let title = format!("Stability region of the {}-stage smoother", scheme.stages());
    let mut chart = Chart::new(&title, [("Re z", re), ("Im z", im)], [f64::from(SIDE); 2]);

    for (level, digits, colour) in [(1.0, 1, GREEN), (*amplification, 4, BLUE)] {
        chart.area(region(corner, side, &|z| scheme.stability(z).norm() <= level), colour);
        chart.legend(&format!("|P| ≤ {}", significant(level, digits)), colour);
    }
    let bands = [("low frequencies", GREY, -FRAC_PI_2), ("high frequencies", ORANGE, FRAC_PI_2)];
    for (name, colour, start) in bands {
        let arc = |x| (0..=120).map(move |k| z(x, start + PI * f64::from(k) / 120.0));
        let outline = arc(1.0).chain(arc(0.0).rev()).chain([z(1.0, start)]);
        chart.line(outline.map(|z| [z.re, z.im]), colour);
        chart.legend(name, colour);
    }
    chart.svg()
}

/// One outline around the pixels of a square that are inside. It reaches each run of pixels from
/// the left edge and returns the same way, so the region may have holes and separate parts.
fn region(corner: Complex64, side: f64, is_inside: &dyn Fn(Complex64) -> bool) -> Vec<[f64; 2]> {
    let at = |column, row| corner + side / f64::from(SIDE) * Complex64::new(column, row);
    let mut outline = Vec::new();
    for row in (0..SIDE).map(f64::from) {
        let pixels: Vec<_> =
            (0..SIDE).map(f64::from).map(|x| (x, is_inside(at(x + 0.5, row + 0.5)))).collect();
        for run in pixels.chunk_by(|a, b| a.1 == b.1).filter(|run| run[0].1) {
            let (from, to, top) = (run[0].0, run[0].0 + run.len() as f64, row + 1.0);
            let path = [(0.0, row), (to, row), (to, top), (from, top), (from, row), (0.0, row)];
            outline.extend(path.map(|(x, y)| [at(x, y).re, at(x, y).im]));
        }
    }
    outline
}
