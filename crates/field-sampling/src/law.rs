//! From a random field to permeability.

use permea_grid::simd::dispatch;
use permea_grid::{Cell, Field, Number, Shape};

/// The factor that a random field `z` puts on the permeability.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Law {
    /// `exp(mean + z)`.
    Lognormal {
        /// The mean of the factor's logarithm.
        mean: f64,
    },
    /// `1 + z`.
    Linear,
}

/// The permeability that a [`Law`] multiplies. Both `f64` and `&Field` convert to it.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Scale<'a> {
    /// The same in every cell.
    Constant(f64),
    /// One value per cell, shared by all lanes.
    PerCell(&'a Field),
}

impl From<f64> for Scale<'_> {
    fn from(value: f64) -> Self {
        Self::Constant(value)
    }
}

impl<'a> From<&'a Field> for Scale<'a> {
    fn from(field: &'a Field) -> Self {
        Self::PerCell(field)
    }
}

/// A sampled factor that is not a positive, finite number.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error(
    "the random factor on the permeability is {factor:.3e} in cell {}, but must be positive and \
     finite; lower the variance, or use a lognormal law with a moderate mean",
    shape.describe(*cell)
)]
#[non_exhaustive]
pub struct NotPositive {
    /// The first lane with such a factor.
    pub lane: usize,
    /// The first such cell of that lane.
    pub cell: Cell,
    /// The factor.
    pub factor: f64,
    shape: Shape,
}

impl Law {
    /// Replaces `z` by `scale` times the law's factor, in every cell and lane.
    ///
    /// # Errors
    /// If a factor is not positive and finite. The field then holds the factors, unscaled.
    ///
    /// # Panics
    /// If `scale` is a field of another shape.
    pub fn apply<'a, T: Number<Real = f64>>(
        self,
        field: &mut Field<T>,
        scale: impl Into<Scale<'a>>,
    ) -> Result<(), NotPositive> {
        let shape = field.shape();
        let values = T::flatten_mut(field.values_mut());
        if !self.replace_by_factors(values) {
            let bad = (0..values.len()).filter(|&i| !is_valid(values[i]));
            let index = bad.min_by_key(|i| i % T::LANES).expect("one factor is not valid");
            let (lane, cell) = (index % T::LANES, shape.cell(index / T::LANES));
            return Err(NotPositive { lane, cell, factor: values[index], shape });
        }
        match scale.into() {
            Scale::Constant(1.0) => {}
            Scale::Constant(scale) => values.iter_mut().for_each(|value| *value *= scale),
            Scale::PerCell(scale) => {
                assert_eq!(scale.shape(), shape, "the scale and the field differ in shape");
                for (value, &scale) in field.values_mut().iter_mut().zip(scale.values()) {
                    *value *= T::splat(scale);
                }
            }
        }
        Ok(())
    }

    /// The `z` that gives this factor.
    pub(crate) fn field_value(self, factor: f64) -> f64 {
        match self {
            Self::Lognormal { mean } => factor.ln() - mean,
            Self::Linear => factor - 1.0,
        }
    }

    /// Returns whether all the factors are valid.
    fn replace_by_factors(self, values: &mut [f64]) -> bool {
        dispatch(
            #[inline(always)]
            move || {
                let mut invalid = 0_u64;
                for value in values {
                    *value = match self {
                        Self::Lognormal { mean } => exp(mean + *value),
                        Self::Linear => 1.0 + *value,
                    };
                    invalid |= u64::from(!is_valid(*value));
                }
                invalid == 0
            },
        )
    }
}

#[inline(always)]
fn is_valid(factor: f64) -> bool {
    (factor > 0.0) & (factor < f64::INFINITY)
}

/// `e^x = 2^n e^r` with `|r| ≤ ½ ln 2`, in a form that vectorises. It is good to two units in the
/// last place, and gives 0 and infinity past about ±709.
#[inline(always)]
fn exp(x: f64) -> f64 {
    /// Adding this rounds to an integer, and leaves it as a biased exponent in the low bits.
    const ROUNDER: f64 = (3_u64 << 51) as f64 + 1023.0;
    /// `ln 2` in two parts, the first so short that its product with `n` is exact.
    const LN_2: [f64; 2] = [0.693_145_751_953_125, 1.428_606_820_309_417_3e-6];
    const TAYLOR: [f64; 14] = {
        let (mut terms, mut k) = ([1.0; 14], 1);
        while k < 14 {
            terms[k] = terms[k - 1] / k as f64;
            k += 1;
        }
        terms
    };
    let x = x.clamp(-709.2, 709.9);
    let rounded = x * std::f64::consts::LOG2_E + ROUNDER;
    let n = rounded - ROUNDER;
    let r = x - n * LN_2[0] - n * LN_2[1];
    let (mut even, mut odd) = (TAYLOR[12], TAYLOR[13]);
    for k in [10, 8, 6, 4, 2] {
        even = even * (r * r) + TAYLOR[k];
        odd = odd * (r * r) + TAYLOR[k + 1];
    }
    (1.0 + (r + r * r * (even + r * odd))) * f64::from_bits(rounded.to_bits() << 52)
}
