//! The logarithm of an expansion.

use crate::algebra::{Shifts, dot, quotient};
use crate::basis::Block;
use crate::{Basis, ChaosError, Expansion, Hermite, TripleProducts};

/// A quantity counts as nearly lognormal if taking that factor out leaves at most this share of its
/// deviation.
const REMAINDER: f64 = 0.25;
/// The trapezoidal rule in `ln(s / (1 − s))` has an error near `exp(−2π²/STEP)`.
const STEP: f64 = 0.8;

impl Basis {
    /// Whether the basis is small enough for [`Expansion::ln`], which is worth
    /// asking before a long solve.
    ///
    /// # Errors
    /// If it has more than [`TripleProducts::MAX_ENTRIES`] triple products.
    pub fn check_logarithm(&self) -> Result<(), ChaosError> {
        TripleProducts::count(self, self).map(drop)
    }
}

impl Expansion {
    /// The natural logarithm in the same basis.
    ///
    /// # Errors
    /// If the expansion is not positive wherever the basis resolves it, or the basis has too many
    /// triple products.
    pub fn ln(&self) -> Result<Self, ChaosError> {
        let mut log = Self::new(self.basis().clone(), logarithm(self)?);
        log.noise = if self.is_constant() { f64::INFINITY } else { 0.0 };
        Ok(log)
    }
}

/// The coefficients of `ln Q`.
///
/// The polynomial for a lognormal `Q` turns negative in its tail, though `Q` does not. So a nearly
/// lognormal one is written as `exp(g·ξ − |g|²/2) R(ξ − g)`, with `g` from its terms of degree 1.
/// The coefficients of `R` are exactly `S⁻ᵀ` times those of `Q`, and `R` is nearly constant.
fn logarithm(of: &Expansion) -> Result<Vec<f64>, ChaosError> {
    let (basis, mean) = (of.basis(), of.mean());
    let failure = || ChaosError::Logarithm { mean, std: of.std() };
    if mean <= 0.0 {
        return Err(failure());
    }
    let triples = TripleProducts::new(basis, basis)?;
    let relative: Vec<f64> = of.coefficients().iter().map(|c| c / mean).collect();
    let log_of = |x: &[f64]| {
        let mut log = matrix_logarithm(basis, &triples, x).ok_or_else(failure)?;
        log[0] += mean.ln();
        Ok(log)
    };
    if !basis.family.is(&Hermite) || basis.degree() < 2 {
        return log_of(&relative);
    }
    let (shifts, mut rest) = (Shifts::new(basis, basis.variables()), relative.clone());
    shifts.undo(&relative, &mut rest, true);
    if dot(&rest[1..], &rest[1..]).sqrt() > REMAINDER * of.std() / mean {
        return log_of(&relative);
    }
    let (mut log, g) = (log_of(&rest)?, &relative[1..=basis.variables()]);
    shifts.undo(&relative, &mut log, false);
    log[0] -= dot(g, g) / 2.0;
    log[1..].iter_mut().zip(g).for_each(|(log, g)| *log += g);
    Ok(log)
}

/// The first column of `ln G`, where `G` multiplies by `x`, whose mean is 1; `None` unless `G` is
/// definite. It comes from `ln x = ∫ (x − 1) / (1 + s (x − 1)) ds` over `0 < s < 1`.
fn matrix_logarithm(basis: &Basis, triples: &TripleProducts, x: &[f64]) -> Option<Vec<f64>> {
    let (block, excess) = (Block::up_to(basis.degree()), [&[0.0], &x[1..]].concat());
    let mut log = vec![0.0; x.len()];
    for node in (-30..=30).rev() {
        let s = 1.0 / (1.0 + (-STEP * f64::from(node)).exp());
        let mut negated: Vec<f64> = excess.iter().map(|excess| -s * excess).collect();
        negated[0] = -1.0;
        // A node of little weight needs few digits.
        let weight = STEP * s * (1.0 - s);
        let subtract = |x: &[f64], y: &mut [f64]| triples.multiply(&negated, x, y, &block);
        let ratio = quotient(&excess, subtract, 2e-14 / weight)?;
        log.iter_mut().zip(ratio).for_each(|(log, ratio)| *log += weight * ratio);
    }
    Some(log)
}
