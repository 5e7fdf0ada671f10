//! The methods that take one lane at a time.

use permea_grid::{Buffer, FaceOperator, Number};

use super::strategy::Strategy;
use super::wants_stronger;
use crate::krylov::{Plain, PlainVectors, descend};
use crate::{
    Attempt, Classical, Method, Multigrid, MultigridError, Outcome, Preconditioner, Report,
    SparseDirect, SparseMatrix, Stopping,
};

/// Tries the methods of `strategy` after the first `tried` on one lane of `A u = f`.
pub(super) fn solve_lane<T: Number<Real = f64>>(
    strategy: &Strategy,
    tried: usize,
    lane: usize,
    (a, f, u): (&FaceOperator<T>, &[T], &mut [T]),
    stopping: &Stopping,
    report: &mut Report,
) {
    let stopping = &stopping.lane(lane);
    if let Some(a) = (a as &dyn std::any::Any).downcast_ref() {
        return escalate(strategy, tried, (a, T::flatten(f), T::flatten_mut(u)), stopping, report);
    }
    let extract = |values: &[T]| {
        let mut single = Buffer::zeros(values.len());
        single.iter_mut().zip(values).for_each(|(single, value)| *single = value.lanes()[lane]);
        single
    };
    let mut single = extract(u);
    escalate(strategy, tried, (&a.lane(lane), &extract(f), &mut single), stopping, report);
    u.iter_mut().zip(&*single).for_each(|(u, &single)| u.lanes_mut()[lane] = single);
}

fn escalate(
    strategy: &Strategy,
    tried: usize,
    (a, f, u): (&FaceOperator, &[f64], &mut [f64]),
    stopping: &Stopping,
    report: &mut Report,
) {
    let vectors = &mut PlainVectors::new(f.len());
    if tried == 0 {
        (report.outcome, report.residual) = (Outcome::Stalled, f64::INFINITY);
    }
    for (attempt, &method) in strategy.methods().iter().enumerate().skip(tried) {
        if !wants_stronger(report) {
            break;
        }
        if report.outcome == Outcome::Diverged {
            u.fill(0.0);
        }
        let before = report.iterations;
        // A method that cannot be set up gives way to the next, like one that stalls.
        if let Ok(mut preconditioner) = preconditioner(method, a) {
            let space = &mut Plain::new(a, &mut *preconditioner, f, u, vectors);
            descend(space, &strategy.stopping(attempt, stopping), std::slice::from_mut(report));
        }
        report.attempts.push(Attempt { method, iterations: report.iterations - before });
    }
}

fn preconditioner(
    method: Method,
    a: &FaceOperator,
) -> Result<Box<dyn Preconditioner<f64>>, MultigridError> {
    if method == Method::Algebraic {
        let matrix = SparseMatrix::from_symmetric(a);
        return Ok(Box::new(Multigrid::algebraic(matrix, Classical::default())?));
    }
    let direct = SparseDirect::new(a)?;
    Ok(Box::new(move |r: &[f64], z: &mut [f64]| direct.substitute(r, z)))
}
