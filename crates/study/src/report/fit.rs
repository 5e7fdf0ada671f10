//! Measured against simulated.

use super::figures::PRIOR;
use super::{paragraph, table};
use crate::picture::{BLUE, Chart, ORANGE, Scale};
use crate::results::{Comparison, PosteriorResults};

const MOST_ROWS: usize = 30;
const SIDE: f64 = 300.0;

pub fn section(posterior: &PosteriorResults) -> String {
    let heads: Vec<&Comparison> = posterior.observations.iter().filter(|of| of.is_head).collect();
    let meaning = "The prior is the problem without its observations, and the posterior the problem with them. \
                   The table starts with the observations that fit worst. Each ± is a standard deviation.";
    let mut html = paragraph("aside", meaning);
    if heads.len() > 1 {
        html += &scatter(&heads);
    }
    html += &table(&posterior.worst_table(MOST_ROWS));
    html + &posterior.multipliers_table().map_or(String::new(), |of| table(&of))
}

/// Each simulated mean, with a bar of two standard deviations to each side.
fn scatter(heads: &[&Comparison]) -> String {
    let values = || heads.iter().flat_map(|of| [of.observed, of.mean, of.prior.mean]);
    let scale = Scale::around(values(), false).padded(0.08);
    let mut chart = Chart::new(
        "Measured against simulated",
        [("measured", scale), ("simulated", scale)],
        [SIDE; 2],
    );
    let ends = [f64::min, f64::max].map(|extreme| values().fold(f64::NAN, extreme));
    chart.line(ends.map(|end| [end, end]), "#333");
    let prior: Vec<[f64; 3]> =
        heads.iter().map(|of| [of.observed, of.prior.mean, of.prior.std]).collect();
    let posterior = |is_doubted: bool| {
        let chosen = heads.iter().filter(|of| of.doubt.is_some() == is_doubted);
        chosen.map(|of| [of.observed, of.mean, of.std]).collect()
    };
    let series = [
        ("prior", PRIOR, prior),
        ("posterior", BLUE, posterior(false)),
        ("doubted", ORANGE, posterior(true)),
    ];
    for (name, colour, points) in series.into_iter().filter(|(.., points)| !points.is_empty()) {
        for &[x, mean, std] in &points {
            chart.line([[x, mean - 2.0 * std], [x, mean + 2.0 * std]], colour);
        }
        chart.dots(points.iter().map(|&[x, mean, _]| [x, mean]), colour, 2.5);
        chart.legend(name, colour);
    }
    chart.svg()
}
