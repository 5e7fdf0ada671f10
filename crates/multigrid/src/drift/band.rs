//! Banded elimination of a network whose conductances differ with the direction.

use permea_grid::simd::{across_lanes, vectorised};
use permea_grid::{Axis, Buffer, DriftOperator, GridMatrix, Number, Shape};

use crate::direct::bandwidth;
use crate::memory::arrays;
use crate::vectors::add_multiple;

/// The factorisation `A = L D U` of a [`DriftOperator`] without periodic sides, lane by lane and in
/// single precision.
///
/// Each flow is kept as a share of all that leaves its cell, so none can overflow. As in
/// [`Banded`](crate::Banded), each pivot is summed from such shares, and nothing is subtracted.
#[derive(Debug, Clone)]
pub(super) struct DriftBand<T: Number> {
    /// Steps in the order of elimination along x, y and z. The longest axis runs slowest.
    strides: [usize; 3],
    /// The cell that is eliminated at each step.
    cells: Vec<usize>,
    width: usize,
    /// Row `i` of the first holds the shares that go from `i` to each of the `width` cells after it,
    /// over its pivot. That of the second holds the shares that go from those cells to `i`.
    bands: [Buffer<T::Single>; 2],
    inverse_pivots: Buffer<T::Single>,
    /// By cell, one over the diagonal.
    scales: Buffer<T>,
    /// The leaks while factorising, and the solution while solving.
    work: Buffer<T::Single>,
}

impl<T: Number<Real = f64, Double = T>> DriftBand<T> {
    pub fn new(a: &DriftOperator<T>) -> Self {
        let (shape, width) = (a.shape(), bandwidth(a.shape()));
        let mut axes = Axis::ALL;
        axes.sort_by_key(|&axis| shape.count(axis));
        let (mut strides, mut stride) = ([0; 3], 1);
        for axis in axes {
            (strides[axis.index()], stride) = (stride, stride * shape.count(axis));
        }
        let mut cells = vec![0; shape.len()];
        for (index, cell) in shape.cells().enumerate() {
            cells[(0..3).map(|a| cell[a] * strides[a]).sum::<usize>()] = index;
        }
        let (rows, scales) = (shape.len() + width, Buffer::zeros(shape.len()));
        let (bands, [inverse_pivots, work]) =
            ([rows * width; 2].map(Buffer::zeros), [rows; 2].map(Buffer::zeros));
        let mut band = Self { strides, cells, width, bands, inverse_pivots, scales, work };
        band.factorise(a);
        band
    }

    pub fn bytes(shape: Shape) -> usize {
        let (width, rows) = (bandwidth(shape), shape.len() + bandwidth(shape));
        arrays(2, rows * width * size_of::<T::Single>()) + arrays(3, rows * size_of::<T>())
    }

