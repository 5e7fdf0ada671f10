//! What flows into each region.

use permea_grid::{Cell, Grid, Point, Shape, Side};

use super::Regions;
use crate::exchanges::{Route, face_centre};
use crate::loads::Loads;
use crate::rock::CellPermeability;
use crate::{Condition, Conditions, Function};

/// What reaches one region.
#[derive(Debug, Clone, Copy)]
pub(super) struct Budget {
    pub first: Cell,
    pub volume: f64,
    pub pressures: Option<[f64; 2]>,
    pub net: f64,
    pub gross: f64,
    pub has_well: bool,
}

impl Budget {
    fn add_flow(&mut self, flow: f64) {
        (self.net, self.gross) = (self.net + flow, self.gross + flow.abs());
    }

    fn add_pressure(&mut self, p: f64) {
        let [low, high] = self.pressures.unwrap_or([p; 2]);
        self.pressures = Some([low.min(p), high.max(p)]);
    }
}

impl Regions {
    pub(super) fn account(&self, shape: Shape, loads: &Loads, budgets: &mut [Budget]) {
        let region = |cell| self.labels[shape.index(cell)] as usize;
        if let Some(source) = &loads.source {
            for cell in shape.cells().filter(|&cell| source[cell] != 0.0) {
                budgets[region(cell)].add_flow(source[cell]);
            }
        }
        for exchange in &loads.exchanges {
            let conductances: Vec<_> = exchange.contacts.iter().map(|c| c.conductance()).collect();
            let flows = exchange.contacts.iter().zip(exchange.inflows(&conductances, |_| 0.0));
            for (contact, (cell, flow)) in flows.filter(|(contact, _)| contact.conductance() > 0.0)
            {
                let budget = &mut budgets[region(cell)];
                budget.has_well |=
                    exchange.route == Route::Bore || exchange.route == Route::Cells && flow != 0.0;
                match exchange.is_held() {
                    true => budget.add_pressure(contact.value),
                    false => budget.add_flow(flow),
                }
            }
        }
    }

    /// For each region, the midpoint rule less Gauss's rule on its source and inflow. Functions
    /// that balance exactly miss by this much on the grid.
    pub(super) fn quadrature_errors(
        &self,
        grid: &Grid,
        conditions: &Conditions,
        k: &CellPermeability,
        regions: usize,
    ) -> Vec<f64> {
        let (shape, mut errors) = (grid.shape(), vec![0.0; regions]);
        let error = |f: &Function, cell: Cell, centre: Point, normal: Option<Side>| {
            let axes = shape.axes().filter(|&axis| Some(axis) != normal.map(Side::axis));
            let along = axes.flat_map(|axis| {
                [-1.0, 1.0].map(|sign| {
                    let mut point = centre;
                    point[axis.index()] +=
                        sign * grid.widths(axis)[cell[axis.index()]] / 12f64.sqrt();
                    (f.at(centre) - f.at(point)) / 2.0
                })
            });
            along.sum::<f64>()
        };
        for cell in shape.cells().filter(|&cell| k.is_active(cell)) {
            errors[self.labels[shape.index(cell)] as usize] +=
                grid.volume(cell) * error(&conditions.source, cell, grid.centre(cell), None);
        }
        for side in shape.sides() {
            let Condition::Inflow(inflow) = conditions.on(side) else { continue };
            for cell in shape.cells_on(side).filter(|&cell| k.along(side.axis())[cell] > 0.0) {
                let error = error(inflow, cell, face_centre(grid, cell, side), Some(side));
                errors[self.labels[shape.index(cell)] as usize] +=
                    grid.area(side.axis(), cell) * error;
            }
        }
        errors
    }
}
