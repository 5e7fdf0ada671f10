//! Windows cut from a field that is too large to be one.

use permea_grid::{Cell, Field, Shape};

use crate::error::check_count;
use crate::factor::check_size;
use crate::window::{check_coefficient, common_shape};
use crate::{LfaError, Window, limits};

impl Window {
    /// The cell-centred window on the part of `field` that has `shape` and starts at `first`.
    ///
    /// # Errors
    /// If that part reaches outside the field, and as [`Window::new`].
    pub fn patch(field: &Field, first: Cell, shape: Shape) -> Result<Self, LfaError> {
        let whole = field.shape();
        let fits = |a: usize| first[a].saturating_add(shape.counts()[a]) <= whole.counts()[a];
        if !(0..3).all(fits) {
            let first = whole.describe(first);
            return Err(LfaError::Patch { patch: shape, first, field: whole });
        }
        check_size(shape)?;
        let in_field = |cell: Cell| std::array::from_fn(|a| first[a] + cell[a]);
        shape.cells().try_for_each(|cell| check_coefficient(field, in_field(cell)))?;
        Self::new(&Field::from_fn(shape, |cell| field[in_field(cell)]))
    }

    /// Up to `count` windows spread over `field`, to predict how multigrid converges on all of it.
    ///
    /// They have 8 cells along each axis, or 4 in three dimensions, and fewer where the field is
    /// narrower. An axis of one cell is left out. The field is tiled from its origin, so that the
    /// windows coarsen as it does, and tiles that hold an inactive cell (`k = 0`) are passed over.
    ///
    /// ```
    /// use permea_lfa::grid::{Field, Shape};
    /// use permea_lfa::{Method, Smoother, Window, accelerated, cycles_needed};
    ///
    /// let wave = |[i, j, _]: [usize; 3]| (0.3 * i as f64 + 0.2 * j as f64).sin().exp();
    /// let windows = Window::patches(&Field::from_fn(Shape::new(&[61, 223])?, wave), 4)?;
    ///
    /// let cycle = Method::default().smoother(Smoother::RedBlack).sweeps(2, 2).symmetric(true);
    /// let factor = cycle.distribution(&windows, 2)?.mean();
    /// assert!(cycles_needed(accelerated(factor), 1e-10)? < cycles_needed(factor, 1e-10)?);
    /// # Ok::<(), permea_lfa::LfaError>(())
    /// ```
    ///
    /// # Errors
    /// If `count` is zero or past [`limits::PATCHES`], the field is a single cell, no tile is free
    /// of inactive cells, or a chosen one fails as in [`Window::new`].
    pub fn patches(field: &Field, count: usize) -> Result<Vec<Self>, LfaError> {
        Self::patches_per_axis(&[field; 3][..field.shape().dimension()], count)
    }

    /// As [`Window::patches`], with the coefficients for flow along x, then y, then z.
    ///
    /// # Errors
    /// As [`Window::patches`] and [`Window::per_axis`].
    pub fn patches_per_axis(fields: &[&Field], count: usize) -> Result<Vec<Self>, LfaError> {
        check_count("the number of windows", count, 1, limits::PATCHES)?;
        let whole = common_shape(fields)?;
        let axes: Vec<_> = whole.axes().filter(|&axis| whole.count(axis) > 1).collect();
        if axes.is_empty() {
            return Err(LfaError::NoPatches(whole));
        }
        let side = if axes.len() == 3 { 4 } else { 8 };
        let tile = axes
            .iter()
            .fold(whole, |tile, &axis| tile.with_count(axis, side.min(whole.count(axis) / 2 * 2)));
        let tiling =
            whole.axes().fold(whole, |n, a| n.with_count(a, whole.count(a) / tile.count(a)));
        let squeezed = Shape::new(&axes.iter().map(|&a| tile.count(a)).collect::<Vec<_>>())?;

        let cells = |place: Cell| {
            let in_field = move |cell: Cell, a: usize| place[a] * tile.counts()[a] + cell[a];
            tile.cells().map(move |cell| [0, 1, 2].map(|a| in_field(cell, a)))
        };
        let places = scattered(tiling.len()).map(|index| tiling.cell(index));
        let fields: Vec<&Field> = axes.iter().map(|axis| fields[axis.index()]).collect();
        let is_active = |cell: Cell| fields.iter().all(|field| field[cell] != 0.0);
        let windows =
            places.filter(|&place| cells(place).all(is_active)).take(count).map(|place| {
                let part = |field: &&Field| {
                    cells(place).try_for_each(|cell| check_coefficient(field, cell))?;
                    let values: Vec<f64> = cells(place).map(|cell| field[cell]).collect();
                    Ok(Field::from_values(squeezed, &values)?)
                };
                let parts = fields.iter().map(part).collect::<Result<Vec<_>, LfaError>>()?;
                Self::per_axis(&parts.iter().collect::<Vec<_>>())
            });
        let windows: Vec<Self> = windows.collect::<Result<_, _>>()?;
        if windows.is_empty() { Err(LfaError::NoPatches(whole)) } else { Ok(windows) }
    }
}

/// `0..n` in an order whose every beginning is spread evenly: steps of about `n` over the golden
/// ratio, from the middle.
fn scattered(n: usize) -> impl Iterator<Item = usize> {
    fn gcd(a: usize, b: usize) -> usize {
        if b == 0 { a } else { gcd(b, a % b) }
    }
    let golden = (0.618 * n as f64) as usize;
    let step = (golden..).find(|&step| gcd(step, n) == 1).expect("n + 1 is coprime to n");
    std::iter::successors(Some(n / 2), move |index| Some((index + step) % n)).take(n)
}
