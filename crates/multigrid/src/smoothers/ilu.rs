//! Incomplete factorisation on the pattern of a stencil.

use permea_grid::{Axis, Buffer, Field, GridMatrix, Number, Offset, Shape, Stencil, simd};

use crate::stencils::{shift, trim};
use crate::{Smoother, Sweep, ToStencil};

/// Incomplete LU relaxation: `M = (I + L) D (I + U)`, where `L` and `U` have the offsets of the
/// stencil and no others. Couplings across periodic sides are left out of `M`.
///
/// The size of each dropped entry is added to the diagonal of its row (Wittum's ILU-β, 1989, with
/// `β = 1`). For a symmetric positive definite `A`, then `M ≥ A`: the sweep converges even on
/// Galerkin operators at jumps, where the plain factorisation can diverge. It is exact in the
/// limit of strong coupling along either axis of a plane, and has no direction.
#[derive(Debug, Clone)]
pub struct Ilu<T: Number = f64> {
    shape: Shape,
    /// The farthest terms first.
    lower: Vec<Term<T>>,
    upper: Vec<Term<T>>,
    inverse_pivots: Field<T>,
    residual: Buffer<T>,
}

/// A diagonal of a triangular factor. It is zero wherever its offset leaves the grid.
#[derive(Debug, Clone)]
struct Term<T: Number> {
    offset: Offset,
    /// How far apart the indices of its row and its column are.
    distance: usize,
    values: Field<T>,
}

impl<T: Number> Term<T> {
    fn new(offset: Offset, mut values: Field<T>) -> Self {
        trim(offset, &mut values);
        Self { offset, distance: shift(values.shape(), offset).unsigned_abs(), values }
    }

    fn is_within_line(&self) -> bool {
        self.offset[1..] == [0, 0]
    }
}

impl<T: Number> Ilu<T> {
    /// Factorises `a`.
    pub fn new(a: &impl ToStencil<Number = T>) -> Self {
        Self::of_stencil(a.to_stencil())
    }

    fn of_stencil(a: Stencil<T>) -> Self {
        let shape = a.shape();
        let (mut lower, mut upper, mut diagonal) = (Vec::new(), Vec::new(), Field::zeros(shape));
        let fits = |o: Offset| (0..3).all(|a| o[a].unsigned_abs() < shape.counts()[a]);
        for (offset, values) in a.into_terms().filter(|term| fits(term.0)) {
            match shift(shape, offset) {
                0 => diagonal = values,
                ..0 => lower.push(Term::new(offset, values)),
                1.. => upper.push(Term::new(offset, values)),
            }
        }
        for terms in [&mut lower, &mut upper] {
            terms.sort_by_key(|term| (term.is_within_line(), std::cmp::Reverse(term.distance)));
        }
        let residual = Buffer::zeros(shape.len());
        let mut ilu = Self { shape, lower, upper, inverse_pivots: diagonal, residual };
        ilu.eliminate();
        ilu
    }

    /// Gaussian elimination, row by row, that moves what falls outside the pattern to the diagonal.
    fn eliminate(&mut self) {
        let (lower, pivot) = (self.lower.len(), self.lower.len() + self.upper.len());
        let terms = || self.lower.iter().chain(&self.upper);
        let offsets: Vec<Offset> = terms().map(|term| term.offset).chain([[0; 3]]).collect();
        // Each lower term, followed by an upper one, may end on a term of the pattern.
        let fills = |first: Offset| -> Vec<(usize, Option<usize>)> {
            let end = |second: usize| [0, 1, 2].map(|a| first[a] + offsets[second][a]);
            let target = |second| offsets.iter().position(|&offset| offset == end(second));
            (lower..pivot).map(|second| (second, target(second))).collect()
        };
        let steps: Vec<_> = self.lower.iter().map(|t| (t.distance, fills(t.offset))).collect();

        let terms = self.lower.iter_mut().chain(&mut self.upper).map(|term| &mut term.values);
        let mut a: Vec<_> =
            terms.chain([&mut self.inverse_pivots]).map(Field::values_mut).collect();
        for row in 0..self.shape.len() {
            let (diagonal, mut dropped) = (a[pivot][row], T::ZERO);
            for (first, (distance, fills)) in steps.iter().enumerate() {
                let Some(earlier) = row.checked_sub(*distance) else { continue };
                let entry = a[first][row];
                for &(second, target) in fills {
                    let fill = entry * a[second][earlier];
                    match target {
                        Some(target) => a[target][row] -= fill,
                        None => dropped += fill.zip_map(-fill, |x, y| if x > y { x } else { y }),
                    }
                }
                a[first][row] = entry * a[pivot][earlier];
            }
            let inverse = super::invert_pivot(a[pivot][row] + dropped, diagonal);
            a[pivot][row] = inverse;
            a[lower..pivot].iter_mut().for_each(|upper| upper[row] *= inverse);
        }
    }

