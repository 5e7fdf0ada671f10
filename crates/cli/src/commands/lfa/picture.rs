//! The map of spectral radii over the phases, as SVG.

use std::f64::consts::{PI, TAU};

use permea::lfa::Factor;

/// The most tiles along a side. A tile shows the largest radius that it covers.
const TILES: usize = 128;
/// The side of the map, and its distance from the top left corner, in pixels.
const SIDE: f64 = 384.0;
const MARGIN: f64 = 56.0;
/// From the least radius to the largest, growing steadily darker.
const COLOURS: [[f64; 3]; 3] = [[255.0, 247.0, 214.0], [72.0, 170.0, 180.0], [16.0, 36.0, 100.0]];

/// The radius over `(φx, φy)`, at its largest over `φz`. A ring marks the worst phase.
pub fn map(factor: &Factor) -> String {
    let (radii, phases) = (factor.map(), factor.map().shape());
    let [nx, ny, _] = phases.counts();
    let (columns, rows) = (nx.min(TILES), ny.min(TILES));
    let mut tiles = vec![0.0_f64; columns * rows];
    for cell @ [i, j, _] in phases.cells() {
        let tile = &mut tiles[j * rows / ny * columns + i * columns / nx];
        *tile = tile.max(radii[cell]);
    }
    let (least, largest) = (tiles.iter().copied().fold(f64::MAX, f64::min), factor.value());
    let (end, middle) = (MARGIN + SIDE, MARGIN + SIDE / 2.0);
    let (width, height) = (SIDE / columns as f64, SIDE / rows as f64);

    let mut svg = String::from(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 550 496' width='550' height='496' \
         font-family='sans-serif' font-size='14' text-anchor='middle'>\n\
         <rect width='550' height='496' fill='white'/>\n",
    );
    for (index, radius) in tiles.iter().enumerate() {
        let (x, y) = ((index % columns) as f64 * width, (index / columns + 1) as f64 * height);
        // Differences that the scale's labels cannot show get no contrast.
        let share = 1.0 - (largest - radius) / (largest - least).max(1e-4);
        svg += &rectangle([MARGIN + x, end - y, width, height], share);
    }
    for step in (0..64).map(f64::from) {
        let share = if largest - least < 1e-4 { 1.0 } else { step / 63.0 };
        svg += &rectangle([end + 20.0, end - (step + 1.0) * SIDE / 64.0, 16.0, SIDE / 64.0], share);
    }
    let [x, y, _] = factor.worst_phase().map(|angle| SIDE * (angle + PI) / TAU);
    let (x, y) = (MARGIN + x, end - y);
    svg += &format!(
        "<circle cx='{x:.1}' cy='{y:.1}' r='7' fill='none' stroke='orange' stroke-width='2'/>\n"
    );

    let over_z = if phases.dimension() == 3 { ", largest over φz" } else { "" };
    svg += &text(middle, 32.0, &format!("Two-grid spectral radius{over_z}"));
    svg += &text(end + 68.0, MARGIN + 10.0, &format!("{largest:.4}"));
    svg += &text(end + 68.0, end, &format!("{least:.4}"));
    svg += &text(middle, end + 42.0, "φx");
    for (place, label) in [(0.0, "−π"), (SIDE / 2.0, "0"), (SIDE, "π")] {
        svg += &text(MARGIN + place, end + 20.0, label);
        if phases.dimension() > 1 {
            svg += &text(MARGIN - 14.0, end - place + 5.0, label);
        }
    }
    if phases.dimension() > 1 {
        svg += &text(16.0, middle + 5.0, "φy");
    }
    svg + "</svg>\n"
}

fn rectangle([x, y, width, height]: [f64; 4], share: f64) -> String {
    let (from, part) = if share < 0.5 { (0, 2.0 * share) } else { (1, 2.0 * share - 1.0) };
    let [r, g, b] =
        [0, 1, 2].map(|c| (COLOURS[from][c] * (1.0 - part) + COLOURS[from + 1][c] * part) as u8);
    format!(
        "<rect x='{x:.2}' y='{y:.2}' width='{width:.2}' height='{height:.2}' \
         fill='#{r:02x}{g:02x}{b:02x}' shape-rendering='crispEdges'/>\n"
    )
}

fn text(x: f64, y: f64, words: &str) -> String {
    format!("<text x='{x}' y='{y}'>{words}</text>\n")
}
