//! The messages of a run: chunks from rank 0, their results back, and at last a dismissal.
//!
//! Both sides poll and sleep, because a blocking receive would spin on a core that the crew needs.

use std::thread;
use std::time::{Duration, Instant};

use mpi::point_to_point::MatchedReceiveVec;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, Source};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::crew::Crew;
use crate::executor::chunk::Chunk;
use crate::executor::round::Round;
use crate::executor::{Executor, HEARTBEAT, Observer, RANK_CHUNK_SECONDS};
use crate::{EstimateError, State};

/// The sleep between two looks for a message.
const POLL: Duration = Duration::from_micros(250);

/// The side of rank 0.
pub(super) struct Leader<'a> {
    pub world: &'a SimpleCommunicator,
    pub crew: &'a Crew,
    /// The threads of each rank.
    pub hosts: &'a [usize],
}

impl Leader<'_> {
    pub fn dismiss(&self) {
        (1..self.hosts.len()).for_each(|rank| self.order(rank, None));
    }

    fn order(&self, rank: usize, chunk: Option<Chunk>) {
        self.world.process_at_rank(rank as i32).send(&encode(&chunk)[..]);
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
                    rank => self.order(rank, Some(chunk)),
                }
            }
            if !round.is_running() {
                return round.end();
            }
            let computed = self.crew.wait(Duration::ZERO).or_else(|| receive(self.world));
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
pub(super) fn follow(world: &SimpleCommunicator, crew: &Crew) {
    let (mut running, mut is_dismissed) = (0, false);
    while !is_dismissed {
        let result = crew.wait(if running < crew.threads { POLL } else { HEARTBEAT });
        running -= usize::from(result.is_some());
        let mut listen = || {
            while !is_dismissed && let Some(order) = receive::<Option<Chunk>>(world) {
                is_dismissed = order.is_none();
                running += usize::from(order.is_some());
                order.into_iter().for_each(|chunk| crew.start(chunk));
            }
        };
        if let Some(bytes) = result.map(|computed| encode(&computed)) {
            // Rank 0 may be sending to this rank at the same time, and must not be kept waiting.
            mpi::request::scope(|scope| {
                let mut request = world.process_at_rank(0).immediate_send(scope, &bytes[..]);
                while let Err(pending) = request.test() {
                    request = pending;
                    listen();
                    thread::yield_now();
                }
            });
        }
        listen();
    }
}

fn encode(message: &impl Serialize) -> Vec<u8> {
    postcard::to_allocvec(message).expect("a vector has room")
}

/// A message, if one has arrived.
fn receive<T: DeserializeOwned>(world: &SimpleCommunicator) -> Option<T> {
    // A probe that finds nothing may itself have taken a message off the network.
    let probe = || world.any_process().immediate_matched_probe();
    let (bytes, _) = probe().or_else(probe)?.matched_receive_vec::<u8>();
    Some(postcard::from_bytes(&bytes).expect("all ranks must run the same program"))
}