    /// `x ← M⁻¹ x`. Terms that lead to other lines are taken a whole line at a time.
    #[inline(always)]
    fn substitute(&self, x: &mut [T]) {
        let nx = self.shape.count(Axis::X);
        let [(below, before), (above, after)] = [&self.lower, &self.upper]
            .map(|terms| terms.split_at(terms.partition_point(|term| !term.is_within_line())));
        for start in (0..x.len()).step_by(nx) {
            let (known, rest) = x.split_at_mut(start);
            for term in below {
                let skip = term.distance.saturating_sub(start).min(nx);
                let known = &known[start.saturating_sub(term.distance)..];
                subtract_products(
                    &mut rest[skip..nx],
                    &term.values.values()[start + skip..],
                    known,
                );
            }
            substitute_line(&mut rest[..nx], before, start, Sweep::Forward);
        }
        for start in (0..x.len()).step_by(nx).rev() {
            let (line, known) = x[start..].split_at_mut(nx);
            let inverses = T::flatten(&self.inverse_pivots.values()[start..]);
            T::flatten_mut(line).iter_mut().zip(inverses).for_each(|(x, &inverse)| *x *= inverse);
            for term in above {
                let skip = nx.saturating_sub(term.distance);
                let known = known.get(term.distance.saturating_sub(nx)..).unwrap_or_default();
                subtract_products(&mut line[skip..], &term.values.values()[start + skip..], known);
            }
            substitute_line(line, after, start, Sweep::Backward);
        }
    }

    fn solve(&self, x: &mut [T]) {
        simd::vectorised!(self.substitute(x));
    }
}

#[inline(always)]
fn subtract_products<T: Number>(x: &mut [T], a: &[T], y: &[T]) {
    for (x, (&a, &y)) in T::flatten_mut(x).iter_mut().zip(T::flatten(a).iter().zip(T::flatten(y))) {
        *x -= a * y;
    }
}

/// The recurrence of the `terms` within the line `x`, which begins at index `start`.
#[inline(always)]
fn substitute_line<T: Number>(x: &mut [T], terms: &[Term<T>], start: usize, sweep: Sweep) {
    let n = x.len();
    if let [Term { distance: 1, values, .. }] = terms {
        let (a, mut last) = (&values.values()[start..][..n], T::ZERO);
        // Two steps at a time halve the chain of operations that wait for each other.
        for pair in 0..n / 2 {
            let [i, j] = [2 * pair, 2 * pair + 1].map(|turn| sweep.nth(turn, n));
            (x[i], last) = (x[i] - a[i] * last, (x[j] - a[j] * x[i]) + (a[j] * a[i]) * last);
            x[j] = last;
        }
        if n % 2 == 1 {
            let i = sweep.nth(n - 1, n);
            x[i] -= a[i] * last;
        }
        return;
    }
    for turn in 0..n {
        let i = sweep.nth(turn, n);
        for term in terms.iter().filter(|term| term.distance <= turn) {
            x[i] -= term.values.values()[start + i] * x[sweep.nth(turn - term.distance, n)];
        }
    }
}

impl<T: Number, A: ToStencil<Number = T>> Smoother<A> for Ilu<T> {
    fn refill(&mut self, a: &A) {
        *self = Self::new(a);
    }

    fn relax(&mut self, a: &A, f: &[T], u: &mut [T], _: Sweep) {
        let mut change = std::mem::replace(&mut self.residual, Buffer::zeros(0));
        a.residual(f, u, &mut change);
        self.solve(&mut change);
        u.iter_mut().zip(&*change).for_each(|(u, &change)| *u += change);
        self.residual = change;
    }

    fn relax_from_zero(&mut self, _: &A, f: &[T], u: &mut [T]) {
        u.copy_from_slice(f);
        self.solve(u);
    }
}
