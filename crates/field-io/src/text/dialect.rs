//! Which separator and which decimal mark a table uses.

use super::number;
use crate::error::{Error, Locate, Result, quote};
use crate::{DecimalMark, ErrorKind};

/// `None` stands for any run of white space. Where two explain a line equally well, the earlier
/// wins: a line of `1;2` is rarely anything else, but `1,2` may be one number.
const SEPARATORS: [Option<u8>; 5] = [Some(b'\t'), Some(b';'), Some(b'|'), Some(b','), None];

/// Each of the first lines votes for the separator that puts most of its digits into numbers,
/// with those digits as its weight, so that titles and headers count for little.
pub(super) fn separator(text: &str, mark: Option<DecimalMark>) -> Option<u8> {
    let mut votes = [0; SEPARATORS.len()];
    let lines = text.lines().map(str::trim).filter(|line| !line.starts_with(['#', '%']));
    for line in lines.filter(|line| line.contains(|c: char| c.is_ascii_digit())).take(100) {
        let line = &line[..line.floor_char_boundary(2000)];
        let comma_is_decimal = mark == Some(DecimalMark::Comma) && !line.contains('"');
        let digits = SEPARATORS.map(|separator| match separator {
            Some(b',') if comma_is_decimal => 0,
            _ => digits_in_numbers(line, separator),
        });
        votes[first_largest(&digits)] += digits[first_largest(&digits)];
    }
    if votes.iter().any(|&weight| weight > 0) {
        return SEPARATORS[first_largest(&votes)];
    }
    // One number a line, or a header without any.
    let has_numbers = text.lines().any(|line| number::is_number(trim(line)));
    SEPARATORS
        .into_iter()
        .flatten()
        .find(|&separator| !has_numbers && text.contains(char::from(separator)))
}

fn first_largest(values: &[usize]) -> usize {
    (0..values.len()).rev().max_by_key(|&index| values[index]).unwrap_or(0)
}

/// Zero if `separator` does not split the line at all.
fn digits_in_numbers(line: &str, separator: Option<u8>) -> usize {
    let cells: Vec<_> = split(line, separator).collect();
    let numbers = cells.iter().filter(|cell| cells.len() > 1 && number::is_number(cell));
    numbers.map(|cell| cell.bytes().filter(u8::is_ascii_digit).count()).sum()
}

/// The cells of one line, trimmed and unquoted. Separators within quotes do not count.
pub(super) fn split(line: &str, separator: Option<u8>) -> impl Iterator<Item = &str> {
    let mut is_quoted = false;
    let cells = line.split(move |c: char| {
        is_quoted ^= c == '"';
        !is_quoted && separator.map_or(is_gap(c), |separator| c == char::from(separator))
    });
    cells.filter(move |cell| separator.is_some() || !cell.is_empty()).map(trim)
}

/// A no-break space may group digits, so it does not part cells.
fn is_gap(c: char) -> bool {
    c.is_whitespace() && !matches!(c, '\u{a0}' | '\u{202f}' | '\u{2009}')
}

/// A cell without padding, quotes, or the `="…"` and `'…` that keep it text in a spreadsheet.
pub(super) fn trim(cell: &str) -> &str {
    let cell = cell.strip_prefix("=\"").unwrap_or(cell);
    cell.trim_matches(|c: char| {
        c.is_whitespace() || matches!(c, '"' | '\'' | '\u{200b}' | '\u{feff}')
    })
}

/// The first number of each kind that bears on the decimal mark, with its line.
#[derive(Default)]
pub(super) struct MarkEvidence {
    needs_point: Option<(usize, String)>,
    needs_comma: Option<(usize, String)>,
    /// Such as `1,234`.
    doubtful_comma: Option<(usize, String)>,
    /// Such as `1.234`.
    doubtful_point: Option<(usize, String)>,
}

impl MarkEvidence {
    pub fn observe(&mut self, line: usize, cell: &str) {
        let has_comma = cell.contains(',');
        if !has_comma && (self.needs_point.is_some() || !cell.contains('.')) {
            return;
        }
        let fits = |mark| number::parse(cell, mark).is_some();
        let slot = match (fits(DecimalMark::Point), fits(DecimalMark::Comma)) {
            (false, false) => return,
            (true, false) => &mut self.needs_point,
            (false, true) => &mut self.needs_comma,
            (true, true) if has_comma => &mut self.doubtful_comma,
            (true, true) => &mut self.doubtful_point,
        };
        slot.get_or_insert_with(|| (line, quote(cell)));
    }

    /// A point is a decimal point unless something speaks against it, as semicolons do.
    pub fn verdict(self, separator: Option<u8>) -> Result<DecimalMark> {
        let doubtful_point = self.doubtful_point.filter(|_| separator == Some(b';'));
        let doubt = self.doubtful_comma.or(doubtful_point);
        let (line, kind) = match (self.needs_point, self.needs_comma, doubt) {
            (Some((other, point)), Some((line, comma)), _) => {
                let found = format!("a comma in {comma} and a point in {point} on line {other}");
                (line, ErrorKind::Expected { expected: "one decimal mark throughout", found })
            }
            (None, None, Some((line, cell))) => {
                let reason = format!("the mark in {cell} may be decimal or separate thousands");
                (line, ErrorKind::Decimal(reason))
            }
            (None, Some(_), _) => return Ok(DecimalMark::Comma),
            (_, None, _) => return Ok(DecimalMark::Point),
        };
        Err(Error::from(kind).at_line(line))
    }
}
