//! The connected parts of the domain, and what fixes the pressure in each.

mod budget;
mod flood;
mod sealed;

use permea_grid::{Cell, Field, Grid, Number};

use crate::loads::Loads;
use crate::rock::CellPermeability;
use crate::{Conditions, DiscretizationError};
use budget::Budget;
use flood::flood;
pub use sealed::SealedRegions;

/// Sources balance if their sum is below this share of the sum of their sizes.
const BALANCE: f64 = 1e-9;

/// The cells that take no part in the flow.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Connectivity {
    /// Cells of permeability 0.
    pub inactive_cells: usize,
    /// Groups of active cells that reach no given pressure, and so have none. They are left out.
    pub islands: usize,
    /// The cells in all islands.
    pub island_cells: usize,
    /// A cell of the first island.
    pub first_island: Option<Cell>,
    /// The net source and inflow on the islands, which has nowhere to go and is left out too.
    pub stranded_source: f64,
    /// Regions with balanced sources but no given pressure. Each has mean pressure 0.
    pub closed_regions: usize,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Kind {
    Flowing,
    /// Nothing drives a flow, so the pressure is this constant.
    Still(f64),
    /// Only differences of pressure are determined. A sink in this cell makes the operator
    /// definite, and takes no flow because the sources balance.
    Closed(Cell),
    Island,
}

/// The region of every cell. It is empty in the usual case of one region with a given pressure.
#[derive(Debug, Clone, Default)]
pub(crate) struct Regions {
    labels: Vec<u32>,
    kinds: Vec<Kind>,
    pub connectivity: Connectivity,
}

impl Regions {
    /// Finds the regions, and takes those where nothing flows out of `k` and `loads`.
    pub fn new(
        grid: &Grid,
        conditions: &Conditions,
        k: &mut CellPermeability,
        loads: &mut Loads,
    ) -> Result<Self, DiscretizationError> {
        if loads.is_anchored() && !k.has_zeros() {
            return Ok(Self::default());
        }
        let shape = grid.shape();
        let (labels, mut budgets) = flood(grid, conditions, k);
        if budgets.is_empty() {
            return Err(DiscretizationError::NoActiveCell);
        }
        let mut regions = Self { labels, ..Self::default() };
        regions.account(shape, loads, &mut budgets);

        let is_anchored = budgets.iter().any(|budget| budget.pressures.is_some());
        let mut quadrature_errors = None;
        for (region, budget) in budgets.iter().enumerate() {
            let mut balances = || {
                let errors = || regions.quadrature_errors(grid, conditions, k, budgets.len());
                budget.net.abs() <= BALANCE * budget.gross || {
                    let exact = budget.net - quadrature_errors.get_or_insert_with(errors)[region];
                    exact.abs() <= 0.1 * budget.net.abs()
                }
            };
            let kind = match budget.pressures {
                Some([low, high]) if low == high && budget.gross == 0.0 => Kind::Still(low),
                Some(_) => Kind::Flowing,
                None if budget.gross == 0.0 && !is_anchored => Kind::Still(0.0),
                None if budget.gross > 0.0 && balances() => Kind::Closed(budget.first),
                None if is_anchored && !budget.has_well => Kind::Island,
                None => {
                    let (cell, net) = (budget.first, budget.net);
                    return Err(DiscretizationError::Unbalanced { shape, cell, net });
                }
            };
            regions.kinds.push(kind);
        }
        regions.connectivity = regions.summary(&budgets);
        regions.settle(grid, &budgets, k, loads);
        Ok(regions)
    }

    /// The regions where storage fixes the pressure in each, so that all of them flow.
    pub fn with_storage(
        grid: &Grid,
        conditions: &Conditions,
        k: &CellPermeability,
    ) -> Result<Self, DiscretizationError> {
        if !k.has_zeros() {
            return Ok(Self::default());
        }
        let (labels, budgets) = flood(grid, conditions, k);
        if budgets.is_empty() {
            return Err(DiscretizationError::NoActiveCell);
        }
        let regions = Self { labels, kinds: vec![Kind::Flowing; budgets.len()], ..Self::default() };
        Ok(Self { connectivity: regions.summary(&budgets), ..regions })
    }

    #[inline]
    pub fn has_pressure(&self, index: usize) -> bool {
        self.labels.is_empty() || !matches!(self.kind(index), None | Some(Kind::Island))
    }

