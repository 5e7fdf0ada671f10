//! Models on merged cells, fitted to one solution on the fine ones.

mod contacts;
mod faces;
mod mean;

use std::sync::Arc;

use permea_grid::{Axis, Cell, Field, Grid, GridError, Merging, Side};

use crate::aquifer::Layers;
use crate::exchanges::Route;
use crate::regions::Regions;
use crate::rock::CellPermeability;
use crate::{
    Conditions, Discretization, DiscretizationError, Faces, Order, Permeability, Storage, System,
};
use mean::Mean;

/// How much more a cell's exchange counts in its weight than the flow through its faces, for each
/// cell of a block.
const EXCHANGE_WEIGHT: f64 = 4.0;
/// The weight of a cell of fixed head over the largest other, and that over the least.
const DOMINANT: f64 = 1e12;

/// A cheap model of a [`Discretization`] on blocks of its cells, for the coarse levels of an
/// estimator. It follows the fine model closely, but is no discretisation in its own right.
///
/// It is fitted to one fine solution. A block's head is the mean of its cells' heads, each weighted
/// by the water that passes through the cell, so it is that of a channel, a well or a river in the
/// block. The face between two blocks gets the conductance with which those heads drive the flow
/// that crosses it. A random factor on each block then acts as it does on any cell.
#[derive(Debug, Clone)]
pub struct Coarsening {
    merging: Merging,
    grid: Grid,
    k: CellPermeability,
    layers: Option<Arc<Layers>>,
    /// For each contact of each side, its conductance over the sum of its cells'.
    sides: [Vec<f64>; 6],
    weights: Field,
    /// The unknowns that it was fitted to, in the cells and in the blocks.
    fine_heads: Field,
    heads: Field,
}

impl Discretization {
    /// Whether it has two-point fluxes between cells, as a [`Coarsening`] needs.
    pub fn can_merge(&self) -> bool {
        self.order == Order::Second && self.vertices.is_none()
    }

    /// A coarse model for each merging, fitted to a system that was solved for the uniform `factor`.
    ///
    /// # Errors
    /// If a block is wider than a cell may be.
    ///
    /// # Panics
    /// If the scheme [cannot be merged](Self::can_merge), or a merging is for another grid or joins
    /// the layers of an aquifer.
    pub fn coarsenings(
        &self,
        system: &System,
        factor: f64,
        mergings: &[Merging],
    ) -> Result<Vec<Coarsening>, GridError> {
        assert!(self.can_merge(), "the scheme has no two-point fluxes");
        let [passing, exchanged] = self.traffic(system);
        let fit = |&merging: &Merging| {
            assert!(self.layers.is_none() || merging.block()[2] == 1, "layers cannot be merged");
            let grid = merging.grid(&self.grid)?;
            let weights = self.weights(merging, &passing, &exchanged);
            let mut coarse = Coarsening {
                k: faces::rock(self, merging, &grid),
                heads: weighted_means(merging, &weights, &system.u),
                fine_heads: system.u.clone(),
                layers: None,
                sides: Default::default(),
                merging,
                grid,
                weights,
            };
            coarse.layers = self.layers.as_ref().map(|layers| coarse.merge_layers(layers).into());
            coarse.fit_faces(self, system, factor);
            Ok(coarse)
        };
        mergings.iter().map(fit).collect()
    }

    /// The water that passes through the faces of each cell, and through its wells and features.
    fn traffic(&self, system: &System) -> [Field; 2] {
        let shape = self.grid.shape();
        let through =
            |cell| shape.sides().map(|side| self.face_flow(system, cell, side).abs()).sum();
        let mut exchanged = Field::zeros(shape);
        for (place, exchange) in self.loads.exchanges.iter().enumerate() {
            if matches!(exchange.route, Route::Bore | Route::Cells) {
                self.visit_inflows(system, place, |cell, inflow: f64| {
                    exchanged[cell] += inflow.abs()
                });
            }
        }
        [Field::from_fn(shape, through), exchanged]
    }

    /// The weight of each cell in the head of its block. It is 0 only where there is no head.
    fn weights(&self, merging: Merging, passing: &Field, exchanged: &Field) -> Field {
        let shape = self.grid.shape();
        let stress = EXCHANGE_WEIGHT * merging.block().iter().product::<usize>() as f64;
        let weight = |cell| passing[cell] + stress * exchanged[cell];
        let largest = shape.cells().map(weight).fold(f64::MIN_POSITIVE, f64::max);
        Field::from_fn(shape, |cell| match self.has_pressure(cell) {
            true if self.loads.is_fixed(shape.index(cell)) => DOMINANT,
            true => (weight(cell) / largest).max(DOMINANT.recip()),
            false => 0.0,
        })
    }
}

impl Coarsening {
    /// The blocks.
    pub fn merging(&self) -> Merging {
        self.merging
    }

