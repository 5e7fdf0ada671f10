//! How one lane goes about it: first boldly, and then ever more carefully from a fresh start.
//!
//! Thin films on steep bottoms and cells that fall dry can trap Newton's method in a cycle. A careful
//! round rounds off the corner that the saturation has at the bottom, and sharpens it again as the
//! heads settle.

/// A round ends after this many steps, or after this many that did not halve the imbalance.
const MOST_STEPS: usize = 300;
const MOST_STALLS: usize = 25;
/// The careful rounds, in order.
const ROUNDS: [Care; 5] = [
    Care { rounding: 0.3, pace: 10.0, damping: 0.0 },
    Care { rounding: 0.01, pace: 10.0, damping: 0.1 },
    Care { rounding: 0.3, pace: 3.0, damping: 0.1 },
    Care { rounding: 0.0, pace: 0.0, damping: 1.0 },
    Care { rounding: 0.1, pace: 3.0, damping: 1.0 },
];
/// Each rounding is this share of the one before, until it is below the least.
const SHARPENING: f64 = 0.2;
const LEAST_ROUNDING: f64 = 1e-6;
/// The share of all flow that may be out of balance when the corner is sharpened.
const SETTLED: f64 = 0.1;
/// After this many steps that did not halve the imbalance, steps are cut short.
const PATIENCE: usize = 5;
/// After this many, the corner is sharpened anyway: where nothing flows, no imbalance is small.
const STUCK: usize = 12;

/// All are 0 in the bold round.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Care {
    /// Of the corner, as a share of a cell's thickness.
    pub rounding: f64,
    /// The factor by which a cell's water may change in a step.
    pub pace: f64,
    /// The weight of a storage that vanishes with the imbalance.
    pub damping: f64,
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Tactics {
    pub care: Care,
    /// The careful rounds that have been begun, and the steps in this round.
    round: usize,
    steps: usize,
    /// The imbalance to halve, and the steps since that was last done.
    best: Option<f64>,
    stalls: usize,
}

/// What follows a step.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Turn {
    Step,
    /// The rounding has changed, and the equations with it.
    Sharpen,
    Restart,
    GiveUp,
}

impl Tactics {
    /// Takes in the imbalance of a lane that has not converged.
    pub fn next(&mut self, imbalance: f64, flow: f64, has_water_table: bool) -> Turn {
        let rounding = &mut self.care.rounding;
        if self.steps == MOST_STEPS || self.stalls == MOST_STALLS || !(imbalance + flow).is_finite()
        {
            let Some(&care) = ROUNDS.get(self.round) else { return Turn::GiveUp };
            let care = Care { rounding: if has_water_table { care.rounding } else { 0.0 }, ..care };
            *self = Self { care, round: self.round + 1, ..Self::default() };
            return Turn::Restart;
        } else if *rounding > 0.0 && (imbalance <= SETTLED * flow || self.stalls > STUCK) {
            *rounding *= if *rounding > LEAST_ROUNDING { SHARPENING } else { 0.0 };
            (self.best, self.stalls) = (None, 0);
            return Turn::Sharpen;
        }
        self.steps += 1;
        (self.best, self.stalls) = match self.best {
            Some(best) if imbalance >= 0.5 * best => (Some(best), self.stalls + 1),
            Some(_) | None => (Some(imbalance), 0),
        };
        Turn::Step
    }

    /// The share of the step to take. It never repeats, so that no cycle can.
    pub fn relaxation(&self) -> f64 {
        let golden = (5_f64.sqrt() - 1.0) / 2.0;
        if self.stalls < PATIENCE { 1.0 } else { 0.2 + 0.5 * (self.steps as f64 * golden).fract() }
    }
}
