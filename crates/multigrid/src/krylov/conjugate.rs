//! Flexible conjugate gradients.
//!
//! Each step minimises the energy over the preconditioned residual `z` and the last direction
//! `p`. With a fixed symmetric preconditioner these are the classical iterates; with any other,
//! the energy still falls. Only inner products pass through this loop, so the vectors may be held in
//! any layout and precision.

use permea_grid::{FaceOperator, Number};

use crate::Report;
use crate::monitor::{Monitors, Rules};

/// `A`, `f` and `u`.
pub(crate) type System<'a, T> = (&'a FaceOperator<T>, &'a [T], &'a mut [T]);

/// The vector work of conjugate gradients, in whatever layout and precision suits it.
pub(crate) trait Descent<T> {
    /// `‖f‖`.
    fn rhs_norm(&self) -> T;

    /// `r ← f − A u`. `expected` is within a few decades of `‖r‖`, or zero in a finished lane.
    fn update_residual(&mut self, expected: T) -> Residual<T>;

    /// `‖r‖`, if the last step has brought `r` up to date by a recurrence. Only for a single lane.
    fn estimate(&self) -> Option<f64> {
        None
    }

    /// `z ← M⁻¹ r`, up to a positive factor.
    fn precondition(&mut self) -> Products<T>;

    /// `p ← z + β p`, then `u ← u + α p`. At first `p` is zero.
    fn advance(&mut self, alpha: T, beta: T);

    /// The componentwise backward error of `u`.
    fn backward_error(&mut self) -> T;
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
    rules: Rules<'_>,
    reports: &mut [Report],
) {
    let rhs_norm = space.rhs_norm();
    let mut monitors = Monitors::new(rules, rhs_norm);
    let mut expected = rhs_norm.map(|norm| if norm > 0.0 { norm } else { 1.0 });
    let (mut pap, mut decrement) = (T::ZERO, T::splat(f64::NAN));
    loop {
        let estimate = space.estimate().zip(monitors.0[0].as_mut());
        if !estimate.is_some_and(|(norm, monitor)| monitor.goes_on_at(&mut reports[0], norm)) {
            let Residual { norm, energy } = space.update_residual(expected);
            for (lane, monitor) in monitors.0.iter_mut().enumerate().take(T::LANES) {
                let Some(monitor) = monitor else { continue };
                monitor.note_step(decrement.lanes()[lane], energy.lanes()[lane]);
            }
            if monitors.stop_at(reports, norm, || space.backward_error()) {
                return;
            }
            expected = norm;
        }
        let where_active = |value: T| {
            T::from_fn(|lane| if monitors.0[lane].is_some() { value.lanes()[lane] } else { 0.0 })
        };
        expected = where_active(expected);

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
