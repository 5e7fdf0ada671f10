//! Smoothers by points, by lines and by incomplete factorisation.

mod ilu;
mod lines;
mod point;

use permea_grid::{Number, Real};

pub use ilu::Ilu;
pub use lines::Lines;
pub use point::{GaussSeidel, Jacobi, RedBlack};

/// `1/pivot`. A pivot that has lost its sign, or all its digits, is replaced by the `diagonal`
/// entry that it came from.
#[inline(always)]
fn invert_pivot<T: Number>(pivot: T, diagonal: T) -> T {
    let is_sound = |pivot: f64, diagonal: f64| pivot * diagonal.signum() > 1e-14 * diagonal.abs();
    pivot
        .zip_map(diagonal, |p, d| if is_sound(p.to_f64(), d.to_f64()) { p } else { d })
        .recip_or_zero()
}
