//! Full multigrid: each level starts from the solution on the next coarser one.

use permea_grid::{Number, Operator};

use crate::{CoarseSolver, Coarsening, CycleStep, Multigrid};

/// A problem that can be posed on every level of a hierarchy.
pub trait NestedProblem<A: Operator> {
    /// Writes the right-hand side that goes with the operator `a` of some level.
    fn right_hand_side(&mut self, a: &A, f: &mut [A::Number]);

    /// Writes to `u` the solution `coarse_u` as seen from the next finer level. Unlike a correction,
    /// it obeys the problem's boundary values, and should be interpolated to a higher order than
    /// that of the discretisation.
    fn interpolate(&mut self, coarse: &A, coarse_u: &[A::Number], fine: &A, u: &mut [A::Number]);
}

impl<A, C, S, D> Multigrid<A, C, S, D>
where
    A: Operator,
    C: Coarsening<A>,
    S: CycleStep<A, C::Transfer>,
    D: CoarseSolver<A>,
{
    /// Full multigrid (FMG): solves on the coarsest level, then interpolates and runs `cycles`
    /// cycles on each finer one. Returns the solution on the finest.
    ///
    /// One cycle per level reaches the error of a second-order discretisation if it reduces the
    /// error well over fourfold. Nothing here checks that.
    pub fn full_cycle(
        &mut self,
        problem: &mut impl NestedProblem<A>,
        cycles: usize,
    ) -> Vec<A::Number> {
        let mut coarse_u = Vec::new();
        for depth in (0..self.operators().len()).rev() {
            let (a, coarse) = (&self.operators()[depth], self.operators().get(depth + 1));
            let [mut f, mut u] = [(); 2].map(|()| vec![A::Number::ZERO; a.unknowns()]);
            problem.right_hand_side(a, &mut f);
            if let Some(coarse) = coarse {
                problem.interpolate(coarse, &coarse_u, a, &mut u);
            }
            for _ in 0..if coarse.is_some() { cycles } else { 1 } {
                self.run(depth, &f, &mut u, false);
            }
            coarse_u = u;
        }
        coarse_u
    }
}
