//! Whether options, sampler and state go together.

use crate::choice::Stage;
use crate::error::Refusal;
use crate::estimator::Goal;
use crate::outline::Outline;
use crate::run::{MAX_LEVELS, Run};
use crate::sums::{Method, Term};
use crate::{Estimator, MAX_SAMPLES, MAX_SCRAMBLINGS, Sampler, State};

impl<'a> Run<'a> {
    pub fn new(options: &'a Estimator, sampler: &'a impl Sampler) -> Result<Self, Refusal> {
        let outline = Outline::of(sampler);
        let tolerances = match &options.goal {
            Goal::Samples(_) => vec![None; outline.quantities],
            Goal::Shared(tolerance) => vec![Some(*tolerance); outline.quantities],
            Goal::Each(tolerances) => tolerances.clone(),
        };
        let is_random = !outline.is_deterministic;
        let can_recycle = options.plain.is_none() && options.scramblings.is_none();
        let method = Method {
            is_recycled: is_random && outline.is_nested && can_recycle,
            scramblings: options.scramblings.filter(|_| is_random).unwrap_or(0),
            has_histograms: is_random && options.distributions,
        };
        let levels = outline.levels.min(options.max_levels).min(MAX_LEVELS);
        let ladder = vec![options.plain.or(options.automatic).unwrap_or(0)];
        let mut run = Self {
            options,
            outline,
            method,
            tolerances,
            ladder,
            finer_levels: 0,
            is_pilot: false,
            expected: Vec::new(),
        };
        if !run.is_exact() {
            run.finer_levels = levels.saturating_sub(run.level(0)).saturating_sub(1);
        }
        run.check_numbers()?;
        run.check_shape(levels)?;
        Ok(run)
    }

    fn check_numbers(&self) -> Result<(), Refusal> {
        let options = self.options;
        let tolerances = self.tolerances.iter().flatten().map(|t| ("the tolerance", t.about(1.0)));
        let work = options.max_work.filter(|&work| work != f64::INFINITY);
        let mut numbers = tolerances
            .chain(work.map(|work| ("the limit on work", work)))
            .chain([("the limit on levels", options.max_levels as f64)]);
        let mut counts = self.fixed_counts().unwrap_or_default().iter().chain(&options.pilot);
        if let Some((name, value)) = numbers.find(|(_, x)| !(*x > 0.0 && x.is_finite())) {
            Err(Refusal::NotPositive { name, value })
        } else if let Some(&samples) = counts.find(|n| !(1..=MAX_SAMPLES).contains(n)) {
            Err(Refusal::SampleCount { samples })
        } else if let Some(scramblings) = options.scramblings
            && !(2..=MAX_SCRAMBLINGS).contains(&scramblings)
        {
            Err(Refusal::Scramblings { scramblings })
        } else {
            Ok(())
        }
    }

    fn check_shape(&self, levels: usize) -> Result<(), Refusal> {
        let (given, quantities) = (self.tolerances.len(), self.outline.quantities);
        let counts = self.fixed_counts().map_or(0, <[u64]>::len);
        if quantities == 0 || levels == 0 {
            Err(Refusal::EmptySampler)
        } else if given != quantities {
            Err(Refusal::ToleranceCount { given, quantities })
        } else if counts == 0 && self.tolerances.iter().all(Option::is_none) {
            Err(Refusal::NoGoal)
        } else if counts > 0 && self.options.automatic.is_some() {
            Err(Refusal::NoTolerance)
        } else if counts > self.max_terms() {
            Err(Refusal::TooManyLevels { wanted: counts, available: self.max_terms() })
        } else if self.level(0) >= levels {
            Err(Refusal::TooManyLevels {
                wanted: self.level(0).saturating_add(1),
                available: levels,
            })
        } else if !self.fits(0) {
            Err(Refusal::Memory { level: self.level(0) })
        } else {
            Ok(())
        }
    }

    /// Takes up a state where it was left, or begins a new one.
    pub fn take_up(&mut self, state: &mut State) -> Result<(), Refusal> {
        // All the samples of a deterministic model are equal, so it has nothing to choose.
        let model = self.options.automatic.filter(|_| !self.outline.is_deterministic);
        let is_new = state.terms.is_empty();
        if is_new {
            (state.seed, state.stage) = (self.options.seed, model.map(|_| Stage::Pilot));
        }
        let Outline { quantities, skips_levels, .. } = self.outline;
        match (model, &state.stage) {
            (None, None) => {}
            (Some(model), Some(Stage::Pilot)) => self.explore(model),
            (Some(model), Some(Stage::Chosen(choice))) => {
                if !choice.suits(model, quantities, skips_levels) {
                    return Err(Refusal::ForeignState { difference: "the levels" });
                }
                self.follow(choice);
            }
            (None, Some(_)) | (Some(_), None) => {
                return Err(Refusal::ForeignState { difference: "the method" });
            }
        }
        if is_new {
            state.method = self.method;
        }
        self.check_state(state)
    }

    fn check_state(&self, state: &State) -> Result<(), Refusal> {
        let difference = if state.seed != self.options.seed {
            Some("the seed")
        } else if state.method != self.method {
            Some("the method")
        } else if state.terms.len() > self.max_terms() {
            Some("the levels")
        } else {
            (0..state.terms.len()).find_map(|index| self.difference(state, index))
        };
        difference.map_or(Ok(()), |difference| Err(Refusal::ForeignState { difference }))
    }

    fn difference(&self, state: &State, index: usize) -> Option<&'static str> {
        let (term, layout) = (&state.terms[index], self.layout(index));
        let shrinks = |counts: &[u64]| counts.get(index).is_none_or(|&count| count < term.target);
        let model = || Term::new(layout, self.method_of(index), state.is_surveying());
        if term.layout.level != layout.level {
            Some("the levels")
        } else if term.layout.quantities != layout.quantities {
            Some("the quantities")
        } else if term.layout.batch_size != layout.batch_size {
            Some("the batch sizes")
        } else if term.layout != layout {
            Some("what a sample yields")
        } else if self.fixed_counts().is_some_and(shrinks) {
            Some("the sample counts, which can only grow")
        } else if !term.is_shaped_like(&model()) || (index > 0 && state.is_surveying()) {
            Some("its own contents")
        } else {
            None
        }
    }
}
