//! The water that a cell holds.

use std::sync::Arc;

use permea_grid::simd::{across_lanes, vectorised};
use permea_grid::{Field, Number};

use crate::Flows;
use crate::aquifer::Layers;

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
    pub(super) fn is_linear(&self) -> bool {
        self.drainable.is_none()
    }

    #[inline(always)]
    pub(super) fn converts(&self, index: usize) -> bool {
        self.drainable.as_ref().is_some_and(|(_, pores)| pores[index].is_some())
    }

    /// Adds what each cell releases per time in a step to `imbalance`, and minus its derivative to
    /// `sink`.
    pub(super) fn release<T: Number<Real = f64>>(
        &self,
        [earlier, now]: [&[T]; 2],
        length: f64,
        imbalance: &mut [T],
        sink: &mut [T],
    ) -> Flows<T> {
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
                    let wet = |h: f64| (h - bottom).max(0.0).min(top - bottom);
                    let held = |h: f64| wet(h) * (elastic * (h - bottom - 0.5 * wet(h)) + pores);
                    let slope = |h: f64| {
                        elastic * wet(h) + if (h >= bottom) & (h <= top) { pores } else { 0.0 }
                    };
                    [earlier.map(held) - now.map(held), now.map(slope)]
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
