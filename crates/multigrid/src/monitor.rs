//! The one rule by which every iteration is found to have converged, stalled or diverged.

use permea_grid::{Number, Pack};

use crate::stopping::Goal;
use crate::{Outcome, Report, Stopping};

/// The backward error that counts as the rounding floor.
const FLOOR: f64 = 1e-14;
/// Iterations without a better residual before the floor is suspected.
const PAUSE: usize = 2;
/// Iterations without a better residual before giving up.
const PATIENCE: usize = 25;
/// The same while the energy still falls, as it may for long under a weak preconditioner.
const PATIENCE_IN_DESCENT: usize = 250;
/// Growth of the residual that counts as divergence at once.
const BLOW_UP: f64 = 1e12;
/// The fewest iterations over which a rate of convergence is measured.
const WINDOW: usize = 5;
/// Beyond this reduction, a residual from a recurrence has drifted from the true one.
const DRIFT: f64 = 1e-13;

/// Holds one iteration to a [`Stopping`] rule, and keeps its [`Report`].
#[derive(Debug, Clone, Copy)]
pub struct Monitor {
    stopping: Stopping,
    reference: f64,
    /// Residuals seen, which is one more than the iterations done.
    seen: usize,
    best: f64,
    since_best: usize,
    /// How much the last two steps lowered the energy, the later first.
    decrements: [f64; 2],
    energy: f64,
}

impl Monitor {
    /// `reference` is `‖f‖`, or zero to let the first residual stand in for it.
    pub fn new(stopping: &Stopping, reference: f64) -> Self {
        Self {
            stopping: *stopping,
            reference,
            seen: 0,
            best: f64::INFINITY,
            since_best: 0,
            decrements: [f64::NAN; 2],
            energy: f64::NAN,
        }
    }

    /// Notes that a step lowered `uᵀA u − 2 fᵀu` by `decrement`, to `energy`.
    pub(crate) fn note_step(&mut self, decrement: f64, energy: f64) {
        self.decrements = [decrement, self.decrements[0]];
        self.energy = energy;
    }

    /// Records an iteration by the norm that a recurrence gives for its residual, unless that would
    /// end the solve or may have drifted. The true residual must then go to [`Self::stops_at`].
    pub(crate) fn goes_on_at(&mut self, report: &mut Report, norm: f64) -> bool {
        let (Goal::Residual(tolerance), residual) = (self.stopping.goal, norm / self.reference)
        else {
            return false;
        };
        let goes_on = residual > tolerance.max(DRIFT * report.residual)
            && residual <= BLOW_UP * self.best
            && report.iterations + 1 < self.stopping.max_iterations;
        if goes_on {
            report.history.push(residual);
            report.iterations += 1;
            (self.seen, self.since_best) = (self.seen + 1, self.since_best + 1);
        }
        goes_on
    }

    /// Records the norm of the true residual, of the guess and then after each iteration, and says
    /// whether to stop. `backward_error` is asked for once the residual has stopped falling, and
    /// may be infinite where it is unknown.
    pub fn stops_at(
        &mut self,
        report: &mut Report,
        norm: f64,
        backward_error: impl FnOnce() -> f64,
    ) -> bool {
        if self.seen == 0 && self.reference == 0.0 {
            self.reference = norm;
        }
        let residual = if norm == 0.0 { 0.0 } else { norm / self.reference };
        report.iterations += usize::from(self.seen > 0);
        report.residual = residual;
        report.history.push(residual);
        (report.backward_error, report.energy_error) = (None, None);
        self.seen += 1;
        self.since_best += 1;
        if residual < 0.9 * self.best {
            (self.best, self.since_best) = (residual, 0);
        }
        let outcome = self.outcome(report, backward_error);
        report.outcome = outcome.unwrap_or_default();
        outcome.is_some()
    }

