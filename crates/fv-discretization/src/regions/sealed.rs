//! Exact bookkeeping for the regions that only storage holds.

use permea_grid::Field;

use crate::Discretization;

/// The regions of an [unsteady](Discretization::unsteady) scheme that reach no given pressure.
///
/// In the step `(C + A) δ = f − A u`, with `C = S V/Δt`, only `C` fixes the level of such a region,
/// so a long step would magnify the solver's error there. But the flows within it cancel, and
/// `Σ C δ = Σ f`. So [`store`](Self::store) raises its level exactly, and the solver finds the rest
/// of `δ`, between [`balance`](Self::balance) and [`level`](Self::level).
///
/// Every slice holds one value for each cell and field, or the method panics.
#[derive(Debug, Clone)]
pub struct SealedRegions {
    /// Each of their cells, with its region and its share of that region's `Σ C`.
    cells: Vec<(usize, usize, f64)>,
    /// `Σ C` in each region of the scheme.
    capacities: Vec<f64>,
    /// Where each field starts within a slice.
    starts: Vec<usize>,
}

impl SealedRegions {
    /// Those of a scheme with this [`capacity`](crate::Time::capacity), if it has any.
    pub fn find(scheme: &Discretization, capacity: &Field) -> Option<Self> {
        let (regions, capacity) = (&scheme.regions, capacity.values());
        let region = |cell: usize| regions.labels.get(cell).map_or(0, |&label| label as usize);
        let mut is_sealed = vec![true; regions.kinds.len().max(1)];
        for anchor in scheme.forcing().anchors.iter().filter(|anchor| anchor.weight > 0.0) {
            is_sealed[region(anchor.cell)] = false;
        }
        let cells = (0..capacity.len())
            .filter(|&cell| regions.has_pressure(cell) && is_sealed[region(cell)]);
        let mut capacities = vec![0.0; is_sealed.len()];
        cells.clone().for_each(|cell| capacities[region(cell)] += capacity[cell]);
        let share = |cell| (cell, region(cell), capacity[cell] / capacities[region(cell)]);
        let cells: Vec<_> = cells.map(share).collect();
        (!cells.is_empty()).then_some(Self { cells, capacities, starts: vec![0] })
    }

    /// The same regions for slices that hold several fields, each with its value in a cell at
    /// `start + place(cell)`.
    #[must_use]
    pub fn of_fields(mut self, starts: Vec<usize>, place: impl Fn(usize) -> usize) -> Self {
        self.cells.iter_mut().for_each(|(cell, ..)| *cell = place(*cell));
        Self { starts, ..self }
    }

    /// Raises `u` in each region by `Σ f / Σ C`, where `f` is what flows in from outside.
    pub fn store(&self, f: &[f64], u: &mut [f64]) {
        for start in &self.starts {
            let gains = self.sums(|cell, _| f[start + cell]);
            for &(cell, region, _) in &self.cells {
                u[start + cell] += gains[region] / self.capacities[region];
            }
        }
    }

    /// Takes what has been stored out of `f − A u`, which then sums to 0 in each region.
    pub fn balance(&self, imbalance: &mut [f64]) {
        for start in &self.starts {
            let gains = self.sums(|cell, _| imbalance[start + cell]);
            for &(cell, region, share) in &self.cells {
                imbalance[start + cell] -= share * gains[region];
            }
        }
    }

    /// Shifts the solver's `δ` so that `Σ C δ = 0` in each region.
    pub fn level(&self, change: &mut [f64]) {
        for start in &self.starts {
            let means = self.sums(|cell, share| share * change[start + cell]);
            for &(cell, region, _) in &self.cells {
                change[start + cell] -= means[region];
            }
        }
    }

    /// `Σ value(cell, share)` in each region.
    fn sums(&self, value: impl Fn(usize, f64) -> f64) -> Vec<f64> {
        let mut sums = vec![0.0; self.capacities.len()];
        self.cells.iter().for_each(|&(cell, region, share)| sums[region] += value(cell, share));
        sums
    }
}
