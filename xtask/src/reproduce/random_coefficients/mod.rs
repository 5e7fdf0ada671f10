//! Kumar, Rodrigo, Gaspar and Oosterlee, *On local Fourier analysis of multigrid methods for PDEs
//! with jumping and random coefficients*.

mod experiment;
mod fields;
mod jumps;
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
];
