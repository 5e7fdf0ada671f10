//! What a deck says of the faces between its cells, beyond what a [`Grid`](permea_grid::Grid) holds.

use permea_grid::{Axis, Field, Shape};

/// Widths that differ by less than this fraction differ by the rounding of the file.
pub(crate) const ROUNDING: f64 = 1e-4;

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct FaceData {
    /// For each axis, the factor on the face towards the next cell; 1 in the last cell.
    pub factors: [Option<Field>; 3],
    pub thicknesses: Option<Field>,
}

impl FaceData {
    fn fields(&mut self) -> impl Iterator<Item = &mut Field> {
        self.factors.iter_mut().chain([&mut self.thicknesses]).flatten()
    }

    /// Follows the cells as their order along `axis` is reversed.
    pub fn reverse(&mut self, axis: Axis) {
        for field in self.fields() {
            let shape = field.shape();
            reverse(field.values_mut(), shape, axis);
        }
        // Each factor now stands in the cell after its face.
        if let Some(factors) = &mut self.factors[axis.index()] {
            let (stride, count) = (factors.shape().stride(axis), factors.shape().count(axis));
            let blocks = factors.values_mut().chunks_mut(stride * count);
            blocks.for_each(|block| block.rotate_left(stride));
        }
    }

    /// Moves to a new shape, whose cells come from `source` and whose axes were `axes`.
    pub fn rearrange(&mut self, shape: Shape, source: impl Fn([usize; 3]) -> usize, axes: &[Axis]) {
        self.factors = [0, 1, 2].map(|to| self.factors[axes.get(to)?.index()].take());
        for field in self.fields() {
            *field = Field::from_fn(shape, |cell| field.values()[source(cell)]);
        }
        for factors in &mut self.factors {
            factors.take_if(|factors| factors.values().iter().all(|&factor| factor == 1.0));
        }
        self.thicknesses.take_if(|thicknesses| {
            let first = thicknesses.values()[0];
            thicknesses.values().iter().all(|value| (value - first).abs() <= ROUNDING * first)
        });
    }
}

/// Reverses along an axis the values of one or more fields of a `shape`.
pub(crate) fn reverse<T>(values: &mut [T], shape: Shape, axis: Axis) {
    let stride = shape.stride(axis);
    for block in values.chunks_mut(stride * shape.count(axis)) {
        block.reverse();
        block.chunks_mut(stride).for_each(<[T]>::reverse);
    }
}
