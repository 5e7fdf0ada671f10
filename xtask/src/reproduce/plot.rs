//! Line and scatter plots as SVG.

use std::fmt::Display;
use std::ops::Range;

use anyhow::Result;
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, ValueFormatter};
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

/// Okabe and Ito's colours, which stay distinct under colour blindness.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];
const FONT: &str = "sans-serif";

#[derive(Debug, Clone, Copy, PartialEq)]
enum Style {
    Line,
    Dashed,
    Points,
}

#[derive(Debug)]
struct Series {
    label: String,
    style: Style,
    points: Vec<(f64, f64)>,
}

/// Series of points on two axes. Points that an axis cannot show are kept in the data only.
#[derive(Debug)]
pub struct Plot {
    title: String,
    labels: [String; 2],
    logarithmic: [bool; 2],
    series: Vec<Series>,
}

impl Plot {
    pub fn new(title: impl Display, x: impl Display, y: impl Display) -> Self {
        let labels = [x.to_string(), y.to_string()];
        Self { title: title.to_string(), labels, logarithmic: [false; 2], series: Vec::new() }
    }

    /// Which of the two axes are logarithmic.
    pub fn logarithmic(self, x: bool, y: bool) -> Self {
        Self { logarithmic: [x, y], ..self }
    }

    /// Joined points in a new colour.
    pub fn line(&mut self, label: impl Display, points: impl IntoIterator<Item = (f64, f64)>) {
        self.add(label.to_string(), Style::Line, points.into_iter().collect());
    }

    /// A dashed line in the colour of the series before it: its prediction or published values.
    pub fn dashed(&mut self, label: impl Display, points: impl IntoIterator<Item = (f64, f64)>) {
        self.add(label.to_string(), Style::Dashed, points.into_iter().collect());
    }

    /// Loose points in a new colour.
    pub fn points(&mut self, label: impl Display, points: impl IntoIterator<Item = (f64, f64)>) {
        self.add(label.to_string(), Style::Points, points.into_iter().collect());
    }

    fn add(&mut self, label: String, style: Style, points: Vec<(f64, f64)>) {
        self.series.push(Series { label, style, points });
    }

    /// The header and the rows of a table of all points.
    pub(super) fn data(&self) -> ([&str; 3], impl Iterator<Item = [String; 3]>) {
        let rows = self.series.iter().flat_map(|series| {
            series.points.iter().map(|(x, y)| [series.label.clone(), x.to_string(), y.to_string()])
        });
        (["series", &self.labels[0], &self.labels[1]], rows)
    }

    fn visible(&self, series: &Series) -> Vec<(f64, f64)> {
        let shows =
            |value: f64, a: usize| value.is_finite() && (value > 0.0 || !self.logarithmic[a]);
        series.points.iter().copied().filter(|&(x, y)| shows(x, 0) && shows(y, 1)).collect()
    }

    pub(super) fn svg(&self) -> Result<String> {
        let mut svg = String::new();
        self.draw(&SVGBackend::with_string(&mut svg, (900, 480)).into_drawing_area())?;
        Ok(svg)
    }

