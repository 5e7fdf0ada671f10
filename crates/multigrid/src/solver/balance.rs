//! Whether a residual is small beside the flow, and not only beside the right-hand side.
//!
//! Where permeable rock at the inlet is cut off by a barrier, `‖f‖` exceeds the flow by the
//! contrast. A relative residual of 1e-10 then says nothing about what crosses the barrier.

use permea_grid::{FaceOperator, GridMatrix, Number, Side};

/// A residual above this share of the throughput is too large.
const LIMIT: f64 = 1e-5;
/// The share to aim for then.
const AIM: f64 = 1e-7;

/// The relative residual to go on to in one lane, if `residual` will not do. `size` is `‖f‖`.
pub(super) fn tighter_tolerance<T: Number<Real = f64>>(
    lane: usize,
    (a, f, u): (&FaceOperator<T>, &[T], &[T]),
    size: f64,
    residual: f64,
) -> Option<f64> {
    let (shape, of_lane) = (a.shape(), |value: T| value.lanes()[lane]);
    // The throughput is Σ |f − (A 1) u|: all that enters or leaves a cell from outside the grid.
    let exchange = |cell| {
        let open = shape.sides().filter(|&side| a.neighbour(cell, side).is_none());
        let sink = a.sink().map_or(0.0, |sink| of_lane(sink[cell]));
        let leak = sink + open.map(|side| of_lane(a.face(cell, side))).sum::<f64>();
        (of_lane(f[shape.index(cell)]) - leak * of_lane(u[shape.index(cell)])).abs()
    };
    // The open sides mostly carry enough, which spares a pass over the grid.
    let needed = residual * size / LIMIT;
    let carries_enough = |side: Side| {
        let cells = shape.cells_on(side).filter(|&cell| of_lane(a.face(cell, side)) > 0.0);
        cells.map(exchange).sum::<f64>() >= needed
    };
    if shape.sides().any(carries_enough) {
        return None;
    }
    let throughput: f64 = shape.cells().map(exchange).sum();
    (throughput < needed).then_some(AIM * throughput / size)
}
