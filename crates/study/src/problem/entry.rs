//! Typed access to the entries of a problem file. Keys and choices may have any letter case.

use std::fmt::Display;
use std::str::FromStr;
use std::sync::Arc;

use permea_darcy::grid::{Axis, Field, Point, Shape, Side};

use crate::error::{Error, Place, Result};
use crate::formula::Formula;

#[derive(Debug, Clone)]
pub struct Entry {
    pub place: Place,
    pub(super) value: Value,
}

#[derive(Debug, Clone)]
pub(super) enum Value {
    Text(String),
    Integer(i128),
    Float(f64),
    Flag(bool),
    Array(Arc<Field>),
    List(Vec<Entry>),
    Table(Vec<(String, Entry)>),
}

impl Entry {
    pub fn error(&self, fault: impl Display) -> Error {
        self.place.error(fault)
    }

    /// The entries of a table whose keys are the user's own names.
    pub fn named(&self) -> Result<&[(String, Entry)]> {
        match &self.value {
            Value::Table(entries) => Ok(entries),
            _ => Err(self.expected("a table, such as { key = value }")),
        }
    }

    /// This entry, if it is a table with no other keys than these.
    pub fn with_keys(&self, known: &[&str]) -> Result<&Self> {
        for (key, entry) in self.named()? {
            if !known.iter().any(|known| known.eq_ignore_ascii_case(key)) {
                return Err(entry.error(format_args!("unknown key; {}", suggestion(key, known))));
            }
            if let Some(first) = self.get(key).filter(|first| !std::ptr::eq(*first, entry)) {
                return Err(entry.error(format_args!("this repeats `{}`", first.place.key)));
            }
        }
        Ok(self)
    }

    pub fn get(&self, key: &str) -> Option<&Entry> {
        let Value::Table(entries) = &self.value else { return None };
        entries.iter().find(|(name, _)| name.eq_ignore_ascii_case(key)).map(|(_, entry)| entry)
    }

    /// Whether a key or a choice within it is this word.
    pub fn says(&self, word: &str) -> bool {
        match &self.value {
            Value::Text(text) => {
                text.rsplit('-').next().is_some_and(|end| end.eq_ignore_ascii_case(word))
            }
            Value::Table(entries) => entries.iter().any(|(key, entry)| {
                entry.says(word) || key.eq_ignore_ascii_case(word) && entry.named().is_err()
            }),
            _ => false,
        }
    }

    pub fn require(&self, key: &str) -> Result<&Entry> {
        self.get(key).ok_or_else(|| self.error(format_args!("`{key}` is missing")))
    }

    /// The entry for `key`, converted, if there is one.
    pub fn optional<'a, T>(
        &'a self,
        key: &str,
        convert: impl FnOnce(&'a Self) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get(key).map(convert).transpose()
    }