    fn draw(&self, page: &DrawingArea<SVGBackend<'_>, plotters::coord::Shift>) -> Result<()> {
        page.fill(&WHITE)?;
        let (left, legend) =
            page.margin(12, 0, 0, 0).titled(&self.title, (FONT, 20))?.split_horizontally(660);
        let (xs, ys) = self.series.iter().flat_map(|series| self.visible(series)).unzip();
        let mut chart = ChartBuilder::on(&left)
            .margin(12)
            .x_label_area_size(48)
            .y_label_area_size(72)
            .build_cartesian_2d(
                Scale::new(xs, self.logarithmic[0]),
                Scale::new(ys, self.logarithmic[1]),
            )?;
        chart
            .configure_mesh()
            .x_desc(&self.labels[0])
            .y_desc(&self.labels[1])
            .label_style((FONT, 16))
            .bold_line_style(BLACK.mix(0.1))
            .light_line_style(TRANSPARENT)
            .draw()?;

        let mut colours = COLOURS.iter().cycle();
        let mut colour = BLACK;
        for (row, series) in (0..).zip(&self.series) {
            if series.style != Style::Dashed {
                colour = *colours.next().expect("the colours repeat");
            }
            let (points, pen, y) = (self.visible(series), colour.stroke_width(2), 22 + 22 * row);
            let key = vec![(0, y), (28, y)];
            if series.style == Style::Dashed {
                chart.draw_series(DashedLineSeries::new(points, 6, 4, pen))?;
                legend.draw(&plotters::element::DashedPathElement::new(key, 6, 4, pen))?;
            } else {
                chart.draw_series(points.iter().map(|&at| Circle::new(at, 3, colour.filled())))?;
                legend.draw(&Circle::new((14, y), 3, colour.filled()))?;
                if series.style == Style::Line {
                    chart.draw_series(LineSeries::new(points, pen))?;
                    legend.draw(&PathElement::new(key, pen))?;
                }
            }
            legend.draw_text(&series.label, &(FONT, 16).into(), (36, y - 6))?;
        }
        Ok(page.present()?)
    }
}

/// An axis that is linear or logarithmic, chosen at run time.
struct Scale {
    /// The ends, or their logarithms.
    ends: RangedCoordf64,
    logarithmic: bool,
    /// The data's own values, if they are few and whole, as counts of cells or sweeps are.
    ticks: Option<Vec<f64>>,
}

impl Scale {
    fn new(mut values: Vec<f64>, logarithmic: bool) -> Self {
        values.sort_by(f64::total_cmp);
        values.dedup();
        let place =
            |value: Option<&f64>| value.map_or(0.0, |&v| if logarithmic { v.log10() } else { v });
        let (low, high) = (place(values.first()), place(values.last()));
        let margin = if high > low { 0.05 * (high - low) } else { 0.5 };
        let spaced =
            values.windows(2).all(|pair| place(pair.get(1)) - place(pair.first()) >= margin);
        let counts = spaced && values.iter().all(|value| value.fract() == 0.0);
        Self {
            ends: (low - margin..high + margin).into(),
            logarithmic,
            ticks: counts.then_some(values),
        }
    }
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, pixels: (i32, i32)) -> i32 {
        self.ends.map(&if self.logarithmic { value.log10() } else { *value }, pixels)
    }

    fn key_points<Hint: KeyPointHint>(&self, _: Hint) -> Vec<f64> {
        let (Range { start, end }, range) = (self.ends.range(), self.range());
        match &self.ticks {
            Some(ticks) => ticks.clone(),
            None if !self.logarithmic => self.ends.key_points(10),
            None if end - start < 0.8 => RangedCoordf64::from(range).key_points(8),
            None => {
                let digits: &[f64] = if end - start < 3.0 { &[1.0, 2.0, 5.0] } else { &[1.0] };
                let decades =
                    (start.floor() as i32..=end as i32).step_by(1 + (end - start) as usize / 10);
                let ticks = decades.flat_map(|n| digits.iter().map(move |d| d * 10_f64.powi(n)));
                ticks.filter(|tick| range.contains(tick)).collect()
            }
        }
    }

    fn range(&self) -> Range<f64> {
        let Range { start, end } = self.ends.range();
        if self.logarithmic { 10_f64.powf(start)..10_f64.powf(end) } else { start..end }
    }
}

impl ValueFormatter<f64> for Scale {
    fn format_ext(&self, value: &f64) -> String {
        let Range { start, end } = self.range();
        // A tick at zero may come out as rounding noise.
        number(if !self.logarithmic && value.abs() < 1e-9 * (end - start) { 0.0 } else { *value })
    }
}

/// At most five significant digits, with an exponent if the value is tiny or huge.
pub(super) fn number(value: f64) -> String {
    let rounded: f64 = format!("{value:.4e}").parse().unwrap_or(value);
    match rounded.abs() {
        0.0 | 1e-3..1e6 => rounded.to_string(),
        _ => format!("{rounded:e}"),
    }
}
