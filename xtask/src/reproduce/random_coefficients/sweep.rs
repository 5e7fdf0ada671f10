//! Lexicographic Gauss–Seidel for five-point stencils.

use permea::grid::{Axis, FaceOperator, GridMatrix, Side};
use permea::multigrid::{Smoother, Sweep};

/// The sweep of [`permea::multigrid::GaussSeidel`] on a plane grid without periodic sides.
///
/// That one serves any matrix, and looks up each row anew. The statistics here take millions of
/// sweeps, so this one keeps the weights at hand.
pub struct FivePointSweep {
    /// Each cell's west, east, south and north faces over its diagonal, then 1 over the diagonal.
    weights: Vec<[f64; 5]>,
}

impl FivePointSweep {
    pub fn new(a: &FaceOperator) -> Self {
        let weights = a.shape().cells().map(|cell| {
            let sides = [Side::West, Side::East, Side::South, Side::North];
            let diagonal: f64 = sides.iter().map(|&side| a.face(cell, side)).sum();
            let [w, e, s, n] =
                sides.map(|side| a.neighbour(cell, side).map_or(0.0, |_| a.face(cell, side)));
            [w, e, s, n, 1.0].map(|weight| weight / diagonal)
        });
        Self { weights: weights.collect() }
    }
}

impl Smoother<FaceOperator> for FivePointSweep {
    fn refill(&mut self, a: &FaceOperator) {
        *self = Self::new(a);
    }

    fn relax(&mut self, a: &FaceOperator, f: &[f64], u: &mut [f64], sweep: Sweep) {
        assert_eq!(sweep, Sweep::Forward, "the paper sweeps in one direction");
        let (width, mut west) = (a.shape().count(Axis::X), 0.0);
        for (i, ([w, e, s, n, inverse], f)) in self.weights.iter().zip(f).enumerate() {
            let at = |j: usize| u.get(j).copied().unwrap_or(0.0);
            let others = e * at(i + 1) + s * at(i.wrapping_sub(width)) + n * at(i + width);
            west = inverse * f + others + w * west;
            u[i] = west;
        }
    }
}

#[cfg(test)]
mod tests {
    use permea::multigrid::GaussSeidel;

    use super::super::{experiment::operator, jumps::square};
    use super::*;

    #[test]
    fn the_sweep_is_that_of_the_library() {
        let k = square(5, |i, j| (1 + i * i + 3 * j) as f64);
        let a = operator(&k, &[Side::West, Side::North]);
        let [mut ours, mut theirs] = [(); 2].map(|()| k.map(f64::sin));
        FivePointSweep::new(&a).relax(&a, k.values(), ours.values_mut(), Sweep::Forward);
        GaussSeidel::new(&a).relax(&a, k.values(), theirs.values_mut(), Sweep::Forward);
        assert!(ours.values().iter().zip(theirs.values()).all(|(a, b)| (a - b).abs() < 1e-14));
    }
}
