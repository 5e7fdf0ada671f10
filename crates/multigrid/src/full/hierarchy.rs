//! Full multigrid on the levels of one [`Multigrid`].

use std::convert::Infallible;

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
        let zeros = |a: &A| vec![A::Number::ZERO; a.unknowns()];
        let mut solutions: Vec<_> = self.operators().iter().rev().map(zeros).collect();
        let Ok(()) = super::ascend::<_, Infallible>(&mut solutions, |level, coarse_u, u| {
            let depth = self.operators().len() - 1 - level;
            let (a, mut f) = (&self.operators()[depth], u.clone());
            problem.right_hand_side(a, &mut f);
            if let Some(coarse_u) = coarse_u {
                problem.interpolate(&self.operators()[depth + 1], coarse_u, a, u);
            }
            (0..if level > 0 { cycles } else { 1 }).for_each(|_| self.run(depth, &f, u, false));
            Ok(())
        });
        solutions.pop().expect("there is a finest level")
    }
}
