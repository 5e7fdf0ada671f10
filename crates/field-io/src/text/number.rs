//! Numbers as programs and people spell them.

use crate::DecimalMark;
use crate::error::{Error, Result};

/// A number with a decimal point and no grouping. The exponent may be Fortran's: `1D-3`, or
/// `1.0-100` where three digits leave no room for the letter.
pub(crate) fn plain(text: &str) -> Option<f64> {
    text.parse().ok().or_else(|| {
        let mut text = text.replace(['d', 'D'], "e").replace(['−', '–'], "-");
        if let [.., b'0'..=b'9', b'+' | b'-', _, _, _] = text.as_bytes()
            && text.contains('.')
        {
            text.insert(text.len() - 4, 'e');
        }
        text.parse().ok()
    })
}

/// A number with the given decimal mark, whose whole part may be grouped in threes.
pub(crate) fn parse(text: &str, mark: DecimalMark) -> Option<f64> {
    let (mark, other) = match mark {
        DecimalMark::Point => ('.', ','),
        DecimalMark::Comma => (',', '.'),
    };
    if (mark == '.' || !text.contains('.'))
        && let Some(value) = plain(text)
    {
        return Some(value);
    }
    let (whole, fraction) = text.split_once(mark).unwrap_or((text, ""));
    let digits = whole.trim_start_matches(['+', '-', '−']);
    let separators = [other, ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];
    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let is_grouped_well = digits.matches(separators).next().is_none_or(|separator| {
        let (lead, rest) = digits.split_once(separator).unwrap_or_default();
        (1..=3).contains(&lead.len())
            && !lead.starts_with('0')
            && rest.split(separator).all(|group| group.len() == 3 && is_digits(group))
    });
    is_grouped_well.then(|| plain(&format!("{}.{fraction}", whole.replace(separators, ""))))?
}

/// The number in a cell of a table; `None` if it is empty or says that it is missing.
pub(crate) fn entry(cell: &str, mark: DecimalMark) -> Result<Option<f64>> {
    const CENSORED: &str = "a number: for a value past a limit of detection, write your \
        estimate, such as half the limit, or NA to leave it out";
    let expected = match parse(cell, mark) {
        Some(value) => return Ok(Some(value)),
        None if is_missing(cell) => return Ok(None),
        None if is_number(cell) => "a number with the mark that `decimal` names",
        None if is_censored(cell) => CENSORED,
        None => "a number",
    };
    Err(Error::expected(expected, cell))
}

/// A number in a header, where digits are never grouped and so either mark will do.
pub(crate) fn ungrouped(text: &str) -> Option<f64> {
    plain(&text.replace(',', "."))
}

/// A count in a header, which some programs write as `250.0`.
pub(crate) fn count(text: &str) -> Option<usize> {
    text.strip_suffix(".0").unwrap_or(text).parse().ok()
}

/// Whether this is a number under either decimal mark.
pub(crate) fn is_number(text: &str) -> bool {
    parse(text, DecimalMark::Point).or_else(|| parse(text, DecimalMark::Comma)).is_some()
}

/// Whether this is one of the ways to write that a value is missing.
pub(crate) fn is_missing(text: &str) -> bool {
    const SPELLINGS: [&str; 16] = [
        "", "na", "n/a", "#n/a", "n.a.", "nd", "n.d.", "null", "none", "missing", "-", "--", "–",
        "—", "?", ".",
    ];
    SPELLINGS.iter().any(|spelling| text.eq_ignore_ascii_case(spelling))
}

/// Whether this says that a value is past a limit of detection, as `<0.01` and `BDL` do.
fn is_censored(text: &str) -> bool {
    let is_word = |word: &&str| text.eq_ignore_ascii_case(word);
    text.starts_with(['<', '>', '≤', '≥']) || ["bdl", "lod", "loq", "trace"].iter().any(is_word)
}
