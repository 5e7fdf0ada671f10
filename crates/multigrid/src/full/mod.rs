//! Full multigrid: each level starts from the solution on the next coarser one.

mod cells;
mod hierarchy;
mod interpolation;

pub use cells::FullMultigrid;
pub use hierarchy::NestedProblem;

/// Calls `solve(level, coarser, u)` from the coarsest level up, with the solution just found.
fn ascend<V, E>(
    solutions: &mut [V],
    mut solve: impl FnMut(usize, Option<&V>, &mut V) -> Result<(), E>,
) -> Result<(), E> {
    (0..solutions.len()).try_for_each(|level| {
        let (coarser, finer) = solutions.split_at_mut(level);
        solve(level, coarser.last(), &mut finer[0])
    })
}
