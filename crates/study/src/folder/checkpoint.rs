//! The checkpoint's format: a line with its version, a line of JSON that identifies the problem,
//! the estimator's state, and a CRC-32 of all that.

use permea_darcy::mlmc::State;

use crate::problem::Identity;

const SIGNATURE: &str = "permea checkpoint ";
const VERSION: &str = "1";

pub fn encode(identity: &Identity, state: &State) -> Vec<u8> {
    let identity = serde_json::to_string(identity).expect("the keys are text");
    let mut bytes = format!("{SIGNATURE}{VERSION}\n{identity}\n").into_bytes();
    bytes.extend(state.to_bytes());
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
    match parts[..] {
        [version, identity, state] if version == VERSION.as_bytes() => Ok((
            serde_json::from_slice(identity).map_err(|_| "it is damaged")?,
            State::from_bytes(state).map_err(|error| error.to_string())?,
        )),
        _ => Err(format!("it has a later format than {VERSION}, so it needs a newer permea")),
    }
}
