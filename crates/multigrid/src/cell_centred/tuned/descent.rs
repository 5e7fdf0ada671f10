//! Conjugate gradients in mixed precision.
//!
//! The solution and its residual are computed in double precision on the caller's operator. All
//! else is in single precision: the cycle, the directions, and the products that give the step
//! length. The operator and each residual are scaled to near one before they are rounded.

use permea_grid::{Axis, Buffer, FaceOperator, GridMatrix, Matrix, Number, Shape, simd};

use super::coarsening::SplitCoarsening;
use super::kernels::Checkerboard;
use super::layout::Layout;
use super::residual::{Lines, Scaled};
use super::threads::Parts;
use super::wavefront::Wavefront;
use super::window::{Window, combine, gather, line, round};
use crate::direct::bandwidth;
use crate::krylov::{Descent, Products, Residual, System, descend};
use crate::memory::arrays;
use crate::monitor::Rules;
use crate::vectors::{backward_error, fold_lanes, norm};
use crate::{Banded, Cycle, Multigrid, Preconditioner, Report};

pub(super) type Hierarchy<S> = Multigrid<Checkerboard<S>, SplitCoarsening, Wavefront, Banded<S>>;

/// The cell-centred W-cycle and the vectors of conjugate gradients around it.
pub(crate) struct MixedPrecision<T: Number> {
    hierarchy: Hierarchy<T::Single>,
    layout: Layout,
    parts: Parts,
    /// The hierarchy holds the operator divided by this.
    operator_size: T,
    /// `r` holds the residual divided by this.
    residual_size: T,
    r: Buffer<T::Single>,
    z: Buffer<T::Single>,
    p: Buffer<T::Single>,
    /// One for each part.
    lines: Vec<Lines<T>>,
    /// Each slab's share of up to four sums, so that threads do not change their order.
    shares: Vec<[T; 4]>,
}

impl<T: Number<Real = f64, Double = T>> MixedPrecision<T> {
    pub fn new(a: &FaceOperator<T>, threads: usize) -> Self {
        let operator_size = typical_size(a);
        let mut finest = Checkerboard::zeros(a.shape(), threads);
        finest.load(a, operator_size.recip_or_zero());
        let Checkerboard { layout, parts, .. } = finest;
        let [r, z, p] = std::array::from_fn(|_| Buffer::zeros(layout.len()));
        Self {
            hierarchy: hierarchy(finest, threads, Cycle::w(2, 2)),
            layout,
            parts,
            operator_size,
            residual_size: T::ZERO,
            r,
            z,
            p,
            lines: (0..parts.count).map(|_| Lines::new(a.shape().count(Axis::X))).collect(),
            shares: vec![[T::ZERO; 4]; layout.slabs()],
        }
    }

    /// A bound on the bytes, for which each level halves only the axis that saves the least.
    pub fn bytes(mut shape: Shape) -> usize {
        let (longest, width) = (shape.len() / bandwidth(shape), bandwidth(shape).min(16));
        let mut bytes = Banded::<T::Single>::bytes(longest * width, width);
        let len = |shape: &Shape| Layout::new::<T::Single>(*shape).len();
        loop {
            bytes += arrays(shape.dimension() + 6, len(&shape) * size_of::<T::Single>());
            let axes = shape.axes().filter(|&axis| shape.count(axis) > 1);
            let halved = axes.map(|axis| shape.with_count(axis, shape.count(axis).div_ceil(2)));
            match halved.max_by_key(len).filter(|_| bandwidth(shape) > 8) {
                Some(coarse) => shape = coarse,
                None => return bytes,
            }
        }
    }

    pub fn refill(&mut self, a: &FaceOperator<T>) {
        self.operator_size = typical_size(a);
        let scale = self.operator_size.recip_or_zero();
        self.hierarchy.refill(|finest| finest.load(a, scale)).expect("elimination cannot fail");
    }

    pub fn solve(&mut self, (a, f, u): System<'_, T>, rules: Rules<'_>, reports: &mut [Report]) {
        let share = self.p.len().div_ceil(self.parts.count);
        self.parts.run(self.p.chunks_mut(share), bytemuck::fill_zeroes);
        descend(&mut Solve { state: self, a, f, u }, rules, reports);
    }

    /// `z ← M⁻¹ r` for vectors in their natural order: one cycle, without conjugate gradients.
    pub fn cycle(&mut self, r: &[T], z: &mut [T]) {
        let (layout, size) = (&self.layout, norm(r));
        let (down, up) = (size.recip_or_zero(), size / self.operator_size);
        let (nx, mut split) = (layout.shape.count(Axis::X), Window::new(&mut self.r, 0));
        let lines = || layout.lines_in(0..layout.layers());
        simd::vectorised!(for (first, r) in lines().zip(r.chunks_exact(nx)) {
            round(r, down, split.line(layout, first));
        });
        self.hierarchy.precondition(&self.r, &mut self.z);
        simd::vectorised!(for (first, z) in lines().zip(z.chunks_exact_mut(nx)) {
            gather(
                line(&self.z, layout, first),
                z,
                #[inline(always)]
                |z, split: T::Single| *z = up * split.to_double(),
            );
        });
    }

