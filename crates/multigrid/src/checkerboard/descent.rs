//! Conjugate gradients in mixed precision.
//!
//! The solution and its residual are computed in double precision on the caller's operator. All
//! else is in single precision: the cycle, the directions, and the products that give the step
//! length. The operator and each residual are scaled to near one before they are rounded.

use permea_grid::{Axis, Buffer, FaceOperator, GridMatrix, Number, Pack, simd};

use super::Checkerboard;
use super::coarsening::SplitCoarsening;
use super::kernels::{View, with_sides};
use super::layout::{Layout, combine, deal, gather};
use super::threads::{Parts, Windows};
use super::wavefront::Wavefront;
use crate::krylov::{Descent, Products, Residual, descend};
use crate::vectors::{backward_error, fold_lanes, norm, sum_of};
use crate::{Banded, Cycle, Multigrid, Preconditioner, Report, Stopping};

pub(super) type Hierarchy<S> = Multigrid<Checkerboard<S>, SplitCoarsening<S>, Wavefront, Banded<S>>;

/// The cell-centred W(2,2) cycle and the vectors of conjugate gradients around it.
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
    /// One line of the residual in double precision for each part.
    lines: Buffer<T>,
    /// Each slab's share of up to four sums, so that threads do not change their order.
    shares: Vec<[T; 4]>,
}

impl<T: Number<Real = f64, Double = T>> MixedPrecision<T> {
    pub fn new(a: &FaceOperator<T>, threads: usize) -> Self {
        let operator_size = typical_size(a);
        let mut finest = Checkerboard::zeros(a.shape());
        finest.load(a, operator_size.recip_or_zero());
        let layout = finest.layout;
        let parts = Parts::new(layout, threads);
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
            lines: Buffer::zeros(parts.count * a.shape().count(Axis::X)),
            shares: vec![[T::ZERO; 4]; layout.slabs()],
        }
    }

    pub fn refill(&mut self, a: &FaceOperator<T>) {
        self.operator_size = typical_size(a);
        let scale = self.operator_size.recip_or_zero();
        self.hierarchy.refill(|finest| finest.load(a, scale)).expect("elimination cannot fail");
    }

    pub fn solve(
        &mut self,
        a: &FaceOperator<T>,
        f: &[T],
        u: &mut [T],
        stopping: &Stopping,
        reports: &mut [Report],
    ) {
        self.p.fill(Number::ZERO);
        descend(&mut Solve { state: self, a, f, u }, stopping, reports);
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
    let coarsening = SplitCoarsening::new(finest.layout);
    let step = |a: &Checkerboard<S>| Wavefront::new(a, threads);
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
        let (layout, a, f, u) = (*layout, self.a, self.f, &*self.u);
        let (nx, scale) = (layout.shape.count(Axis::X), expected.recip_or_zero());
        let (mut r, mut shares) = (Windows::new(r, layout.slab_len()), Windows::new(shares, 1));
        let jobs = parts.ranges().zip(lines.chunks_exact_mut(nx));
        let jobs = jobs.map(|(slabs, line)| (r.take(&slabs), shares.take(&slabs), slabs, line));
        parts.run(jobs, |(r, shares, slabs, line)| {
            let mut r = r.chunks_exact_mut(layout.pitch);
            simd::dispatch(
                #[inline(always)]
                || {
                    for (slab, [squares, energy, ..]) in slabs.zip(shares) {
                        (*squares, *energy) = (T::ZERO, T::ZERO);
                        for (first, r) in layout.lines_in(slab).zip(&mut r) {
                            let cells = layout.shape.index(first)..layout.shape.index(first) + nx;
                            let (f, here) = (&f[cells.clone()], &u[cells]);
                            line.copy_from_slice(f);
                            a.subtract_line(first, u, line);
                            *energy -= sum_of(
                                [here, f, line],
                                #[inline(always)]
                                |[u, f, r]| u * (f + r),
                            );
                            let block = spread(scale);
                            *squares += sum_of(
                                [line],
                                #[inline(always)]
                                |[r]| (block * r) * (block * r),
                            );
                            deal(
                                line,
                                layout.halves_mut(r),
                                #[inline(always)]
                                |r, exact| {
                                    *r = Number::from_double(scale * exact);
                                },
                            );
                        }
                    }
                },
            );
        });
        self.state.residual_size = expected;
        Residual {
            norm: expected * self.state.total(0).map(f64::sqrt),
            energy: self.state.total(1),
        }
    }

    fn precondition(&mut self) -> Products<T> {
        let MixedPrecision { hierarchy, layout, parts, r, z, p, shares, .. } = self.state;
        hierarchy.precondition(r, z);
        let (layout, view) = (*layout, View::new(&hierarchy.operators()[0]));
        let (r, z, p) = (&**r, &**z, &**p);
        let mut shares = Windows::new(shares, 1);
        parts.run(parts.ranges().map(|slabs| (shares.take(&slabs), slabs)), |(shares, slabs)| {
            with_sides!(layout, |SIDES| {
                for (slab, shares) in slabs.zip(shares) {
                    let [mut zaz, mut zap, mut rz, mut rp] = [Pack::<f32>::ZERO; 4];
                    for first in layout.lines_in(slab) {
                        for parity in 0..2 {
                            let here = view.position(first, parity);
                            let (r, p) = (layout.blocks(&r[here..]), layout.blocks(&p[here..]));
                            let own = layout.blocks(&z[here..]);
                            // In the padding z and p are zero, so A z does not matter there.
                            view.apply::<SIDES>(
                                first,
                                parity,
                                z,
                                0,
                                #[inline(always)]
                                |i, az| {
                                    (zaz, zap) = (zaz + az * own[i], zap + az * p[i]);
                                    (rz, rp) = (rz + r[i] * own[i], rp + r[i] * p[i]);
                                },
                            );
                        }
                    }
                    for (share, sum) in shares.iter_mut().zip([zaz, zap, rz, rp]) {
                        *share = fold_lanes(sum.to_double());
                    }
                }
            });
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
        let (layout, z, beta) = (*layout, &**z, T::Single::from_double(beta));
        let mut p = Windows::new(p, layout.slab_len());
        let mut u = Windows::new(self.u, layout.shape.len() / layout.slabs());
        let jobs = parts.ranges().map(|slabs| (p.take(&slabs), u.take(&slabs), slabs.start));
        parts.run(jobs, |(p, u, first_slab)| {
            let z = z[first_slab * layout.slab_len()..].chunks_exact(layout.pitch);
            let u = u.chunks_exact_mut(layout.shape.count(Axis::X));
            simd::dispatch(
                #[inline(always)]
                || {
                    for (u, (p, z)) in u.zip(p.chunks_exact_mut(layout.pitch).zip(z)) {
                        combine(
                            p,
                            z,
                            #[inline(always)]
                            |p, z| *p = z + beta * *p,
                        );
                        gather(
                            layout.halves(p),
                            u,
                            #[inline(always)]
                            |u, p| *u += alpha * p.to_double(),
                        );
                    }
                },
            );
        });
    }

    fn backward_error(&self) -> T {
        backward_error(self.a, self.f, self.u)
    }
}

/// `value` in the lanes of a block that belong to it.
#[inline(always)]
fn spread<T: Number<Real = f64>>(value: T) -> Pack<f64> {
    Pack::from_fn(|lane| value.lanes()[lane % T::LANES])
}
