//! A state as serde sees it. Version 2 adds the stage of an automatic run after the fields of
//! version 1, in which all other runs are still written.

use std::fmt;

use serde::de::value::MapAccessDeserializer;
use serde::de::{Error, MapAccess, SeqAccess, Visitor};
use serde::ser::SerializeStruct;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{State, StateError, VERSION};
use crate::choice::Stage;
use crate::sums::{Method, Scale, Term};

const FIELDS: &[&str] = &["version", "seed", "method", "scales", "terms", "stage"];

impl Serialize for State {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let has_stage = self.stage.is_some();
        let mut fields = serializer.serialize_struct("State", 5 + usize::from(has_stage))?;
        fields.serialize_field("version", &(1 + u8::from(has_stage)))?;
        fields.serialize_field("seed", &self.seed)?;
        fields.serialize_field("method", &self.method)?;
        fields.serialize_field("scales", &self.scales)?;
        fields.serialize_field("terms", &self.terms)?;
        if let Some(stage) = &self.stage {
            fields.serialize_field("stage", stage)?;
        }
        fields.end()
    }
}

impl<'de> Deserialize<'de> for State {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_struct("State", FIELDS, Reader)
    }
}

/// A version that this program reads.
#[derive(Deserialize)]
#[serde(try_from = "u8")]
struct Version(u8);

impl TryFrom<u8> for Version {
    type Error = StateError;

    fn try_from(version: u8) -> Result<Self, StateError> {
        match version {
            1..=VERSION => Ok(Self(version)),
            _ => Err(StateError::Version(version)),
        }
    }
}

/// The fields, in a format that names them.
#[derive(Deserialize)]
struct Named {
    version: Version,
    seed: u64,
    method: Method,
    scales: Vec<Scale>,
    terms: Vec<Term>,
    #[serde(default, deserialize_with = "some_stage")]
    stage: Option<Stage>,
}

fn some_stage<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Stage>, D::Error> {
    Stage::deserialize(deserializer).map(Some)
}

struct Reader;

impl<'de> Visitor<'de> for Reader {
    type Value = State;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("the state of an estimator")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut fields: A) -> Result<State, A::Error> {
        let Version(version) = next(&mut fields)?;
        Ok(State {
            seed: next(&mut fields)?,
            method: next(&mut fields)?,
            scales: next(&mut fields)?,
            terms: next(&mut fields)?,
            stage: (version > 1).then(|| next(&mut fields)).transpose()?,
        })
    }

    fn visit_map<A: MapAccess<'de>>(self, fields: A) -> Result<State, A::Error> {
        let Named { version: Version(version), seed, method, scales, terms, stage } =
            Named::deserialize(MapAccessDeserializer::new(fields))?;
        if stage.is_some() != (version > 1) {
            return Err(Error::custom(format!("these are not the fields of version {version}")));
        }
        Ok(State { seed, method, scales, terms, stage })
    }
}

fn next<'de, T: Deserialize<'de>, A: SeqAccess<'de>>(fields: &mut A) -> Result<T, A::Error> {
    fields.next_element()?.ok_or_else(|| Error::custom(StateError::Damaged))
}
