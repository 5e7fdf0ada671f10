//! Answers that owe nothing to Permea's schemes, fields or estimators.

use std::f64::consts::PI;

use permea::mlmc::generator;
use permea::sampling::Normals;

/// The 95% and the 99% quantile of the standard normal law.
pub const Z_95: f64 = 1.644_853_626_951_472;
pub const Z_99: f64 = 2.326_347_874_040_841;

/// The pressure that a unit source causes in the unit square with `k = 1`, held at 0 on the west and
/// the east. It is that of a strip, with images in the closed sides.
pub fn green([x, y]: [f64; 2], [x0, y0]: [f64; 2]) -> f64 {
    let images = (-6..=6).flat_map(|n| [y0, -y0].map(|y0| y0 + 2.0 * f64::from(n)));
    let term = |y0: f64| {
        let from =
            |x0: f64| (PI * (y - y0) / 2.0).sinh().powi(2) + (PI * (x - x0) / 2.0).sin().powi(2);
        (from(-x0) / from(x0)).ln() / (4.0 * PI)
    };
    images.map(term).sum()
}

/// `∫ f` over the unit interval, by the midpoint rule.
pub fn integral(f: impl Fn(f64) -> f64) -> f64 {
    const POINTS: u32 = 200_000;
    (0..POINTS).map(|i| f((f64::from(i) + 0.5) / f64::from(POINTS))).sum::<f64>()
        / f64::from(POINTS)
}

/// `E[1/k]` at `x`, where `ln k` has the covariance `exp(−r/length)` and is known at two places.
pub fn kriged_resistivity(x: f64, length: f64, [(a, at_a), (b, at_b)]: [(f64, f64); 2]) -> f64 {
    let [ca, cb, ab] = [x - a, x - b, a - b].map(|lag| (-lag.abs() / length).exp());
    let [wa, wb] = [ca - ab * cb, cb - ab * ca].map(|weight| weight / (1.0 - ab * ab));
    (-(wa * at_a + wb * at_b) + (1.0 - wa * ca - wb * cb) / 2.0).exp()
}

/// Quantiles of `∫ 1/k` over the unit interval, where `ln k` has the covariance `exp(−r/length)`:
/// from 200,000 paths of that Markov process on 400 points.
pub fn resistance_quantiles<const N: usize>(length: f64, probabilities: [f64; N]) -> [f64; N] {
    const PATHS: usize = 200_000;
    let (mut normals, mut steps) = (Normals::new(&mut generator(1 << 40, 0, 0)), [0.0; 400]);
    let memory = (-1.0 / (length * steps.len() as f64)).exp();
    let path = |_| {
        normals.fill(&mut steps);
        let mut z = steps[0];
        let later = steps[1..].iter().map(|step| {
            z = memory * z + (1.0 - memory * memory).sqrt() * step;
            z.exp()
        });
        (later.sum::<f64>() + steps[0].exp()) / steps.len() as f64
    };
    let mut resistances: Vec<f64> = (0..PATHS).map(path).collect();
    resistances.sort_by(f64::total_cmp);
    probabilities.map(|probability| resistances[(probability * PATHS as f64) as usize])
}
