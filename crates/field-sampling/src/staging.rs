//! Fields that are drawn into scratch, on their way to other cells.

use permea_grid::{Field, Number, Pack};

/// The most lanes that are staged at once.
pub(crate) const LANES: usize = Pack::<f64>::LANES;

/// The values of a field, wherever they are kept.
pub(crate) trait Values<T> {
    fn cells(&mut self) -> &mut [T];
}

impl<T: Number> Values<T> for Field<T> {
    fn cells(&mut self) -> &mut [T] {
        self.values_mut()
    }
}

impl<T> Values<T> for &mut [T] {
    fn cells(&mut self) -> &mut [T] {
        self
    }
}

/// How many fields are staged at once: one pack, or the two samples of one transform.
pub(crate) const fn batch<T: Number>() -> usize {
    if T::LANES == 1 { 2 } else { 1 }
}

/// Takes `len` values off the start of `scratch`.
pub(crate) fn take<'a, T: Number<Real = f64>>(
    scratch: &mut &'a mut [f64],
    len: usize,
) -> &'a mut [T] {
    // Whole cache lines keep the rest aligned.
    let taken = scratch.split_off_mut(..(len * T::LANES).next_multiple_of(8));
    &mut T::blocks_mut(taken.expect("the scratch is this plan's"))[..len]
}
