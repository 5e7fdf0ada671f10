//! The parameters of multistage smoothers, and what each does to a Fourier mode.

use num_complex::Complex64;

use crate::SmootherError;
use crate::error::{finite, positive};

/// A smoother whose error operator is a function of the matrix.
pub trait Amplifier {
    /// The factor by which one step multiplies an error mode on which the symbol is `kappa`.
    fn amplify(&self, kappa: Complex64) -> Complex64;
}

/// The low-storage explicit scheme (4.6) for `du/dτ = f − A u`, with any number of stages.
///
/// From `y = u`, each stage sets `y ← u + α τ (f − A y)`, for `α = α₁, …, αₛ₋₁, 1`. The pseudo-time
/// step `τ` is `c` times a scale: see [`Steps`](crate::Steps).
///
/// ```
/// use permea_glt_smoothers::{Complex64, RungeKutta};
///
/// let midpoint = RungeKutta::new(1.0, &[0.5])?; // P(z) = 1 + z + z²/2
/// assert_eq!(midpoint.stability(Complex64::from(-1.0)), Complex64::from(0.5));
/// # Ok::<(), permea_glt_smoothers::SmootherError>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct RungeKutta {
    pub(crate) c: f64,
    pub(crate) alphas: Vec<f64>,
}

impl RungeKutta {
    /// A scheme of one stage more than there are `alphas`, which are listed innermost first.
    ///
    /// # Errors
    /// If a parameter is not finite.
    pub fn new(c: f64, alphas: &[f64]) -> Result<Self, SmootherError> {
        finite("a stage coefficient", alphas)?;
        finite("the step c", &[c])?;
        Ok(Self { c, alphas: alphas.to_vec() })
    }

    /// The size of the step.
    pub fn c(&self) -> f64 {
        self.c
    }

    /// `α₁, …, αₛ₋₁`.
    pub fn alphas(&self) -> &[f64] {
        &self.alphas
    }

    /// The number of stages, each of which applies the matrix once.
    pub fn stages(&self) -> usize {
        self.alphas.len() + 1
    }

    /// The stability polynomial (4.7), `P(z) = 1 + z (1 + αₛ₋₁ z (1 + … (1 + α₁ z)))`.
    #[inline]
    pub fn stability(&self, z: Complex64) -> Complex64 {
        1.0 + z * self.alphas.iter().fold(Complex64::ONE, |inner, alpha| 1.0 + alpha * z * inner)
    }

    /// `α₁, …, αₛ₋₁, 1`.
    pub(crate) fn stage_weights(&self) -> impl Iterator<Item = f64> {
        self.alphas.iter().copied().chain([1.0])
    }
}

/// `P(−c κ)`.
impl Amplifier for RungeKutta {
    #[inline]
    fn amplify(&self, kappa: Complex64) -> Complex64 {
        self.stability(-self.c * kappa)
    }
}

/// The W-method (7.9): a [`RungeKutta`] scheme whose residuals pass through `(I + η τ A)⁻¹`.
///
/// With the huge steps that make it optimal, every stage solves `A u = f` directly. Its
/// convergence in one cycle says nothing about multigrid.
#[derive(Debug, Clone, PartialEq)]
pub struct WMethod {
    pub(crate) explicit: RungeKutta,
    pub(crate) eta: f64,
}

impl WMethod {
    /// The implicit form of `explicit`.
    ///
    /// # Errors
    /// If `eta` is not positive.
    pub fn new(explicit: RungeKutta, eta: f64) -> Result<Self, SmootherError> {
        Ok(Self { explicit, eta: positive("the implicit weight η", eta)? })
    }

    /// The step and the stage coefficients.
    pub fn explicit(&self) -> &RungeKutta {
        &self.explicit
    }

    /// The implicit weight `η`.
    pub fn eta(&self) -> f64 {
        self.eta
    }

    /// The stability function (7.20), `P(z/(1 − η z))`.
    #[inline]
    pub fn stability(&self, z: Complex64) -> Complex64 {
        self.explicit.stability(z / (1.0 - self.eta * z))
    }
}

impl Amplifier for WMethod {
    #[inline]
    fn amplify(&self, kappa: Complex64) -> Complex64 {
        self.stability(-self.explicit.c * kappa)
    }
}

/// A weighted sum of undamped Jacobi iterates: `u ← u + Σ qₖ (yₖ − u)`, where `y₀ = u` and
/// `yₖ = yₖ₋₁ + D⁻¹(f − A yₖ₋₁)`.
///
/// These are the polynomials of a [`RungeKutta`] scheme with local steps, in the basis
/// `(1 − κ)ᵏ`. For an upwind matrix `|1 − κ| < 1`, so many stages lose no digits.
#[derive(Debug, Clone, PartialEq)]
pub struct Blend {
    pub(crate) weights: Vec<f64>,
}

impl Blend {
    /// One stage for each of the weights `q₁, q₂, …`.
    ///
    /// # Errors
    /// If there are no weights, or one is not finite.
    pub fn new(weights: &[f64]) -> Result<Self, SmootherError> {
        finite("a weight", weights)?;
        if weights.is_empty() {
            return Err(SmootherError::Empty("stage"));
        }
        Ok(Self { weights: weights.to_vec() })
    }

    /// `q₁, q₂, …`.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }
}

/// `1 + Σ qₖ ((1 − κ)ᵏ − 1)`, where `κ` is the symbol of `D⁻¹A`.
impl Amplifier for Blend {
    fn amplify(&self, kappa: Complex64) -> Complex64 {
        let powers = std::iter::successors(Some(1.0 - kappa), |power| Some(power * (1.0 - kappa)));
        1.0 + self.weights.iter().zip(powers).map(|(q, power)| q * (power - 1.0)).sum::<Complex64>()
    }
}
