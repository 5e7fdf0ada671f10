//! Local minimisation by BFGS, with gradients from forward differences.

use super::{add_multiple, dot};

/// The parameters and the objective are both of order one.
const DIFFERENCE: f64 = 1e-7;

/// Descends from `x` for at most `iterations` steps. A NaN counts as a worse value.
pub(super) fn minimize(
    objective: &mut dyn FnMut(&[f64]) -> f64,
    mut x: Vec<f64>,
    iterations: usize,
) -> Vec<f64> {
    let n = x.len();
    let mut value = objective(&x);
    let mut slope = gradient(objective, &x, value);
    // The first step has length 0.1.
    let first = 0.1 / dot(&slope, &slope).sqrt();
    let mut inverse_hessian: Vec<Vec<f64>> =
        (0..n).map(|i| (0..n).map(|j| if i == j { first } else { 0.0 }).collect()).collect();
    for _ in 0..iterations {
        let direction: Vec<f64> = inverse_hessian.iter().map(|row| -dot(row, &slope)).collect();
        let accepted = (0..20).find_map(|halvings| {
            let step: Vec<f64> = direction.iter().map(|d| d * 0.5f64.powi(halvings)).collect();
            let trial = objective(&x.iter().zip(&step).map(|(x, s)| x + s).collect::<Vec<_>>());
            (trial < value + 1e-4 * dot(&slope, &step)).then_some((step, trial))
        });
        let Some((step, lower)) = accepted else { break };
        add_multiple(&mut x, 1.0, &step);
        let next = gradient(objective, &x, lower);
        let change: Vec<f64> = next.iter().zip(&slope).map(|(next, last)| next - last).collect();
        update(&mut inverse_hessian, &step, &change);
        (value, slope) = (lower, next);
    }
    x
}

fn gradient(objective: &mut dyn FnMut(&[f64]) -> f64, x: &[f64], value: f64) -> Vec<f64> {
    let partial = |k: usize| {
        let mut moved = x.to_vec();
        moved[k] += DIFFERENCE;
        (objective(&moved) - value) / DIFFERENCE
    };
    (0..x.len()).map(partial).collect()
}

/// `H ← (I − s yᵀ/sᵀy) H (I − y sᵀ/sᵀy) + s sᵀ/sᵀy`, unless the curvature `sᵀy` is not positive.
fn update(h: &mut [Vec<f64>], s: &[f64], y: &[f64]) {
    let curvature = dot(s, y);
    if curvature > 0.0 {
        let hy: Vec<f64> = h.iter().map(|row| dot(row, y) / curvature).collect();
        let weight = (1.0 + dot(y, &hy)) / curvature;
        for (i, row) in h.iter_mut().enumerate() {
            add_multiple(row, weight * s[i] - hy[i], s);
            add_multiple(row, -s[i], &hy);
        }
    }
}
