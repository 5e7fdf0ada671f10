//! The search space of the generalised conjugate residual method (GCR).

use permea_grid::{Buffer, Number, simd};

use crate::Preconditioner;
use crate::vectors::{add_multiple, dot};

/// Preconditioned residuals `zₖ`, and their images `cₖ = A zₖ − Σ hₖⱼ cⱼ` made orthogonal.
///
/// The `zₖ` are combined only once, at the end, which saves a third of the usual vector work.
/// Storage grows to the longest search so far.
#[derive(Debug, Clone)]
pub(super) struct Directions<T: Number> {
    stored: Vec<Direction<T>>,
    in_use: usize,
}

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

impl<T: Number<Real = f64>> Directions<T> {
    pub fn new() -> Self {
        Self { stored: Vec::new(), in_use: 0 }
    }

    /// Adds the direction `M⁻¹r`, and minimises `‖r‖` along it. A lane where `r` is 0 stays put.
    pub fn extend(
        &mut self,
        a: &mut dyn FnMut(&[T], &mut [T]),
        preconditioner: &mut dyn Preconditioner<T>,
        r: &mut [T],
    ) {
        if self.stored.len() == self.in_use {
            let [z, image] = [r.len(); 2].map(Buffer::zeros);
            let (overlaps, [inverse_square, step]) = (vec![T::ZERO; self.in_use], [T::ZERO; 2]);
            self.stored.push(Direction { z, image, inverse_square, overlaps, step });
        }
        self.in_use += 1;
        let (new, earlier) = self.stored[..self.in_use].split_last_mut().expect("one was added");
        preconditioner.precondition(r, &mut new.z);
        a(&new.z, &mut new.image);
        for (old, overlap) in earlier.iter().zip(&mut new.overlaps) {
            *overlap = dot(&old.image, &new.image) * old.inverse_square;
            simd::vectorised!(add_multiple(&mut new.image, -*overlap, &old.image));
        }
        new.inverse_square = dot(&new.image, &new.image).recip_or_zero();
        new.step = dot(&new.image, r) * new.inverse_square;
        simd::vectorised!(add_multiple(r, -new.step, &new.image));
    }

    /// Adds to `u` the change that goes with all the steps, and forgets the directions.
    pub fn settle(&mut self, u: &mut [T]) {
        let mut directions = &mut self.stored[..std::mem::take(&mut self.in_use)];
        while let Some((last, earlier)) = directions.split_last_mut() {
            simd::vectorised!(add_multiple(u, last.step, &last.z));
            for (old, &overlap) in earlier.iter_mut().zip(&last.overlaps) {
                old.step -= last.step * overlap;
            }
            directions = earlier;
        }
    }
}
