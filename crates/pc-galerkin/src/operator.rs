//! The Galerkin operator, applied face by face without a matrix.

use std::collections::BTreeMap;
use std::sync::Arc;

use permea_fv_discretization::Discretization;
use permea_grid::simd::{across_lanes, vectorised};
use permea_grid::{Buffer, Number};

use crate::algebra::Multiplier;
use crate::basis::Block;
use crate::tiles::{Lanes, Tiles, rotated};

/// The net flow out of each cell, `Σ G(t) (u − u_neighbour)`, for every term at once.
pub(crate) struct Operator {
    pub multiplier: Arc<Multiplier>,
    pub tiles: Tiles,
    /// For each distance from a cell to a neighbour, the weights of the two in each tile.
    links: BTreeMap<usize, Vec<[Lanes; 2]>>,
    anchors: Vec<Lanes>,
    flows: Buffer<Lanes>,
}

impl Operator {
    pub fn new(scheme: &Discretization, multiplier: Arc<Multiplier>) -> Self {
        let tiles = Tiles::new(scheme.grid().shape().len(), multiplier.basis.len());
        let (mut links, period) = (BTreeMap::new(), tiles.count * Lanes::LANES);
        for link in scheme.links() {
            let distance = (period + link.cells[1] - link.cells[0]) % period;
            let weights =
                links.entry(distance).or_insert_with(|| vec![[Lanes::ZERO; 2]; tiles.count]);
            let (tile, lane) = tiles.place(link.cells[0]);
            for (sum, weight) in weights[tile].iter_mut().zip(link.weights) {
                sum.lanes_mut()[lane] += weight;
            }
        }
        let mut anchors = vec![Lanes::ZERO; tiles.count];
        for anchor in scheme.forcing().anchors {
            let (tile, lane) = tiles.place(anchor.cell);
            anchors[tile].lanes_mut()[lane] += anchor.weight;
        }
        Self { multiplier, tiles, links, anchors, flows: tiles.zeros() }
    }

    /// `y −= A x`.
    pub fn subtract(&mut self, x: &[Lanes], y: &mut [Lanes]) {
        self.subtract_block(&Block::up_to(self.multiplier.basis.degree()), x, y);
    }

    /// `y −= A x`, from the terms of some degrees to those of some others.
    pub fn subtract_block(&mut self, block: &Block, x: &[Lanes], y: &mut [Lanes]) {
        let Self { multiplier, tiles, links, anchors, flows } = self;
        let (Multiplier { basis, factor, .. }, tiles) = (&**multiplier, *tiles);
        let [inputs, outputs] = [&block.inputs, &block.outputs].map(|d| basis.terms_of(d));
        let lambda = |tile| factor.tiles.tile(&factor.values, tile);
        let spare = |len| vec![Lanes::ZERO; len];

        for (&distance, weights) in links.iter() {
            tiles.update(flows, &|range, flows| {
                let [mut drop, mut scratch] = [tiles.width; 2].map(spare);
                let [mut near, mut far] = [factor.tiles.width; 2].map(spare);
                vectorised!(for (tile, flows) in range.zip(flows.chunks_exact_mut(tiles.width)) {
                    flows[outputs.clone()].fill(Lanes::ZERO);
                    if weights[tile][0] == Lanes::ZERO {
                        continue;
                    }
                    let (next, turn) = tiles.place(tile + distance);
                    let here = tiles.tile(x, tile);
                    let there = rotated(tiles.tile(x, next), turn, inputs.clone(), &mut scratch);
                    for m in inputs.clone() {
                        across_lanes::<Lanes>();
                        drop[m] = here[m] - there[m];
                    }
                    far.copy_from_slice(rotated(lambda(next), turn, 0..near.len(), &mut near));
                    near.copy_from_slice(lambda(tile));
                    let ends =
                        &mut [(weights[tile][0], &mut near[..]), (weights[tile][1], &mut far)];
                    multiplier.add(ends, &drop, flows, block, &mut scratch);
                });
            });
            let flows = &**flows;
            tiles.update(y, &|range, y| {
                let mut scratch = spare(tiles.width);
                vectorised!(for (tile, y) in range.zip(y.chunks_exact_mut(tiles.width)) {
                    let (last, turn) = tiles.place(tile + tiles.count * Lanes::LANES - distance);
                    let inflows =
                        rotated(tiles.tile(flows, last), turn, outputs.clone(), &mut scratch);
                    let outflows = tiles.tile(flows, tile);
                    for k in outputs.clone() {
                        across_lanes::<Lanes>();
                        y[k] += inflows[k] - outflows[k];
                    }
                });
            });
        }

        tiles.update(y, &|range, y| {
            let (mut near, mut scratch) = (spare(factor.tiles.width), spare(tiles.width));
            let packs = range.zip(y.chunks_exact_mut(tiles.width));
            for (tile, y) in packs.filter(|(tile, _)| anchors[*tile] != Lanes::ZERO) {
                near.copy_from_slice(lambda(tile));
                let ends = &mut [(-anchors[tile], &mut near[..])];
                multiplier.add(ends, tiles.tile(x, tile), y, block, &mut scratch);
            }
        });
    }
}

/// `y −= d x` for every term, where `d` has one value in each cell.
pub(crate) fn subtract_diagonal(tiles: Tiles, d: &[Lanes], x: &[Lanes], y: &mut [Lanes]) {
    tiles.update(y, &|range, y| {
        vectorised!(for (tile, y) in range.zip(y.chunks_exact_mut(tiles.width)) {
            for (y, &x) in y.iter_mut().zip(tiles.tile(x, tile)) {
                across_lanes::<Lanes>();
                *y -= d[tile] * x;
            }
        });
    });
}