    fn outcome(
        &self,
        report: &mut Report,
        backward_error: impl FnOnce() -> f64,
    ) -> Option<Outcome> {
        let residual = report.residual;
        let history = &report.history[report.history.len() - self.seen..];
        if !residual.is_finite() || residual > BLOW_UP * self.best {
            return Some(Outcome::Diverged);
        }
        // The residual at which the goal would be met.
        let target = match self.stopping.goal {
            Goal::Residual(tolerance) => tolerance,
            Goal::Energy { relative, offset } => {
                let error = self.energy_excess(history) / (self.energy + offset.lanes()[0]).abs();
                report.energy_error = Some(if residual == 0.0 { 0.0 } else { error });
                if error <= relative {
                    return Some(Outcome::Converged);
                }
                if error.is_finite() { residual * (relative / error).sqrt() } else { 0.0 }
            }
        };
        if residual <= target {
            return Some(Outcome::Converged);
        }

        let is_slow = self.stopping.budget.is_some_and(|budget| exceeds(history, target, budget));
        let is_last = report.iterations >= self.stopping.max_iterations;
        let descends = self.decrements[0] > 1e-13 * self.energy.abs();
        if !descends && (self.since_best >= PAUSE || is_slow || is_last) {
            report.backward_error = Some(backward_error()).filter(|error| error.is_finite());
            if report.backward_error.is_some_and(|error| error <= FLOOR) {
                report.energy_error = report.energy_error.map(|_| 0.0);
                let accepted = self.stopping.accepts_floor;
                return Some(if accepted { Outcome::RoundingFloor } else { Outcome::Unreachable });
            }
        }
        if self.since_best >= if descends { PATIENCE_IN_DESCENT } else { PATIENCE } {
            let grows = residual > 2.0 * self.best && history[self.seen - WINDOW..].is_sorted();
            return Some(if grows { Outcome::Diverged } else { Outcome::Stalled });
        }
        if is_last { Some(Outcome::IterationLimit) } else { is_slow.then_some(Outcome::Stalled) }
    }

    /// The energy still to be lost: the tail `δ ρ/(1 − ρ)` of a geometric series of decrements.
    ///
    /// Early steps gain the most, so `ρ` is four times the last ratio and at least 0.01. Only a
    /// collapse of the residual, as a direct preconditioner gives, justifies less, and a residual
    /// that hardly falls means that the small step was a bad one.
    fn energy_excess(&self, history: &[f64]) -> f64 {
        let ([last, before], [.., previous, residual]) = (self.decrements, history) else {
            return f64::INFINITY;
        };
        let from_steps = if before > 0.0 { (4.0 * last / before).max(0.01) } else { 1.0 };
        let from_residuals = (residual / previous).powi(2);
        let ratio = from_steps.max(from_residuals).min(1e6 * from_residuals);
        if ratio < 1.0 { last * ratio / (1.0 - ratio) } else { f64::INFINITY }
    }
}

/// The rule of each lane, or none for a lane that is to be left alone.
pub(crate) type Rules<'a> = &'a dyn Fn(usize) -> Option<Stopping>;

/// A monitor for each lane that has not stopped.
pub(crate) struct Monitors(pub [Option<Monitor>; Pack::<f64>::LANES]);

impl Monitors {
    pub fn new<T: Number<Real = f64>>(rules: Rules<'_>, reference: T) -> Self {
        Self(std::array::from_fn(|lane| {
            let reference = *reference.lanes().get(lane)?;
            Some(Monitor::new(&rules(lane)?, reference))
        }))
    }

    pub fn active(&self) -> [bool; Pack::<f64>::LANES] {
        self.0.each_ref().map(Option::is_some)
    }

    /// [`Monitor::stops_at`] in each lane. Says whether all have now stopped.
    pub fn stop_at<T: Number<Real = f64>>(
        &mut self,
        reports: &mut [Report],
        norm: T,
        mut backward_error: impl FnMut() -> T,
    ) -> bool {
        let mut errors = None;
        for (lane, (slot, report)) in self.0.iter_mut().zip(reports).enumerate() {
            let error = || errors.get_or_insert_with(&mut backward_error).lanes()[lane];
            slot.take_if(|monitor| monitor.stops_at(report, norm.lanes()[lane], error));
        }
        self.0.iter().all(Option::is_none)
    }
}

/// Whether the recent rate predicts more than `budget` iterations in all to reach `target`.
fn exceeds(history: &[f64], target: f64, budget: usize) -> bool {
    let done = history.len() - 1;
    if done <= WINDOW.max(budget / 6) {
        return false;
    }
    // The residual of conjugate gradients rests on plateaus, so the rate is taken over the later
    // two thirds of the attempt, and from the best residuals.
    let window = WINDOW.max(2 * done / 3);
    let best = |until: usize| history[1..=until].iter().copied().fold(f64::INFINITY, f64::min);
    let gain = (best(done - window) / best(done)).ln() / window as f64;
    // No method gains much beyond rounding, whatever the target.
    let needed = (best(done) / target.max(1e-14)).ln();
    // An attempt that is nearly done is cheaper to finish than to replace.
    needed > gain * budget.saturating_sub(done).max(WINDOW) as f64
}
