//! What a solve takes, counted before anything large is allocated.

use crate::factor::Kind;
use crate::hierarchical::MeanSolver;
use crate::{ChaosError, Method, Problem, TripleProducts};

/// Values in each cell for the mean's scheme and operators, and for each further scheme.
const SCHEME_VALUES: [usize; 2] = [24, 8];
/// An entry of the tensor, which is gathered by rows first.
const ENTRY_BYTES: usize = 48;

impl Problem {
    /// Whether the solve fits in memory. It may be asked before the factor is made. A mean
    /// permeability that needs a stronger multigrid method may still be refused during the solve.
    ///
    /// # Errors
    /// If it does not, with the number of terms.
    pub fn check_memory(&self) -> Result<(), ChaosError> {
        self.spare_bytes().map(drop)
    }

    /// What the limit leaves for stronger multigrid methods.
    pub(crate) fn spare_bytes(&self) -> Result<usize, ChaosError> {
        let (basis, shape, terms) = (&self.basis, self.grid.shape(), self.basis.len());
        let of_factor = self.factor.as_ref().map_or(1 + basis.variables(), |f| f.basis.len());
        let of_schemes = SCHEME_VALUES[0] + SCHEME_VALUES[1] * self.random_conditions.len();
        let mut values = 9 * terms + of_factor + of_schemes;
        // The lists of the basis, and a few tiles of scratch on each thread.
        let mut rest = terms * (64 * basis.degree() + 512 * rayon::current_num_threads());
        if let (Method::Relaxation(_), Some(factor)) = (self.method, &self.factor) {
            let expanded = factor.terms_for(basis.degree())?;
            values += (6 * shape.dimension() + 2) * expanded.len();
            rest += ENTRY_BYTES * TripleProducts::count(basis, &expanded)?;
        } else {
            rest += MeanSolver::bytes(shape, terms);
        }
        if let Some(factor) = self.factor.as_ref().filter(|factor| factor.kind == Kind::Expansion) {
            rest += ENTRY_BYTES * TripleProducts::count(basis, &factor.basis)?;
        }
        let fields = 8.0 * shape.len().next_multiple_of(16) as f64 * values as f64;
        // Long vectors are aligned to huge pages.
        let needed =
            fields + rest as f64 + if fields > 8e6 { 1e8f64.min(4.0 * fields) } else { 0.0 };
        self.memory_limit.checked_sub(needed as usize).ok_or_else(|| self.too_large(needed))
    }

    pub(crate) fn too_large(&self, needed: f64) -> ChaosError {
        let (terms, cells) = (self.basis.len(), self.grid.shape().len());
        ChaosError::Memory { terms, cells, needed, limit: self.memory_limit as f64 }
    }
}
