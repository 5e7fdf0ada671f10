//! Operators as stencils, for the components that work term by term.

use permea_grid::{Axis, FaceOperator, Field, GridMatrix, Number, Offset, Shape, Stencil};

/// An operator that can be written as a [`Stencil`].
pub trait ToStencil: GridMatrix {
    /// The same operator.
    fn to_stencil(&self) -> Stencil<Self::Number>;
}

impl<T: Number> ToStencil for Stencil<T> {
    fn to_stencil(&self) -> Self {
        self.clone()
    }
}

impl<T: Number> ToStencil for FaceOperator<T> {
    fn to_stencil(&self) -> Stencil<T> {
        let shape = self.shape();
        let mut stencil = Stencil::new(shape);
        let mut diagonal = self.sink().cloned().unwrap_or_else(|| Field::zeros(shape));
        for side in shape.sides() {
            let (axis, is_upper) = (side.axis(), side.is_upper());
            let (has_neighbours, is_periodic) = (shape.count(axis) > 1, self.is_periodic(axis));
            if is_periodic && !has_neighbours {
                continue;
            } else if is_periodic {
                stencil = stencil.periodic(axis);
            }
            let mut offset = [0; 3];
            offset[axis.index()] = if is_upper { 1 } else { -1 };
            let mut term = has_neighbours.then(|| stencil.coefficients_mut(offset));
            for first in shape.lines() {
                let mut face = first;
                face[axis.index()] += usize::from(is_upper);
                let faces = self.faces(axis);
                let faces = &faces.values()[faces.shape().index(face)..];
                diagonal.line_mut(first).iter_mut().zip(faces).for_each(|(sum, &t)| *sum += t);
                if let Some(term) = &mut term {
                    term.line_mut(first).iter_mut().zip(faces).for_each(|(a, &t)| *a = -t);
                }
            }
        }
        *stencil.coefficients_mut([0; 3]) = diagonal;
        stencil
    }
}

/// The difference between the indices of two cells that are `offset` apart.
pub(crate) fn shift(shape: Shape, offset: Offset) -> isize {
    Axis::ALL.iter().map(|&axis| offset[axis.index()] * shape.stride(axis) as isize).sum()
}

/// Sets the coefficients of a term to zero wherever its `offset` leaves the grid.
pub(crate) fn trim<T: Number>(offset: Offset, values: &mut Field<T>) {
    let shape = values.shape();
    for side in shape.sides() {
        let (a, outward) = (side.axis().index(), if side.is_upper() { 1 } else { -1 });
        for depth in 0..(outward * offset[a]).min(shape.counts()[a] as isize) {
            for mut cell in shape.cells_on(side) {
                cell[a] = cell[a].wrapping_add_signed(-outward * depth);
                values[cell] = T::ZERO;
            }
        }
    }
}
