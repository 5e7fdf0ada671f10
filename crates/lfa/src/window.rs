//! A patch of coefficients, repeated without end.

use permea_grid::{Axis, Cell, Field, Grid, Offset, Shape};

use crate::couplings::{fold, position, step};
use crate::error::check_count;
use crate::factor::{check_size, repeats};
use crate::{LfaError, Periodic, limits};

/// The problem `−∇·(k∇u) = f` on an infinite grid whose coefficients repeat a small patch.
///
/// No factor depends on the units of `k` or of length, so the strongest face is scaled to 1.
#[derive(Debug, Clone, PartialEq)]
pub struct Window {
    /// For each axis, the coupling of every unknown to the next one along it.
    faces: Vec<Field>,
    vertex_centred: bool,
}

impl Window {
    /// Unknowns at the centres of square cells, joined by the harmonic means of `coefficients`,
    /// across the window's edges too.
    ///
    /// # Errors
    /// If a count is odd, a coefficient is not positive and finite, or the window is past
    /// [`limits::CELLS`] or [`limits::CONTRAST`].
    pub fn new(coefficients: &Field) -> Result<Self, LfaError> {
        Self::per_axis(&[coefficients; 3][..coefficients.shape().dimension()])
    }

    /// As [`Window::new`], with the coefficients for flow along x, then y, then z.
    ///
    /// # Errors
    /// As [`Window::new`], and unless there is one field of the same shape for each axis.
    pub fn per_axis(coefficients: &[&Field]) -> Result<Self, LfaError> {
        let shape = common_shape(coefficients)?;
        coefficients.iter().try_for_each(|k| check_coefficients(k))?;
        let faces = shape.axes().zip(coefficients).map(|(axis, k)| {
            Field::from_fn(shape, |cell| harmonic_mean(k[cell], at(k, step(cell, unit(axis)))))
        });
        Self { faces: faces.collect(), vertex_centred: false }.normalised()
    }

    /// Unknowns at the lowest corner of each cell. An edge takes the arithmetic mean of the
    /// coefficients of the cells around it.
    ///
    /// # Errors
    /// As [`Window::new`].
    pub fn vertex_centred(coefficients: &Field) -> Result<Self, LfaError> {
        check_coefficients(coefficients)?;
        let shape = coefficients.shape();
        let edges = shape.axes().map(|axis| {
            let across = shape.axes().filter(|&other| other != axis);
            across.fold(coefficients.clone(), |k, other| average(&k, other, &[(-1, 0.5), (0, 0.5)]))
        });
        Self { faces: edges.collect(), vertex_centred: true }.normalised()
    }

    /// The cell-centred window of classical analysis: `k = 1` on two cells along each axis.
    ///
    /// # Errors
    /// If `dimension` is not 1, 2 or 3.
    pub fn poisson(dimension: usize) -> Result<Self, LfaError> {
        let counts = [2; 3].get(..dimension).ok_or(permea_grid::GridError::Dimension(dimension))?;
        Self::new(&Field::constant(Shape::new(counts)?, 1.0))
    }

    /// Stretches the cells by the given widths, x first, which divides each face by `width²`.
    ///
    /// # Errors
    /// If there is not one positive width per axis, or the result is past [`limits::CONTRAST`].
    pub fn with_spacing(mut self, spacing: &[f64]) -> Result<Self, LfaError> {
        Grid::with_spacing(self.shape(), spacing)?;
        for (faces, width) in self.faces.iter_mut().zip(spacing) {
            *faces = faces.map(|face| face / (width * width));
        }
        self.normalised()
    }

    /// The same infinite grid seen through a larger window, which can be coarsened more often.
    ///
    /// # Errors
    /// If `shape` is not a whole number of windows or is past [`limits::CELLS`].
    pub fn tiled(&self, shape: Shape) -> Result<Self, LfaError> {
        check_size(shape)?;
        repeats(self.shape(), shape)?;
        let tile = |faces| Field::from_fn(shape, |cell| at(faces, position(cell)));
        Ok(Self { faces: self.faces.iter().map(tile).collect(), ..*self })
    }

    /// The smallest [tiling](Self::tiled) that can be analysed with this many grids.
    ///
    /// # Errors
    /// If `grids` is not from 2 to [`limits::GRIDS`], or the tiling is past [`limits::CELLS`].
    pub fn for_grids(&self, grids: usize) -> Result<Self, LfaError> {
        check_count("the number of grids", grids, 2, limits::GRIDS)?;
        self.tiled(self.shape().axes().fold(self.shape(), |shape, axis| {
            let doublings = (grids - 1).saturating_sub(shape.count(axis).trailing_zeros() as usize);
            shape.with_count(axis, shape.count(axis) << doublings)
        }))
    }

    /// The cell counts.
    pub fn shape(&self) -> Shape {
        self.faces[0].shape()
    }

    /// A number of frequencies per axis that resolves the factor at a moderate cost. A large
    /// window needs few, because each phase already holds one frequency per cell.
    ///
    /// It is even. Add one under anisotropy, for the reason given at [`Periodic::factor`].
    pub fn suggested_frequencies(&self) -> usize {
        match (self.shape().dimension(), self.shape().len()) {
            (1 | 2, ..=256) | (3, ..=8) => 16,
            (3, ..=64) => 8,
            (_, ..=1024) => 4,
            _ => 2,
        }
    }