    /// The one of these keys that is given, if any.
    pub fn one_of<'k>(&self, keys: &[&'k str]) -> Result<Option<(&'k str, &Entry)>> {
        let mut given = keys.iter().filter_map(|&key| Some((key, self.get(key)?)));
        match (given.next(), given.next()) {
            (Some((first, _)), Some((second, entry))) => {
                Err(entry.error(format_args!("give `{first}` or `{second}`, not both")))
            }
            (one, _) => Ok(one),
        }
    }

    /// Refuses these keys, which have no use for the reason given.
    pub fn forbid(&self, keys: &[&str], reason: impl Display) -> Result<()> {
        keys.iter().find_map(|key| self.get(key)).map_or(Ok(()), |entry| Err(entry.error(reason)))
    }

    pub fn number(&self) -> Result<f64> {
        match self.value {
            Value::Integer(number) => Ok(number as f64),
            Value::Float(number) if number.is_finite() => Ok(number),
            _ => Err(self.expected("a finite number")),
        }
    }

    /// A number that marks missing values, which may be `nan`.
    pub fn marker(&self) -> Result<f64> {
        match self.value {
            Value::Float(number) if number.is_nan() => Ok(number),
            _ => self.number(),
        }
    }

    pub fn positive(&self) -> Result<f64> {
        self.number()
            .ok()
            .filter(|&number| number > 0.0)
            .ok_or_else(|| self.expected("a positive number"))
    }

    pub fn share(&self) -> Result<f64> {
        let share = self.positive().ok().filter(|&share| share < 1.0);
        share.ok_or_else(|| self.expected("between 0 and 1"))
    }

    /// A whole number from 0, which may be written as in `1e6`.
    pub fn whole(&self) -> Result<u64> {
        let whole = match self.value {
            Value::Integer(number) => number.try_into().ok(),
            Value::Float(n) if n.fract() == 0.0 && (0.0..=9e15).contains(&n) => Some(n as u64),
            _ => None,
        };
        whole.ok_or_else(|| self.expected("a whole number from 0"))
    }

    /// A whole number from 1.
    pub fn count(&self) -> Result<usize> {
        let count = self.whole().ok().and_then(|count| count.try_into().ok());
        count.filter(|&count| count > 0).ok_or_else(|| self.expected("a whole number from 1"))
    }

    pub fn flag(&self) -> Result<bool> {
        match self.value {
            Value::Flag(flag) => Ok(flag),
            _ => Err(self.expected("true or false")),
        }
    }

    pub fn text(&self) -> Result<&str> {
        match &self.value {
            Value::Text(text) => Ok(text),
            _ => Err(self.expected("text in quotes")),
        }
    }

    pub fn parsed<T: FromStr<Err: Display>>(&self) -> Result<T> {
        self.text()?.parse().map_err(|fault| self.error(fault))
    }

    /// The value that goes with the name given. Spaces do not count, and `_` stands for `-`.
    pub fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T> {
        self.choice_for(self.text()?, choices)
    }

    /// [`Entry::choice`] for a name that this entry does not hold, such as its key.
    pub fn choice_for<T: Copy>(&self, text: &str, choices: &[(&str, T)]) -> Result<T> {
        let plain = |name: &str| name.to_lowercase().replace(' ', "").replace('_', "-");
        let chosen = choices.iter().find(|(name, _)| plain(name) == plain(text));
        chosen.map(|&(_, value)| value).ok_or_else(|| {
            let names: Vec<_> = choices.iter().map(|(name, _)| *name).collect();
            self.error(format_args!("\"{text:.60}\" is unknown; {}", suggestion(text, &names)))
        })
    }

    pub fn axis(&self) -> Result<Axis> {
        self.displayed(&Axis::ALL)
    }

    pub fn side(&self) -> Result<Side> {
        self.displayed(&Side::ALL)
    }

    pub fn formula(&self) -> Result<Formula> {
        match &self.value {
            Value::Text(text) => Formula::parse(text).map_err(|fault| self.error(fault)),
            _ => {
                self.number().map(Formula::from).map_err(|_| self.expected("a number or a formula"))
            }
        }
    }

    /// The items of a list. Any other value counts as a list of one.
    pub fn items(&self) -> &[Entry] {
        match &self.value {
            Value::List(items) => items,
            _ => std::slice::from_ref(self),
        }
    }

    pub fn is_list(&self) -> bool {
        matches!(self.value, Value::List(_))
    }

    pub fn list<T>(&self, convert: impl Fn(&Self) -> Result<T>) -> Result<Vec<T>> {
        self.items().iter().map(convert).collect()
    }

    /// A list with one item for each of this many axes.
    pub fn per_axis<T>(&self, axes: usize, convert: impl Fn(&Self) -> Result<T>) -> Result<Vec<T>> {
        let given = self.items().len();
        let hint = if given > axes { " (decimals take a point)" } else { "" };
        match given == axes {
            true => self.list(convert),
            false => Err(self.error(format_args!("it needs {axes} values, not {given}{hint}"))),
        }
    }

    pub fn point(&self, shape: Shape) -> Result<Point> {
        Ok(padded(&self.per_axis(shape.dimension(), Self::number)?))
    }

    fn displayed<T: Copy + Display>(&self, values: &[T]) -> Result<T> {
        let names: Vec<_> = values.iter().map(T::to_string).collect();
        self.choice(
            &names.iter().map(String::as_str).zip(values.iter().copied()).collect::<Vec<_>>(),
        )
    }

    fn expected(&self, what: &str) -> Error {
        let found = match &self.value {
            Value::Text(text) => format!("the text \"{text:.40}\""),
            Value::Integer(number) => number.to_string(),
            Value::Float(number) => format!("{number:?}"),
            Value::Flag(flag) => flag.to_string(),
            Value::Array(_) => "an array".into(),
            Value::List(_) => "a list".into(),
            Value::Table(_) => "a table".into(),
        };
        self.error(format_args!("it must be {what}, not {found}"))
    }
}

/// The point with these coordinates, and 0 along the other axes.
pub fn padded(coordinates: &[f64]) -> Point {
    std::array::from_fn(|axis| coordinates.get(axis).copied().unwrap_or(0.0))
}

fn suggestion(word: &str, known: &[&str]) -> String {
    let word: String = word.to_lowercase().chars().take(60).collect();
    let likeness = |name: &str| {
        strsim::normalized_damerau_levenshtein(&word, name) + strsim::jaro_winkler(&word, name)
    };
    match known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(nearest) => format!("did you mean `{nearest}`? Known here: {}", known.join(", ")),
        None => "none is known here".into(),
    }
}
