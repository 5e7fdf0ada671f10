//! Warnings in plain words.

use permea_darcy::fv::{Connectivity, Quantity};
use permea_darcy::grid::Shape;
use permea_darcy::multigrid::{self, Outcome, Stopping};
use permea_darcy::sampling::{self, Conditioning, Method};
use permea_darcy::{BlindSpot, Caution, Darcy};

use crate::problem::{Problem, Wanted};
use crate::text::significant;

/// A run without error bars warns of a missed scale that may change a quantity by this share.
pub const NOTABLE: f64 = 0.02;
/// The quantities that are warned of one by one.
const MOST_SPOTS: usize = 10;

pub fn of_connectivity(connectivity: Connectivity, shape: Shape) -> Option<String> {
    let Connectivity { islands, island_cells, stranded_source, .. } = connectivity;
    let first = shape.describe(connectivity.first_island?);
    let cells = if island_cells == 1 { "1 cell".into() } else { format!("{island_cells} cells") };
    let mut note = match islands {
        1 => format!("an island of {cells}, at {first}, reaches no given pressure and is left out"),
        _ => format!(
            "{islands} islands with {cells}, the first at {first}, reach no given pressure and are left out"
        ),
    };
    if stranded_source != 0.0 {
        note += &format!(", with a source of {stranded_source:.3e} that has nowhere to go");
    }
    Some(note)
}

pub fn of_solve(report: &multigrid::Report) -> Option<String> {
    let (residual, outcome) = (report.residual, report.outcome);
    let backward = report.backward_error.map(|error| format!(" (backward error {error:.1e})"));
    let backward = backward.unwrap_or_default();
    match outcome {
        Outcome::Converged => None,
        Outcome::RoundingFloor => Some(format!(
            "rounding keeps the residual at {residual:.1e}{backward}, which counts as converged"
        )),
        _ => Some(format!(
            "the tolerance was not met: {outcome}; the residual is {residual:.1e}{backward}"
        )),
    }
}

/// That samples do not take the harmonic weighting that a problem asks for, and what that changes.
pub fn of_weighting(problem: &Problem, memory: usize) -> Option<String> {
    problem.darcy.aquifer().filter(|aquifer| aquifer.is_harmonic())?;
    let harmonic = problem
        .time
        .iter()
        .cloned()
        .fold(problem.darcy.clone().memory_limit(memory), Darcy::in_time);
    let heads = |darcy: &Darcy| {
        let solution = darcy.solve_median(&Stopping::residual(1e-8)).ok()?;
        solution.report().converged().then(|| solution.pressure())
    };
    let shift =
        heads(&harmonic).zip(heads(&harmonic.clone().upstream())).map(|(harmonic, upstream)| {
            let shifts =
                harmonic.values().iter().zip(upstream.values()).map(|(a, b)| (a - b).abs());
            format!("moves the heads by up to {}", significant(shifts.fold(0.0, f64::max), 2))
        });
    Some(format!(
        "samples may dry some cells, so they take upstream weighting and not harmonic; in the median \
         rock, that {}",
        shift.unwrap_or("is the only one that has a solution".into())
    ))
}

/// `reaches` tells whether any sample of the quantity is known to be above a value.
pub fn of_travel_time(wanted: &Wanted, reaches: impl Fn(f64) -> bool) -> Option<String> {
    let never = significant(wanted.never.filter(|&never| reaches(0.9 * never))?, 3);
    let name = &wanted.name;
    let fate =
        if let Quantity::TravelTimeTo { .. } = wanted.quantity { "arrives" } else { "leaves" };
    Some(format!(
        "{name}: a particle never {fate}, which counts as {never}; give a `max_time` that means never to you"
    ))
}

/// A scale that the grid misses, if its error is above `goal(size of the quantity)`.
pub fn of_blind_spot(
    wanted: &Wanted,
    spot: &BlindSpot,
    goal: impl Fn(f64) -> f64,
) -> Option<String> {
    let goal = goal(spot.size);
    (spot.biases[0] > goal).then(|| format!("{}: {}", wanted.name, spot.describe(goal)))
}

/// The scales that a level of `darcy` misses, for a run that does not refine by itself. They count
/// if they may leave more than `error(output)`, and more than this share of a quantity's size.
pub fn of_blind_spots(
    (problem, darcy): (&Problem, &Darcy),
    level: usize,
    share: f64,
    error: impl Fn(usize) -> f64,
) -> Vec<String> {
    let spots = darcy.blind_spots(level, problem.quantities.iter().map(|wanted| wanted.output));
    let spots = problem.quantities.iter().zip(spots.unwrap_or_default()).enumerate();
    let notes = spots.filter_map(|(output, (wanted, spot))| {
        of_blind_spot(wanted, &spot?, |size| error(output).max(share * size))
    });
    let mut notes: Vec<_> = notes.collect();
    if notes.len() > MOST_SPOTS + 1 {
        let others = notes.split_off(MOST_SPOTS).len();
        notes.push(format!("the grid misses such a scale for {others} more quantities"));
    }
    notes
}

/// Where fourth order does not pay, and what to change.
pub fn of_order(darcy: &Darcy, is_multilevel: bool) -> Vec<String> {
    let note = |caution| match caution {
        Caution::Unresolved { resolving_level, .. } if is_multilevel => format!(
            "{caution}; start from those cells, or keep order 2 below them with \
             `from_level = {resolving_level}` in [scheme]"
        ),
        _ => caution.to_string(),
    };
    darcy.cautions().into_iter().map(note).collect()
}

fn of_conditioning(conditioning: Conditioning) -> Option<String> {
    let Conditioning { added_error_variance, largest_misfit, worst_well, .. } = conditioning;
    // Samples stray from the mean by up to about three deviations of the added error.
    let misfit = largest_misfit + 3.0 * added_error_variance.sqrt();
    let place = &worst_well[..if worst_well[2] == 0.0 { 2 } else { 3 }];
    (misfit > 1e-6 || added_error_variance > 0.0).then(|| {
        format!(
            "some wells lie too close together for so smooth a field, so it misses them by up to {} \
             in z (ln k, if lognormal), most at {place:?}; choose a rougher `covariance` such as \
             exponential, or a shorter `length`, or give the wells an `error_variance`",
            significant(misfit, 2)
        )
    })
}

pub fn of_field(report: &sampling::Report) -> Vec<String> {
    let mut notes = Vec::new();
    if let Method::KarhunenLoeve { split: Some(split), .. } = &report.method {
        notes.push(split.to_string());
    }
    notes.extend(report.conditioning.and_then(of_conditioning));
    if report.is_steered_by_memory {
        notes.push(
            "the usual way to draw this field does not fit in memory, so another is used; the law \
             is the same, but with more memory this seed gives other samples"
                .into(),
        );
    }
    if report.covariance_error > 1e-8 {
        notes.push(format!(
            "as allowed, the covariance is off by up to {:.1e} of the variance",
            report.covariance_error
        ));
    }
    if let Some(mapping) = report.mapping {
        let shift = &mapping.largest_shift[..mapping.auxiliary.dimension()];
        notes.push(format!(
            "the cells are uneven, so each takes the random field from the nearest centre of an \
             even grid of {} cells, at most {shift:.3?} away",
            mapping.auxiliary
        ));
    }
    notes
}
