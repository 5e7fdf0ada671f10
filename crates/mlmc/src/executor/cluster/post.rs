//! Messages of any length. Their pieces arrive in order, and all but the last have the tag 1.

use mpi::point_to_point::MatchedReceiveVec;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, Source};
use serde::Serialize;
use serde::de::DeserializeOwned;

#[derive(Clone, Copy)]
pub(super) struct Post<'a> {
    pub world: &'a SimpleCommunicator,
    pub piece_bytes: usize,
}

impl Post<'_> {
    /// Calls `meanwhile` for as long as the receiver keeps it waiting.
    pub fn send(self, rank: usize, message: &impl Serialize, mut meanwhile: impl FnMut()) {
        let bytes = postcard::to_allocvec(message).expect("a vector has room");
        let (receiver, pieces) =
            (self.world.process_at_rank(rank as i32), bytes.chunks(self.piece_bytes));
        for (left, piece) in (0..pieces.len()).rev().zip(pieces) {
            mpi::request::scope(|scope| {
                let mut request =
                    receiver.immediate_send_with_tag(scope, piece, i32::from(left > 0));
                while let Err(pending) = request.test() {
                    request = pending;
                    meanwhile();
                    std::thread::yield_now();
                }
            });
        }
    }

    /// A message, if one has begun to arrive.
    pub fn receive<T: DeserializeOwned>(self) -> Option<T> {
        // A probe that finds nothing may itself have taken a message off the network.
        let probe = || self.world.any_process().immediate_matched_probe();
        let (mut bytes, mut status) = probe().or_else(probe)?.matched_receive_vec::<u8>();
        while status.tag() > 0 {
            let (piece, next) =
                self.world.process_at_rank(status.source_rank()).receive_vec::<u8>();
            bytes.extend(piece);
            status = next;
        }
        Some(postcard::from_bytes(&bytes).expect("all ranks must run the same program"))
    }
}
