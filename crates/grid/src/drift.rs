//! Two-point operators that are not symmetric.

use crate::{Axis, Cell, FaceOperator, Field, GridMatrix, Matrix, Number, Operator, Shape, simd};

/// A [`FaceOperator`] whose faces between cells also carry a drift `v`, so that the flow from the
/// lower cell to the upper one is `t (u₋ − u₊) + v (u₋ + u₊)`.
///
/// This is the derivative of a flow whose conductance depends on `u`. With `|v| ≤ t` it is an
/// M-matrix. The faces on the boundary, periodic ones included, have no drift.
#[derive(Debug, Clone, PartialEq)]
pub struct DriftOperator<T: Number = f64> {
    symmetric: FaceOperator<T>,
    /// For the first few axes.
    drifts: Vec<Field<T>>,
    is_transposed: bool,
}

impl<T: Number> DriftOperator<T> {
    /// `symmetric`, with room for a drift along its first `axes` axes.
    pub fn new(symmetric: FaceOperator<T>, axes: usize) -> Self {
        let shape = symmetric.shape();
        let drifts = shape.axes().take(axes).map(|axis| Field::zeros(shape.faces(axis))).collect();
        Self { symmetric, drifts, is_transposed: false }
    }

    /// The operator without its drift.
    pub fn symmetric(&self) -> &FaceOperator<T> {
        &self.symmetric
    }

    /// The drift through the faces normal to `axis`, if there is room for one.
    pub fn drift(&self, axis: Axis) -> Option<&Field<T>> {
        self.drifts.get(axis.index())
    }

    /// The operator without its drift, and the drift along each axis that has one, to write to.
    pub fn parts_mut(&mut self) -> (&mut FaceOperator<T>, &mut [Field<T>]) {
        (&mut self.symmetric, &mut self.drifts)
    }

    /// Makes it act as its transpose, as an adjoint problem needs, or as itself again.
    pub fn set_transposed(&mut self, is_transposed: bool) {
        self.is_transposed = is_transposed;
    }

    /// Whether it acts as its transpose.
    pub fn is_transposed(&self) -> bool {
        self.is_transposed
    }

    /// The operator in one lane.
    ///
    /// # Panics
    /// If `T` lacks that lane.
    pub fn lane(&self, lane: usize) -> DriftOperator<T::Real> {
        DriftOperator {
            symmetric: self.symmetric.lane(lane),
            drifts: self.drifts.iter().map(|drift| drift.lane(lane)).collect(),
            is_transposed: self.is_transposed,
        }
    }
}

impl<T: Number> Operator for DriftOperator<T> {
    type Number = T;

    fn unknowns(&self) -> usize {
        self.symmetric.unknowns()
    }

    fn apply(&self, u: &[T], out: &mut [T]) {
        self.symmetric.apply(u, out);
        let shape = self.shape();
        simd::vectorised!(for (axis, drift) in shape.axes().zip(&self.drifts) {
            let (stride, count) = (shape.stride(axis), shape.count(axis));
            let blocks = u.chunks_exact(stride * count).zip(out.chunks_exact_mut(stride * count));
            for ((u, out), v) in blocks.zip(drift.values().chunks_exact(stride * (count + 1))) {
                let [v, lower, upper] =
                    [&v[stride..stride * count], u, &u[stride..]].map(T::flatten);
                let (n, out) = (stride * T::LANES, T::flatten_mut(out));
                if self.is_transposed {
                    for first in [0, n] {
                        let faces = v.iter().zip(lower).zip(upper);
                        for (out, ((&v, &a), &b)) in out[first..].iter_mut().zip(faces) {
                            *out += v * (a - b);
                        }
                    }
                } else if count > 1 {
                    // One pass over each cell: the first and the last along the axis have one face.
                    let flows = |first: usize| {
                        let faces = v[first..].iter().zip(&lower[first..]).zip(&upper[first..]);
                        faces.map(|((&v, &a), &b)| v * (a + b))
                    };
                    let (first, rest) = out.split_at_mut(n);
                    let (inner, last) = rest.split_at_mut(v.len() - n);
                    first.iter_mut().zip(flows(0)).for_each(|(out, above)| *out += above);
                    let m = inner.len();
                    let (below, above) = (&v[..m], &v[n..][..m]);
                    let (a, b, c) = (&lower[..m], &upper[..m], &upper[n..][..m]);
                    for i in 0..m {
                        inner[i] += above[i] * (b[i] + c[i]) - below[i] * (a[i] + b[i]);
                    }
                    last.iter_mut().zip(flows(m)).for_each(|(out, below)| *out -= below);
                }
            }
        });
    }
}

impl<T: Number> Matrix for DriftOperator<T> {
    fn visit_row(&self, row: usize, mut visit: impl FnMut(usize, T)) {
        let (shape, cell) = (self.shape(), self.shape().cell(row));
        // The drift out of this cell towards a neighbour.
        let outward = |next: Cell| {
            let axis =
                shape.axes().find(|axis| next[axis.index()].abs_diff(cell[axis.index()]) == 1);
            let drift = axis.and_then(|axis| self.drift(axis));
            drift.map_or(T::ZERO, |v| if next > cell { v[next] } else { -v[cell] })
        };
        let neighbours = shape.sides().filter_map(|side| shape.neighbour(cell, side, false));
        let diagonal = neighbours.map(outward).fold(T::ZERO, T::add);
        self.symmetric.visit_row(row, |column, value| match outward(shape.cell(column)) {
            _ if column == row => visit(row, value + diagonal),
            v if self.is_transposed => visit(column, value - v),
            v => visit(column, value + v),
        });
    }
}

impl<T: Number> GridMatrix for DriftOperator<T> {
    #[inline]
    fn shape(&self) -> Shape {
        self.symmetric.shape()
    }
}
