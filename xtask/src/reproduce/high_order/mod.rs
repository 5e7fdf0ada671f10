//! Kumar, Oosterlee and Dwight, *A multigrid multilevel Monte Carlo method using high-order
//! finite-volume scheme for lognormal diffusion problems*.

mod cost;
mod cycles;
mod orders;
mod problems;
mod rates;
mod tables;

use super::Target;

pub(super) const TARGETS: &[Target] = &[
    Target::new("fv4-orders", "Section 3: the orders of the schemes", orders::run),
    Target::new("fv4-tables-2-3", "Tables 2 and 3: the second-order cycle", tables::second_order),
    Target::new("fv4-tables-4-5", "Tables 4 and 5: defect correction", tables::fourth_order),
    Target::new("fv4-accelerated", "Beyond the paper: GCR around the cycle", tables::accelerated),
    Target::new("fv4-means", "Beyond the paper: means of the flux and pressure", rates::means),
    Target::new("fv4-rates", "Figures 8, 9 and 11: the rates α and β", rates::rates).illustrative(),
    Target::new("fv4-cost", "Figure 10: cost against tolerance", cost::run).illustrative(),
];
