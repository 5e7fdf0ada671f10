//! A boundary-value problem on the vertices of the unit square or cube, posed on every level.

use permea_grid::{Axis, Cell, Field, GridMatrix, Offset, Point, Shape, Stencil};

use crate::NestedProblem;

/// `L u = source` inside the unit interval, square or cube, and `u = boundary` on its sides.
///
/// The unknowns are the inner vertices. The boundary values enter through the terms of the stencil
/// that leave the grid, which [`VertexCentred`](crate::VertexCentred) keeps on every level unless
/// it is made Galerkin. Starting guesses are interpolated by cubics.
///
/// ```
/// use permea_multigrid::grid::{Point, Shape};
/// use permea_multigrid::{Cycle, DirichletProblem, Multigrid, RedBlack, SparseDirect, VertexCentred};
///
/// let exact = |[x, y, _]: Point| (x * y).exp();
/// let source = |point @ [x, y, _]: Point| -(x * x + y * y) * exact(point);
/// let shape = Shape::new(&[63, 63])?;
/// let (a, coarsening) = (DirichletProblem::laplacian(shape), VertexCentred::default());
/// let mut multigrid = Multigrid::new(a, coarsening, RedBlack::new, SparseDirect::new, Cycle::f(1, 1))?;
///
/// let u = multigrid.full_cycle(&mut DirichletProblem::new(&source, &exact), 1);
/// for (cell, u) in shape.cells().zip(u) {
///     assert!((u - exact(DirichletProblem::vertex(shape, cell))).abs() < 1e-6);
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy)]
pub struct DirichletProblem<'a> {
    source: &'a dyn Fn(Point) -> f64,
    boundary: &'a dyn Fn(Point) -> f64,
}

impl<'a> DirichletProblem<'a> {
    /// The problem with these data.
    pub fn new(source: &'a dyn Fn(Point) -> f64, boundary: &'a dyn Fn(Point) -> f64) -> Self {
        Self { source, boundary }
    }

    /// `−Δ` by central differences on `shape` inner vertices, times the volume around a vertex.
    pub fn laplacian(shape: Shape) -> Stencil {
        let mut entries = Vec::new();
        for axis in shape.axes() {
            let coupling = volume(shape) / spacing(shape, axis).powi(2);
            for (step, weight) in [(-1, -1.0), (0, 2.0), (1, -1.0)] {
                let offset = Axis::ALL.map(|other| if other == axis { step } else { 0 });
                entries.push((offset, weight * coupling));
            }
        }
        Stencil::constant(shape, &entries)
    }

    /// Where an unknown lies: number `i` of `n` along an axis is at `(i + 1)/(n + 1)`.
    pub fn vertex(shape: Shape, cell: Cell) -> Point {
        point(shape, cell, [0; 3])
    }
}

impl std::fmt::Debug for DirichletProblem<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("DirichletProblem").finish_non_exhaustive()
    }
}

impl NestedProblem<Stencil> for DirichletProblem<'_> {
    fn right_hand_side(&mut self, a: &Stencil, f: &mut [f64]) {
        let shape = a.shape();
        for (cell, f) in shape.cells().zip(f) {
            *f = volume(shape) * (self.source)(Self::vertex(shape, cell));
            for (offset, term) in a.terms().filter(|term| a.neighbour(cell, term.0).is_none()) {
                *f -= term[cell] * (self.boundary)(point(shape, cell, offset));
            }
        }
    }

    fn interpolate(&mut self, coarse: &Stencil, coarse_u: &[f64], fine: &Stencil, u: &mut [f64]) {
        let shape = coarse.shape();
        let framed = shape.axes().fold(shape, |s, axis| s.with_count(axis, s.count(axis) + 2));
        let inward = Axis::ALL.map(|axis| usize::from(axis.index() < shape.dimension()));
        let outward = inward.map(|step| -(step as isize));
        let values = Field::from_fn(framed, |cell| match coarse.neighbour(cell, outward) {
            Some(inner) => coarse_u[shape.index(inner)],
            None => (self.boundary)(point(shape, cell, outward)),
        });
        let values = shape.axes().fold(values, |values, axis| refine(&values, axis));
        for (cell, u) in fine.shape().cells().zip(u) {
            *u = values[[0, 1, 2].map(|a| cell[a] + inward[a])];
        }
    }
}

/// Adds the midpoints along `axis`, each from the polynomial through its four nearest values.
fn refine(values: &Field, axis: Axis) -> Field {
    let (a, count) = (axis.index(), values.shape().count(axis));
    let used = count.min(4);
    Field::from_fn(values.shape().with_count(axis, 2 * count - 1), |mut cell| {
        let (x, first) = (cell[a] as f64 / 2.0, (cell[a] / 2).saturating_sub(1).min(count - used));
        let nodes = first..first + used;
        let terms = nodes.clone().map(|node| {
            let others = nodes.clone().filter(|&other| other != node).map(|other| other as f64);
            cell[a] = node;
            values[cell] * others.map(|other| (x - other) / (node as f64 - other)).product::<f64>()
        });
        terms.sum()
    })
}

fn spacing(shape: Shape, axis: Axis) -> f64 {
    1.0 / (shape.count(axis) + 1) as f64
}

fn volume(shape: Shape) -> f64 {
    shape.axes().map(|axis| spacing(shape, axis)).product()
}

/// The vertex at `offset` from an unknown.
fn point(shape: Shape, cell: Cell, offset: Offset) -> Point {
    let mut point = [0.0; 3];
    for (a, axis) in shape.axes().enumerate() {
        point[a] = (cell[a] as f64 + offset[a] as f64 + 1.0) * spacing(shape, axis);
    }
    point
}
