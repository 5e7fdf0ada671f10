//! How one lane goes about it: first boldly, and then ever more carefully from a fresh start.
//!
//! Thin films on steep bottoms and cells that fall dry can trap Newton's method in a cycle. A careful
//! round rounds off the corner that the saturation has at the bottom, and sharpens it again as the
//! heads settle.

/// The most steps in the bold round, and in each careful one.
const STEPS: [usize; 2] = [25, 100];
/// For each careful round: the factor by which a cell's water may change in a step, and the damping.
const ROUNDS: [[f64; 2]; 4] = [[10.0, 0.0], [3.0, 0.1], [10.0, 0.1], [3.0, 1.0]];
/// The rounding as a share of a cell's thickness: the first, the last before 0, and the ratio of two.
const ROUNDINGS: [f64; 3] = [0.3, 1e-6, 0.2];
/// The share of all flow that may be out of balance when the corner is sharpened.
const SETTLED: f64 = 0.1;
/// After this many steps that did not halve the imbalance, steps are cut short.
const PATIENCE: usize = 3;
/// After this many, the corner is sharpened anyway: where nothing flows, no imbalance is small.
const STUCK: usize = 12;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Tactics {
    pub rounding: f64,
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
        if self.steps == STEPS[self.round.min(1)] || !(imbalance + flow).is_finite() {
            let rounding = if has_water_table { ROUNDINGS[0] } else { 0.0 };
            *self = Self { rounding, round: self.round + 1, ..Self::default() };
            return if self.round > ROUNDS.len() { Turn::GiveUp } else { Turn::Restart };
        } else if self.rounding > 0.0 && (imbalance <= SETTLED * flow || self.stalls > STUCK) {
            self.rounding *= if self.rounding > ROUNDINGS[1] { ROUNDINGS[2] } else { 0.0 };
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

    /// The factor by which a cell's water may change, and the damping; 0 in the bold round.
    pub fn care(&self) -> [f64; 2] {
        self.round.checked_sub(1).and_then(|round| ROUNDS.get(round)).map_or([0.0; 2], |care| *care)
    }

    /// The share of the step to take. It never repeats, so that no cycle can.
    pub fn relaxation(&self) -> f64 {
        let golden = (5_f64.sqrt() - 1.0) / 2.0;
        if self.stalls < PATIENCE { 1.0 } else { 0.2 + 0.5 * (self.steps as f64 * golden).fract() }
    }
}
