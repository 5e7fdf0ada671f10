//! The options of discretisation that a problem holds.

use crate::fv::{Faces, Order};

/// How the levels of a problem are discretised and sampled.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Choice {
    pub faces: Option<Faces>,
    pub order: Order,
    pub from_level: usize,
    pub is_nested: bool,
}

impl Choice {
    pub fn faces(self) -> Faces {
        let default = if self.order == Order::Second { Faces::default() } else { Faces::Simpson };
        self.faces.unwrap_or(default)
    }

    pub fn switch_level(self) -> usize {
        if self.order == Order::Second { 0 } else { self.from_level }
    }

    pub fn order_on(self, level: usize) -> Order {
        if level < self.from_level { Order::Second } else { self.order }
    }

    /// Whether fields are drawn at the vertices of the finest grid, which hold the points of all
    /// coarser ones.
    pub fn draws_vertices(self, coupled: bool) -> bool {
        self.faces().takes_point_values() || self.is_nested && coupled
    }

    /// The coarsest level that a sample of `level` solves.
    pub fn coarsest(self, level: usize, coupled: bool) -> usize {
        if self.is_nested && coupled { 0 } else { level - usize::from(coupled) }
    }

    /// Bytes per cell and lane beyond those of harmonic faces: three fields on the vertices, and at
    /// fourth order the fluxes and the directions of GCR.
    pub fn extra_bytes(self, axes: usize) -> f64 {
        let fields = if self.draws_vertices(true) { 40.0 * f64::from(1 << axes) } else { 0.0 };
        fields + if self.order == Order::Second { 0.0 } else { 350.0 }
    }
}
