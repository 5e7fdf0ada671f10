//! The conductances between blocks, and from blocks to the sides.

use std::sync::Arc;

use permea_grid::{Axis, Cell, Field, Grid, Merging, Side};

use super::{Coarsening, Mean};
use crate::rock::{CellPermeability, face_of};
use crate::{Discretization, System};

/// A fit stays within this factor of what the cells beside the face suggest. Channels that pass each
/// other without meeting need nearly all of it.
const LEEWAY: f64 = 1e3;

/// The permeability of the blocks, from their cells in parallel and then in series. It settles only
/// how the resistance of a face is shared between the factors on its two sides.
pub(super) fn rock(fine: &Discretization, merging: Merging, grid: &Grid) -> CellPermeability {
    let along = |axis: Axis| {
        let (a, k, widths) = (axis.index(), fine.k.along(axis), fine.grid.widths(axis));
        let mut across = merging.block();
        across[a] = 1;
        let conductances = Field::from_fn(&fine.grid, |cell| k[cell] * fine.grid.area(axis, cell));
        let planes = Merging::new(merging.fine(), across).sums(&conductances);
        Arc::new(Field::from_fn(grid, |block| {
            let open = merging.span(axis, block[a]).filter_map(|i| {
                let mut plane = block;
                plane[a] = i;
                (planes[plane] > 0.0).then(|| (planes[plane].recip(), widths[i]))
            });
            Mean::of(open).map_or(0.0, |resistance| (resistance * grid.area(axis, block)).recip())
        }))
    };
    CellPermeability::new(grid.shape().axes().map(along).collect(), Default::default())
}

/// The conductance with which `drop` drives `flow`, unless that runs uphill.
fn fitted(flow: f64, drop: f64, suggested: f64) -> f64 {
    let conductance = flow / drop;
    let is_downhill = conductance > 0.0 && conductance.is_finite();
    if is_downhill { conductance.clamp(suggested / LEEWAY, suggested * LEEWAY) } else { suggested }
}

impl Coarsening {
    /// Sets the factors on the faces and the sides, from a system that was solved for `factor`.
    pub(super) fn fit_faces(&mut self, fine: &Discretization, system: &System, factor: f64) {
        let shape = self.grid.shape();
        let mut factors: [Option<Arc<Field>>; 3] = Default::default();
        for axis in shape.axes() {
            let ([lower, upper], mut all) = (axis.sides(), Field::constant(shape.faces(axis), 1.0));
            for block in shape.cells() {
                let is_periodic = fine.loads.periodic[axis.index()];
                let Some(next) = shape.neighbour(block, upper, is_periodic) else { continue };
                let halves = [block, next].map(|of| self.half_resistance(of, axis));
                let conductance = self.between([block, next], axis, fine, system) / factor;
                let value =
                    if conductance > 0.0 { conductance * (halves[0] + halves[1]) } else { 0.0 };
                (all[face_of(block, upper)], all[face_of(next, lower)]) = (value, value);
            }
            factors[axis.index()] = Some(all.into());
        }
        let stretch = fine.k.is_stretched().then(|| {
            let volume = |block| self.members(block).map(|cell| fine.k.volume(&fine.grid, cell));
            let stretch =
                |block| volume(block).reduce(|a, b| a + b).map(|of| of / self.grid.volume(block));
            Field::from_fn(shape, |block| stretch(block).unwrap_or(1.0)).into()
        });
        self.k = self.k.clone().with_geometry(factors, stretch);
        for side in shape.sides().filter(|&side| fine.loads.side(side).is_held()) {
            let shares =
                shape.cells_on(side).map(|block| self.to_side(block, side, fine, system, factor));
            self.sides[side.index()] = shares.collect();
        }
    }

    fn half_resistance(&self, block: Cell, axis: Axis) -> f64 {
        let width = self.grid.widths(axis)[block[axis.index()]];
        0.5 * width / (self.k.along(axis)[block] * self.grid.area(axis, block))
    }

    /// The conductance from a block to the next along `axis`, when both are full.
    fn between(
        &self,
        blocks: [Cell; 2],
        axis: Axis,
        fine: &Discretization,
        system: &System,
    ) -> f64 {
        let (a, [lower, upper]) = (axis.index(), axis.sides());
        let saturated = system.state.as_ref().and_then(|state| state.saturated.get(a));
        let full = saturated.unwrap_or_else(|| system.operator.faces(axis));
        let cells = self.on_side(blocks[0], upper);
        let (crossing, flow) = cells.fold((0.0, 0.0), |(t, flow), cell| {
            (t + full[face_of(cell, upper)], flow + fine.face_flow(system, cell, upper))
        });
        let near =
            self.edge_width(blocks[0], upper, fine) + self.edge_width(blocks[1], lower, fine);
        let far: f64 = blocks.iter().map(|block| self.grid.widths(axis)[block[a]]).sum();
        let [here, there] = blocks.map(|block| self.heads[block]);
        let wet = self.wet(blocks[usize::from(there >= here)], axis, here.max(there));
        fitted(flow, wet * (here - there), crossing * near / far)
    }

    /// The conductance from a block to a side that holds a head, over the sum of its cells'.
    fn to_side(
        &self,
        block: Cell,
        side: Side,
        fine: &Discretization,
        system: &System,
        factor: f64,
    ) -> f64 {
        let width = self.grid.widths(side.axis())[block[side.axis().index()]];
        let suggested = self.edge_width(block, side, fine) / width;
        let contact = self.side_contact(block, side, fine);
        if contact.resistance > 0.0 {
            return suggested;
        }
        let inflow =
            -self.on_side(block, side).map(|cell| fine.face_flow(system, cell, side)).sum::<f64>();
        let wet = self.wet(block, Axis::X, contact.value.max(self.heads[block]));
        fitted(
            inflow / (factor * contact.conductance()),
            wet * (contact.value - self.heads[block]),
            suggested,
        )
    }

    /// The width, across that side, of the cells on one side of a block.
    fn edge_width(&self, block: Cell, side: Side, fine: &Discretization) -> f64 {
        let widths = &fine.grid.widths(side.axis())
            [self.merging.span(side.axis(), block[side.axis().index()])];
        widths[if side.is_upper() { widths.len() - 1 } else { 0 }]
    }
}
