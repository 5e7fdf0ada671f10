//! What keeps Newton's method from jumping to and fro across the bends of its equations.
//!
//! None of it changes the solution, and none acts on the small steps near it.

use permea_grid::Number;
use permea_grid::simd::{across_lanes, vectorised};

use super::{Newton, Storage};
use crate::{Discretization, System};

/// From this step on, a cell that turns back may go only half as far as it came.
const WARY_FROM: usize = 8;
/// From this step on, the iteration follows the flow in a pseudo-time.
const DAMPED_FROM: usize = 30;
/// A cell that is wetter than this does not fall dry in one step.
const NEARLY_DRY: f64 = 0.01;

impl<T: Number<Real = f64>> Newton<T> {
    /// Gives each cell a storage with which its own imbalance moves it by at most a reach that
    /// shrinks from the `range` of the heads. It vanishes with the imbalance.
    pub(super) fn damp(&mut self, scheme: &Discretization, steps: usize, range: T) {
        if steps < DAMPED_FROM {
            return;
        }
        let share = 0.1_f64.powi(((steps - DAMPED_FROM) / DAMPED_FROM % 3) as i32);
        let sink = self.jacobian.parts_mut().0.sink_mut().values_mut();
        for (index, (sink, imbalance)) in sink.iter_mut().zip(&*self.imbalance).enumerate() {
            let thickness =
                scheme.layers.as_ref().map(|of| T::splat(of.thicknesses.values()[index]));
            let reach = thickness.unwrap_or(range) * T::splat(share);
            *sink += imbalance.map(f64::abs) * reach.recip_or_zero();
        }
    }

    /// Shortens the change in the cells where it would leap over a bend.
    pub(super) fn restrain(
        &mut self,
        scheme: &Discretization,
        system: &System<T>,
        storage: Option<&Storage>,
        steps: usize,
    ) {
        let (u, change, last) = (system.u.values(), &mut *self.change, &mut *self.last_change);
        vectorised!({
            if let Some(layers) = &scheme.layers {
                let has_table = |&i: &usize| {
                    layers.is_unconfined[i] || storage.is_some_and(|of| of.converts(i))
                };
                for index in (0..u.len()).filter(has_table) {
                    let span = layers.span(index);
                    change[index] = u[index].zip_map(
                        change[index],
                        #[inline(always)]
                        |u, change| not_dried(u, to_middle(u, change, span), span),
                    );
                    across_lanes::<T>();
                }
            }
            let contacts = scheme.loads.exchanges.iter().flat_map(|exchange| &exchange.contacts);
            for contact in contacts.filter(|contact| contact.range[1].is_finite()) {
                let (index, range) = (scheme.grid.shape().index(contact.cell), contact.range);
                change[index] = u[index].zip_map(
                    change[index],
                    #[inline(always)]
                    |u, change| to_middle(u, change, range),
                );
                across_lanes::<T>();
            }
        });
        if steps + 1 >= WARY_FROM {
            for (change, last) in T::flatten_mut(change).iter_mut().zip(T::flatten_mut(last)) {
                if steps >= WARY_FROM && *change * *last < 0.0 && change.abs() > 0.9 * last.abs() {
                    *change = -0.5 * *last;
                }
                *last = *change;
            }
        }
    }
}

/// A flow that bends at both ends of a range looks constant from outside it, so a change that would
/// leap over the far half of the range stops in its middle.
#[inline(always)]
fn to_middle(u: f64, change: f64, [low, high]: [f64; 2]) -> f64 {
    let (middle, margin) = (0.5 * (low + high), 0.01 * (high - low));
    let leaps =
        (u > middle + margin) & (u + change < low) | (u < middle - margin) & (u + change > high);
    if leaps { middle - u } else { change }
}

/// A change that would dry a wet cell leaves it a tenth of its water.
#[inline(always)]
fn not_dried(u: f64, change: f64, [bottom, top]: [f64; 2]) -> f64 {
    let dries = (u - bottom > NEARLY_DRY * (top - bottom)) & (u + change < bottom);
    if dries { 0.9 * (bottom - u) } else { change }
}
