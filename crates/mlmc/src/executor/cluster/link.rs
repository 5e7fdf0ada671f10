//! The messages of a run: chunks from rank 0, their results back, and at last a dismissal.
//!
//! Both sides poll and sleep, because a blocking receive would spin on a core that the crew needs.

use std::time::{Duration, Instant};

use super::crew::Crew;
use super::post::Post;
use crate::executor::chunk::Chunk;
use crate::executor::round::Round;
use crate::executor::{Executor, HEARTBEAT, Observer, RANK_CHUNK_SECONDS};
use crate::{EstimateError, State};

/// The sleep between two looks for a message.
const POLL: Duration = Duration::from_micros(250);

/// The side of rank 0.
pub(super) struct Leader<'a> {
    pub post: Post<'a>,
    pub crew: &'a Crew,
    /// The threads of each rank.
    pub hosts: &'a [usize],
}

impl Leader<'_> {
    pub fn dismiss(&self) {
        (1..self.hosts.len()).for_each(|rank| self.post.send(rank, &None::<Chunk>, || {}));
    }
}

impl Executor<String> for Leader<'_> {
    fn run_round(
        &mut self,
        state: &mut State,
        concurrencies: &[usize],
        observe: Observer,
    ) -> Result<(), EstimateError<String>> {
        let mut round = Round::new(state, concurrencies, observe, self.hosts, RANK_CHUNK_SECONDS);
        let patience = if self.hosts.len() > 1 { POLL } else { HEARTBEAT };
        let mut observed = Instant::now();
        loop {
            while let Some(chunk) = round.claim() {
                // Crews wait for a level's first workspace by themselves.
                round.set_up(&chunk.claim);
                match chunk.claim.host {
                    0 => self.crew.start(chunk),
                    rank => self.post.send(rank, &Some(chunk), || {}),
                }
            }
            if !round.is_running() {
                return round.end();
            }
            let computed = self.crew.wait(Duration::ZERO).or_else(|| self.post.receive());
            match computed.or_else(|| self.crew.wait(patience)) {
                Some(computed) => round.finish(computed),
                None if observed.elapsed() >= HEARTBEAT => round.observe(),
                None => continue,
            }
            observed = Instant::now();
        }
    }
}

/// The side of the other ranks: computes chunks until it is dismissed.
pub(super) fn follow(post: Post, crew: &Crew) {
    let (mut running, mut is_dismissed) = (0, false);
    while !is_dismissed {
        let result = crew.wait(if running < crew.threads { POLL } else { HEARTBEAT });
        running -= usize::from(result.is_some());
        let mut listen = || {
            while !is_dismissed && let Some(order) = post.receive::<Option<Chunk>>() {
                is_dismissed = order.is_none();
                running += usize::from(order.is_some());
                order.into_iter().for_each(|chunk| crew.start(chunk));
            }
        };
        if let Some(computed) = result {
            // Rank 0 may be sending to this rank at the same time, and must not be kept waiting.
            post.send(0, &computed, &mut listen);
        }
        listen();
    }
}