    /// The operator `(A u)(c) = Σ face · (u(c) − u(neighbour))`.
    pub fn operator(&self) -> Periodic {
        let shape = self.shape();
        let mut entries = Vec::new();
        for (axis, faces) in shape.axes().zip(&self.faces) {
            for cell in shape.cells() {
                let [below, above] = [-1, 1].map(|s| step(cell, unit(axis).map(|i| s * i)));
                for (neighbour, face) in [(below, at(faces, below)), (above, faces[cell])] {
                    entries.extend([(cell, position(cell), face), (cell, neighbour, -face)]);
                }
            }
        }
        Periodic::new(shape, shape, entries)
    }

    /// The direct discretisation on cells twice as wide, in the same scale. Its counts may be odd.
    ///
    /// A coarse face is the arithmetic mean of the fine faces that it covers, over 4. Between
    /// vertices, two fine edges in a row take their harmonic mean, and rows weigh ¼, ½, ¼.
    ///
    /// # Errors
    /// If a count is odd.
    pub fn coarsened(&self) -> Result<Self, LfaError> {
        let (shape, coarse) = (self.shape(), halved(self.shape())?);
        let faces = shape.axes().zip(&self.faces).map(|(axis, fine)| {
            let next = |cell| at(fine, step(cell, unit(axis)));
            let (along, weights): (_, &[_]) = if self.vertex_centred {
                let series = Field::from_fn(shape, |cell| harmonic_mean(fine[cell], next(cell)));
                (series, &[(-1, 0.25), (0, 0.5), (1, 0.25)])
            } else {
                (Field::from_fn(shape, next), &[(0, 0.5), (1, 0.5)])
            };
            let across = shape.axes().filter(|&other| other != axis);
            let means = across.fold(along, |faces, other| average(&faces, other, weights));
            Field::from_fn(coarse, |cell| means[cell.map(|i| 2 * i)] / 4.0)
        });
        Ok(Self { faces: faces.collect(), ..*self })
    }

    pub(crate) fn is_vertex_centred(&self) -> bool {
        self.vertex_centred
    }

    fn normalised(mut self) -> Result<Self, LfaError> {
        let all = || self.faces.iter().flat_map(Field::values).copied();
        let (weakest, strongest) = (all().fold(f64::MAX, f64::min), all().fold(0.0, f64::max));
        let contrast = if weakest > 0.0 { strongest / weakest } else { f64::INFINITY };
        if contrast > limits::CONTRAST * (1.0 + 1e-9) {
            return Err(LfaError::Contrast(contrast));
        }
        self.faces.iter_mut().flat_map(Field::values_mut).for_each(|face| *face /= strongest);
        Ok(self)
    }
}

/// The shape with half as many cells along each axis.
pub(crate) fn halved(shape: Shape) -> Result<Shape, LfaError> {
    shape.axes().try_fold(shape, |half, axis| match shape.count(axis) {
        count if count % 2 == 1 => Err(LfaError::OddWindow { axis, count }),
        count => Ok(half.with_count(axis, count / 2)),
    })
}

/// The shape of one field for each axis.
pub(crate) fn common_shape(fields: &[&Field]) -> Result<Shape, LfaError> {
    let shape = fields.first().ok_or(LfaError::AxisFields)?.shape();
    let fit = fields.len() == shape.dimension() && fields.iter().all(|k| k.shape() == shape);
    if fit { Ok(shape) } else { Err(LfaError::AxisFields) }
}

fn check_coefficients(k: &Field) -> Result<(), LfaError> {
    check_size(k.shape())?;
    halved(k.shape())?;
    k.shape().cells().try_for_each(|cell| check_coefficient(k, cell))
}

pub(crate) fn check_coefficient(k: &Field, cell: Cell) -> Result<(), LfaError> {
    match k[cell] {
        value if value > 0.0 && value.is_finite() => Ok(()),
        value => Err(LfaError::Coefficient { cell: k.shape().describe(cell), value }),
    }
}

fn unit(axis: Axis) -> Offset {
    Axis::ALL.map(|other| isize::from(other == axis))
}

/// The value of a repeated field anywhere.
fn at(field: &Field, position: Offset) -> f64 {
    field[fold(position, field.shape()).0]
}

/// The moving average along `axis` with the given distances and weights.
fn average(field: &Field, axis: Axis, weights: &[(isize, f64)]) -> Field {
    Field::from_fn(field.shape(), |cell| {
        let value = |distance: isize| at(field, step(cell, unit(axis).map(|i| distance * i)));
        weights.iter().map(|&(distance, weight)| weight * value(distance)).sum()
    })
}

/// `2ab/(a + b)`, in a form that cannot overflow.
fn harmonic_mean(a: f64, b: f64) -> f64 {
    let (low, high) = (a.min(b), a.max(b));
    low * (2.0 / (1.0 + low / high))
}
