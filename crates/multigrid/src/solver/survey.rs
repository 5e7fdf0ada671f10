//! What a look at its faces says about an operator.

use permea_grid::{Axis, Cell, FaceOperator, GridMatrix, Number, simd};

use crate::probes::probes;
use crate::vectors::sum_of;

/// The most cells to look at.
const PROBES: usize = 600;
/// A coefficient jumps where two opposite faces of a cell differ by more than this factor.
const JUMP: f64 = 1e2;
/// Rough lognormal fields have a few jumps, which hide nothing from the cycle. A cluster that does
/// has one by this factor, or four jumps more than this share of the cells.
const STEEP_JUMP: f64 = 4e2;
const MANY_JUMPS: f64 = 0.01;

/// Shares of the live cells that were looked at, in the first lane. Only ratios of faces enter, so
/// units do not matter.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Survey {
    /// Cells with a [`JUMP`].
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
        for cell in probes(shape, PROBES.min(shape.len())) {
            let (x, y) = (inner_faces(a, cell, Axis::X), inner_faces(a, cell, Axis::Y));
            let ranges = [x, y, inner_faces(a, cell, Axis::Z)];
            let differ = |[least, most]: [f64; 2], factor: f64| most > factor * least;
            let exceeds =
                |strong: [f64; 2], weak: [f64; 2]| weak[1] > 0.0 && strong[0] > 8.0 * weak[1];
            let findings = [
                ranges.iter().any(|&range| differ(range, JUMP)),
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

/// At least 1 in each lane that may hold a permeable cluster, which misleads an energy goal. One
/// is enough, so every cell is looked at.
pub(super) fn clusters<T: Number<Real = f64>>(a: &FaceOperator<T>) -> T {
    #[inline(always)]
    fn weigh(s: f64, t: f64, share: f64) -> f64 {
        let differ = |factor: f64| (s > factor * t) | (t > factor * s);
        f64::from(differ(STEEP_JUMP)) + if differ(JUMP) { share } else { 0.0 }
    }
    let (shape, mut sum) = (a.shape(), T::ZERO);
    let share = 1.0 / (4.0 + MANY_JUMPS * shape.len() as f64);
    simd::vectorised!(for axis in shape.axes().filter(|&axis| shape.count(axis) > 2) {
        let (stride, count) = (shape.stride(axis), shape.count(axis));
        for faces in a.faces(axis).values().chunks_exact(stride * (count + 1)) {
            let inner = &faces[stride..stride * count];
            sum += sum_of(
                [&inner[stride..], inner],
                #[inline(always)]
                |[upper, lower]| upper.zip_map(lower, |s, t| weigh(s, t, share)),
            );
        }
    });
    sum
}

/// The weaker and the stronger of a cell's faces to its neighbours along `axis`; zeros without any.
#[inline(always)]
fn inner_faces<T: Number<Real = f64>>(a: &FaceOperator<T>, cell: Cell, axis: Axis) -> [f64; 2] {
    let (i, count) = (cell[axis.index()], a.shape().count(axis));
    if count == 1 {
        return [0.0; 2];
    }
    let faces = a.faces(axis);
    let (lower, stride) = (faces.shape().index(cell), faces.shape().stride(axis));
    let pair = [i == 0, i + 1 < count].map(|is_upper| lower + usize::from(is_upper) * stride);
    let [first, second] = pair.map(|face| faces.values()[face].lanes()[0]);
    [first.min(second), first.max(second)]
}
