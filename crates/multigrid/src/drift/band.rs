//! Banded elimination of a network whose conductances differ with the direction.

use std::array::from_fn;

use permea_grid::simd::{across_lanes, vectorised};
use permea_grid::{Axis, Buffer, DriftOperator, GridMatrix, Number, Shape};

use super::shares::Shares;
use crate::direct::bandwidth;
use crate::memory::arrays;
use crate::vectors::add_multiple;

/// The earlier rows that are taken in at once. Rows end in zeros, so that these have equal lengths.
const AT_ONCE: usize = 4;

/// The factorisation `A = L D U` of a [`DriftOperator`] without periodic sides, lane by lane and in
/// single precision.
///
/// The red cells of a checkerboard go first, which leaves a band of the same width and half the
/// length. As in [`Banded`](crate::Banded), each pivot is summed from [`Shares`], and nothing is
/// subtracted.
#[derive(Debug, Clone)]
pub(super) struct DriftBand<T: Number> {
    shares: Shares<T>,
    /// The black cell that is eliminated at each step. The longest axis runs slowest.
    black: Vec<usize>,
    red: Vec<usize>,
    /// The step of each black cell, and 0 for the others.
    steps: Vec<usize>,
    width: usize,
    /// Row `i` of the first holds the shares that go from `i` to each of the `width` cells after it,
    /// over its pivot. That of the second holds the shares that go from those cells to `i`. Empty rows
    /// stand for the cells before the first.
    bands: [Buffer<T::Single>; 2],
    inverse_pivots: Buffer<T::Single>,
    /// By cell and by step: the leaks while factorising, and the solution while solving.
    work: [Buffer<T::Single>; 2],
}

impl<T: Number<Real = f64, Double = T>> DriftBand<T> {
    pub fn new(a: &DriftOperator<T>) -> Self {
        let (shape, width) = (a.shape(), bandwidth(a.shape()));
        let mut axes = Axis::ALL;
        axes.sort_by_key(|&axis| shape.count(axis));
        let (mut black, red): (Vec<_>, Vec<_>) = (0..shape.len())
            .partition(|&index| shape.cell(index).iter().sum::<usize>().is_multiple_of(2));
        black.sort_unstable_by_key(|&index| {
            let [i, j, k] = axes.map(|axis| shape.cell(index)[axis.index()]);
            [k, j, i]
        });
        let mut steps = vec![0; shape.len() + 1];
        black.iter().enumerate().for_each(|(step, &index)| steps[index] = step);
        let rows = black.len() + pitch(width);
        let mut band = Self {
            shares: Shares::new(shape),
            bands: [rows * pitch(width); 2].map(Buffer::zeros),
            inverse_pivots: Buffer::zeros(rows),
            work: [shape.len() + 1, rows].map(Buffer::zeros),
            black,
            red,
            steps,
            width,
        };
        band.factorise(a);
        band
    }

    pub fn bytes(shape: Shape) -> usize {
        let pitch = pitch(bandwidth(shape));
        let row = (shape.len().div_ceil(2) + pitch) * size_of::<T::Single>();
        let indices = arrays(3, (shape.len() + 1) * size_of::<usize>());
        Shares::<T>::bytes(shape) + arrays(2, row * pitch) + arrays(4, row) + indices
    }

