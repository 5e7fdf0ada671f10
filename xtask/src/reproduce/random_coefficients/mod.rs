//! Kumar, Rodrigo, Gaspar and Oosterlee, *On local Fourier analysis of multigrid methods for PDEs
//! with jumping and random coefficients*.

mod cycles;
pub(super) mod experiment;
mod fields;
pub(super) mod jumps;
mod multilevel;
mod sweep;
mod table_1;
mod table_3;
mod trends;

use super::Target;

pub(super) const TARGETS: &[Target] = &[
    Target::new("lfa-table-1", "Table 1: predicted and measured factors at jumps", table_1::run),
    Target::new("lfa-windows", "Section 4: the factor against the window's size", jumps::windows),
    Target::new(
        "lfa-more-grids",
        "Beyond the paper: W-cycles on the periodic squares",
        jumps::more_grids,
    ),
    Target::new(
        "lfa-random-jumps",
        "Figure 5: randomly jumping coefficients",
        table_3::random_jumps,
    )
    .illustrative(),
    Target::new("lfa-table-3", "Table 3: factors on lognormal fields", table_3::lognormal),
    Target::new("lfa-mesh", "Figure 7: the factor against the mesh", trends::mesh).illustrative(),
    Target::new(
        "lfa-variance-length",
        "Figure 8: the factor against variance and length",
        trends::variance_and_length,
    )
    .illustrative(),
    Target::new("lfa-anisotropy", "Figure C.16: layered and rotated fields", trends::anisotropy)
        .illustrative(),
    Target::new(
        "lfa-outflow",
        "Section 6.1: the outflow and its corrections on coarse grids",
        multilevel::outflow,
    ),
    Target::new(
        "lfa-rates",
        "Figure 9: the decay of the multilevel corrections",
        multilevel::rates,
    )
    .illustrative(),
    Target::new(
        "lfa-mlmc-error",
        "Figures 10 and 12: the error under allocation (6.6)",
        multilevel::error,
    )
    .illustrative(),
    Target::new("lfa-cycles", "Tables 4 and 5: cycles and cost per level", cycles::run)
        .illustrative(),
];
