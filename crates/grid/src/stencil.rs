//! Operators with any stencil and coefficients that vary from cell to cell.

use crate::{Axis, Cell, Field, GridMatrix, Matrix, Number, Operator, Shape};

/// A step from one cell to another, along x, y and z.
pub type Offset = [isize; 3];

/// The operator `(A u)(c) = Σ aₒ(c) u(c + o)`, summed over a fixed set of offsets `o`.
///
/// Terms that reach outside the grid are left out, unless the axis is periodic.
///
/// ```
/// use permea_grid::{Operator, Shape, Stencil};
///
/// let entries = [([-1, 0, 0], -1.0), ([0, 0, 0], 2.0), ([1, 0, 0], -1.0)];
/// let laplacian = Stencil::constant(Shape::new(&[3])?, &entries);
/// let mut out = [0.0; 3];
/// laplacian.apply(&[1.0, 1.0, 1.0], &mut out);
/// assert_eq!(out, [1.0, 0.0, 1.0]);
/// # Ok::<(), permea_grid::GridError>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Stencil<T: Number = f64> {
    shape: Shape,
    periodic: [bool; 3],
    terms: Vec<(Offset, Field<T>)>,
}

impl<T: Number> Stencil<T> {
    /// The zero operator, with no offsets yet.
    pub fn new(shape: impl Into<Shape>) -> Self {
        Self { shape: shape.into(), periodic: [false; 3], terms: Vec::new() }
    }

    /// The same coefficients in every cell.
    pub fn constant(shape: impl Into<Shape>, entries: &[(Offset, T)]) -> Self {
        let mut stencil = Self::new(shape);
        for &(offset, value) in entries {
            for coefficient in stencil.coefficients_mut(offset).values_mut() {
                *coefficient += value;
            }
        }
        stencil
    }

    /// Joins the two ends of `axis`.
    #[must_use]
    pub fn periodic(mut self, axis: Axis) -> Self {
        self.periodic[axis.index()] = true;
        self
    }

    /// Whether the two ends of `axis` are joined.
    pub fn is_periodic(&self, axis: Axis) -> bool {
        self.periodic[axis.index()]
    }

    /// Each offset with its coefficients.
    pub fn terms(&self) -> impl ExactSizeIterator<Item = (Offset, &Field<T>)> {
        self.terms.iter().map(|(offset, coefficients)| (*offset, coefficients))
    }

    /// [`Stencil::terms`], to keep.
    pub fn into_terms(self) -> impl ExactSizeIterator<Item = (Offset, Field<T>)> {
        self.terms.into_iter()
    }

    /// The coefficients of `offset`, which are added as zeros if it is new.
    pub fn coefficients_mut(&mut self, offset: Offset) -> &mut Field<T> {
        let known = self.terms.iter().position(|(known, _)| *known == offset);
        let term = known.unwrap_or_else(|| {
            self.terms.push((offset, Field::zeros(self.shape)));
            self.terms.len() - 1
        });
        &mut self.terms[term].1
    }

    /// The cell at `offset` from `cell`, if there is one.
    #[inline]
    pub fn neighbour(&self, mut cell: Cell, offset: Offset) -> Option<Cell> {
        for (axis, count) in self.shape.counts().into_iter().enumerate() {
            let position = cell[axis] as isize + offset[axis];
            cell[axis] = if (0..count as isize).contains(&position) {
                position as usize
            } else if self.periodic[axis] {
                position.rem_euclid(count as isize) as usize
            } else {
                return None;
            };
        }
        Some(cell)
    }
}

impl<T: Number> Operator for Stencil<T> {
    type Number = T;

    fn unknowns(&self) -> usize {
        self.shape.len()
    }

    fn apply(&self, u: &[T], out: &mut [T]) {
        assert!(u.len() == self.unknowns() && out.len() == u.len());
        let nx = self.shape.count(Axis::X);
        crate::simd::dispatch(
            #[inline(always)]
            || {
                for (first, out) in self.shape.lines().zip(out.chunks_exact_mut(nx)) {
                    out.fill(T::ZERO);
                    for &([dx, dy, dz], ref coefficients) in &self.terms {
                        let Some(source) = self.neighbour(first, [0, dy, dz]) else { continue };
                        let (a, u) =
                            (coefficients.line(first), &u[self.shape.index(source)..][..nx]);
                        add_shifted(out, a, u, dx);
                        if self.periodic[0] {
                            // The terms that wrap around are those of the shifts by whole periods.
                            let laps = dx.unsigned_abs().div_ceil(nx) as isize;
                            for lap in 1..=laps {
                                add_shifted(out, a, u, dx - dx.signum() * lap * nx as isize);
                            }
                        }
                    }
                }
            },
        );
    }
}

/// `out[i] += a[i] u[i + shift]` wherever `i + shift` is inside the line.
#[inline(always)]
fn add_shifted<T: Number>(out: &mut [T], a: &[T], u: &[T], shift: isize) {
    let distance = shift.unsigned_abs().min(out.len());
    let (to, from) = if shift < 0 { (distance, 0) } else { (0, distance) };
    let products = T::flatten(&a[to..]).iter().zip(T::flatten(&u[from..]));
    for (out, (&a, &u)) in T::flatten_mut(&mut out[to..]).iter_mut().zip(products) {
        *out += a * u;
    }
}

impl<T: Number> Matrix for Stencil<T> {
    #[inline]
    fn visit_row(&self, row: usize, mut visit: impl FnMut(usize, T)) {
        let cell = self.shape.cell(row);
        for (offset, coefficients) in &self.terms {
            if let Some(neighbour) = self.neighbour(cell, *offset) {
                visit(self.shape.index(neighbour), coefficients.values()[row]);
            }
        }
    }
}

impl<T: Number> GridMatrix for Stencil<T> {
    fn shape(&self) -> Shape {
        self.shape
    }
}