    /// Each row takes in the earlier ones when its turn comes, so it is written only once.
    pub fn factorise(&mut self, a: &DriftOperator<T>) {
        let Self { shares, black, steps, bands: [out, back], work: [own_leaks, leaks], .. } = self;
        let (width, pitch) = (self.width, pitch(self.width));
        shares.fill(a, own_leaks);
        let (out, back, own_leaks, leaks) = (&mut **out, &mut **back, &**own_leaks, &mut **leaks);
        let (shares, inverse_pivots) = (shares.view(), &mut *self.inverse_pivots);
        leaks[0] = T::Single::ZERO;
        vectorised!(for (step, &index) in black.iter().enumerate() {
            let (earlier_out, out) = out.split_at_mut((step + pitch) * pitch);
            let (earlier_back, back) = back.split_at_mut((step + pitch) * pitch);
            let (out, back, mut leak) = (&mut out[..width], &mut back[..width], own_leaks[index]);
            out.fill(T::Single::ZERO);
            back.fill(T::Single::ZERO);
            for (side, &red) in shares.neighbours(index).iter().enumerate() {
                let [sent, received] = shares.across(index, side, red);
                leak += sent * own_leaks[red];
                for (side, &next) in shares.neighbours(red).iter().enumerate() {
                    if let Some(gap) = steps[next].checked_sub(step + 1) {
                        let [onward, returning] = shares.across(red, side, next);
                        out[gap] += sent * onward;
                        back[gap] += received * returning;
                    }
                    across_lanes::<T>();
                }
            }
            for gap in (1..=width).step_by(AT_ONCE) {
                // Where each of the earlier rows has its entry for this cell.
                let places: [usize; AT_ONCE] =
                    from_fn(|n| (step + pitch - gap - n) * pitch + gap + n - 1);
                for (n, &place) in places.iter().enumerate() {
                    leak += earlier_back[place] * leaks[step.saturating_sub(gap + n)];
                    across_lanes::<T>();
                }
                add_rows(&mut out[..width - gap], earlier_back, earlier_out, places);
                add_rows(&mut back[..width - gap], earlier_out, earlier_back, places);
            }
            let mut pivot = leak;
            for &share in &*out {
                pivot += share;
                across_lanes::<T>();
            }
            let inverse =
                pivot.map(|pivot| if pivot > f32::MIN_POSITIVE { pivot.recip() } else { 0.0 });
            for share in out {
                *share *= inverse;
                across_lanes::<T>();
            }
            (inverse_pivots[step], leaks[step]) = (inverse, leak * inverse);
        });
    }

    /// `u ← A⁻¹ f`, or the same for the transpose, to about six digits.
    pub fn substitute(&mut self, f: &[T], u: &mut [T], is_transposed: bool) {
        let Self { shares, black, red, width, bands, inverse_pivots, work: [x, y], .. } = self;
        let (x, y, inverse_pivots, width) = (&mut **x, &mut **y, &**inverse_pivots, *width);
        let (scales, shares) = (shares.scales(), shares.view());
        let [forward, backward] = [is_transposed, !is_transposed].map(|is_second| {
            bands[usize::from(is_second)].chunks_exact(pitch(width)).skip(pitch(width))
        });
        vectorised!({
            // The shares are of the columns of `A`, and only the first band is over the pivots.
            let mut size = T::ZERO;
            for ((u, &f), &scale) in u.iter_mut().zip(f).zip(scales) {
                *u = if is_transposed { f * scale } else { f };
                size = size.zip_map(*u, |size, u| if u.abs() > size { u.abs() } else { size });
                across_lanes::<T>();
            }
            let per_size = size.recip_or_zero();
            for (x, &u) in x.iter_mut().zip(&*u) {
                *x = T::Single::from_double(u * per_size);
                across_lanes::<T>();
            }
            for (y, &index) in y.iter_mut().zip(&*black) {
                *y = shares.gather(x, index, is_transposed);
            }
            y[black.len()..].fill(T::Single::ZERO);
            for (step, row) in forward.enumerate() {
                if is_transposed {
                    y[step] *= inverse_pivots[step];
                }
                let here = y[step];
                add_multiple(&mut y[step + 1..], here, &row[..width]);
            }
            for (step, (row, &index)) in backward.zip(&*black).enumerate().rev() {
                let mut value = y[step];
                for (&share, &later) in row[..width].iter().zip(&y[step + 1..][..width]).rev() {
                    value += share * later;
                    across_lanes::<T>();
                }
                y[step] = if is_transposed { value } else { value * inverse_pivots[step] };
                x[index] = y[step];
            }
            for &index in &*red {
                x[index] = shares.gather(x, index, is_transposed);
            }
            for ((u, x), &scale) in u.iter_mut().zip(&*x).zip(scales) {
                *u = x.to_double() * if is_transposed { size } else { size * scale };
                across_lanes::<T>();
            }
        });
    }
}

/// The distance between rows.
fn pitch(width: usize) -> usize {
    width + AT_ONCE - 1
}

/// Adds to `row` what follows each of these places in `band`, times the entry of `by` at that place.
#[inline(always)]
fn add_rows<S: Number>(row: &mut [S], by: &[S], band: &[S], places: [usize; AT_ONCE]) {
    let by = [by[places[0]], by[places[1]], by[places[2]], by[places[3]]];
    let rest = |n: usize| &band[places[n] + 1..][..row.len()];
    let (a, b, c, d) = (rest(0), rest(1), rest(2), rest(3));
    for j in 0..row.len() {
        row[j] += (by[0] * a[j] + by[1] * b[j]) + (by[2] * c[j] + by[3] * d[j]);
        across_lanes::<S>();
    }
}