    fn total(&self, sum: usize) -> T {
        self.shares.iter().fold(T::ZERO, |total, shares| total + shares[sum])
    }
}

pub(super) fn hierarchy<S: Number>(
    finest: Checkerboard<S>,
    threads: usize,
    cycle: Cycle,
) -> Hierarchy<S> {
    let coarsening = SplitCoarsening { last_widths: Default::default(), threads };
    let mut wavefront = Wavefront::for_levels(finest.layout.shape.len());
    let step = |a: &Checkerboard<S>| wavefront(a.layout.shape.len());
    let mut hierarchy = Multigrid::new(finest, coarsening, step, Banded::of_network, cycle)
        .expect("the coarsest band is narrow");
    hierarchy.thin_repeats(|a| a.layout.shape.len());
    hierarchy
}

/// The mean of a few transmissibilities. Single precision spans so many decades that it will do.
fn typical_size<T: Number<Real = f64>>(a: &FaceOperator<T>) -> T {
    let (mut sum, mut count) = (T::ZERO, 0.0);
    for faces in a.shape().axes().map(|axis| a.faces(axis).values()) {
        for &t in faces.iter().step_by(faces.len() / 16 + 1) {
            (sum, count) = (sum + t, count + 1.0);
        }
    }
    sum.map(|sum| if sum > 0.0 { sum / count } else { 1.0 })
}

struct Solve<'a, T: Number> {
    state: &'a mut MixedPrecision<T>,
    a: &'a FaceOperator<T>,
    f: &'a [T],
    u: &'a mut [T],
}

impl<T: Number<Real = f64, Double = T>> Descent<T> for Solve<'_, T> {
    fn rhs_norm(&self) -> T {
        norm(self.f)
    }

    fn update_residual(&mut self, expected: T) -> Residual<T> {
        let MixedPrecision { layout, parts, r, lines, shares, .. } = self.state;
        let system = Scaled { a: self.a, f: self.f, u: self.u, scale: expected.recip_or_zero() };
        let (layout, mut r, mut shares) = (&*layout, Window::new(r, 0), &mut shares[..]);
        let jobs = parts.ranges().zip(lines).map(|(slabs, lines)| {
            let r = r.take(layout, layout.layers_in(slabs.clone()));
            (take(&mut shares, slabs.len()).iter_mut().zip(slabs), lines, r)
        });
        parts.run(jobs, |(slabs, lines, mut r)| {
            for ([squares, energy, ..], slab) in slabs {
                let layers = layout.layers_in(slab..slab + 1);
                [*squares, *energy] = lines.round_residual(&system, layout, layers, &mut r);
            }
        });
        self.state.residual_size = expected;
        Residual {
            norm: expected * self.state.total(0).map(f64::sqrt),
            energy: -self.state.total(1),
        }
    }

    fn precondition(&mut self) -> Products<T> {
        let MixedPrecision { hierarchy, layout, parts, r, z, p, shares, .. } = self.state;
        hierarchy.precondition(r, z);
        let (a, mut shares) = (&hierarchy.operators()[0], &mut shares[..]);
        let jobs = parts.ranges().map(|slabs| take(&mut shares, slabs.len()).iter_mut().zip(slabs));
        parts.run(jobs, |slabs| {
            for (shares, slab) in slabs {
                let sums = a.products(layout.blocks_of(slab), r, z, p);
                *shares = sums.map(|sum| fold_lanes(sum.to_double()));
            }
        });
        let state = &*self.state;
        Products {
            zaz: state.operator_size * state.total(0),
            zap: state.operator_size * state.total(1),
            rz: state.residual_size * state.total(2),
            rp: state.residual_size * state.total(3),
        }
    }

    fn advance(&mut self, alpha: T, beta: T) {
        let MixedPrecision { layout, parts, z, p, .. } = self.state;
        let (layout, z, beta) = (&*layout, &**z, T::Single::from_double(beta));
        let (mut p, mut u) = (Window::new(p, 0), &mut *self.u);
        let jobs = parts.ranges().map(|slabs| layout.layers_in(slabs)).map(|layers| {
            let u = take(&mut u, layers.len() * layout.shape.stride(layout.layer_axis()));
            (p.take(layout, layers.clone()), u, layers)
        });
        parts.run(jobs, |(mut p, u, layers)| {
            let lines =
                layout.lines_in(layers).zip(u.chunks_exact_mut(layout.shape.count(Axis::X)));
            simd::vectorised!(for (first, u) in lines {
                let mut p = p.line(layout, first);
                for (p, z) in p.iter_mut().zip(line(z, layout, first)) {
                    combine(
                        p,
                        z,
                        #[inline(always)]
                        |p, z| *p = z + beta * *p,
                    );
                }
                gather(
                    [p[0], p[1]],
                    u,
                    #[inline(always)]
                    |u, p: T::Single| *u += alpha * p.to_double(),
                );
            });
        });
    }

    fn backward_error(&mut self) -> T {
        let Self { a, f, u, .. } = self;
        backward_error(*a, f, u, |row| a.row_residual(row, f[row], u))
    }
}

/// Splits off the first `count` values.
fn take<'a, T>(values: &mut &'a mut [T], count: usize) -> &'a mut [T] {
    values.split_off_mut(..count).expect("the parts cover the grid once")
}
