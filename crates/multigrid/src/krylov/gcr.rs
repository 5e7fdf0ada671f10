//! The generalised conjugate residual method (GCR).

use permea_grid::{Buffer, Number, simd};

use crate::memory::arrays;
use crate::monitor::Monitors;
use crate::vectors::{add_multiple, dot, norm};
use crate::{Preconditioner, Report};

/// The directions that GCR keeps: as many as fit in this many bytes, within these bounds.
const DIRECTION_BYTES: usize = 1 << 27;
const LEAST_DIRECTIONS: usize = 12;
const MOST_DIRECTIONS: usize = 80;

pub(crate) type Apply<'a, T> = &'a mut dyn FnMut(&[T], &mut [T]);

/// Preconditioned residuals `zₖ`, and their images `cₖ = A zₖ − Σ hₖⱼ cⱼ` made orthogonal.
///
/// The `zₖ` are combined only once, at the end, which saves a third of the usual vector work.
/// Storage grows to the longest search so far.
#[derive(Debug, Clone)]
pub(crate) struct Search<T: Number>(Vec<Direction<T>>);

#[derive(Debug, Clone)]
struct Direction<T: Number> {
    z: Buffer<T>,
    image: Buffer<T>,
    /// `1/cₖᵀcₖ`, and `hₖⱼ` for each `j < k`.
    inverse_square: T,
    overlaps: Vec<T>,
    /// The multiple of `cₖ` that was taken off the residual.
    step: T,
}

impl<T: Number<Real = f64>> Search<T> {
    pub fn new() -> Self {
        Self(Vec::new())
    }

    fn longest(unknowns: usize) -> usize {
        let fitting = DIRECTION_BYTES / (2 * unknowns.max(1) * size_of::<T>());
        fitting.clamp(LEAST_DIRECTIONS, MOST_DIRECTIONS)
    }

    /// The most bytes for the directions, their overlaps and the residual.
    pub fn bytes(unknowns: usize) -> usize {
        arrays(2 * Self::longest(unknowns) + 1, (unknowns + MOST_DIRECTIONS) * size_of::<T>())
    }

    /// Lowers `r` until each lane needs its true residual, and then brings `u` up to date.
    pub fn run(
        &mut self,
        a: Apply<'_, T>,
        m: &mut dyn Preconditioner<T>,
        (r, u): (&mut [T], &mut [T]),
        monitors: &mut Monitors,
        reports: &mut [Report],
    ) {
        let (mut searching, longest) = (monitors.active(), Self::longest(r.len()));
        for count in 1..=longest {
            self.extend(count, a, m, r);
            let (estimate, were_searching) = (norm(r), searching);
            for (lane, (monitor, report)) in monitors.0.iter_mut().zip(&mut *reports).enumerate() {
                let Some(monitor) = monitor.as_mut().filter(|_| searching[lane]) else { continue };
                searching[lane] =
                    count < longest && monitor.goes_on_at(report, estimate.lanes()[lane]);
            }
            if !searching.contains(&true) {
                return self.settle(count, u);
            } else if searching != were_searching {
                silence(r, &searching);
            }
        }
    }

    /// Makes `M⁻¹r` the last of `count` directions, and minimises `‖r‖` along it. A lane where `r`
    /// is 0 stays put.
    fn extend(
        &mut self,
        count: usize,
        a: Apply<'_, T>,
        m: &mut dyn Preconditioner<T>,
        r: &mut [T],
    ) {
        if self.0.len() < count {
            let [z, image] = [r.len(); 2].map(Buffer::zeros);
            let (overlaps, [inverse_square, step]) = (vec![T::ZERO; count - 1], [T::ZERO; 2]);
            self.0.push(Direction { z, image, inverse_square, overlaps, step });
        }
        let (new, earlier) = self.0[..count].split_last_mut().expect("one was added");
        m.precondition(r, &mut new.z);
        a(&new.z, &mut new.image);
        for (old, overlap) in earlier.iter().zip(&mut new.overlaps) {
            *overlap = dot(&old.image, &new.image) * old.inverse_square;
            simd::vectorised!(add_multiple(&mut new.image, -*overlap, &old.image));
        }
        new.inverse_square = dot(&new.image, &new.image).recip_or_zero();
        new.step = dot(&new.image, r) * new.inverse_square;
        simd::vectorised!(add_multiple(r, -new.step, &new.image));
    }

    /// Adds to `u` the change that goes with the first `count` steps.
    fn settle(&mut self, count: usize, u: &mut [T]) {
        let mut directions = &mut self.0[..count];
        while let Some((last, earlier)) = directions.split_last_mut() {
            simd::vectorised!(add_multiple(u, last.step, &last.z));
            for (old, &overlap) in earlier.iter_mut().zip(&last.overlaps) {
                old.step -= last.step * overlap;
            }
            directions = earlier;
        }
    }
}

/// Zeroes the residual in the lanes that have stopped, so that they get no correction.
pub(super) fn silence<T: Number<Real = f64>>(r: &mut [T], active: &[bool]) {
    if active[..T::LANES].contains(&false) {
        let mask = T::from_fn(|lane| f64::from_bits(if active[lane] { u64::MAX } else { 0 }));
        let keep = |r: f64, mask: f64| f64::from_bits(r.to_bits() & mask.to_bits());
        r.iter_mut().for_each(|r| *r = r.zip_map(mask, keep));
    }
}
