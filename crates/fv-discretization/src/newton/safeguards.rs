//! What keeps Newton's method from jumping to and fro across the bends of its equations.
//!
//! None of it changes the solution, and none acts on the small steps near it.

use permea_grid::simd::{across_lanes, vectorised};
use permea_grid::{Axis, Number};

use super::{Newton, Storage};
use crate::aquifer::{LEAST_SATURATION, rounded};
use crate::{Discretization, System};

/// A cell that is wetter than this does not fall dry in one step. One with no layer below must
/// pass its water on sideways, and so may keep the thinnest of films.
const NEARLY_DRY: [f64; 2] = [1e-2, 1e-6];
/// A dry cell takes no more than this saturation in one step.
const DAMP: f64 = 1e-4;
/// No water table moves by more than this many times the range of the heads plus its cell's thickness.
const REACH: f64 = 3.0;

impl<T: Number<Real = f64>> Newton<T> {
    /// Gives each cell a storage with which its own imbalance moves it by at most `1 / damping` of
    /// its thickness, or of the `range` of the heads. It vanishes with the imbalance.
    pub(super) fn damp(&mut self, scheme: &Discretization, damping: T, range: T) {
        if damping == T::ZERO {
            return;
        }
        let sink = self.jacobian.parts_mut().0.sink_mut().values_mut();
        for (index, (sink, imbalance)) in sink.iter_mut().zip(&*self.imbalance).enumerate() {
            let thickness =
                scheme.layers.as_ref().map(|of| T::splat(of.thicknesses.values()[index]));
            *sink += damping * imbalance.map(f64::abs) * thickness.unwrap_or(range).recip_or_zero();
        }
    }

    /// Shortens the change in the cells where it would leap over a bend. In the lanes that have a
    /// `pace`, no cell's water or lack of it changes by more than that factor.
    pub(super) fn restrain(
        &mut self,
        scheme: &Discretization,
        system: &System<T>,
        storage: Option<&Storage>,
        [pace, range]: [T; 2],
    ) {
        let (u, change, rounding) = (system.u.values(), &mut *self.change, self.rounding);
        let (shape, is_paced) = (scheme.grid.shape(), pace != T::ZERO);
        vectorised!({
            if let Some(layers) = &scheme.layers {
                let has_table = |&i: &usize| {
                    layers.is_unconfined[i] || storage.is_some_and(|of| of.converts(i))
                };
                for index in (0..u.len()).filter(has_table) {
                    // Where all that holds the heads is out of reach, the step has no scale of its own.
                    let (span, reach) =
                        (layers.span(index), range + T::splat(layers.thicknesses.values()[index]));
                    let asked = change[index].zip_map(reach, |change, reach| {
                        change.max(-REACH * reach).min(REACH * reach)
                    });
                    let below =
                        Some(index + shape.stride(Axis::Z)).filter(|&below| below < u.len());
                    let film = NEARLY_DRY
                        [usize::from(!below.is_some_and(|i| scheme.regions.has_pressure(i)))];
                    change[index] = u[index].zip_map(
                        asked,
                        #[inline(always)]
                        |u, change| near_bottom(u, to_middle(u, change, span), span, film),
                    );
                    for lane in (0..T::LANES).filter(|&lane| is_paced && pace.lanes()[lane] > 0.0) {
                        let [u, asked, rounding, pace] =
                            [u[index], asked, rounding, pace].map(|of| of.lanes()[lane]);
                        change[index].lanes_mut()[lane] =
                            to_middle(u, paced(u, asked, span, rounding, pace), span);
                    }
                    across_lanes::<T>();
                }
            }
            let contacts = scheme.loads.exchanges.iter().flat_map(|exchange| &exchange.contacts);
            for contact in contacts.filter(|contact| contact.range[1].is_finite()) {
                let (index, range) = (shape.index(contact.cell), contact.range);
                change[index] = u[index].zip_map(
                    change[index],
                    #[inline(always)]
                    |u, change| to_middle(u, change, range),
                );
                across_lanes::<T>();
            }
        });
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

/// A cell that is wetter than `film` keeps a tenth of its water, and a dry one only gets damp.
#[inline(always)]
fn near_bottom(u: f64, change: f64, [bottom, top]: [f64; 2], film: f64) -> f64 {
    let (wet, thickness) = (u - bottom, top - bottom);
    let least = if wet > film * thickness { -0.9 * wet } else { f64::NEG_INFINITY };
    let most =
        if wet < LEAST_SATURATION * thickness { DAMP * thickness - wet } else { f64::INFINITY };
    change.max(least).min(most)
}

/// The height `x` above the bottom is `wet − dry`, where `wet · dry = rounding²`. As in an
/// interior-point method, the larger of the two takes the change, and stays positive.
fn paced(u: f64, change: f64, [bottom, top]: [f64; 2], rounding: f64, pace: f64) -> f64 {
    let (x, asked) = ((u - bottom) / (top - bottom), change / (top - bottom));
    let rounding = rounding.max(LEAST_SATURATION);
    let (sign, [larger, slope]) = (x.signum(), rounded(x.abs(), rounding));
    let most = if x > 0.0 { larger * pace } else { f64::INFINITY };
    let next = (larger + sign * slope * asked).max(larger / pace).min(most);
    let allowed = sign * (next - rounding * rounding / next) - x;
    if allowed.abs() < asked.abs() { allowed * (top - bottom) } else { change }
}
