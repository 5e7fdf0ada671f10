//! The eigenvalues of the periodic upwind matrix, from its characteristic equation.
//!
//! By (4.25) they solve `g(λ) = Σ ln(1 − λ/aᵢ) = −2πik`. Above the real axis `g` is one-to-one,
//! and on the axis its imaginary part is `−π` times the number of speeds below `λ`. So each `k`
//! gives either a conjugate pair, or two real roots between the sorted speeds `2k` and `2k + 1`.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::SmootherError;
use crate::error::positive;

/// The eigenvalues of `(B u)ᵢ = aᵢ uᵢ − aᵢ₋₁ uᵢ₋₁` on a periodic grid, in `O(n²)` time.
///
/// Unlike those of a dense solver, they stay accurate however far `B` is from normal.
///
/// # Errors
/// If there are no speeds or one is not positive, or a root is not found.
pub fn upwind_eigenvalues(speeds: &[f64]) -> Result<Vec<Complex64>, SmootherError> {
    let mut a = speeds.iter().map(|&a| positive("a speed", a)).collect::<Result<Vec<_>, _>>()?;
    a.sort_unstable_by(f64::total_cmp);
    let &largest = a.last().ok_or(SmootherError::Empty("speed"))?;
    a.iter_mut().for_each(|a| *a /= largest);

    let mut roots = vec![Complex64::ZERO];
    let mut previous = Complex64::ZERO;
    for (k, gap) in (1..).zip(a[1..].chunks_exact(2)) {
        if is_trapped(&a, gap) {
            roots.extend(gap.iter().map(|&speed| Complex64::from(speed)));
            continue;
        }
        if let Some(inside) = positive_point(&a, gap[0], gap[1]) {
            roots.extend(gap.iter().map(|&end| Complex64::from(real_root(&a, inside, end))));
            continue;
        }
        let above_gap = Complex64::new(gap[0].midpoint(gap[1]), gap[1] - gap[0] + 1e-6 * gap[1]);
        previous = [previous, above_gap]
            .into_iter()
            .find_map(|start| complex_root(&a, -TAU * f64::from(k), start))
            .ok_or(SmootherError::NoConvergence("Newton's method for an eigenvalue"))?;
        roots.extend([previous, previous.conj()]);
    }
    if a.len().is_multiple_of(2) {
        // The Gershgorin discs end at twice the largest speed.
        roots.push(real_root(&a, 2.0, 1.0).into());
    }
    Ok(roots.into_iter().map(|root| root * largest).collect())
}

/// `g(λ)` and `g′(λ)`, for `λ` on or above the real axis.
fn logarithm(a: &[f64], lambda: Complex64) -> (Complex64, Complex64) {
    // One running product stands in for n logarithms. Each factor turns it clockwise by at most
    // half a turn, so counting its passes over the real axis recovers the branch.
    let (mut product, mut rescaled, mut half_turns) = (Complex64::ONE, 0.0, 0.0);
    let mut slope = Complex64::ZERO;
    for &a in a {
        product *= (a - lambda) / a;
        if product.im > 0.0 || (product.im == 0.0 && product.re < 0.0) {
            (product, half_turns) = (-product, half_turns + 1.0);
        }
        let size = product.l1_norm();
        if !(1e-100..1e100).contains(&size) && size > 0.0 {
            (product, rescaled) = (product / size, rescaled + size.ln());
        }
        slope += (lambda - a).inv();
    }
    (product.ln() + Complex64::new(rescaled, -half_turns * TAU / 2.0), slope)
}

/// Whether the gap's two speeds coincide, and its roots lie too close to them to be told apart.
fn is_trapped(a: &[f64], gap: &[f64]) -> bool {
    let reach = 1e-11 * gap[1];
    gap[1] - gap[0] <= reach && logarithm(a, Complex64::new(gap[0], reach)).0.re >= 0.0
}

/// A point between two neighbouring speeds where `Re g`, which is concave there, is positive.
fn positive_point(a: &[f64], mut low: f64, mut high: f64) -> Option<f64> {
    loop {
        let middle = low.midpoint(high);
        if middle <= low || middle >= high {
            return None;
        }
        let (g, slope) = logarithm(a, middle.into());
        if g.re >= 0.0 {
            return Some(middle);
        }
        if g.re + slope.re.abs() * (high - middle) < 0.0 {
            return None;
        }
        *if slope.re > 0.0 { &mut low } else { &mut high } = middle;
    }
}

/// Bisection between a point where `Re g ≥ 0` and a speed, where it is `−∞`.
fn real_root(a: &[f64], mut inside: f64, mut outside: f64) -> f64 {
    loop {
        let middle = inside.midpoint(outside);
        if middle == inside || middle == outside {
            return inside;
        }
        *if logarithm(a, middle.into()).0.re >= 0.0 { &mut inside } else { &mut outside } = middle;
    }
}

/// Newton's method for `g(λ) = i phase`, damped so as to descend and stay above the real axis.
fn complex_root(a: &[f64], phase: f64, mut lambda: Complex64) -> Option<Complex64> {
    let target = Complex64::new(0.0, phase);
    let (mut g, mut slope) = logarithm(a, lambda);
    for _ in 0..100 {
        let step = (target - g) / slope;
        if step.norm() <= 1e-8 * lambda.im + 1e-15 * lambda.norm() && (target - g).norm() < 0.1 {
            return Some(lambda + step);
        }
        let trials = (0..30).map(|halvings| lambda + step * 0.5f64.powi(halvings));
        (lambda, (g, slope)) = trials
            .filter(|trial| trial.im > 0.0)
            .map(|trial| (trial, logarithm(a, trial)))
            .find(|(_, (next, _))| (next - target).norm() < (g - target).norm())?;
    }
    None
}
