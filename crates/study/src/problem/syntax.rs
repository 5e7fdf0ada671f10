//! From TOML text to a tree whose entries know their lines.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::entry::{Entry, Value};
use crate::error::{Place, Result};

const MOST_BYTES: usize = 16 << 20;

/// `file` names the text in errors.
pub fn parse(file: &str, text: &str) -> Result<Entry> {
    let place = Place::of_file(file);
    if text.len() > MOST_BYTES {
        return Err(place.error("it is over 16 MiB, so it is not a problem file"));
    }
    let source = Source(text.match_indices('\n').map(|(offset, _)| offset).collect());
    match DeTable::parse(text) {
        Ok(table) => Ok(Entry { value: source.table(&place, table.get_ref())?, place }),
        // Text pasted from a page often has spaces that TOML does not know.
        Err(_) if text.contains('\u{a0}') => parse(file, &text.replace('\u{a0}', " ")),
        Err(error) => {
            let place =
                Place { line: source.line(error.span().map_or(0, |span| span.start)), ..place };
            let line = text.lines().nth(place.line.unwrap_or(1) - 1).unwrap_or_default().trim();
            Err(place.error(format_args!("{} in `{line:.80}`{}", error.message(), hint(line))))
        }
    }
}

/// The likely cause of a line that is not TOML.
fn hint(line: &str) -> &'static str {
    let code = line.split('#').next().unwrap_or_default();
    let is_decimal_comma =
        |w: &[u8]| w[0].is_ascii_digit() && w[1] == b',' && w[2].is_ascii_digit();
    let is_bare_point =
        |w: &[u8]| b"=[, -".contains(&w[0]) && w[1] == b'.' && w[2].is_ascii_digit();
    match code.split_once('=') {
        None if code.starts_with('[') => "",
        None => "; a line is `key = value` or `[table]`, and a title or comment starts with #",
        Some(_) if code.contains(['“', '”', '‘', '’']) => "; use straight quotes",
        Some(_) if code.as_bytes().windows(3).any(is_bare_point) => "; write 0.5 in place of .5",
        Some(_) if code.as_bytes().windows(3).any(is_decimal_comma) => "; decimals take a point",
        Some(_) if code.contains(';') => "; commas separate the items of a list",
        Some(_) if code.contains('\\') => "; put a path with backslashes in 'single quotes'",
        Some(_) => "",
    }
}

/// The offsets of the line ends.
struct Source(Vec<usize>);

impl Source {
    fn line(&self, offset: usize) -> Option<usize> {
        Some(1 + self.0.partition_point(|&end| end < offset))
    }

    fn table(&self, place: &Place, table: &DeTable) -> Result<Value> {
        let entries = table.iter().map(|(key, value)| {
            let place = place.inner(key.get_ref(), self.line(key.span().start));
            Ok((key.get_ref().to_string(), self.entry(place, value)?))
        });
        Ok(Value::Table(entries.collect::<Result<_>>()?))
    }

    fn entry(&self, place: Place, value: &Spanned<DeValue>) -> Result<Entry> {
        let too_large = || place.error("the number is too large");
        let value = match value.get_ref() {
            DeValue::String(text) => Value::Text(text.to_string()),
            DeValue::Integer(number) => Value::Integer(
                i128::from_str_radix(number.as_str(), number.radix()).map_err(|_| too_large())?,
            ),
            DeValue::Float(number) => {
                Value::Float(number.as_str().parse().map_err(|_| too_large())?)
            }
            DeValue::Boolean(flag) => Value::Flag(*flag),
            DeValue::Datetime(_) => return Err(place.error("no key takes a date")),
            DeValue::Table(table) => self.table(&place, table)?,
            DeValue::Array(items) => {
                let item = |item: &Spanned<_>| {
                    self.entry(Place { line: self.line(item.span().start), ..place.clone() }, item)
                };
                Value::List(items.iter().map(item).collect::<Result<_>>()?)
            }
        };
        Ok(Entry { place, value })
    }
}
