//! One-sided formulas at the boundary. Each lists its weights from the boundary inward.

use permea_grid::Number;

use super::layout::Row;

/// The value one step before the first, exact for cubics and for quartics.
pub(super) const CUBIC: [f64; 4] = [4.0, -6.0, 4.0, -1.0];
pub(super) const QUARTIC: [f64; 5] = [5.0, -10.0, 10.0, -5.0, 1.0];

/// A formula in the wall's datum and the first four cells.
pub(super) struct Formula {
    datum: f64,
    cells: [f64; 4],
    divisor: f64,
}

/// What one kind of wall gives: the ghost cell, and `h ∂u/∂n` on the wall, with `n` outward.
pub(super) struct Closure {
    pub ghost: Formula,
    pub gradient: Formula,
}

/// The datum is the pressure: (3.15) and (3.16).
pub(super) const DIRICHLET: Closure = Closure {
    ghost: Formula { datum: 128.0, cells: [-140.0, 70.0, -28.0, 5.0], divisor: 35.0 },
    gradient: Formula { datum: 184.0, cells: [-225.0, 50.0, -9.0, 0.0], divisor: 60.0 },
};

/// The datum is `h ∂u/∂n`: (3.17), with the sign that an outward normal needs.
pub(super) const NEUMANN: Closure = Closure {
    ghost: Formula { datum: 24.0, cells: [17.0, 9.0, -5.0, 1.0], divisor: 22.0 },
    gradient: Formula { datum: 1.0, cells: [0.0; 4], divisor: 1.0 },
};

impl Formula {
    #[inline(always)]
    pub fn of<T: Number>(&self, datum: T, u: &[T], inward: Row) -> T {
        (T::splat(self.datum) * datum + weighted(self.cells, u, inward))
            * T::splat(1.0 / self.divisor)
    }
}

/// `Σ weight · values[row]`.
#[inline(always)]
pub(super) fn weighted<T: Number, const N: usize>(weights: [f64; N], values: &[T], row: Row) -> T {
    let mut sum = T::ZERO;
    for (n, weight) in weights.into_iter().enumerate() {
        sum += T::splat(weight) * values[row.nth(n)];
    }
    sum
}

/// `v + δ²v/24` and `δv` at the first of four values that run inward from one end of a line.
#[inline(always)]
pub(super) fn one_sided<T: Number>([a, b, c, d]: [T; 4], inward: Row) -> [T; 2] {
    let (first, second, third) = (b - a, c - b, d - c);
    let curvature = T::splat(2.0) * (second - first) - (third - second);
    let slope = T::splat(1.5) * first - T::splat(0.5) * second;
    [a + curvature * T::splat(1.0 / 24.0), if inward.step > 0 { slope } else { -slope }]
}
