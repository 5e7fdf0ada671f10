use super::Observer;
use super::chunk::{Chunk, Computed};
use super::schedule::{Claim, Demand, Schedule};
use crate::batch::Fault;
use crate::sums::{Method, Summary, Term};
use crate::{EstimateError, State};

/// One round: cuts chunks from the state's targets, and merges their results into it.
pub(super) struct Round<'a, E> {
    state: &'a mut State,
    observe: Observer<'a>,
    schedule: Schedule<Result<Vec<Summary>, Fault<E>>>,
    is_ending: bool,
    /// The first fault of each term. Nothing after it is merged.
    faults: Vec<Option<Fault<E>>>,
}

impl<'a, E> Round<'a, E> {
    pub fn new(
        state: &'a mut State,
        concurrencies: &[usize],
        observe: Observer<'a>,
        hosts: &[usize],
        chunk_seconds: f64,
    ) -> Self {
        let demand = |(term, &concurrency): (&Term, &usize)| Demand {
            batches: term.batches..term.batches + term.batches_left(),
            concurrency,
            bytes_per_batch: term.summary_bytes(),
        };
        let demands = state.terms.iter().zip(concurrencies).map(demand);
        let schedule = Schedule::new(demands, hosts, chunk_seconds);
        let faults = concurrencies.iter().map(|_| None).collect();
        Self { state, observe, schedule, is_ending: false, faults }
    }

    /// The next chunk that can start now.
    pub fn claim(&mut self) -> Option<Chunk> {
        let claim = if self.is_ending { None } else { self.schedule.claim() }?;
        let State { method, ref scales, ref terms, .. } = *self.state;
        let Term { layout, batches, samples, target, .. } = terms[claim.term];
        let start = |batch: u64| target.min(samples + (batch - batches) * layout.batch_size as u64);
        let samples = start(claim.batches.start)..start(claim.batches.end);
        let coarse = claim.term.checked_sub(1).map(|below| terms[below].layout.level);
        Some(Chunk {
            seed: self.state.stream_seed(),
            method: Method { scramblings: terms[claim.term].scramblings(), ..method },
            layout,
            stride: coarse.map_or(1, |coarse| layout.level - coarse),
            weights: self.state.choice().map_or(Vec::new(), |of| of.weights_of(claim.term)),
            scales: scales.clone(),
            samples,
            claim,
        })
    }

    pub fn set_up(&mut self, claim: &Claim) {
        self.schedule.set_up(claim);
    }

    /// Takes back a chunk, and merges all that are now next in order.
    pub fn finish(&mut self, Computed { claim, seconds, summaries }: Computed<E>) {
        self.is_ending |= summaries.is_err();
        self.schedule.finish(&claim, seconds, summaries);
        let (term, fault) = (&mut self.state.terms[claim.term], &mut self.faults[claim.term]);
        while fault.is_none()
            && let Some(result) = self.schedule.next_result(claim.term)
        {
            match result {
                Ok(summaries) => summaries.iter().for_each(|summary| term.merge(summary)),
                Err(first) => *fault = Some(first),
            }
        }
        self.observe();
    }

    pub fn observe(&mut self) {
        self.is_ending = self.is_ending || (self.observe)(self.state).is_break();
    }

    pub fn is_running(&self) -> bool {
        self.schedule.is_running()
    }

    pub fn end(self) -> Result<(), EstimateError<E>> {
        let mut faults = self.faults.into_iter().zip(&self.state.terms);
        faults
            .find_map(|(fault, term)| Some(fault?.on_level(term.layout.level)))
            .map_or(Ok(()), Err)
    }
}
