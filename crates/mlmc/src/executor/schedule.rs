//! Hands the batches of one round to free threads, and puts what comes back in order.
//!
//! The finest level goes first, so the short batches of the coarsest fill the end of the round,
//! in chunks that shrink as it nears.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;

use serde::{Deserialize, Serialize};

/// The most bytes of results in a chunk of several batches, and the most that may wait, for each
/// thread and level, on an earlier chunk. Two chunks always may.
const CHUNK_BYTES: usize = 1 << 17;
const WAITING_BYTES: usize = 1 << 22;
/// At the end of a round, chunks shrink to this share of their usual time.
const SHORTEST_CHUNK: f64 = 1.0 / 16.0;

/// What a round needs of one level.
pub(super) struct Demand {
    pub batches: Range<u64>,
    /// How many workspaces fit in one host's memory.
    pub concurrency: usize,
    pub bytes_per_batch: usize,
}

/// Batches of one term, given to a thread of one host.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Claim {
    pub host: usize,
    pub term: usize,
    pub batches: Range<u64>,
}

struct Queue<T> {
    unclaimed: Range<u64>,
    next_in_order: u64,
    /// The results that wait for an earlier one, by first batch, with the batch after their last.
    waiting: BTreeMap<u64, (u64, T)>,
    /// The chunks that are running or waiting, and their limit.
    open: usize,
    most_open: usize,
    longest: u64,
    /// The share of a host's memory that a workspace takes.
    memory: f64,
    /// The time of a batch in the latest chunk.
    seconds: Option<f64>,
}

/// A process with its own memory and threads. Lists go by term.
struct Host {
    free_threads: usize,
    running: Vec<usize>,
    is_setting_up: Vec<Option<bool>>,
}

pub(super) struct Schedule<T> {
    queues: Vec<Queue<T>>,
    hosts: Vec<Host>,
    /// The hosts that have a free thread, the one that has waited longest first.
    free: VecDeque<usize>,
    threads: usize,
    running: usize,
    chunk_seconds: f64,
}

impl<T> Schedule<T> {
    /// For hosts with these numbers of threads.
    pub fn new(demands: impl Iterator<Item = Demand>, hosts: &[usize], chunk_seconds: f64) -> Self {
        let threads = hosts.iter().sum();
        let queue = |Demand { batches, concurrency, bytes_per_batch }| Queue {
            next_in_order: batches.start,
            unclaimed: batches,
            waiting: BTreeMap::new(),
            open: 0,
            most_open: threads * (WAITING_BYTES / CHUNK_BYTES.max(bytes_per_batch)).max(2),
            longest: (CHUNK_BYTES / bytes_per_batch).max(1) as u64,
            memory: 1.0 / concurrency as f64,
            seconds: None,
        };
        let queues: Vec<_> = demands.map(queue).collect();
        let host = |&free_threads: &usize| Host {
            free_threads,
            running: vec![0; queues.len()],
            is_setting_up: vec![None; queues.len()],
        };
        let (free, hosts) = ((0..hosts.len()).collect(), hosts.iter().map(host).collect());
        Self { queues, hosts, free, threads, running: 0, chunk_seconds }
    }

    /// The next chunk that can start now.
    pub fn claim(&mut self) -> Option<Claim> {
        let has_batches = |&term: &usize| {
            let queue = &self.queues[term];
            !queue.unclaimed.is_empty() && queue.open < queue.most_open
        };
        // Each term's very first batch goes ahead, so that a run soon has an estimate and a forecast.
        let terms = (0..self.queues.len()).filter(has_batches);
        let untouched = terms.clone().filter(|&term| self.queues[term].unclaimed.start == 0);
        let (term, place) = untouched.chain(terms.rev()).find_map(|term| {
            Some((term, self.free.iter().position(|&host| self.has_room(host, term))?))
        })?;

        let (index, length) = (self.free.remove(place)?, self.length(term));
        let (host, queue) = (&mut self.hosts[index], &mut self.queues[term]);
        let batches =
            queue.unclaimed.start..queue.unclaimed.end.min(queue.unclaimed.start + length);
        queue.unclaimed.start = batches.end;
        queue.open += 1;
        host.is_setting_up[term].get_or_insert(true);
        host.running[term] += 1;
        host.free_threads -= 1;
        self.free.extend((host.free_threads > 0).then_some(index));
        self.running += 1;
        Some(Claim { host: index, term, batches })
    }

    fn has_room(&self, host: usize, term: usize) -> bool {
        let Host { running, is_setting_up, .. } = &self.hosts[host];
        let used: f64 = running.iter().zip(&self.queues).map(|(&n, q)| n as f64 * q.memory).sum();
        is_setting_up[term] != Some(true) && used + self.queues[term].memory <= 1.0 + 1e-9
    }

    /// The batches in the next chunk of a term.
    fn length(&self, term: usize) -> u64 {
        let Queue { seconds: Some(seconds), longest, .. } = self.queues[term] else { return 1 };
        let left =
            |q: &Queue<T>| (q.unclaimed.end - q.unclaimed.start) as f64 * q.seconds.unwrap_or(0.0);
        let share = self.queues.iter().map(left).sum::<f64>() / (2 * self.threads) as f64;
        let time = share.clamp(SHORTEST_CHUNK * self.chunk_seconds, self.chunk_seconds);
        ((time / seconds) as u64).clamp(1, longest)
    }

    /// Lets the host's other threads join in on the term. They wait for its first workspace.
    pub fn set_up(&mut self, claim: &Claim) {
        self.hosts[claim.host].is_setting_up[claim.term] = Some(false);
    }

    /// Takes back a chunk, and frees its thread.
    pub fn finish(&mut self, claim: &Claim, seconds: f64, result: T) {
        let Claim { host: index, term, batches: Range { start, end } } = *claim;
        self.set_up(claim);
        let (host, queue) = (&mut self.hosts[index], &mut self.queues[term]);
        queue.seconds = Some(seconds / (end - start) as f64);
        queue.waiting.insert(start, (end, result));
        host.running[term] -= 1;
        self.free.extend((host.free_threads == 0).then_some(index));
        host.free_threads += 1;
        self.running -= 1;
    }

    /// The term's result that is next in order, if it has come back.
    pub fn next_result(&mut self, term: usize) -> Option<T> {
        let queue = &mut self.queues[term];
        let (end, result) = queue.waiting.remove(&queue.next_in_order)?;
        queue.next_in_order = end;
        queue.open -= 1;
        Some(result)
    }

    pub fn is_running(&self) -> bool {
        self.running > 0
    }
}
