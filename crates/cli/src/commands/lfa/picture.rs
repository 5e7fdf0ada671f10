//! The map of spectral radii over the phases.

use std::f64::consts::PI;

use permea::lfa::Factor;
use permea::study::front::{BLUE, Chart, ORANGE, Raster, Scale};

use super::results::written;

/// The most pixels along a side. Each shows the largest radius that it covers.
const PIXELS: usize = 256;

/// The radius over `φx` and `φy`, at its largest over `φz`, as SVG. A dot marks the worst phase.
pub fn map(factor: &Factor) -> String {
    let (radii, phases) = (factor.map(), factor.map().shape());
    let [x, y, _] = factor.worst_phase().map(|angle| angle / PI);
    let (scale, turn) =
        (Scale::around(radii.values().iter().copied(), false), Scale::linear(-1.0, 1.0));
    let over_z = if phases.dimension() == 3 { ", at its largest over φz" } else { "" };
    let title = format!("Two-grid radius{over_z}: at most {}", written(factor.value()));
    let (upward, worst) = match phases.dimension() {
        1 => (("radius", scale.padded(0.05)), [x, factor.value()]),
        _ => (("φy / π", turn), [x, y]),
    };
    let mut chart = Chart::new(&title, [("φx / π", turn), upward], [384.0; 2]);
    if phases.dimension() == 1 {
        chart.line(phases.cells().map(|cell| [factor.phase(cell)[0] / PI, radii[cell]]), BLUE);
    } else {
        let count = phases.counts()[0];
        let columns = count.min(PIXELS);
        let mut shares = vec![0.0_f64; columns * columns];
        for cell in phases.cells() {
            let [i, j, _] = cell.map(|index| index * columns / count);
            shares[j * columns + i] = shares[j * columns + i].max(scale.share(radii[cell]));
        }
        chart.image(&Raster { columns, shares }, scale);
    }
    chart.dots([worst], ORANGE, 5.0);
    chart.legend("the worst phase", ORANGE);
    chart.svg()
}
