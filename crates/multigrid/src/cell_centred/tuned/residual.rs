//! The true residual of the caller's operator, rounded into the split layout as it is computed.

use std::ops::Range;

use permea_grid::{Axis, Buffer, Cell, FaceOperator, GridMatrix, Number, Pack, simd};

use super::kernels::with_sides;
use super::layout::Layout;
use super::window::{Window, deal};
use crate::vectors::fold_lanes;

const BLOCK: usize = Pack::<f64>::LANES;

/// One thread's room for a line.
pub(super) struct Lines<T> {
    r: Buffer<T>,
    /// A line of `u` between two zeros, so that the ends of a line need no special blocks.
    padded: Buffer<T>,
    /// The values of `u` along a line beyond the boundary.
    outside: Buffer<T>,
}

/// The system `A u = f`, and the factor by which its residual is scaled.
pub(super) struct Scaled<'a, T: Number> {
    pub a: &'a FaceOperator<T>,
    pub f: &'a [T],
    pub u: &'a [T],
    pub scale: T,
}

/// All that the residual of one line depends on, with the lanes of its cells in a row.
struct Terms<'a, const SIDES: usize> {
    f: &'a [f64],
    u: &'a [f64],
    sink: Option<&'a [f64]>,
    faces: [&'a [f64]; SIDES],
    neighbours: [&'a [f64]; SIDES],
    /// Whether a block is one cell. Its neighbours along x are then read from `u`, and the padded
    /// line stays zero to stand for what lies beyond the ends.
    is_packed: bool,
}

impl<T: Number<Real = f64, Double = T>> Lines<T> {
    pub fn new(len: usize) -> Self {
        let [r, padded, outside] = [len, len + 2, len].map(Buffer::zeros);
        Self { r, padded, outside }
    }

    /// `rounded ← scale · r` in some layers. Returns their shares of `‖scale · r‖²` and `uᵀ(f + r)`.
    pub fn round_residual(
        &mut self,
        system: &Scaled<'_, T>,
        layout: &Layout,
        layers: Range<usize>,
        rounded: &mut Window<'_, T::Single>,
    ) -> [T; 2] {
        let (r, padded, outside) = (&mut *self.r, &mut *self.padded, &*self.outside);
        let (len, scale) = (r.len() * T::LANES, system.scale);
        let (whole, scales) = (len - len % BLOCK, Pack::from_fn(|i| scale.lanes()[i % T::LANES]));
        with_sides!(layout.shape, |SIDES| {
            let (mut sums, mut tail_sums) = ([Pack::ZERO; 2], [0.0; 2]);
            for first in layout.lines_in(layers) {
                let terms = system.terms::<SIDES>(first, padded, outside);
                sums = terms.residual(0..whole, T::flatten_mut(r), scales, sums);
                if T::LANES == 1 && whole < len {
                    tail_sums =
                        terms.residual(whole..len, T::flatten_mut(r), scale.lanes()[0], tail_sums);
                }
                deal(
                    r,
                    rounded.line(layout, first),
                    #[inline(always)]
                    |rounded, r| *rounded = Number::from_double(r),
                );
            }
            [0, 1].map(|sum| fold_lanes::<T>(sums[sum]) + T::splat(tail_sums[sum]))
        })
    }
}

impl<T: Number<Real = f64>> Scaled<'_, T> {
    #[inline(always)]
    fn terms<'a, const SIDES: usize>(
        &'a self,
        first: Cell,
        padded: &'a mut [T],
        outside: &'a [T],
    ) -> Terms<'a, SIDES> {
        let (shape, u) = (self.a.shape(), self.u);
        let (start, len) = (shape.index(first), outside.len());
        let is_packed = T::LANES > 1;
        if !is_packed {
            padded[1..=len].copy_from_slice(&u[start..][..len]);
        }
        let (mut faces, mut neighbours) = ([&[][..]; SIDES], [&[][..]; SIDES]);
        for a in 0..SIDES / 2 {
            let (axis, t) = (Axis::ALL[a], self.a.faces(Axis::ALL[a]));
            let (lower_faces, stride) = (&t.values()[t.shape().index(first)..], shape.stride(axis));
            let (lower, upper) = match axis {
                Axis::X => (&*padded, &padded[2..]),
                Axis::Y | Axis::Z => (
                    if first[a] > 0 { &u[start - stride..] } else { outside },
                    if first[a] + 1 < shape.count(axis) { &u[start + stride..] } else { outside },
                ),
            };
            faces[2 * a] = T::flatten(lower_faces);
            faces[2 * a + 1] = T::flatten(&lower_faces[stride..]);
            (neighbours[2 * a], neighbours[2 * a + 1]) = (T::flatten(lower), T::flatten(upper));
        }
        let sink = self.a.sink().map(|sink| T::flatten(&sink.values()[start..]));
        let (f, u) = (T::flatten(&self.f[start..]), T::flatten(&u[start..]));
        Terms { f, u, sink, faces, neighbours, is_packed }
    }
}

impl<const SIDES: usize> Terms<'_, SIDES> {
    /// Writes `scale · r` for a range of values, `N` at a time, and adds to the two sums. It
    /// rounds just as the residual of a [`FaceOperator`] does.
    #[inline(always)]
    fn residual<N: Number<Real = f64>>(
        &self,
        range: Range<usize>,
        scaled: &mut [f64],
        scale: N,
        [mut squares, mut energy]: [N; 2],
    ) -> [N; 2] {
        #[inline(always)]
        fn cut<N: Number<Real = f64>>(values: &[f64], start: usize, count: usize) -> &[N] {
            &N::blocks(&values[start..])[..count]
        }
        let (start, count) = (range.start, range.len() / N::LANES);
        let (f, u) = (cut::<N>(self.f, start, count), cut::<N>(self.u, start, count));
        let sink = self.sink.map(|sink| cut::<N>(sink, start, count));
        let (mut faces, mut neighbours) = ([f; SIDES], [f; SIDES]);
        for side in 0..SIDES {
            faces[side] = cut(self.faces[side], start, count);
            neighbours[side] = cut(self.neighbours[side], start, count);
        }
        for (i, scaled) in N::blocks_mut(&mut scaled[start..])[..count].iter_mut().enumerate() {
            let mut r = f[i];
            for axis in 0..SIDES / 2 {
                let (lower, upper) = (2 * axis, 2 * axis + 1);
                let (mut below, mut above) = (&neighbours[lower][i], &neighbours[upper][i]);
                if self.is_packed && axis == 0 {
                    below = u.get(i.wrapping_sub(1)).unwrap_or(below);
                    above = u.get(i + 1).unwrap_or(above);
                }
                r += faces[lower][i] * (*below - u[i]) + faces[upper][i] * (*above - u[i]);
            }
            if let Some(sink) = sink {
                r -= sink[i] * u[i];
            }
            energy += u[i] * (f[i] + r);
            r *= scale;
            squares += r * r;
            *scaled = r;
            simd::across_lanes::<N>();
        }
        [squares, energy]
    }
}
