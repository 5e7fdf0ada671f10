//! Incomplete factors on the infinite grid.

use permea_grid::Offset;

use crate::couplings::{between, fold, position, step, sweep_order};
use crate::{LfaError, Periodic};

/// Entries that may be updated before giving up. Anisotropy `ε` needs about `10/√ε` passes.
const MOST_UPDATES: usize = 1 << 28;

/// One entry of `L` or `U`: `(weight − Σ l u) / pivot`, by the indices of other entries.
struct Recurrence {
    weight: f64,
    products: Vec<(usize, usize)>,
    /// Only entries of `L` are divided.
    pivot: Option<usize>,
}

/// `L` and `U` such that `LU = A` on the stencil of `A`, both repeating with the window.
///
/// Elimination is run over the window again and again, each pass reading across the edges what
/// the last one left, until nothing changes.
pub(crate) fn factors(a: &Periodic) -> Result<(Periodic, Periodic), LfaError> {
    let (window, stencil) = (a.window(), a.couplings().expect("only a stencil has ILU factors"));
    let mut offsets: Vec<Offset> =
        stencil.entries().map(|(cell, to, _)| between(position(cell), to)).collect();
    offsets.push([0; 3]);
    offsets.sort_by_key(|&offset| sweep_order(offset));
    offsets.dedup();
    let centre = offsets.partition_point(|&offset| sweep_order(offset) < [0; 3]);
    let index = |at: Offset, slot: usize| window.index(fold(at, window).0) * offsets.len() + slot;

    let mut recurrences = Vec::new();
    for cell in window.cells() {
        for (slot, &offset) in offsets.iter().enumerate() {
            let to = step(cell, offset);
            let products = (0..slot.min(centre)).filter_map(|first| {
                let via = step(cell, offsets[first]);
                let second = offsets.iter().position(|&rest| rest == between(via, to))?;
                Some((index(position(cell), first), index(via, second)))
            });
            recurrences.push(Recurrence {
                weight: stencil.row(cell).iter().find(|entry| entry.0 == to).map_or(0.0, |e| e.1),
                products: products.collect(),
                pivot: (slot < centre).then(|| index(to, centre)),
            });
        }
    }

    let values = fixed_point(&recurrences, offsets.len(), centre)?;
    let factor = |slots: std::ops::Range<usize>| {
        let places = window.cells().flat_map(|cell| slots.clone().map(move |slot| (cell, slot)));
        let entries = places.map(|(cell, slot)| {
            (cell, step(cell, offsets[slot]), values[index(position(cell), slot)])
        });
        Periodic::new(window, window, entries.collect())
    };
    Ok((Periodic::identity(window) + factor(0..centre), factor(centre..offsets.len())))
}

fn fixed_point(
    recurrences: &[Recurrence],
    per_cell: usize,
    centre: usize,
) -> Result<Vec<f64>, LfaError> {
    let mut values: Vec<f64> = recurrences.iter().map(|entry| entry.weight).collect();
    for _ in 0..MOST_UPDATES / values.len() {
        let mut settled = true;
        for (i, Recurrence { weight, products, pivot }) in recurrences.iter().enumerate() {
            let fill: f64 = products.iter().map(|&(l, u)| values[l] * values[u]).sum();
            let divisor = pivot.map_or(1.0, |pivot| values[pivot]);
            let value = (weight - fill) / divisor;
            if !value.is_finite() {
                return Err(LfaError::IluUnsettled);
            }
            let diagonal = recurrences[i - i % per_cell + centre].weight;
            settled &= ((value - values[i]) * divisor).abs() <= 4.0 * f64::EPSILON * diagonal.abs();
            values[i] = value;
        }
        if settled {
            return Ok(values);
        }
    }
    Err(LfaError::IluUnsettled)
}
