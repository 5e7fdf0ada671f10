//! Finding the regions.

use permea_grid::{Grid, Side};

use super::budget::Budget;
use crate::Conditions;
use crate::rock::CellPermeability;

const INACTIVE: u32 = u32::MAX;

/// Labels the cells by region, with an empty budget for each.
pub(super) fn flood(
    grid: &Grid,
    conditions: &Conditions,
    k: &CellPermeability,
) -> (Vec<u32>, Vec<Budget>) {
    let shape = grid.shape();
    let neighbour = |cell, side: Side| {
        let next = shape.neighbour(cell, side, conditions.is_periodic(side.axis()))?;
        let is_open = |cell| k.along(side.axis())[cell] > 0.0;
        (is_open(cell) && is_open(next) && k.face_factor(cell, side) > 0.0).then_some(next)
    };
    let (mut labels, mut budgets) = (vec![INACTIVE; shape.len()], Vec::new());
    let mut front = std::collections::VecDeque::new();
    for first in shape.cells() {
        if labels[shape.index(first)] != INACTIVE || !k.is_active(first) {
            continue;
        }
        let (label, mut volume) = (budgets.len() as u32, 0.0);
        labels[shape.index(first)] = label;
        front.push_back(first);
        while let Some(cell) = front.pop_front() {
            volume += grid.volume(cell);
            for next in shape.sides().filter_map(|side| neighbour(cell, side)) {
                if std::mem::replace(&mut labels[shape.index(next)], label) == INACTIVE {
                    front.push_back(next);
                }
            }
        }
        let (pressures, has_well) = (None, false);
        budgets.push(Budget { first, volume, pressures, net: 0.0, gross: 0.0, has_well });
    }
    (labels, budgets)
}
