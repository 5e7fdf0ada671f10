//! Huynh, *Optimizing multigrid smoothers using GLT theory*.

mod counts;
mod implicit;
mod improved;
mod parameters;
mod problems;
mod spectra;

use super::Target;

pub(super) const TARGETS: &[Target] = &[
    Target::new("glt-parameters", "Tables 8.1, 8.4, 8.5 and 8.7: RK parameters", parameters::run),
    Target::new("glt-cycles", "Tables 8.2, 8.3, 8.6 and 8.8: RK cycle counts", counts::run),
    Target::new("glt-w-smoothers", "Tables 8.9 to 8.13: the W-smoothers", implicit::run),
    Target::new("glt-eigenvalues", "Figures 5.2, 5.4 and 5.6: eigenvalues", spectra::eigenvalues)
        .illustrative(),
    Target::new("glt-symbols", "Section 5.4: spectra against symbols", spectra::distributions),
    Target::new("glt-improved", "Beyond the thesis: fewer cycles at equal work", improved::run),
];
