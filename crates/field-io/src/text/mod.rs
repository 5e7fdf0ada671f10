//! Text as people, editors and spreadsheets save it.

mod dialect;
mod encoding;
mod header;
mod names;
pub(crate) mod number;
mod rows;
pub(crate) mod totals;

pub(crate) use encoding::{decode_text, into_text};
pub(crate) use header::{Header, Signs};
pub use names::escape_csv_cell;
pub(crate) use names::{
    column_key, coordinate_column, find_name, logarithm_note, measured_column, only_column, words,
};
pub(crate) use rows::{Row, Sheet};

/// The words of a header line, without the separators and quotes that a spreadsheet adds.
pub(crate) fn header_words(line: &str) -> impl Iterator<Item = &str> {
    let words = line.split(|c: char| c.is_whitespace() || c == ';' || c == '"');
    words.map(|word| word.trim_matches(',')).filter(|word| !word.is_empty())
}

/// Each line with its number, from 1, and the text that follows it.
pub(crate) fn numbered_lines(mut text: &str) -> impl Iterator<Item = (usize, &str, &str)> + Clone {
    (1..).map_while(move |number| {
        let (line, rest) = text.split_once('\n').unwrap_or((text, ""));
        (!std::mem::replace(&mut text, rest).is_empty()).then_some((number, line, rest))
    })
}
