//! A frame with two axes, and what is drawn in it.

use super::{Raster, Scale, escape};

/// The room for labels around the frame, in pixels.
const LEFT: f64 = 78.0;
const RIGHT: f64 = 24.0;
const TOP: f64 = 30.0;
const BOTTOM: f64 = 44.0;
const COLOUR_BAR: f64 = 62.0;
const LEGEND_ROW: f64 = 20.0;

pub struct Chart {
    scales: [Scale; 2],
    size: [f64; 2],
    /// What is drawn inside the frame, and so cut off at it.
    inside: String,
    around: String,
    right: f64,
    /// Where the legend ends, and how far below the axis's name.
    legend_end: [f64; 2],
}

impl Chart {
    /// `size` is that of the frame, in pixels.
    pub fn new(title: &str, axes: [(&str, Scale); 2], size: [f64; 2]) -> Self {
        let ([(x_name, x), (y_name, y)], [width, height]) = (axes, size);
        let (inside, around) = (String::new(), String::new());
        let mut chart =
            Self { scales: [x, y], size, inside, around, right: RIGHT, legend_end: [0.0; 2] };
        let longest = x.ticks(6.0).iter().map(|(_, label)| label.len()).max().unwrap_or(1);
        for (value, label) in x.ticks((width / (9.0 * longest as f64 + 14.0)).clamp(2.0, 8.0)) {
            let at = width * x.share(value);
            chart.around +=
                &(tick([at, height], "v5") + &text([at, height + 18.0], "middle", &label));
        }
        for (value, label) in y.ticks((height / 36.0).clamp(2.0, 8.0)) {
            let at = height * (1.0 - y.share(value));
            chart.around += &(tick([0.0, at], "h-5") + &text([-8.0, at + 4.0], "end", &label));
        }
        chart.around += &format!(
            "<g font-weight='600' font-size='13'>{}</g>{}<g transform='rotate(-90)'>{}</g>",
            text([0.0, -12.0], "start", title),
            text([width / 2.0, height + 37.0], "middle", x_name),
            text([-height / 2.0, 12.0 - LEFT], "middle", y_name),
        );
        chart
    }

    pub fn line(&mut self, points: impl IntoIterator<Item = [f64; 2]>, colour: &str) {
        let points = self.path(points);
        self.inside += &format!(
            "<polyline points='{points}' fill='none' stroke='{colour}' stroke-width='1.6'/>"
        );
    }

    /// Shades the area within an outline.
    pub fn area(&mut self, outline: impl IntoIterator<Item = [f64; 2]>, colour: &str) {
        self.inside +=
            &format!("<polygon points='{}' fill='{colour}' opacity='0.25'/>", self.path(outline));
    }

    pub fn dots(&mut self, points: impl IntoIterator<Item = [f64; 2]>, colour: &str, radius: f64) {
        let places: Vec<_> = points.into_iter().filter_map(|point| self.place(point)).collect();
        for [x, y] in places {
            self.inside += &format!(
                "<circle cx='{x:.1}' cy='{y:.1}' r='{radius}' fill='{colour}' stroke='#111' stroke-width='0.7'/>"
            );
        }
    }

    /// Fills the frame, and adds a colour bar for the scale of the raster's values.
    pub fn image(&mut self, raster: &Raster, scale: Scale) {
        let [width, height] = self.size;
        let image = |raster: &Raster, x: f64, width: f64| {
            format!(
                "<image x='{x}' width='{width}' height='{height}' preserveAspectRatio='none' \
                 style='image-rendering:pixelated' href='{}'/>",
                raster.address()
            )
        };
        self.inside += &image(raster, 0.0, width);
        let bar =
            Raster { columns: 1, shares: (0..128).map(|step| f64::from(step) / 127.0).collect() };
        self.around += &image(&bar, width + 10.0, 12.0);
        for (value, label) in scale.ticks((height / 36.0).clamp(2.0, 8.0)) {
            let at = height * (1.0 - scale.share(value));
            self.around += &(tick([width + 22.0, at], "h4")
                + &text([width + 28.0, at + 4.0], "start", &label));
        }
        self.right = RIGHT + COLOUR_BAR;
    }

    /// Names what a colour stands for, in rows under the chart.
    pub fn legend(&mut self, name: &str, colour: &str) {
        let ([end, depth], width) = (self.legend_end, 13.0 + 6.8 * name.chars().count() as f64);
        let starts_row = depth == 0.0 || end + width > self.size[0] + self.right;
        let (x, depth) = if starts_row { (0.0, depth + LEGEND_ROW) } else { (end, depth) };
        let y = self.size[1] + BOTTOM + depth - 12.0;
        self.around += &format!(
            "<circle cx='{}' cy='{y}' r='4' fill='{colour}' stroke='#111' stroke-width='0.7'/>",
            x + 4.0
        );
        self.around += &text([x + 13.0, y + 4.0], "start", name);
        self.legend_end = [x + width + 17.0, depth];
    }

    pub fn svg(self) -> String {
        let Self { size: [width, height], inside, around, legend_end: [_, legend], .. } = self;
        let (whole_width, whole_height) =
            (LEFT + width + self.right, TOP + height + BOTTOM + legend);
        format!(
            "<svg xmlns='http://www.w3.org/2000/svg' width='{whole_width}' height='{whole_height}' \
             viewBox='0 0 {whole_width} {whole_height}' font-family='sans-serif' font-size='12' role='img'>\
             <rect width='100%' height='100%' fill='white'/><g transform='translate({LEFT} {TOP})'>\
             <svg width='{width}' height='{height}'>{inside}</svg>\
             <rect width='{width}' height='{height}' fill='none' stroke='#333'/>{around}</g></svg>\n"
        )
    }

    fn place(&self, [x, y]: [f64; 2]) -> Option<[f64; 2]> {
        let place = [
            self.size[0] * self.scales[0].share(x),
            self.size[1] * (1.0 - self.scales[1].share(y)),
        ];
        place
            .iter()
            .all(|pixels| pixels.is_finite())
            .then(|| place.map(|pixels| pixels.clamp(-1e5, 1e5)))
    }

    fn path(&self, points: impl IntoIterator<Item = [f64; 2]>) -> String {
        let places = points.into_iter().filter_map(|point| self.place(point));
        places.map(|[x, y]| format!("{x:.1},{y:.1} ")).collect()
    }
}

fn tick([x, y]: [f64; 2], stroke: &str) -> String {
    format!("<path d='M{x:.1} {y:.1}{stroke}' stroke='#333'/>")
}

fn text([x, y]: [f64; 2], anchor: &str, words: &str) -> String {
    format!("<text x='{x:.1}' y='{y:.1}' text-anchor='{anchor}'>{}</text>", escape(words))
}
