//! Flexible conjugate gradients.
//!
//! Each step minimises the energy over the preconditioned residual `z` and the last direction
//! `p`. With a fixed symmetric preconditioner these are the classical iterates; with any other,
//! the energy still falls. The residual is recomputed from `u` at every step, so it cannot drift,
//! and `z` and `p` may be held in single precision.

mod plain;

use permea_grid::{Matrix, Number, Pack};

use crate::monitor::Monitor;
use crate::{Preconditioner, Report, Stopping};
pub(crate) use plain::{Plain, PlainVectors};

/// Solves the symmetric positive definite system `A u = f` from the guess in `u`, by flexible
/// conjugate gradients. The preconditioner need not be symmetric or linear, as long as `rᵀM⁻¹r`
/// stays away from zero.
///
/// # Panics
/// If `f` or `u` does not fit the operator.
pub fn conjugate_gradients<A: Matrix<Number = f64>>(
    a: &A,
    preconditioner: &mut (impl Preconditioner<f64> + ?Sized),
    f: &[f64],
    u: &mut [f64],
    stopping: &Stopping,
) -> Report {
    let mut report = [Report::default()];
    let vectors = &mut PlainVectors::new(a.unknowns());
    descend(&mut Plain::new(a, preconditioner, f, u, vectors), stopping, &mut report);
    let [report] = report;
    report
}

/// The vector work of conjugate gradients, in whatever layout and precision suits it.
pub(crate) trait Descent<T> {
    /// `‖f‖`.
    fn rhs_norm(&self) -> T;

    /// `r ← f − A u`. `expected` is within a few decades of `‖r‖`, or zero in a finished lane.
    fn update_residual(&mut self, expected: T) -> Residual<T>;

    /// `z ← M⁻¹ r`, up to a positive factor.
    fn precondition(&mut self) -> Products<T>;

    /// `p ← z + β p`, then `u ← u + α p`. At first `p` is zero.
    fn advance(&mut self, alpha: T, beta: T);

    /// The componentwise backward error of `u`.
    fn backward_error(&self) -> T;
}

pub(crate) struct Residual<T> {
    pub norm: T,
    /// `uᵀA u − 2 fᵀu`, which is `−uᵀ(f + r)`.
    pub energy: T,
}

/// Inner products, named by their factors.
pub(crate) struct Products<T> {
    pub zaz: T,
    pub zap: T,
    pub rz: T,
    pub rp: T,
}

/// Iterates until every lane has stopped, and adds to each lane's report. A lane that has stopped
/// takes steps of length zero, so its result does not depend on the other lanes.
pub(crate) fn descend<T: Number<Real = f64>>(
    space: &mut impl Descent<T>,
    stopping: &Stopping,
    reports: &mut [Report],
) {
    const MAX_LANES: usize = Pack::<f64>::LANES;
    let rhs_norm = space.rhs_norm();
    let mut monitors: [Option<Monitor>; MAX_LANES] = std::array::from_fn(|lane| {
        Some(Monitor::new(&stopping.lane(lane), *rhs_norm.lanes().get(lane)?))
    });
    let mut expected = rhs_norm.map(|norm| if norm > 0.0 { norm } else { 1.0 });
    let (mut pap, mut decrement) = (T::ZERO, T::splat(f64::NAN));
    loop {
        let residual = space.update_residual(expected);
        let mut backward_error = None;
        for (lane, (slot, report)) in monitors.iter_mut().zip(&mut *reports).enumerate() {
            let Some(monitor) = slot else { continue };
            monitor.note_step(decrement.lanes()[lane], residual.energy.lanes()[lane]);
            let floor =
                || backward_error.get_or_insert_with(|| space.backward_error()).lanes()[lane];
            if monitor.stops_at(report, residual.norm.lanes()[lane], floor) {
                *slot = None;
            }
        }
        if monitors.iter().all(Option::is_none) {
            return;
        }
        let where_active = |value: T| {
            T::from_fn(|lane| if monitors[lane].is_some() { value.lanes()[lane] } else { 0.0 })
        };
        expected = where_active(residual.norm);

        let Products { zaz, zap, rz, rp } = space.precondition();
        let conjugate = -zap * pap.recip_or_zero();
        // If z is all but parallel to p, what is left of it is rounding: start afresh from z.
        let beta = T::from_fn(|lane| {
            let [zaz, zap, beta] = [zaz, zap, conjugate].map(|value| value.lanes()[lane]);
            if zaz + beta * zap > 1e-4 * zaz { beta } else { 0.0 }
        });
        pap = zaz + beta * zap;
        let slope = rz + beta * rp;
        let alpha = slope * pap.recip_or_zero();
        decrement = alpha * slope;
        space.advance(where_active(alpha), where_active(beta));
    }
}
