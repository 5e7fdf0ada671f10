//! Cubic interpolation of point values from cell centres to the centres of halved cells.

use permea_grid::{Axis, Cell, Field, Number, Shape, simd};

/// The value one step before the first of one to four others, by the polynomial through them.
const EXTRAPOLATION: [&[f64]; 4] =
    [&[1.0], &[2.0, -1.0], &[3.0, -3.0, 1.0], &[4.0, -6.0, 4.0, -1.0]];

/// Equation (5.6) of Kumar, Oosterlee and Dwight (2017), in any dimension.
///
/// Its one rule gives the value midway between points of a lattice: 9/8 of the mean of the nearest
/// ones, less 1/8 of the mean of those three times as far along the same diagonals. The rule first
/// fills in the faces and corners of the coarse cells, and then, from all those, the fine centres.
#[derive(Debug, Clone)]
pub(super) struct Interpolation<T: Number> {
    /// The coarse values, and two extrapolated layers around them.
    extended: Field<T>,
    /// Centres, faces and corners, and one layer beyond the boundary.
    lattice: Field<T>,
    /// One line of the sums over the nearest points, and one over the far ones.
    sums: [Vec<T>; 2],
}

impl<T: Number> Interpolation<T> {
    pub fn new(coarse: Shape) -> Self {
        let sized = |count: fn(usize) -> usize| {
            coarse
                .axes()
                .fold(coarse, |shape, axis| shape.with_count(axis, count(coarse.count(axis))))
        };
        let (extended, lattice) =
            (Field::zeros(sized(|n| n + 4)), Field::zeros(sized(|n| 2 * n + 3)));
        let longest = extended.shape().count(Axis::X).max(lattice.shape().count(Axis::X));
        Self { extended, lattice, sums: [(); 2].map(|()| vec![T::ZERO; longest]) }
    }

    pub fn refine(&mut self, coarse: &Field<T>, fine: &mut Field<T>) {
        self.extend(coarse);
        let Self { extended, lattice, sums } = self;
        fill_midway(extended, lattice, |i| i + 2, sums);
        fill_midway(lattice, fine, |i| 2 * i + 3, sums);
    }

    fn extend(&mut self, coarse: &Field<T>) {
        let (cells, shape) = (coarse.shape(), self.extended.shape());
        for first in cells.lines() {
            let shifted =
                std::array::from_fn(|a| first[a] + 2 * usize::from(a < cells.dimension()));
            let line = coarse.line(first);
            self.extended.line_mut(shifted)[..line.len()].copy_from_slice(line);
        }
        // Later axes extend the layers of earlier ones, which fills the corners.
        let values = self.extended.values_mut();
        for axis in cells.axes() {
            let (count, stride) = (cells.count(axis), shape.stride(axis) as isize);
            let weights = EXTRAPOLATION[count.min(4) - 1];
            for start in shape.with_count(axis, 1).cells().map(|cell| shape.index(cell) as isize) {
                let last = count as isize + 3;
                for (layer, inward) in
                    [(1, stride), (0, stride), (last - 1, -stride), (last, -stride)]
                {
                    let (ghost, mut sum) = (start + layer * stride, T::ZERO);
                    for (&weight, n) in weights.iter().zip(1..) {
                        simd::across_lanes::<T>();
                        sum += T::splat(weight) * values[(ghost + n * inward) as usize];
                    }
                    values[ghost as usize] = sum;
                }
            }
        }
    }
}

/// Fills `to`, whose point `i` along each axis lies at `twice(i)/2` among the points of `from`.
fn fill_midway<T: Number>(
    from: &Field<T>,
    to: &mut Field<T>,
    twice: impl Fn(usize) -> usize,
    sums: &mut [Vec<T>; 2],
) {
    // The points at `reach` half steps on either side of a midpoint. On a point, both are itself.
    let around = |twice: usize, reach: usize| {
        [twice - twice % 2 * reach, twice + twice % 2 * reach].map(|t| t / 2)
    };
    let lines_around = |first: Cell, reach: usize| {
        let [ys, zs] = [1, 2].map(|a| {
            if a < from.shape().dimension() { around(twice(first[a]), reach) } else { [0; 2] }
        });
        [[0, 0], [1, 0], [0, 1], [1, 1]].map(|[j, k]| T::flatten(from.line([0, ys[j], zs[k]])))
    };
    for first in to.shape().lines() {
        let ([near, far], line) = (&mut *sums, to.line_mut(first));
        let lines = [lines_around(first, 1), lines_around(first, 3)];
        simd::vectorised!({
            for (sum, [a, b, c, d]) in [&mut *near, &mut *far].into_iter().zip(lines) {
                let terms = a.iter().zip(b).zip(c.iter().zip(d));
                for (sum, ((&a, &b), (&c, &d))) in T::flatten_mut(sum).iter_mut().zip(terms) {
                    *sum = (a + b) + (c + d);
                }
            }
            for (i, value) in line.iter_mut().enumerate() {
                simd::across_lanes::<T>();
                let ([a, b], [c, d]) = (around(twice(i), 1), around(twice(i), 3));
                *value = T::splat(9.0 / 64.0) * (near[a] + near[b])
                    - T::splat(1.0 / 64.0) * (far[c] + far[d]);
            }
        });
    }
}