    /// The heads of the blocks, for these heads in the cells.
    ///
    /// # Panics
    /// If the field belongs to another grid.
    pub fn heads(&self, fine: &Field) -> Field {
        weighted_means(self.merging, &self.weights, fine)
    }

    /// The coarse model of the scheme that it was fitted to, or of one that was made
    /// [`under`](Discretization::under) other conditions from the same rock.
    ///
    /// # Errors
    /// If the blocks leave a region without a pressure or a balance.
    pub fn scheme(&self, fine: &Discretization) -> Result<Discretization, DiscretizationError> {
        let (grid, mut k, mut loads) = (&self.grid, self.k.clone(), self.loads(fine)?);
        let periodic = grid.shape().axes().filter(|axis| loads.periodic[axis.index()]);
        let joins = periodic.fold(Conditions::default(), Conditions::periodic);
        let regions = match fine.is_steady {
            true => Regions::new(grid, &joins, &mut k, &mut loads)?,
            false => Regions::with_storage(grid, &joins, &k)?,
        };
        let along = |all: Permeability, axis| all.along(axis, self.k.along(axis).clone());
        Discretization {
            grid: grid.clone(),
            permeability: grid.shape().axes().fold(1.0.into(), along),
            k,
            open_k: self.k.clone(),
            layers: self.layers.clone(),
            faces: Some(Faces::Harmonic),
            scheme: Faces::Harmonic.scheme(),
            loads,
            regions,
            vertices: None,
            ..*fine
        }
        .pinned()
    }

    /// What the blocks store.
    pub fn storage(&self, fine: &Storage) -> Storage {
        let (merging, shape) = (self.merging, self.merging.fine());
        let drainable =
            fine.drainable.as_ref().zip(self.layers.clone()).map(|((_, pores), layers)| {
                let of =
                    |block| merging.children(block).filter_map(|cell| pores[shape.index(cell)]);
                (
                    layers,
                    merging.coarse().cells().map(|block| of(block).reduce(|a, b| a + b)).collect(),
                )
            });
        Storage { elastic: merging.sums(&fine.elastic), drainable }
    }

    /// The cells of a block that have a head.
    fn members(&self, block: Cell) -> impl Iterator<Item = Cell> + Clone {
        self.merging.children(block).filter(|&cell| self.weights[cell] > 0.0)
    }

    /// Each block has the mean thickness of its cells, and as much water above its bottom.
    fn merge_layers(&self, fine: &Layers) -> Layers {
        let (cells, blocks) = (self.merging.fine(), self.merging.coarse());
        let mean = |block, of: &dyn Fn(Cell) -> f64| {
            Mean::of(self.members(block).map(|cell| (of(cell), 1.0)))
        };
        let thicknesses = Field::from_fn(blocks, |block| {
            mean(block, &|cell| fine.thicknesses[cell]).unwrap_or(1.0)
        });
        let bottom = |block| {
            let depth = |cell| self.fine_heads[cell] - fine.bottoms[cell];
            let wet = mean(block, &|cell| depth(cell).clamp(0.0, fine.thicknesses[cell]));
            let partial = wet.filter(|&wet| 0.0 < wet && wet < thicknesses[block]);
            self.heads[block] - partial.or_else(|| mean(block, &depth)).unwrap_or(0.0)
        };
        let is_unconfined =
            |block| self.members(block).any(|cell| fine.is_unconfined[cells.index(cell)]);
        Layers {
            bottoms: Field::from_fn(blocks, bottom),
            is_unconfined: blocks.cells().map(is_unconfined).collect(),
            weighting: fine.weighting,
            thicknesses,
        }
    }

    /// The cells of a block that touch one of its sides.
    fn on_side(&self, block: Cell, side: Side) -> impl Iterator<Item = Cell> + Clone + use<> {
        let (a, span) =
            (side.axis().index(), self.merging.span(side.axis(), block[side.axis().index()]));
        let last = if side.is_upper() { span.end - 1 } else { span.start };
        self.merging.children(block).filter(move |cell| cell[a] == last)
    }

    /// The share of a block's thickness that conducts along `axis` below this head.
    fn wet(&self, block: Cell, axis: Axis, head: f64) -> f64 {
        let layers = self.layers.as_ref().filter(|_| axis != Axis::Z);
        layers.map_or(1.0, |of| of.saturation(self.grid.shape().index(block))(head)[0])
    }
}

fn weighted_means(merging: Merging, weights: &Field, values: &Field) -> Field {
    assert_eq!(values.shape(), merging.fine(), "the field belongs to another grid");
    Field::from_fn(merging.coarse(), |block| {
        Mean::of(merging.children(block).map(|cell| (values[cell], weights[cell]))).unwrap_or(0.0)
    })
}
