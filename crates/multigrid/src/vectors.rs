//! Lane-wise arithmetic on long vectors.

use permea_grid::{Matrix, Number, Pack, simd};

/// `y ← y + factor x`.
#[inline(always)]
pub(crate) fn add_multiple<T: Number>(y: &mut [T], factor: T, x: &[T]) {
    for (y, &x) in y.iter_mut().zip(x) {
        *y += factor * x;
        simd::across_lanes::<T>();
    }
}

/// `sums ← sums + weights · values`, entry by entry.
#[inline(always)]
pub(crate) fn add_products<T: Number>(sums: &mut [T], weights: &[T], values: &[T]) {
    sums.iter_mut().zip(weights.iter().zip(values)).for_each(|(sum, (&w, &x))| *sum += w * x);
}

/// The sum of the lanes of `block` that belong to each lane of `T`: all of them if `T` has one.
#[inline(always)]
pub(crate) fn fold_lanes<T: Number<Real = f64>>(block: Pack<f64>) -> T {
    T::from_fn(|lane| if T::LANES == 1 { block.lanes().iter().sum() } else { block.lanes()[lane] })
}

/// `Σ term(values)` in each lane, over the length of the first vector. `term` must map zeros to zero.
#[inline(always)]
pub(crate) fn sum_of<T: Number<Real = f64>, const N: usize>(
    vectors: [&[T]; N],
    term: impl Fn([Pack<f64>; N]) -> Pack<f64>,
) -> T {
    let len = vectors[0].len() * T::LANES;
    let whole = len / Pack::<f64>::LANES;
    let mut blocks = [&[][..]; N];
    for (blocks, vector) in blocks.iter_mut().zip(vectors) {
        let values = &T::flatten(vector)[..whole * Pack::<f64>::LANES];
        *blocks = &bytemuck::cast_slice::<_, Pack<f64>>(values)[..whole];
    }
    let (mut sum, mut values) = (Pack::ZERO, [Pack::ZERO; N]);
    for i in 0..whole {
        for (value, blocks) in values.iter_mut().zip(blocks) {
            *value = blocks[i];
        }
        sum += term(values);
        simd::across_lanes::<Pack<f64>>();
    }
    if whole * Pack::<f64>::LANES < len {
        for (value, vector) in values.iter_mut().zip(vectors) {
            let tail = &T::flatten(vector)[whole * Pack::<f64>::LANES..len];
            *value = Pack::from_fn(|lane| tail.get(lane).copied().unwrap_or(0.0));
        }
        sum += term(values);
    }
    fold_lanes(sum)
}

/// `xᵀy` in each lane.
pub(crate) fn dot<T: Number<Real = f64>>(x: &[T], y: &[T]) -> T {
    assert_eq!(x.len(), y.len());
    simd::vectorised!(sum_of(
        [x, y],
        #[inline(always)]
        |[x, y]| x * y
    ))
}

/// `‖x‖₂` in each lane, also where the squares overflow or underflow.
pub(crate) fn norm<T: Number<Real = f64>>(x: &[T]) -> T {
    let squares = dot(x, x);
    T::from_fn(|lane| match squares.lanes()[lane] {
        sum if sum.is_nan() || (1e-280..1e280).contains(&sum) => sum.sqrt(),
        _ => {
            let values = x.iter().map(|value| value.lanes()[lane].abs());
            let largest = values.clone().fold(f64::MIN_POSITIVE, f64::max);
            largest * values.map(|value| (value / largest).powi(2)).sum::<f64>().sqrt()
        }
    })
}

/// The componentwise backward error `max |f − A u| / (|A||u| + |f|)` of Oettli and Prager.
///
/// In a row whose terms all vanish in exact arithmetic, such as a dead end at zero pressure,
/// that ratio is noise over noise. So `|u|` counts as at least the rounding error of its maximum.
/// `residual` gives that of each row, which need not be of `a`.
pub(crate) fn backward_error<T: Number<Real = f64>>(
    a: &impl Matrix<Number = T>,
    f: &[T],
    u: &[T],
    residual: impl Fn(usize) -> T,
) -> T {
    let largest = u.iter().fold(T::ZERO, |max, &u| max.zip_map(u.map(f64::abs), f64::max));
    let least = largest * T::splat(f64::EPSILON);
    let mut worst = T::ZERO;
    for (row, &f) in f.iter().enumerate() {
        let mut scale = f.map(f64::abs);
        a.visit_row(row, |column, value| {
            scale += value.map(f64::abs) * u[column].map(f64::abs).zip_map(least, f64::max);
        });
        let error = residual(row).map(f64::abs) * scale.recip_or_zero();
        worst = worst.zip_map(error, f64::max);
    }
    worst
}
