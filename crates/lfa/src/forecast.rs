//! From a factor to a number of iterations.

use crate::LfaError;
use crate::error::check_between;

/// The cycles that reduce an error by `tolerance` at `factor` each: `⌈log tolerance / log factor⌉`,
/// and at least one. `None` if the factor is 1 or more, so that no number of cycles does.
///
/// # Errors
/// If the tolerance is not between 0 and 1, or the factor is negative or NaN.
pub fn cycles_needed(factor: f64, tolerance: f64) -> Result<Option<usize>, LfaError> {
    check_between("the tolerance", tolerance, 0.0, 1.0)?;
    if factor.is_nan() || factor < 0.0 {
        return Err(LfaError::Range { name: "a factor", range: "0 or more".into(), value: factor });
    }
    // The slack keeps rounding from adding a cycle when the quotient is whole.
    let cycles = tolerance.ln() / factor.ln() * (1.0 - 1e-12);
    Ok((factor < 1.0).then(|| cycles.ceil().max(1.0) as usize))
}

/// The factor per iteration of conjugate gradients, preconditioned by a symmetric cycle whose own
/// factor is `ρ`: `ρ / (1 + √(1 − ρ²))`.
///
/// This is Chebyshev's bound for a spectrum within `1 ± ρ`. A factor of 1 or more bounds nothing,
/// and is returned as it is.
pub fn accelerated(factor: f64) -> f64 {
    if factor < 1.0 { factor / (1.0 + (1.0 - factor * factor).sqrt()) } else { factor }
}
