//! GCR for an operator with a drift, around the cycles for its symmetric part.

use permea_grid::simd::across_lanes;
use permea_grid::{Buffer, Cell, DriftOperator, GridMatrix, Matrix, Number, Operator, Pack, Shape};

use crate::memory::arrays;
use crate::{
    Attempt, DefectCorrection, HighOrderSolver, Memory, Report, Solver, SolverNumber, Stopping,
};

/// The iterations with the cycle alone, and then those with a sweep along the drift after it.
const BUDGETS: [usize; 2] = [10, 30];
/// Where a whole solve stands for the cycle, its relative residual and its most iterations.
const INNER: (f64, usize) = (0.1, 60);

pub(super) struct Krylov<T: SolverNumber> {
    pub inner: Solver<T>,
    outer: DefectCorrection<T>,
    /// The inverse pivots of the incomplete factorisation, and the residual that it is given.
    sweep: Option<[Buffer<T>; 2]>,
}

impl<T: SolverNumber> Krylov<T> {
    pub fn new(a: &DriftOperator<T>, threads: usize) -> Self {
        let inner = Solver::with_threads(a.symmetric(), threads);
        Self { inner, outer: DefectCorrection::gcr(a.unknowns()), sweep: None }
    }

    pub fn memory(shape: Shape) -> Memory {
        let (gcr, sweep) =
            (HighOrderSolver::<T>::memory(shape), arrays(2, shape.len() * size_of::<T>()));
        Memory { first: gcr.first + sweep, with_fallback: gcr.with_fallback + sweep }
    }

    pub fn memory_limit(self, shape: Shape, bytes: usize) -> Self {
        let own = Self::memory(shape).first - Solver::<T>::memory(shape).first;
        Self { inner: self.inner.memory_limit(bytes.saturating_sub(own)), ..self }
    }

    pub fn solve(
        &mut self,
        a: &DriftOperator<T>,
        f: &[T],
        u: &mut [T],
        stopping: &Stopping,
    ) -> &[Report] {
        let Self { inner, outer, sweep } = self;
        outer.reports.iter_mut().for_each(Report::clear);
        let whole = Stopping::residual(INNER.0).or_rounding_floor().max_iterations(INNER.1);
        let mut is_active = [true; Pack::<f64>::LANES];
        for (budget, is_first) in BUDGETS.into_iter().zip([true, false]) {
            let mut sweep =
                (!is_first).then(|| sweep.get_or_insert_with(|| [f.len(); 2].map(Buffer::zeros)));
            sweep.iter_mut().for_each(|[pivots, _]| factorise(a, pivots));
            let (mut methods, mut needed) = (is_active.map(|_| None), None);
            let mut precondition = |r: &[T], z: &mut [T]| {
                // In a pack, a whole solve would set a stronger method up anew for every lane and call.
                if let Some(method) =
                    (is_first || T::LANES > 1).then(|| inner.cycle(r, z)).flatten()
                {
                    methods.fill(Some(method));
                } else {
                    z.fill(T::ZERO);
                    for (method, report) in
                        methods.iter_mut().zip(inner.solve_lanes(a.symmetric(), r, z, &whole))
                    {
                        *method = report.attempts.last().map(|attempt| attempt.method).max(*method);
                        needed = needed.max(report.bytes_needed);
                    }
                }
                if let Some([pivots, rest]) = &mut sweep {
                    a.residual(r, z, rest);
                    substitute(a, pivots, rest);
                    z.iter_mut().zip(&**rest).for_each(|(z, &change)| *z += change);
                }
            };
            let taken = if is_first { 0 } else { BUDGETS[0] };
            let rule =
                stopping.on_residual().max_iterations(stopping.max_iterations.min(taken + budget));
            let apply = &mut |u: &[T], out: &mut [T]| a.apply(u, out);
            outer.resume((apply, Some(a.symmetric())), &mut precondition, f, u, &|lane| {
                is_active[lane].then_some(rule)
            });
            for (lane, report) in outer.reports.iter_mut().enumerate() {
                let earlier: usize = report.attempts.iter().map(|attempt| attempt.iterations).sum();
                let iterations = report.iterations - earlier;
                let method = methods[lane].filter(|_| iterations > 0);
                report.attempts.extend(method.map(|method| Attempt { method, iterations }));
                needed
                    .filter(|_| is_active[lane])
                    .into_iter()
                    .for_each(|needed| report.refuse(needed));
                is_active[lane] = !report.converged() && needed.is_none();
            }
            if !is_active[..T::LANES].contains(&true) {
                break;
            }
        }
        &outer.reports
    }
}

/// For each neighbour of a cell on its lower or upper sides: its index, the flow from it to the cell
/// per unit of its own unknown, and the reverse.
#[inline(always)]
fn visit<T: Number>(
    a: &DriftOperator<T>,
    cell: Cell,
    is_upper: bool,
    mut visit: impl FnMut(usize, T, T),
) {
    let shape = a.shape();
    for side in shape.sides().filter(|side| side.is_upper() == is_upper) {
        let Some(next) = shape.neighbour(cell, side, false) else { continue };
        let v = a.drift(side.axis()).map_or(T::ZERO, |drift| drift[next.max(cell)]);
        let (t, v) =
            (a.symmetric().face(cell, side), if is_upper == a.is_transposed() { v } else { -v });
        visit(shape.index(next), t + v, t - v);
    }
    across_lanes::<T>();
}

/// The incomplete factorisation that changes only the diagonal. It is exact for a chain of cells
/// that each drain into the next, which is what defeats a cycle.
fn factorise<T: Number>(a: &DriftOperator<T>, inverse_pivots: &mut [T]) {
    for (index, cell) in a.shape().cells().enumerate() {
        let mut pivot = a.diagonal(index);
        visit(a, cell, false, |next, from, to| pivot -= from * to * inverse_pivots[next]);
        inverse_pivots[index] = pivot.recip_or_zero();
    }
}

fn substitute<T: Number>(a: &DriftOperator<T>, inverse_pivots: &[T], r: &mut [T]) {
    for (index, cell) in a.shape().cells().enumerate() {
        let mut sum = r[index];
        visit(a, cell, false, |next, from, _| sum += from * r[next]);
        r[index] = sum * inverse_pivots[index];
    }
    for cell in a.shape().cells().rev() {
        let (index, mut sum) = (a.shape().index(cell), T::ZERO);
        visit(a, cell, true, |next, from, _| sum += from * r[next]);
        r[index] += sum * inverse_pivots[index];
    }
}
