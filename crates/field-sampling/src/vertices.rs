//! Fields on the centres, face centres and corners of cells, which nest from level to level.

use permea_grid::{Axis, Cell, Field, Grid, Number};

use crate::SamplingError;

/// The grid whose cell centres are the vertices of `grid.refined()`: the centres, face centres and
/// corners of the cells of `grid`, `2n + 1` points along an axis of `n` cells.
///
/// Sample on it for schemes that need point values, and [`subsample`] for coarser levels.
///
/// # Errors
/// If the cells are uneven, or the points too many.
pub fn vertex_grid(grid: &Grid) -> Result<Grid, SamplingError> {
    let (mut widths, mut origin) = (Vec::new(), Vec::new());
    for axis in grid.shape().axes() {
        let width = grid.spacing(axis).ok_or(SamplingError::UnevenCells("sampling at vertices"))?;
        widths.push(vec![width / 2.0; 2 * grid.shape().count(axis) + 1]);
        origin.push(grid.origin()[axis.index()] - width / 4.0);
    }
    Ok(Grid::from_widths(widths)?.with_origin(&origin)?)
}

/// Copies the values at a coarser level's vertices out of a field on a [`vertex_grid`].
///
/// # Panics
/// If the vertices of `coarse` are not among those of `fine`.
pub fn subsample<T: Number>(fine: &Field<T>, coarse: &mut Field<T>) {
    let (from, to) = (fine.shape(), coarse.shape());
    let steps = Axis::ALL.map(|axis| {
        let (fine_gaps, coarse_gaps) = (from.count(axis) - 1, to.count(axis) - 1);
        let step = (fine_gaps / coarse_gaps.max(1)).max(1);
        assert_eq!(step * coarse_gaps, fine_gaps, "{to} vertices are not among {from}");
        step
    });
    pick(fine, [0; 3], steps, coarse);
}

/// Copies the values at the cell centres of its own level, or of a coarser one, out of a field on a
/// [`vertex_grid`].
///
/// # Panics
/// If those centres are not among the vertices.
pub fn subsample_centres<T: Number>(vertices: &Field<T>, centres: &mut Field<T>) {
    let (from, to) = (vertices.shape(), centres.shape());
    let steps = Axis::ALL.map(|axis| (from.count(axis) - 1) / to.count(axis));
    let nests = |axis| (from.count(axis) - 1).is_multiple_of(2 * to.count(axis));
    let fits = from.dimension() == to.dimension() && to.axes().all(nests);
    assert!(fits, "the centres of {to} cells are not among {from} vertices");
    pick(vertices, steps.map(|step| step / 2), steps, centres);
}

/// `to[cell] = from[first + steps · cell]`.
fn pick<T: Number>(from: &Field<T>, first: Cell, [x, y, z]: [usize; 3], to: &mut Field<T>) {
    for [_, j, k] in to.shape().lines() {
        let source = from.line([first[0], first[1] + y * j, first[2] + z * k]).iter().step_by(x);
        to.line_mut([0, j, k]).iter_mut().zip(source).for_each(|(to, from)| *to = *from);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn centres_take_the_values_at_their_own_places() {
        let values = |grid: &Grid| {
            Field::from_fn(grid, |cell| grid.centre(cell).iter().fold(0.0, |sum, x| 7.0 * sum + x))
        };
        for counts in [&[2][..], &[1, 4], &[2, 1, 4]] {
            let coarse = Grid::uniform(counts, &vec![1.0; counts.len()]).unwrap();
            let fine = coarse.refined().unwrap();
            let vertices = values(&vertex_grid(&fine).unwrap());
            for grid in [coarse, fine] {
                let mut centres = Field::zeros(&grid);
                subsample_centres(&vertices, &mut centres);
                assert_eq!(centres, values(&grid));
            }
        }
    }
}
