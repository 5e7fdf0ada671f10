//! The warm-up, which brings the chains from the prior to the posterior and finds their step.
//!
//! In its first part the errors of the observations shrink from the prior's own spread to their
//! true size. Each chain tunes its own step, so that none is left behind. In the last part they
//! tune one step together, which then stays fixed.

use std::f64::consts::FRAC_PI_2;

use crate::chains::Chains;

/// The shares of the warm-up after which the errors are true, and the step is common.
const ANNEALED: f64 = 0.4;
const POOLED: f64 = 0.7;
/// The mean chance of acceptance to aim at.
const ACCEPTANCE: f64 = 0.85;
/// A quarter turn takes a Gaussian to an independent draw.
const DURATION: f64 = FRAC_PI_2;
const MAX_STEPS: f64 = 512.0;
pub(crate) const FIRST_STEP: f64 = 0.5;

/// The weight β of the misfit, when this share of the warm-up is done.
pub(crate) fn weight(share: f64, sharpness: f64) -> f64 {
    sharpness.max(1.0).powf((share / ANNEALED).min(1.0) - 1.0)
}

/// Whether the errors are true, and the chains still have time to part from each other.
pub(crate) fn is_settling(share: f64) -> bool {
    (ANNEALED..=POOLED).contains(&share)
}

/// The number of steps in a path.
pub(crate) fn step_count(groups: &[Chains]) -> usize {
    (DURATION / typical_step(groups)).round().clamp(1.0, MAX_STEPS) as usize
}

/// How many parts each step is cut into in the proposal with this number. The posterior is stiffer in
/// some places than in others, and a chain that has strayed there leaves only by shorter steps.
pub(crate) fn refinement(number: usize) -> usize {
    [4, 16]
        .into_iter()
        .filter(|&period| number.is_multiple_of(period))
        .fold(1, |parts, _| 2 * parts)
}

fn typical_step(groups: &[Chains]) -> f64 {
    mean(groups.iter().flat_map(|group| &group.steps).map(|step| step.ln())).exp()
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

/// Lengthens the steps that were accepted more readily than need be, and shortens the others.
pub(crate) fn adapt(groups: &mut [Chains], share: f64) {
    let adapted = |step: f64, chance: f64| {
        (step * (chance - ACCEPTANCE).exp()).clamp(0.1 * DURATION / MAX_STEPS, DURATION)
    };
    let chance = mean(groups.iter().flat_map(|group| &group.chances).copied());
    let common = (share > POOLED).then(|| adapted(typical_step(groups), chance));
    for group in groups {
        for (step, &chance) in group.steps.iter_mut().zip(&group.chances) {
            *step = common.unwrap_or_else(|| adapted(*step, chance));
        }
    }
}
