//! What a look at a few hundred cells says about an operator.

use permea_grid::{Axis, Cell, FaceOperator, GridMatrix, Number};

/// The most cells to look at.
const PROBES: usize = 600;

/// Shares of the live cells that were looked at, in the first lane. Only ratios of faces enter, so
/// units do not matter.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Survey {
    /// Cells in which two opposite faces differ over a hundredfold.
    pub jumps: f64,
    /// Cells in which those along x or y differ by over four decades.
    pub cliffs: f64,
    /// Cells in which both faces along x are over eight times as strong as both along y, or the
    /// other way round.
    pub stretched: f64,
}

impl Survey {
    pub fn new<T: Number<Real = f64>>(a: &FaceOperator<T>) -> Self {
        let (shape, mut live, mut counts) = (a.shape(), 0, [0; 3]);
        // Steps of the golden ratio spread over the grid without falling in with its lines.
        for probe in 0..PROBES.min(shape.len()) {
            let position = (probe as f64 * 0.618_033_988_749_895).fract();
            let cell = shape.cell((position * shape.len() as f64) as usize);
            let ranges @ [x, y, _] = Axis::ALL.map(|axis| inner_faces(a, cell, axis));
            let differ = |[least, most]: [f64; 2], factor: f64| most > factor * least;
            let exceeds =
                |strong: [f64; 2], weak: [f64; 2]| weak[1] > 0.0 && strong[0] > 8.0 * weak[1];
            let findings = [
                ranges.iter().any(|&range| differ(range, 1e2)),
                differ(x, 1e4) || differ(y, 1e4),
                exceeds(x, y) || exceeds(y, x),
            ];
            live += usize::from(ranges.iter().any(|[_, most]| *most > 0.0));
            counts.iter_mut().zip(findings).for_each(|(count, found)| *count += usize::from(found));
        }
        let [jumps, cliffs, stretched] = counts.map(|count| count as f64 / live.max(1) as f64);
        Self { jumps, cliffs, stretched }
    }
}

/// The weaker and the stronger of a cell's faces to its neighbours along `axis`; zeros without any.
fn inner_faces<T: Number<Real = f64>>(a: &FaceOperator<T>, cell: Cell, axis: Axis) -> [f64; 2] {
    let sides = axis
        .sides()
        .into_iter()
        .filter(|&side| a.neighbour(cell, side).is_some_and(|other| other != cell));
    let faces = sides.map(|side| [a.face(cell, side).lanes()[0]; 2]);
    faces.reduce(|[least, most], [t, _]| [least.min(t), most.max(t)]).unwrap_or_default()
}
