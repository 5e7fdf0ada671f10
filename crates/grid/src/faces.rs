//! Symmetric operators stored as one transmissibility per face.

use crate::{Axis, Buffer, Cell, Field, GridMatrix, Matrix, Number, Operator, Shape, Side, simd};

/// The two-point flux operator `(A u)(c) = s(c) u(c) + Σ t (u(c) − u(neighbour))`.
///
/// The sum runs over the faces of cell `c`, each with its transmissibility `t ≥ 0`, and the
/// optional sink `s ≥ 0` stands for storage or a well. Beyond a boundary face `u` counts as zero,
/// so a closed face has `t = 0`, and a given pressure `g` adds `t g` to the right-hand side.
/// Along a periodic axis the first and the last face are the same one, and must be set alike.
///
/// Products are formed from differences of `u`, so they do not lose digits where `t` is large
/// and `u` nearly constant.
#[derive(Debug, Clone, PartialEq)]
pub struct FaceOperator<T: Number = f64> {
    shape: Shape,
    periodic: [bool; 3],
    faces: Vec<Field<T>>,
    sink: Option<Field<T>>,
    /// The values of `u` along a line beyond the boundary.
    outside: Buffer<T>,
}

impl<T: Number> FaceOperator<T> {
    /// The operator with every face closed.
    pub fn zeros(shape: impl Into<Shape>) -> Self {
        let shape = shape.into();
        Self {
            shape,
            periodic: [false; 3],
            faces: shape.axes().map(|axis| Field::zeros(shape.faces(axis))).collect(),
            sink: None,
            outside: Buffer::zeros(shape.count(Axis::X)),
        }
    }

    /// Joins the two ends of `axis`.
    #[must_use]
    pub fn periodic(mut self, axis: Axis) -> Self {
        self.periodic[axis.index()] = true;
        self
    }

    /// Whether the two ends of `axis` are joined.
    #[inline]
    pub fn is_periodic(&self, axis: Axis) -> bool {
        self.periodic[axis.index()]
    }

    /// Transmissibilities of the faces normal to `axis`, on [`Shape::faces`].
    ///
    /// # Panics
    /// If the operator lacks that axis.
    #[inline]
    pub fn faces(&self, axis: Axis) -> &Field<T> {
        &self.faces[axis.index()]
    }

    /// [`FaceOperator::faces`], to write to.
    #[inline]
    pub fn faces_mut(&mut self, axis: Axis) -> &mut Field<T> {
        &mut self.faces[axis.index()]
    }

    /// The transmissibility of one side of a cell.
    #[inline]
    pub fn face(&self, mut cell: Cell, side: Side) -> T {
        cell[side.axis().index()] += usize::from(side.is_upper());
        self.faces(side.axis())[cell]
    }

    /// The sink, if there is one.
    #[inline]
    pub fn sink(&self) -> Option<&Field<T>> {
        self.sink.as_ref()
    }

    /// The sink, which is added as zeros if there was none.
    pub fn sink_mut(&mut self) -> &mut Field<T> {
        self.sink.get_or_insert_with(|| Field::zeros(self.shape))
    }

    /// The cell across one side of `cell`, or `None` beyond the boundary.
    #[inline]
    pub fn neighbour(&self, cell: Cell, side: Side) -> Option<Cell> {
        self.shape.neighbour(cell, side, self.is_periodic(side.axis()))
    }

    /// The operator in one lane.
    ///
    /// # Panics
    /// If `T` lacks that lane.
    pub fn lane(&self, lane: usize) -> FaceOperator<T::Real> {
        FaceOperator {
            shape: self.shape,
            periodic: self.periodic,
            faces: self.faces.iter().map(|faces| faces.lane(lane)).collect(),
            sink: self.sink().map(|sink| sink.lane(lane)),
            outside: Buffer::zeros(self.outside.len()),
        }
    }

