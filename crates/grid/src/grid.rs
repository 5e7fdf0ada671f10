//! The geometry of a tensor-product grid.

use std::sync::Arc;

use crate::{Axis, Cell, GridError, Shape};

/// Coordinates along x, y and z. Axes that a grid lacks hold 0.
pub type Point = [f64; 3];

/// A box cut into cells by planes normal to each axis. Cloning is cheap.
///
/// An axis that the grid lacks counts as one cell of width 1, so that areas and volumes have the
/// same formulas in every dimension.
#[derive(Debug, Clone, PartialEq)]
pub struct Grid {
    shape: Shape,
    origin: Point,
    axes: [Arc<Partition>; 3],
}

/// The cells along one axis.
#[derive(Debug, PartialEq)]
struct Partition {
    widths: Vec<f64>,
    /// Distance of each face from the origin.
    offsets: Vec<f64>,
    is_even: bool,
}

impl Partition {
    fn new(axis: Axis, widths: Vec<f64>) -> Result<Self, GridError> {
        if let Some(index) = widths.iter().position(|w| !(1e-50..=1e50).contains(w)) {
            let width = widths[index];
            return Err(GridError::Width { axis, index, width });
        }
        let first = widths[0];
        let is_even = widths.iter().all(|w| (w - first).abs() <= 1e-12 * first);
        let mut offsets = vec![0.0; widths.len() + 1];
        for (i, width) in widths.iter().enumerate() {
            // A product does not accumulate rounding as a sum does.
            offsets[i + 1] = if is_even { (i + 1) as f64 * first } else { offsets[i] + width };
        }
        Ok(Self { widths, offsets, is_even })
    }
}

impl Grid {
    /// Equal cells that fill a box of the given size, x first.
    ///
    /// # Errors
    /// If the lists differ in length, or a count or size is not positive.
    pub fn uniform(counts: &[usize], size: &[f64]) -> Result<Self, GridError> {
        let shape = Shape::new(counts)?;
        one_per_axis(shape, "sizes", size.len())?;
        let spacing: Vec<f64> = size.iter().zip(counts).map(|(s, &n)| s / n as f64).collect();
        Self::with_spacing(shape, &spacing)
    }

    /// Equal cells that fill the unit interval, square or cube.
    pub fn unit(shape: Shape) -> Self {
        let spacing: Vec<f64> = shape.axes().map(|a| 1.0 / shape.count(a) as f64).collect();
        Self::with_spacing(shape, &spacing).expect("1/count is a valid width")
    }

    /// Equal cells of the given widths, x first.
    ///
    /// # Errors
    /// If there is not one positive width per axis.
    pub fn with_spacing(shape: Shape, spacing: &[f64]) -> Result<Self, GridError> {
        one_per_axis(shape, "cell widths", spacing.len())?;
        let widths = shape.axes().map(|a| vec![spacing[a.index()]; shape.count(a)]);
        Self::from_widths(widths.collect())
    }

    /// Cells of any widths: one list per axis, x first.
    ///
    /// # Errors
    /// If there are not one to three lists, one is empty, or a width is not positive.
    pub fn from_widths(widths: Vec<Vec<f64>>) -> Result<Self, GridError> {
        let shape = Shape::new(&widths.iter().map(Vec::len).collect::<Vec<_>>())?;
        let mut widths = widths.into_iter();
        let [x, y, z] = Axis::ALL
            .map(|axis| Partition::new(axis, widths.next().unwrap_or(vec![1.0])).map(Arc::new));
        Ok(Self { shape, origin: [0.0; 3], axes: [x?, y?, z?] })
    }

    /// Moves the lowest corner to `origin`, x first.
    ///
    /// # Errors
    /// If there is not one finite coordinate per axis.
    pub fn with_origin(mut self, origin: &[f64]) -> Result<Self, GridError> {
        one_per_axis(self.shape, "origin coordinates", origin.len())?;
        if let Some(axis) = origin.iter().position(|x| !x.is_finite()) {
            return Err(GridError::Origin(Axis::ALL[axis]));
        }
        self.origin[..origin.len()].copy_from_slice(origin);
        Ok(self)
    }

