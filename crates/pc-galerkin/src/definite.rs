//! Whether a factor of degree 1 keeps the system definite.
//!
//! The system is a sum over faces of `t G(1 + g·ξ)` times a square, so it is definite if the
//! spectral radius of `G(g·ξ)` is below 1 on every face. The converse nearly holds, since a
//! disturbance can gather around the worst face. Under a skew law the spectrum is lopsided and its
//! radius says too little, so the test is left to conjugate gradients.

use permea_fv_discretization::Discretization;

use crate::algebra::{Multiplier, dot};
use crate::basis::Block;
use crate::factor::Kind;
use crate::{ChaosError, Family, Hermite};

/// The faces that are examined for each of the two norms that bound the radius. Should the worst
/// be missed, conjugate gradients still stop at a direction of negative energy.
const SUSPECTS: usize = 8;

pub(crate) fn check(scheme: &Discretization, multiplier: &Multiplier) -> Result<(), ChaosError> {
    let Multiplier { basis, factor, .. } = multiplier;
    if factor.kind != Kind::Expansion || factor.basis.degree() != 1 || !basis.family.is_symmetric()
    {
        return Ok(());
    }
    let suspects = suspects(scheme, multiplier);
    let radius =
        |degree| suspects.iter().map(|g| radius(multiplier, g, degree)).fold(0.0, f64::max);
    let (degree, worst) = (basis.degree(), radius(basis.degree()));
    if worst < 1.0 {
        return Ok(());
    }
    // Rounded down, so that the figure in the message works.
    let most_variance = factor.variance / (worst * worst);
    let unit = 10f64.powf(most_variance.log10().floor() - 3.0);
    let most_degree = (1..degree).rev().find(|&lower| radius(lower) < 1.0);
    let most_variance = (most_variance / unit).floor() * unit;
    Err(ChaosError::Indefinite { degree, most_variance, most_degree })
}

/// `[0, |g|…]` on the faces where `g` is largest in the 2-norm or in the 1-norm.
fn suspects(scheme: &Discretization, multiplier: &Multiplier) -> Vec<Vec<f64>> {
    let anchors = scheme.forcing().anchors.into_iter().map(|a| ([a.cell; 2], [a.weight; 2]));
    let faces = scheme.links().map(|link| (link.cells, link.weights)).chain(anchors);
    let mut leaders: [Vec<(f64, Vec<f64>)>; 2] = Default::default();
    for (cells, [near, far]) in faces.filter(|(_, weights)| weights[0] > 0.0) {
        let [mut g, other] = cells.map(|cell| multiplier.factor.at(cell));
        let mean = near * g[0] + far * other[0];
        g.iter_mut().zip(other).for_each(|(g, other)| *g = (near * *g + far * other).abs() / mean);
        g[0] = 0.0;
        for (leaders, norm) in leaders.iter_mut().zip([dot(&g, &g), g.iter().sum()]) {
            let rank = leaders.partition_point(|(ahead, _)| *ahead >= norm);
            if rank < SUSPECTS {
                leaders.insert(rank, (norm, g.clone()));
                leaders.truncate(SUSPECTS);
            }
        }
    }
    leaders.into_iter().flatten().map(|(_, g)| g).collect()
}

/// The spectral radius of `G(g·ξ)` on the polynomials up to `degree`, or a bound that is below 1.
fn radius(multiplier: &Multiplier, g: &[f64], degree: usize) -> f64 {
    // Gaussian variables can be rotated until `g` has one entry. The matrix for other ones has
    // the same pattern, and entries at most `excess` times as large.
    let family = &multiplier.basis.family;
    let ratio = |n| family.recurrence(n)[1] / (family.recurrence(0)[1] * Hermite.recurrence(n)[1]);
    let excess = (0..degree).map(ratio).fold(1.0, f64::max);
    let gaussian = excess * largest_root(degree + 1) * dot(g, g).sqrt();
    if family.is(&Hermite) || gaussian < 1.0 {
        return gaussian;
    }
    let (mut x, mut growth) = (vec![1.0; multiplier.basis.len()], 0.0);
    for _ in 0..200 {
        let (mut y, block) = (vec![0.0; x.len()], Block::up_to(degree));
        multiplier.add(&mut [(1.0, &mut g.to_vec()[..])], &x, &mut y, &block, &mut []);
        growth = dot(&y, &y).sqrt();
        x = y.iter().map(|y| y / growth).collect();
    }
    growth
}

/// The largest root of `He_n`, above which `He_0` to `He_n` are all positive.
fn largest_root(n: usize) -> f64 {
    let (mut low, mut high) = (0.0, 2.0 * (n as f64).sqrt());
    for _ in 0..60 {
        let middle = f64::midpoint(low, high);
        let is_above = <dyn Family>::values(&Hermite, middle).take(n + 1).all(|value| value > 0.0);
        *if is_above { &mut high } else { &mut low } = middle;
    }
    low
}
