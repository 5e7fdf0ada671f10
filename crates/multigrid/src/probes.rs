//! A few cells that stand for a whole grid.

use permea_grid::{Cell, Shape};

/// `count` cells, by steps of the golden ratio, which spread over the grid without falling in with
/// its lines.
pub(crate) fn probes(shape: Shape, count: usize) -> impl Iterator<Item = Cell> {
    (0..count).map(move |probe| {
        let position = (probe as f64 * 0.618_033_988_749_895).fract();
        shape.cell((position * shape.len() as f64) as usize)
    })
}
