//! How many samples each round draws, to serve the needs of all the quantities at once.

use crate::error::Refusal;
use crate::inference::allocation::{raise, work};
use crate::inference::{Control, Evidence, LEAST_SAMPLES, Need, Outlook, joint_forecast};
use crate::run::Run;
use crate::sums::Term;
use crate::{MAX_DIMENSIONS, MAX_SAMPLES, Outcome, State, Tolerance};

/// An adaptive run begins with two corrections, the fewest that show a rate.
const FIRST_LEVELS: usize = 3;
/// A round multiplies a level's samples by at most this, so that poor early variances waste little.
pub(crate) const MAX_GROWTH: f64 = 8.0;
/// An automatic run takes this share of what its pilot expects at once. A count that is set by a few
/// of its own skewed samples would bias their mean.
const TRUSTED_SHARE: f64 = 0.75;
/// The default limit on work, in samples of the first level.
const DEFAULT_MAX_WORK: f64 = 1e11;

pub(crate) enum Decision {
    /// The outcome of each quantity.
    End(Vec<Outcome>),
    /// The samples to draw up to, and the work with which the whole run is expected to end.
    Round { targets: Vec<u64>, work: f64 },
}

impl Run<'_> {
    /// The samples with which a term begins.
    pub fn pilot(&self, term: usize) -> f64 {
        let finer = term.saturating_sub(self.model_term());
        let given = self.options.pilot.filter(|_| self.options.automatic.is_none());
        let samples = given.unwrap_or(LEAST_SAMPLES >> finer.min(3));
        let samples = samples.max(self.method_of(term).scramblings as u64);
        if self.outline.is_deterministic { 1.0 } else { samples as f64 }
    }

    /// The pilots of the levels with which an adaptive run begins.
    pub fn pilots(&self) -> Vec<u64> {
        let terms = 0..(self.model_term() + FIRST_LEVELS).min(self.max_terms());
        let terms = terms.take_while(|&term| term <= self.model_term() || self.fits(term));
        terms.map(|term| self.rounded(term, self.pilot(term))).collect()
    }

    pub fn first_round(&self) -> Vec<u64> {
        let Some(counts) = self.fixed_counts() else {
            let mut targets = self.pilots();
            for (term, &expected) in self.expected.iter().enumerate() {
                let most = MAX_GROWTH * self.pilot(term);
                let trusted = self.rounded(term, (TRUSTED_SHARE * expected).min(most));
                targets[term] = targets[term].max(trusted);
            }
            return targets;
        };
        counts.iter().enumerate().map(|(term, &count)| self.rounded(term, count as f64)).collect()
    }

    /// The samples that a term draws when asked for `wanted`.
    pub fn rounded(&self, term: usize, wanted: f64) -> u64 {
        let wanted = wanted.clamp(1.0, MAX_SAMPLES as f64).ceil() as u64;
        let batch_size = || self.layout(term).batch_size.max(1) as u64;
        match self.method_of(term).scramblings as u64 {
            _ if self.outline.is_deterministic => 1,
            _ if self.fixed_counts().is_some() => wanted,
            0 => wanted.next_multiple_of(batch_size()),
            // Quarters of a power of two waste less, and the random terms make up the rest.
            count if self.options.automatic.is_some() => {
                let points = wanted.max(batch_size()).div_ceil(count);
                count * points.next_multiple_of(points.next_power_of_two().div_ceil(4))
            }
            count => count * wanted.max(batch_size()).div_ceil(count).next_power_of_two(),
        }
    }

    /// The samples to draw so that each correction has `wanted`, given those drawn for `terms`.
    pub fn targets(&self, terms: &[Term], wanted: &[f64]) -> Vec<u64> {
        let mut targets = vec![0; wanted.len()];
        let mut recycled = 0.0;
        for (index, target) in targets.iter_mut().enumerate().rev() {
            let drawn = terms.get(index).map_or(0, |term| term.samples);
            let own = wanted[index] - recycled;
            *target =
                if own > drawn as f64 || drawn == 0 { self.rounded(index, own) } else { drawn };
            recycled += if self.method.is_recycled { *target as f64 } else { 0.0 };
        }
        targets
    }

    /// Begins a round that brings the terms up to `targets`, adding any new ones that fit.
    pub fn aim(&self, state: &mut State, targets: &[u64]) -> Result<(), Refusal> {
        for (index, &target) in targets.iter().enumerate() {
            if index == state.terms.len() {
                if index > 0 && !self.fits(index) {
                    break;
                }
                let (layout, method) = (self.layout(index), self.method_of(index));
                let (level, dimensions) = (layout.level, layout.dimensions);
                if layout.batch_size == 0 {
                    return Err(Refusal::EmptySampler);
                } else if method.scramblings > 0 && dimensions > MAX_DIMENSIONS {
                    return Err(Refusal::Dimensions { level, dimensions });
                }
                state.terms.push(Term::new(layout, method, state.is_surveying()));
            }
            let term = &mut state.terms[index];
            term.target = term.target.max(target);
        }
        Ok(())
    }

    /// The controls of the quantities, for those that have a tolerance and can miss it.
    pub fn controls<'e>(
        &self,
        evidence: &'e [Evidence],
        max_levels: usize,
    ) -> Vec<Option<Control<'e>>> {
        let control = |(evidence, tolerance): (&'e Evidence, &Option<Tolerance>)| {
            let control = Control {
                evidence,
                tolerance: evidence.tolerance.filter(|_| !evidence.is_constant)?,
                is_relative: matches!(tolerance, Some(Tolerance::Relative(_))),
                is_exact: self.is_exact(),
                is_quasi: self.method_of(1).scramblings > 0,
                max_levels,
                is_out_of_reach: false,
                max_work: self.options.max_work.unwrap_or(DEFAULT_MAX_WORK * evidence.costs[0]),
                pilot: self.pilot(evidence.samples.len()),
            };
            let needed = control.levels_to_reveal().map(|more| evidence.samples.len() - 1 + more);
            let is_out_of_reach = needed.is_some_and(|term| term >= max_levels || !self.fits(term));
            Some(Control { is_out_of_reach, ..control })
        };
        evidence.iter().zip(&self.tolerances).map(control).collect()
    }

    /// What follows a finished round.
    pub fn decide(&self, state: &State) -> Decision {
        if let Some(counts) = self.fixed_counts() {
            let is_whole = state.terms.len() == counts.len();
            let outcome = if is_whole { Outcome::Converged } else { Outcome::MemoryLimit };
            return Decision::End(vec![outcome; self.tolerances.len()]);
        }
        // Memory is consulted only for a level that is wanted, so it cannot sway other runs.
        let (terms, evidence) = (state.terms.len(), self.evidence(&state.terms));
        match self.decide_within(state, &evidence, self.max_terms()) {
            Decision::Round { targets, .. } if targets.len() > terms && !self.fits(terms) => {
                self.decide_within(state, &evidence, terms)
            }
            decision => decision,
        }
    }

    fn decide_within(&self, state: &State, evidence: &[Evidence], max_levels: usize) -> Decision {
        let controls = self.controls(evidence, max_levels);
        let needs: Vec<_> = controls.iter().map(|c| c.as_ref().map(Control::need)).collect();
        let Some(samples) = self.next_round(&evidence[0].samples, &needs) else {
            let outcome = |need: &Option<Need>| match need {
                Some(Need::Nothing(outcome)) => self.blame_memory(*outcome, max_levels),
                // More is needed, but the counts cannot express it.
                Some(Need::More { .. }) => Outcome::WorkLimit,
                None => Outcome::Converged,
            };
            return Decision::End(needs.iter().map(outcome).collect());
        };
        let targets = self.targets(&state.terms, &samples);
        let active = controls.iter().zip(&needs);
        let active = active.filter(|(_, need)| matches!(need, Some(Need::More { .. })));
        let samples =
            joint_forecast(active.flat_map(|(control, _)| control), samples, Outlook::Likely);
        Decision::Round {
            targets,
            work: work(&samples, &evidence[0].extrapolated(samples.len()).1),
        }
    }

    /// The outcome, with the right name for a limit of `max_levels` that the options did not set.
    pub fn blame_memory(&self, outcome: Outcome, max_levels: usize) -> Outcome {
        let is_memory = outcome == Outcome::LevelLimit && max_levels < self.max_terms();
        if is_memory { Outcome::MemoryLimit } else { outcome }
    }

    /// The counts that serve all needs, or `None` if there is none left.
    fn next_round(&self, taken: &[f64], needs: &[Option<Need>]) -> Option<Vec<f64>> {
        let mut counts = taken.to_vec();
        let mut adds_level = false;
        for need in needs.iter().flatten() {
            if let Need::More { samples, level } = need {
                raise(&mut counts, samples);
                adds_level |= level;
            }
        }
        let is_mixed = self.method.scramblings > self.method_of(1).scramblings;
        if is_mixed && counts[0] > 2.0 * taken[0] {
            // The first term's gain from its Sobol points decides what the others need.
            counts[1..].copy_from_slice(&taken[1..]);
            counts[0] = (counts[0] / 2.0).clamp(2.0 * taken[0], MAX_GROWTH * taken[0]);
        }
        let most = counts.iter().zip(taken).map(|(count, taken)| count / taken).fold(1.0, f64::max);
        for (count, &taken) in counts.iter_mut().zip(taken) {
            // What Sobol points gain is only known afterwards, so the neediest levels double first.
            let growth = match self.method_of(1).scramblings {
                0 => MAX_GROWTH,
                _ if 2.0 * *count / taken >= most => 2.0,
                _ => 1.0,
            };
            *count = count.min(growth * taken);
        }
        counts.extend(adds_level.then(|| self.pilot(taken.len())));
        (counts != taken).then_some(counts)
    }
}
