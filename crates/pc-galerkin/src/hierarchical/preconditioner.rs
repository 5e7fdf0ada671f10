//! Approximate inverses of the coupled operator, built from solves with the mean one.

use permea_grid::{FaceOperator, Number};

use super::mean::MeanSolver;
use crate::algebra::Multiplier;
use crate::basis::Block;
use crate::operator::Operator;
use crate::tiles::Lanes;

/// From this ratio of a diagonal block to the mean operator on, sweeps over the degrees need more
/// iterations than undoing the shift of a lognormal factor.
const SHIFT_FROM: f64 = 6.0;

pub(super) struct Preconditioner {
    pub mean: MeanSolver,
    is_shifted: bool,
    /// Those of the present solve.
    pub iterations: i32,
}

impl Preconditioner {
    /// `flow_share` is the largest share of the mean operator's diagonal that is not storage.
    pub fn new(a: &Operator, mean: FaceOperator, flow_share: f64, spare: usize) -> Self {
        // A diagonal block that is taken too small spoils the sweeps far more than one too large.
        let ratios = a.multiplier.largest_diagonal();
        let is_shifted = flow_share == 1.0
            && a.multiplier.shifts().is_some()
            && ratios.iter().any(|&ratio| ratio > SHIFT_FROM);
        let gain =
            |ratio: &f64| if is_shifted { 1.0 } else { 1.0 / (1.0 + flow_share * (ratio - 1.0)) };
        let mean = MeanSolver::new(mean, ratios.iter().map(gain).collect(), spare);
        Self { mean, is_shifted, iterations: 0 }
    }

    /// `z ← M⁻¹ r`, where `r` comes in `defect`, and is lost.
    ///
    /// One multigrid cycle does for each solve at first. A long iteration lives on the conjugacy of
    /// its directions, which needs a steady preconditioner, and so ever more exact solves.
    pub fn apply(&mut self, a: &mut Operator, defect: &mut [Lanes], z: &mut [Lanes]) {
        self.mean.tolerance = (0.05 * 0.8f64.powi(self.iterations.max(10) - 10)).max(1e-7);
        z.fill(Lanes::ZERO);
        self.iterations += 1;
        if self.is_shifted { self.between_shifts(a, defect, z) } else { self.sweep(a, defect, z) }
    }

    /// `(D + U)⁻¹ D (D + L)⁻¹`, where `L` and `U` couple different degrees, and `D` is a multiple of
    /// the mean operator for each term.
    fn sweep(&mut self, a: &mut Operator, defect: &mut [Lanes], z: &mut [Lanes]) {
        let mean = &mut self.mean;
        let (basis, reach) = (a.multiplier.basis.clone(), a.multiplier.reach());
        let (only, below) = (|d: usize| d..d + 1, |d: usize| d.saturating_sub(reach)..d);
        for degree in 0..=basis.degree() {
            if !below(degree).is_empty() {
                let block = Block { inputs: below(degree), outputs: only(degree) };
                a.subtract_block(&block, z, defect);
            }
            mean.add(a.tiles, basis.terms_of(&only(degree)), defect, z);
        }
        defect.fill(Lanes::ZERO);
        for degree in (1..=basis.degree()).rev().filter(|_| reach > 0) {
            a.subtract_block(&Block { inputs: only(degree), outputs: below(degree) }, z, defect);
            mean.add(a.tiles, basis.terms_of(&only(degree - 1)), defect, z);
        }
    }

    /// `S⁻¹ A₀⁻¹ S⁻ᵀ` with the shift `S` of each cell, which is exact where `g` is uniform.
    fn between_shifts(&mut self, a: &Operator, defect: &mut [Lanes], z: &mut [Lanes]) {
        let (Multiplier { factor, .. }, tiles) = (&*a.multiplier, a.tiles);
        let shifts = a.multiplier.shifts().expect("the factor is lognormal");
        let undo = |vector: &mut [Lanes], transposed| {
            tiles.update(vector, &|range, packs| {
                for (tile, x) in range.zip(packs.chunks_exact_mut(tiles.width)) {
                    shifts.undo(factor.tiles.tile(&factor.values, tile), x, transposed);
                }
            });
        };
        undo(defect, true);
        self.mean.add(tiles, 0..1, defect, z);
        self.mean.add(tiles, 1..tiles.width, defect, z);
        undo(z, false);
    }
}