    /// Each row takes in the earlier ones when its turn comes, so it is written only once.
    pub fn factorise(&mut self, a: &DriftOperator<T>) {
        let (width, shape, symmetric) = (self.width, a.shape(), a.symmetric());
        let ([out, back], leaks, scales) = (&mut self.bands, &mut *self.work, &mut *self.scales);
        let sink = |index: usize| symmetric.sink().map_or(T::ZERO, |sink| sink.values()[index]);
        vectorised!({
            scales.iter_mut().enumerate().for_each(|(index, scale)| *scale = sink(index));
            for axis in shape.axes() {
                let (stride, count) = (shape.stride(axis), shape.count(axis));
                let (t, v) =
                    (symmetric.faces(axis).values(), a.drift(axis).map(|drift| drift.values()));
                for (block, cells) in scales.chunks_exact_mut(stride * count).enumerate() {
                    for (scale, face) in cells.iter_mut().zip(block * stride * (count + 1)..) {
                        *scale += t[face] + t[face + stride];
                        v.iter().for_each(|v| *scale += v[face + stride] - v[face]);
                        across_lanes::<T>();
                    }
                }
            }
            T::flatten_mut(scales).iter_mut().for_each(|scale| *scale = scale.recip_or_zero());

            for (step, &index) in self.cells.iter().enumerate() {
                let (earlier_out, out) = out.split_at_mut(step * width);
                let (earlier_back, back) = back.split_at_mut(step * width);
                let (out, back, cell) = (&mut out[..width], &mut back[..width], shape.cell(index));
                let (mut leak, share) = (sink(index), |flow: T, from: usize| {
                    T::Single::from_double(flow * scales[from])
                });
                out.fill(T::Single::ZERO);
                back.fill(T::Single::ZERO);
                for axis in shape.axes() {
                    let (t, n) = (symmetric.faces(axis), axis.index());
                    let (lower, stride) = (t.shape().index(cell), shape.stride(axis));
                    let [below, above] = [lower, lower + stride].map(|face| t.values()[face]);
                    if cell[n] == 0 {
                        leak += below;
                    }
                    if cell[n] + 1 == shape.count(axis) {
                        leak += above;
                    } else {
                        let v =
                            a.drift(axis).map_or(T::ZERO, |drift| drift.values()[lower + stride]);
                        out[self.strides[n] - 1] = share(above + v, index);
                        back[self.strides[n] - 1] = share(above - v, index + stride);
                    }
                    across_lanes::<T>();
                }
                let mut leak = share(leak, index);
                for gap in 1..=width.min(step) {
                    let row = (step - gap) * width;
                    let (its_out, its_back) =
                        (&earlier_out[row..][..width], &earlier_back[row..][..width]);
                    // What goes from here to that earlier cell, and from it to here.
                    let (sent, received) = (its_back[gap - 1], its_out[gap - 1]);
                    leak += sent * leaks[step - gap];
                    let pairs = out
                        .iter_mut()
                        .zip(&its_out[gap..])
                        .zip(back.iter_mut().zip(&its_back[gap..]));
                    for ((out, &onward), (back, &returning)) in pairs {
                        *out += sent * onward;
                        *back += received * returning;
                        across_lanes::<T>();
                    }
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
                (self.inverse_pivots[step], leaks[step]) = (inverse, leak * inverse);
            }
        });
    }

    /// `u ← A⁻¹ f`, or the same for the transpose, to about six digits.
    pub fn substitute(&mut self, f: &[T], u: &mut [T], is_transposed: bool) {
        let Self { cells, width, bands, inverse_pivots, scales, work, .. } = self;
        let (y, width) = (&mut **work, *width);
        let [forward, backward] = [is_transposed, !is_transposed]
            .map(|is_second| bands[usize::from(is_second)].chunks_exact(width));
        vectorised!({
            // The shares are of the columns of `A`, and only the first band is over the pivots.
            let mut size = T::ZERO;
            for ((u, &f), &scale) in u.iter_mut().zip(f).zip(&**scales) {
                *u = if is_transposed { f * scale } else { f };
                size = size.zip_map(*u, |size, u| if u.abs() > size { u.abs() } else { size });
                across_lanes::<T>();
            }
            let per_size = size.recip_or_zero();
            for (y, &cell) in y.iter_mut().zip(&*cells) {
                *y = T::Single::from_double(u[cell] * per_size);
                across_lanes::<T>();
            }
            y[cells.len()..].fill(T::Single::ZERO);
            for (step, row) in forward.take(cells.len()).enumerate() {
                if is_transposed {
                    y[step] *= inverse_pivots[step];
                }
                let here = y[step];
                add_multiple(&mut y[step + 1..], here, row);
            }
            for (step, (row, &cell)) in backward.zip(&*cells).enumerate().rev() {
                let mut value = y[step];
                for (&share, &later) in row.iter().zip(&y[step + 1..][..width]).rev() {
                    value += share * later;
                    across_lanes::<T>();
                }
                y[step] = if is_transposed { value } else { value * inverse_pivots[step] };
                u[cell] =
                    y[step].to_double() * if is_transposed { size } else { size * scales[cell] };
            }
        });
    }
}
