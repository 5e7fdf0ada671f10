//! Orthonormal polynomials of one variable.

use permea_field_sampling::Variables;

use crate::ChaosError;

/// Hermite polynomials go with a standard normal variable, and Legendre's with one uniform on `±√3`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Family {
    Hermite,
    Legendre,
}

impl Family {
    pub fn of(variables: Variables) -> Result<Self, ChaosError> {
        match variables {
            Variables::Gaussian => Ok(Self::Hermite),
            Variables::Uniform => Ok(Self::Legendre),
            _ => Err(ChaosError::Unsuitable("chaos needs Gaussian or uniform variables")),
        }
    }

    /// `ψ_0(x), ψ_1(x), …`, from `x ψ_n = b_{n+1} ψ_{n+1} + b_n ψ_{n−1}`.
    pub fn values(self, x: f64) -> impl Iterator<Item = f64> {
        let (mut below, mut here, mut b) = (0.0, 1.0, 0.0);
        (1..).map(move |n| {
            let n = f64::from(n);
            let next_b = match self {
                Self::Hermite => n.sqrt(),
                Self::Legendre => n * (3.0 / (4.0 * n * n - 1.0)).sqrt(),
            };
            (below, here, b) = (here, (x * here - b * below) / next_b, next_b);
            below
        })
    }

    /// `⟨ψ_{a+b} ψ_{b+c} ψ_{a+c}⟩`. Every triple product that is not 0 has this form.
    pub fn triple(self, a: usize, b: usize, c: usize) -> f64 {
        let norms = self.norm(a + b) * self.norm(b + c) * self.norm(a + c);
        match self {
            Self::Hermite => norms / (factorial(a) * factorial(b) * factorial(c)),
            Self::Legendre => {
                // Adams's formula, with (2n − 1)!!/n!.
                let ratio = |n: usize| (1..=n).map(|i| 2.0 - 1.0 / i as f64).product::<f64>();
                let sum = a + b + c;
                ratio(a) * ratio(b) * ratio(c) / (ratio(sum) * (2 * sum + 1) as f64 * norms)
            }
        }
    }

    /// The norm of the classical polynomial `He_n` or `P_n`.
    pub fn norm(self, n: usize) -> f64 {
        match self {
            Self::Hermite => factorial(n).sqrt(),
            Self::Legendre => ((2 * n + 1) as f64).sqrt().recip(),
        }
    }

    /// The largest root of `ψ_n`, above which `ψ_0` to `ψ_n` are all positive.
    pub fn largest_root(self, n: usize) -> f64 {
        let (mut low, mut high) = (0.0, 2.0 * (n as f64).sqrt());
        for _ in 0..60 {
            let middle = f64::midpoint(low, high);
            let is_above = self.values(middle).take(n + 1).all(|value| value > 0.0);
            *if is_above { &mut high } else { &mut low } = middle;
        }
        low
    }

    /// The value below which the variable falls with this probability.
    pub fn quantile(self, probability: f64) -> f64 {
        match self {
            Self::Hermite => spec_math::cephes64::ndtri(probability),
            Self::Legendre => 12f64.sqrt() * (probability - 0.5),
        }
    }
}

fn factorial(n: usize) -> f64 {
    (1..=n).map(|i| i as f64).product()
}
