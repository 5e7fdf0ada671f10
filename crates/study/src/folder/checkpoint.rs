//! The checkpoint's format: a line with its version, a line of JSON that identifies the problem,
//! a state, and a CRC-32 of all that. Version 1 holds an estimator's state, and version 2 that of the
//! chains of a posterior.

use permea_darcy::{inference, mlmc};

use crate::problem::Identity;

const SIGNATURE: &str = "permea checkpoint ";

/// What a run goes on from. The part that its method does not use has not begun.
#[derive(Default)]
pub struct State {
    pub estimator: mlmc::State,
    pub chains: inference::State,
}

/// What a run saves.
#[derive(Clone, Copy)]
pub enum Snapshot<'a> {
    Estimator(&'a mlmc::State),
    Chains(&'a inference::State),
}

pub fn encode(identity: &Identity, snapshot: Snapshot) -> Vec<u8> {
    let (version, state) = match snapshot {
        Snapshot::Estimator(state) => (1, state.to_bytes()),
        Snapshot::Chains(state) => (2, state.to_bytes()),
    };
    let identity = serde_json::to_string(identity).expect("the keys are text");
    let mut bytes = format!("{SIGNATURE}{version}\n{identity}\n").into_bytes();
    bytes.extend(state);
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

pub fn is_checkpoint(start: &[u8]) -> bool {
    start.starts_with(SIGNATURE.as_bytes())
}

pub fn decode(bytes: &[u8]) -> Result<(Identity, State), String> {
    let is_intact =
        |(content, sum): &(&[u8], &[u8; 4])| crc32fast::hash(content).to_le_bytes() == **sum;
    let content = bytes.split_last_chunk().filter(is_intact).map(|(content, _)| content);
    let content = content.and_then(|content| content.strip_prefix(SIGNATURE.as_bytes()));
    let parts: Vec<_> = content.ok_or("it is damaged")?.splitn(3, |&byte| byte == b'\n').collect();
    let mut state = State::default();
    match parts[..] {
        [b"1", _, saved] => {
            state.estimator = mlmc::State::from_bytes(saved).map_err(|error| error.to_string())?
        }
        [b"2", _, saved] => {
            state.chains = inference::State::from_bytes(saved).map_err(|error| error.to_string())?
        }
        _ => return Err("it has a later format than 2, so it needs a newer permea".into()),
    }
    Ok((serde_json::from_slice(parts[1]).map_err(|_| "it is damaged")?, state))
}
