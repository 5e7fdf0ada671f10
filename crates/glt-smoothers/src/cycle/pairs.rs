//! Coarsening of a line of cells by joining them in pairs.

use permea_grid::{Axis, GridMatrix, Operator, Stencil};
use permea_multigrid::{Coarsening, MultigridError, Transfer};

/// Joins neighbouring cells of a 1-D [`Stencil`], periodic or not, down to two cells.
///
/// The coarse operator is the Galerkin product `R A P`. For an implicit upwind step this is the
/// same step on the wider cells. Of an odd number of cells, the last stays single.
#[derive(Debug, Clone, Copy)]
pub struct Pairs {
    levels_left: usize,
}

impl Default for Pairs {
    fn default() -> Self {
        Self::grids(usize::MAX)
    }
}

impl Pairs {
    /// Stops at this many grids, the finest included.
    pub fn grids(grids: usize) -> Self {
        Self { levels_left: grids.saturating_sub(1) }
    }
}

/// Restriction averages a pair of cells (3.6), and prolongation copies to both (3.7).
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct PairTransfer;

impl Transfer<f64> for PairTransfer {
    fn restrict(&self, fine: &[f64], coarse: &mut [f64]) {
        let (pairs, single) = fine.as_chunks();
        for (coarse, [left, right]) in coarse.iter_mut().zip(pairs) {
            *coarse = 0.5 * (left + right);
        }
        if let [last] = single {
            coarse[pairs.len()] = 0.5 * last;
        }
    }

    fn add_prolonged(&self, coarse: &[f64], fine: &mut [f64]) {
        let (pairs, single) = fine.as_chunks_mut();
        for ([left, right], coarse) in pairs.iter_mut().zip(coarse) {
            *left += coarse;
            *right += coarse;
        }
        if let [last] = single {
            *last += coarse[pairs.len()];
        }
    }
}

impl Coarsening<Stencil> for Pairs {
    type Transfer = PairTransfer;

    fn coarsen(
        &mut self,
        fine: &Stencil,
    ) -> Result<Option<(PairTransfer, Stencil)>, MultigridError> {
        let shape = fine.shape();
        if shape.dimension() != 1 {
            let (component, needs) = ("coarsening in pairs", "one dimension");
            return Err(MultigridError::UnsupportedShape { component, needs, shape });
        }
        if self.levels_left == 0 || shape.len() <= 2 {
            return Ok(None);
        }
        self.levels_left -= 1;
        Ok(Some((PairTransfer, galerkin(fine))))
    }

    fn refill(&mut self, fine: &Stencil, _: &mut PairTransfer, coarse: &mut Stencil) {
        *coarse = galerkin(fine);
    }
}

fn galerkin(fine: &Stencil) -> Stencil {
    let n = fine.unknowns() as isize;
    let coarse_n = (n + 1) / 2;
    let mut coarse = Stencil::new(fine.shape().with_count(Axis::X, coarse_n as usize));
    let is_periodic = fine.is_periodic(Axis::X);
    if is_periodic {
        coarse = coarse.periodic(Axis::X);
    }
    for ([offset, ..], entries) in fine.terms().filter(|([_, dy, dz], _)| (*dy, *dz) == (0, 0)) {
        for (row, entry) in (0..n).zip(entries.values()) {
            let column = row + offset;
            // The pair that holds the column, counted on past the ends of a periodic line.
            let pair = if (0..n).contains(&column) {
                column / 2
            } else if is_periodic {
                column.div_euclid(n) * coarse_n + column.rem_euclid(n) / 2
            } else {
                continue;
            };
            let diagonal = coarse.coefficients_mut([pair - row / 2, 0, 0]);
            diagonal.values_mut()[row as usize / 2] += 0.5 * entry;
        }
    }
    coarse
}