    /// Subtracts from `r` the values of `A u` along the line that starts at `first`.
    #[inline(always)]
    fn subtract_line(&self, first: Cell, u: &[T], r: &mut [T]) {
        let nx = self.shape.count(Axis::X);
        assert!(u.len() == self.shape.len() && r.len() == nx);
        let across = |side| match self.neighbour(first, side) {
            Some(cell) => &u[self.shape.index(cell)..][..nx],
            None => &self.outside[..],
        };
        let here = &u[self.shape.index(first)..][..nx];

        let t = self.faces(Axis::X).line(first);
        let ends = if self.is_periodic(Axis::X) { here } else { &self.outside[..] };
        let (west, east) = (&ends[nx - 1..], &ends[..1]);
        if nx == 1 {
            add_inflow(r, here, [t, &t[1..]], [west, east]);
        } else {
            let last = nx - 1;
            add_inflow(&mut r[..1], here, [t, &t[1..]], [west, &here[1..]]);
            add_inflow(&mut r[1..last], &here[1..], [&t[1..], &t[2..]], [here, &here[2..]]);
            let faces = [&t[last..], &t[nx..]];
            add_inflow(&mut r[last..], &here[last..], faces, [&here[last - 1..], east]);
        }
        for axis in self.shape.axes().skip(1) {
            let mut above = first;
            above[axis.index()] += 1;
            let (t, [lower, upper]) = (self.faces(axis), axis.sides());
            add_inflow(r, here, [t.line(first), t.line(above)], [across(lower), across(upper)]);
        }
        if let Some(sink) = &self.sink {
            let terms = T::flatten(sink.line(first)).iter().zip(T::flatten(here));
            for (r, (&s, &u)) in T::flatten_mut(r).iter_mut().zip(terms) {
                *r -= s * u;
            }
        }
    }
}

/// `r += t₋ (u₋ − u) + t₊ (u₊ − u)`, over the length of `r`.
#[inline(always)]
fn add_inflow<T: Number>(r: &mut [T], u: &[T], faces: [&[T]; 2], neighbours: [&[T]; 2]) {
    let r = T::flatten_mut(r);
    let n = r.len();
    let u = &T::flatten(u)[..n];
    let (t_lower, t_upper) = (&T::flatten(faces[0])[..n], &T::flatten(faces[1])[..n]);
    let (lower, upper) = (&T::flatten(neighbours[0])[..n], &T::flatten(neighbours[1])[..n]);
    for i in 0..n {
        r[i] += t_lower[i] * (lower[i] - u[i]) + t_upper[i] * (upper[i] - u[i]);
    }
}

impl<T: Number> Operator for FaceOperator<T> {
    type Number = T;

    fn unknowns(&self) -> usize {
        self.shape.len()
    }

    fn apply(&self, u: &[T], out: &mut [T]) {
        assert_eq!(out.len(), self.unknowns());
        let lines = self.shape.lines().zip(out.chunks_exact_mut(self.shape.count(Axis::X)));
        simd::dispatch(
            #[inline(always)]
            || {
                for (first, out) in lines {
                    out.fill(T::ZERO);
                    self.subtract_line(first, u, out);
                    for value in T::flatten_mut(out) {
                        *value = -*value;
                    }
                }
            },
        );
    }

    fn residual(&self, f: &[T], u: &[T], r: &mut [T]) {
        assert!(f.len() == self.unknowns() && r.len() == f.len());
        let nx = self.shape.count(Axis::X);
        let lines = self.shape.lines().zip(f.chunks_exact(nx).zip(r.chunks_exact_mut(nx)));
        simd::dispatch(
            #[inline(always)]
            || {
                for (first, (f, r)) in lines {
                    r.copy_from_slice(f);
                    self.subtract_line(first, u, r);
                }
            },
        );
    }
}

impl<T: Number> Matrix for FaceOperator<T> {
    #[inline]
    fn visit_row(&self, row: usize, mut visit: impl FnMut(usize, T)) {
        let cell = self.shape.cell(row);
        let mut diagonal = self.sink().map_or(T::ZERO, |sink| sink.values()[row]);
        for side in self.shape.sides() {
            let t = self.face(cell, side);
            match self.neighbour(cell, side) {
                // A periodic axis of one cell joins the cell to itself, and nothing flows.
                Some(neighbour) if neighbour == cell => continue,
                Some(neighbour) => visit(self.shape.index(neighbour), -t),
                None => {}
            }
            diagonal += t;
        }
        visit(row, diagonal);
    }

    #[inline]
    fn row_residual(&self, row: usize, f: T, u: &[T]) -> T {
        let cell = self.shape.cell(row);
        let mut residual = self.sink().map_or(f, |sink| f - sink.values()[row] * u[row]);
        for side in self.shape.sides() {
            let across = self.neighbour(cell, side).map_or(T::ZERO, |c| u[self.shape.index(c)]);
            residual += self.face(cell, side) * (across - u[row]);
        }
        residual
    }
}

impl<T: Number> GridMatrix for FaceOperator<T> {
    #[inline]
    fn shape(&self) -> Shape {
        self.shape
    }
}
