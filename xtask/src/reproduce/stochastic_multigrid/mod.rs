//! Le Maître, Knio, Debusschere, Najm and Ghanem, *A multigrid solver for two-dimensional
//! stochastic diffusion equations*.

mod experiment;
mod parameters;
mod randomness;

use super::Target;

pub(super) const TARGETS: &[Target] = &[
    Target::new("chaos-grid", "Figure 3: convergence against the grid", parameters::grid)
        .illustrative(),
    Target::new("chaos-levels", "Figure 4: the factor against the levels", parameters::levels),
    Target::new("chaos-variables", "Figure 5: the number of variables", randomness::variables),
    Target::new("chaos-degree", "Figure 6: the factor against the degree", randomness::degree),
    Target::new(
        "chaos-variance",
        "Figure 7: the factor against the variance",
        randomness::variance,
    ),
    Target::new("chaos-length", "Figures 8 and 9: the correlation length", randomness::length)
        .illustrative(),
    Target::new("chaos-omega", "Section 6.4: the factor of over-relaxation", parameters::omega),
    Target::new("chaos-stretched", "Figure 11: stretched cells", parameters::stretched)
        .illustrative(),
];
