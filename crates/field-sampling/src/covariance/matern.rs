//! The Matérn correlation `m(x) = 2^(1−ν) x^ν K_ν(x) / Γ(ν)`.

/// Above this order, `x^ν` and `K_ν` leave the range of `f64` where their product still matters.
const LARGEST_BESSEL_ORDER: f64 = 20.0;

pub(super) fn correlation(nu: f64, x: f64) -> f64 {
    if x < 1e-100 || (nu >= 1.0 && x < 1e-9) {
        1.0
    } else if nu > LARGEST_BESSEL_ORDER {
        gaussian_mixture(nu, x)
    } else if x > 200.0 {
        0.0
    } else if nu.fract() == 0.5 {
        half_integer(nu, x)
    } else {
        (2.0 * (x / 2.0).powf(nu) * puruspe::Inu_Knu(nu, x).1 / puruspe::gamma(nu)).min(1.0)
    }
}

/// `e^(−x)` times a polynomial of degree `p = ν − ½`.
fn half_integer(nu: f64, x: f64) -> f64 {
    let p = nu.floor();
    let (mut term, mut sum) = (1.0, 1.0);
    for k in (0..p as u32).map(f64::from) {
        term *= 2.0 * x * (p - k) / ((2.0 * p - k) * (k + 1.0));
        sum += term;
    }
    sum * (-x).exp()
}

/// `m(x) = E[exp(−x²/4T)]` for `T ~ Gamma(ν)`, by the trapezoidal rule in `s = ln(T/ν)`. The
/// density of `s` is close to a Gaussian of variance `1/ν`, so the rule is exact to rounding.
fn gaussian_mixture(nu: f64, x: f64) -> f64 {
    let (mut sum, mut total) = (0.0, 0.0);
    for node in -28..=16 {
        let s = 0.5 * f64::from(node) / nu.sqrt();
        let weight = (nu * (s - s.exp_m1())).exp();
        sum += weight * (-x * x / (4.0 * nu) * (-s).exp()).exp();
        total += weight;
    }
    sum / total
}
