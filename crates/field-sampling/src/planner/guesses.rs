//! Guesses at the cost of a torus, by which methods are compared before any is built.

use crate::Covariance;
use crate::lattice::Lattice;

/// A guess at the points of a torus along these axes, made without any transform.
pub(super) fn likely_points(covariance: &dyn Covariance, lattice: &Lattice, axes: &[usize]) -> f64 {
    let (faint, gone) = (covariance.reach(0.01), covariance.reach(1e-14));
    let along = |&a: &usize| {
        let (span, spacing) = ((lattice.points.counts()[a] - 1) as f64, lattice.spacing[a]);
        let faint = if faint[a].is_finite() { faint[a] / spacing } else { span };
        if span == 0.0 { 1.0 } else { 1.0 + span + faint.max(span).min(gone[a] / spacing) }
    };
    axes.iter().map(along).product()
}

/// Whether the correlation lengths, as fractions of the domain, are within a factor of 2.
pub(super) fn is_as_long_along_every_axis(covariance: &dyn Covariance, lattice: &Lattice) -> bool {
    let (lengths, spans) = (covariance.reach(0.37), lattice.span());
    let fractions = (0..3).filter(|&a| spans[a] > 0.0).map(|a| lengths[a] / spans[a]);
    fractions.clone().fold(0.0, f64::max) < 2.0 * fractions.fold(f64::INFINITY, f64::min)
}

/// How much slower a point of a three-dimensional torus is because its lines along z are short.
pub(super) fn short_lines(lattice: &Lattice) -> f64 {
    let layers = lattice.points.counts()[2] as f64;
    if lattice.points.dimension() == 3 { 1.0 + 3.0 / layers } else { 1.0 }
}
