//! The symbol of an implicit upwind step, reduced to its range of speeds.

use num_complex::Complex64;

use crate::error::{self, positive};
use crate::{SmootherError, Symbol, SymbolRange};

/// `κ = 1/r + a (1 − exp(−iθ))`: the symbol (5.18) of an implicit Euler upwind step, divided by
/// `r = Δt/Δx`.
///
/// The speed `a` runs linearly through its range. Every continuous coefficient with the same
/// extremes has the same range of values, and so the same optimal smoother (§6.2.3).
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct UpwindSymbol {
    min: f64,
    max: f64,
    ratio: f64,
}

impl UpwindSymbol {
    /// For speeds from `min` to `max`, and `ratio = Δt/Δx`.
    ///
    /// # Errors
    /// If a speed is negative, the range is reversed, the ratio is not positive, or the symbol
    /// overflows.
    pub fn new(min: f64, max: f64, ratio: f64) -> Result<Self, SmootherError> {
        error::speeds(min, max)?;
        positive("the ratio Δt/Δx", ratio)?;
        error::finite("Δx/Δt plus twice the speed", &[1.0 / ratio + 2.0 * max])?;
        Ok(Self { min, max, ratio })
    }

    /// For the smallest range that holds all of `speeds`.
    ///
    /// # Errors
    /// As [`UpwindSymbol::new`], or if there are no speeds.
    pub fn covering(speeds: &[f64], ratio: f64) -> Result<Self, SmootherError> {
        let &first = speeds.first().ok_or(SmootherError::Empty("speed"))?;
        speeds.iter().try_for_each(|&speed| error::speeds(speed, speed))?;
        let extreme = |pick| speeds.iter().copied().fold(first, pick);
        Self::new(extreme(f64::min as fn(f64, f64) -> f64), extreme(f64::max), ratio)
    }

    /// `Δt/Δx`.
    pub fn ratio(&self) -> f64 {
        self.ratio
    }

    /// The symbol of the same time step on cells twice as wide.
    #[must_use]
    pub fn coarsened(&self) -> Self {
        Self { ratio: (self.ratio / 2.0).max(1e-300), ..*self }
    }

    /// The values of the symbol, for schemes with [`Steps::Uniform`](crate::Steps::Uniform).
    pub fn range(&self) -> SymbolRange {
        SymbolRange::sampled(*self, 33, 65)
    }

    /// The values of `1 − ρ exp(−iθ)` with `ρ = r a/(1 + r a)`, the symbol divided by its
    /// diagonal, for schemes with [`Steps::Local`](crate::Steps::Local). They lie in the disc
    /// `|1 − κ| ≤ 1` whatever the speeds.
    pub fn local_range(&self) -> SymbolRange {
        let [low, high] = [self.min, self.max].map(|a| a / (a + 1.0 / self.ratio));
        let symbol =
            move |x, theta: f64| 1.0 - Complex64::from_polar(low + x * (high - low), -theta);
        SymbolRange::sampled(symbol, 33, 65)
    }
}

impl Symbol for UpwindSymbol {
    fn at(&self, x: f64, theta: f64) -> Complex64 {
        let speed = self.min + x * (self.max - self.min);
        1.0 / self.ratio + speed * (1.0 - Complex64::cis(-theta))
    }
}
