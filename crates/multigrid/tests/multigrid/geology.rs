//! Permeability fields and masks for the tests of the automatic solver.

use permea_grid::{FaceOperator, Field, GridMatrix, Shape, Side};

use crate::systems::noise;

/// A field of unit variance, near to Gaussian, with correlation `Π exp(−|Δ|/length)` in cells.
pub fn correlated(shape: Shape, lengths: [f64; 3], seed: u64) -> Field {
    let mut field = noise(shape, seed).map(|x| (x - 0.5) * 12f64.sqrt());
    for axis in shape.axes() {
        let (memory, stride) = ((-1.0 / lengths[axis.index()]).exp(), shape.stride(axis));
        for cell in shape.cells().filter(|cell| cell[axis.index()] > 0) {
            let before = field.values()[shape.index(cell) - stride];
            field[cell] = memory * before + (1.0 - memory * memory).sqrt() * field[cell];
        }
    }
    field
}

/// Winding channels, 10⁴ times as permeable as the rough rock around them, and whether each cell
/// lies in one.
pub fn channels(shape: Shape, seed: u64) -> (Field, Field) {
    let phases = noise(shape, seed);
    let facies = Field::from_fn(shape, |[i, j, k]| {
        let phase = 20.0 * phases[[0, 0, k / 3]];
        let across = i as f64 + 9.0 * (0.11 * j as f64 + phase).sin() + phase;
        f64::from(across.rem_euclid(17.0) < 5.0)
    });
    let rock = correlated(shape, [4.0; 3], seed);
    (Field::from_fn(shape, |cell| 1e4_f64.powf(facies[cell]) * rock[cell].exp()), facies)
}

/// Gives one cell of each part that touches no open side a sink, as a discretisation would.
pub fn pin_floating_parts(a: &mut FaceOperator) {
    let shape = a.shape();
    let mut is_seen = vec![false; shape.len()];
    for root in shape.cells() {
        let (mut stack, mut is_held, mut strongest) = (vec![root], false, 0.0_f64);
        while let Some(cell) = stack.pop() {
            if std::mem::replace(&mut is_seen[shape.index(cell)], true) {
                continue;
            }
            for side in shape.sides().filter(|&side: &Side| a.face(cell, side) > 0.0) {
                strongest = strongest.max(a.face(cell, side));
                is_held |= a.neighbour(cell, side).is_none();
                stack.extend(a.neighbour(cell, side));
            }
        }
        if !is_held {
            a.sink_mut()[root] += strongest;
        }
    }
}