    /// The grid with every cell halved along every axis.
    ///
    /// # Errors
    /// If that is past [`Shape::MAX_CELLS`], or a width falls below 1e-50.
    pub fn refined(&self) -> Result<Self, GridError> {
        self.shape.refined()?;
        let halve = |axis| self.widths(axis).iter().flat_map(|w| [w / 2.0; 2]).collect();
        let fine = Self::from_widths(self.shape.axes().map(halve).collect())?;
        Ok(Self { origin: self.origin, ..fine })
    }

    /// The cell counts.
    #[inline]
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// The lowest corner.
    pub fn origin(&self) -> Point {
        self.origin
    }

    /// Length of the domain along `axis`.
    pub fn size(&self, axis: Axis) -> f64 {
        self.axes[axis.index()].offsets[self.shape.count(axis)]
    }

    /// Widths of the cells along `axis`.
    #[inline]
    pub fn widths(&self, axis: Axis) -> &[f64] {
        &self.axes[axis.index()].widths
    }

    /// The common width of the cells along `axis`, if they have one.
    pub fn spacing(&self, axis: Axis) -> Option<f64> {
        let partition = &self.axes[axis.index()];
        partition.is_even.then(|| partition.widths[0])
    }

    /// Whether every axis has cells of one width.
    pub fn is_even(&self) -> bool {
        self.axes.iter().all(|partition| partition.is_even)
    }

    /// Coordinate of face `index` along `axis`, which is the lower face of cell `index`.
    #[inline]
    pub fn edge(&self, axis: Axis, index: usize) -> f64 {
        self.origin[axis.index()] + self.axes[axis.index()].offsets[index]
    }

    /// Coordinate along `axis` of the centre of cell `index`.
    #[inline]
    pub fn midpoint(&self, axis: Axis, index: usize) -> f64 {
        self.edge(axis, index) + self.widths(axis)[index] / 2.0
    }

    /// The centre of a cell.
    pub fn centre(&self, cell: Cell) -> Point {
        let mut point = [0.0; 3];
        for axis in self.shape.axes() {
            point[axis.index()] = self.midpoint(axis, cell[axis.index()]);
        }
        point
    }

    /// The volume of a cell.
    #[inline]
    pub fn volume(&self, [i, j, k]: Cell) -> f64 {
        self.widths(Axis::X)[i] * self.widths(Axis::Y)[j] * self.widths(Axis::Z)[k]
    }

    /// The area of a cell's faces that are normal to `axis`.
    #[inline]
    pub fn area(&self, axis: Axis, cell: Cell) -> f64 {
        let [a, b] = [1, 2].map(|turn| (axis.index() + turn) % 3);
        self.axes[a].widths[cell[a]] * self.axes[b].widths[cell[b]]
    }

    /// The cell that holds `point`, or `None` outside the domain. A point on a face belongs to
    /// the upper cell, and the boundary belongs to the domain, give or take rounding.
    pub fn locate(&self, point: Point) -> Option<Cell> {
        let mut cell = [0; 3];
        for axis in self.shape.axes() {
            let (a, size) = (axis.index(), self.size(axis));
            let slack = 1e-12 * size + 4.0 * f64::EPSILON * self.origin[a].abs();
            let offset = point[a] - self.origin[a];
            if !(-slack..=size + slack).contains(&offset) {
                return None;
            }
            let interior = &self.axes[a].offsets[1..self.shape.count(axis)];
            cell[a] = interior.partition_point(|&face| face <= offset + slack);
        }
        Some(cell)
    }
}

impl From<&Grid> for Shape {
    fn from(grid: &Grid) -> Self {
        grid.shape
    }
}

fn one_per_axis(shape: Shape, what: &'static str, given: usize) -> Result<(), GridError> {
    let axes = shape.dimension();
    if given == axes { Ok(()) } else { Err(GridError::AxisCount { what, axes, given }) }
}
