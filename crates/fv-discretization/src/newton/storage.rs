//! The water that a cell holds.

use std::sync::Arc;

use permea_grid::simd::{across_lanes, vectorised};
use permea_grid::{Field, Number};

use crate::Flows;
use crate::aquifer::{Layers, rounded};

/// What the cells of one grid store, from [`Time::storage_on`](crate::Time::storage_on).
///
/// A confined cell of volume `V` holds `S V h`. One that converts, with a saturation `s` of its
/// thickness `b`, holds `S V s (h − bottom − s b/2) + Sy V s`.
#[derive(Debug, Clone)]
pub struct Storage {
    /// `S V`.
    pub(crate) elastic: Field,
    /// The layers, with `Sy V` in each cell that converts.
    pub(crate) drainable: Option<(Arc<Layers>, Vec<Option<f64>>)>,
}

impl Storage {
    /// Whether what every cell holds is linear in its head.
    pub fn is_linear(&self) -> bool {
        self.drainable.is_none()
    }

    #[inline(always)]
    pub(super) fn converts(&self, index: usize) -> bool {
        self.drainable.as_ref().is_some_and(|(_, pores)| pores[index].is_some())
    }

    /// What each cell takes in per time in a step of this length, for a rise of 1 from these heads.
    pub(crate) fn capacities<T: Number<Real = f64>>(&self, heads: &[T], length: f64, to: &mut [T]) {
        to.fill(T::ZERO);
        self.release([heads; 2], length, T::ZERO, &mut vec![T::ZERO; heads.len()], to);
    }

    /// Adds what each cell releases per time in a step to `imbalance`, and minus its derivative to
    /// `sink`. The corner at the bottom has the `rounding` of the saturation.
    pub(super) fn release<T: Number<Real = f64>>(
        &self,
        [earlier, now]: [&[T]; 2],
        length: f64,
        rounding: T,
        imbalance: &mut [T],
        sink: &mut [T],
    ) -> Flows<T> {
        let rounding = (rounding != T::ZERO).then_some(rounding);
        let (mut released, rate) = (Flows::NONE, T::splat(length.recip()));
        vectorised!(for (index, &elastic) in self.elastic.values().iter().enumerate() {
            let (earlier, now) = (earlier[index], now[index]);
            let table = self
                .drainable
                .as_ref()
                .and_then(|(of, pores)| Some((of.span(index), pores[index]?)));
            let [volume, slope] = match table {
                None => [T::splat(elastic) * (earlier - now), T::splat(elastic)],
                Some(([bottom, top], pores)) => {
                    let [elastic, pores] = [elastic, pores].map(|of| of / (top - bottom));
                    let [before, _] = height(earlier, [bottom, top], rounding);
                    let [after, slope] = height(now, [bottom, top], rounding);
                    let wet = |height: f64| height.min(top - bottom);
                    let held = |height: f64| {
                        wet(height) * (elastic * (height - 0.5 * wet(height)) + pores)
                    };
                    let gain = |height: f64| {
                        elastic * wet(height) + if height <= top - bottom { pores } else { 0.0 }
                    };
                    [before.map(held) - after.map(held), after.map(gain) * slope]
                }
            };
            released.add(volume * rate);
            imbalance[index] += volume * rate;
            sink[index] += slope * rate;
            across_lanes::<T>();
        });
        released
    }
}

/// The height of the water above the bottom, and its derivative.
#[inline(always)]
fn height<T: Number<Real = f64>>(head: T, [bottom, top]: [f64; 2], rounding: Option<T>) -> [T; 2] {
    let (mut height, mut slope) =
        (head.map(|h| (h - bottom).max(0.0)), head.map(|h| f64::from(h >= bottom)));
    let lanes = rounding.iter().flat_map(T::lanes).enumerate();
    for (lane, rounding) in lanes.filter(|(_, rounding)| **rounding > 0.0) {
        [height.lanes_mut()[lane], slope.lanes_mut()[lane]] =
            rounded(head.lanes()[lane] - bottom, rounding * (top - bottom));
    }
    [height, slope]
}