    /// The indices of the cells in which nothing flows.
    pub fn idle(&self) -> impl Iterator<Item = usize> {
        let flows = |kind| matches!(kind, Some(Kind::Flowing | Kind::Closed(_)));
        (0..self.labels.len()).filter(move |&index| !flows(self.kind(index)))
    }

    /// Calls `visit` with the index of each cell whose head is no unknown.
    pub fn visit_idle(&self, loads: &Loads, visit: impl FnMut(usize)) {
        loads.fixed().chain(self.idle()).for_each(visit);
    }

    /// The cells that hold closed regions at pressure 0 during a solve.
    pub fn pins(&self) -> impl Iterator<Item = Cell> {
        self.kinds.iter().filter_map(|kind| match kind {
            Kind::Closed(cell) => Some(*cell),
            _ => None,
        })
    }

    /// Sets the unknowns that the equations leave open: `level` where a region is still, and 0 in
    /// the cells without pressure.
    pub fn fill_idle<T: Number>(&self, u: &mut [T], level: impl Fn(f64) -> f64) {
        for (index, u) in u.iter_mut().enumerate().take(self.labels.len()) {
            match self.kind(index) {
                None | Some(Kind::Island) => *u = T::ZERO,
                Some(Kind::Still(pressure)) => *u = T::splat(level(pressure)),
                Some(Kind::Flowing | Kind::Closed(_)) => {}
            }
        }
    }

    /// Shifts the unknowns of each closed region to the mean `target`.
    pub fn centre<T: Number>(&self, grid: &Grid, u: &mut [T], target: f64) {
        if self.connectivity.closed_regions == 0 {
            return;
        }
        let is_closed = |index| matches!(self.kind(index), Some(Kind::Closed(_)));
        let mut sums = vec![(T::ZERO, 0.0); self.kinds.len()];
        for (index, cell) in grid.shape().cells().enumerate().filter(|&(i, _)| is_closed(i)) {
            let (sum, volume) = &mut sums[self.labels[index] as usize];
            *sum += u[index] * T::splat(grid.volume(cell));
            *volume += grid.volume(cell);
        }
        for index in (0..u.len()).filter(|&index| is_closed(index)) {
            let (sum, volume) = sums[self.labels[index] as usize];
            u[index] += T::splat(target) - sum / T::splat(volume);
        }
    }

    /// The transpose of [`centre`](Self::centre), which balances the loads of each closed region.
    pub fn centre_transposed<T: Number>(&self, grid: &Grid, loads: &mut [T]) {
        if self.connectivity.closed_regions == 0 {
            return;
        }
        let volumes = || grid.shape().cells().map(|cell| T::splat(grid.volume(cell)));
        loads.iter_mut().zip(volumes()).for_each(|(load, volume)| *load = *load / volume);
        self.centre(grid, loads, 0.0);
        loads.iter_mut().zip(volumes()).for_each(|(load, volume)| *load *= volume);
    }

    fn kind(&self, index: usize) -> Option<Kind> {
        self.kinds.get(self.labels[index] as usize).copied()
    }

    fn summary(&self, budgets: &[Budget]) -> Connectivity {
        let count = |kind| (0..self.labels.len()).filter(|&index| self.kind(index) == kind).count();
        let islands = || budgets.iter().zip(&self.kinds).filter(|(_, kind)| **kind == Kind::Island);
        Connectivity {
            inactive_cells: count(None),
            islands: islands().count(),
            island_cells: count(Some(Kind::Island)),
            first_island: islands().next().map(|(budget, _)| budget.first),
            stranded_source: islands().fold(0.0, |sum, (budget, _)| sum + budget.net),
            closed_regions: self.pins().count(),
        }
    }

    /// Closes still regions and islands, and spreads what a closed region lacks of exact balance.
    fn settle(&self, grid: &Grid, budgets: &[Budget], k: &mut CellPermeability, loads: &mut Loads) {
        let shape = grid.shape();
        let is_idle = |index| matches!(self.kind(index), Some(Kind::Still(_) | Kind::Island));
        if (0..shape.len()).any(is_idle) {
            k.close(is_idle);
        }
        loads.shut(shape, is_idle);
        if self.connectivity.closed_regions > 0 {
            loads.source.get_or_insert_with(|| Field::zeros(shape));
        }
        let Some(source) = &mut loads.source else { return };
        for (index, cell) in shape.cells().enumerate() {
            if let Some(Kind::Closed(_)) = self.kind(index) {
                let budget = budgets[self.labels[index] as usize];
                source[cell] -= budget.net * grid.volume(cell) / budget.volume;
            }
        }
    }
}
