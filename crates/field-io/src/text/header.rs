//! Finding the header of a table under its titles.

use super::{Row, Sheet, number};
use crate::error::Result;
use crate::formats::gslib;
use crate::{DecimalMark, ErrorKind};

/// Rows of a preamble that may look like records, such as `Origin,100,200`.
const MAX_FALSE_RECORDS: usize = 32;

/// The names of a table's columns.
pub(crate) struct Header {
    pub names: Vec<String>,
    /// Its last line.
    pub line: usize,
}

/// What tells a header and a record from the titles above them.
pub(crate) struct Signs<'a> {
    /// The fewest names in a header, and numbers in a record.
    pub least: usize,
    /// How many of the expected names a row has.
    pub score: &'a dyn Fn(&[String]) -> usize,
    /// The score that ends the search, once a record follows.
    pub enough: usize,
}

impl Header {
    /// The table in a GeoEAS file or any other text, and its header.
    pub fn open<'a>(
        text: &'a str,
        mark: Option<DecimalMark>,
        signs: &Signs,
    ) -> Result<(Sheet<'a>, Self)> {
        if let Some(gslib::Header { names, body, body_line, .. }) = gslib::Header::find(text) {
            return Ok((Sheet::new(body, body_line, mark)?, Self { names, line: body_line - 1 }));
        }
        let sheet = Sheet::new(text, 1, mark)?;
        let header = Self::find(&sheet, signs)?;
        Ok((sheet, header))
    }

    /// The last row with the best score that a record follows, or else the widest above the first
    /// record. Without any, the columns are numbered.
    fn find(sheet: &Sheet, signs: &Signs) -> Result<Self> {
        let (mut named, mut best, mut widest, mut width) = (None, 1, None, 0);
        let (mut records, mut is_followed) = (0, false);
        sheet.visit_while(&mut |row| {
            let filled = row.cells.iter().filter(|cell| !number::is_missing(cell)).count();
            let numbers = row.numbers();
            // Once the header is known, a record may have more words than numbers.
            let is_record = numbers >= signs.least && (named.is_some() || 2 * numbers >= filled);
            if is_record && !row.is_comment {
                if records == 0 && width < numbers {
                    let names = (1..=row.filled().len()).map(|position| position.to_string());
                    widest = Some(Self { names: names.collect(), line: row.line - 1 });
                }
                (records, is_followed) = (records + 1, named.is_some());
                return Ok(!(is_followed && best >= signs.enough) && records <= MAX_FALSE_RECORDS);
            }
            let header = Self { names: row.to_names(), line: row.line };
            let score = if filled >= signs.least { (signs.score)(&header.names) } else { 0 };
            if score >= best + usize::from(is_followed) && (records == 0 || !row.is_comment) {
                (named, best) = (Some(header), score);
            } else if records == 0 && filled > width {
                (widest, width) = (Some(header), filled);
            }
            Ok(true)
        })?;
        let header = named.filter(|_| is_followed || records == 0 || best > 1).or(widest);
        Ok(header.ok_or(ErrorKind::Missing("table in the file"))?)
    }

    /// Whether any record lacks a leading `#`. If none does, that is how the rows are named.
    pub fn has_plain_records(&self, sheet: &Sheet) -> Result<bool> {
        let mut found = false;
        sheet.visit_while(&mut |row| {
            found |= row.line > self.line && !row.is_comment && row.numbers() > 1;
            Ok(!found)
        })?;
        Ok(found)
    }

    /// An entry too many shifts the columns; between spaces, so does one too few.
    pub fn check_width(&self, sheet: &Sheet, row: &Row) -> Result<()> {
        let (found, expected) = (row.filled().len(), self.names.len());
        if found == expected || (found < expected && sheet.is_delimited()) {
            return Ok(());
        }
        let remedy = match sheet.is_delimited() {
            true => "; a number with a comma, or text with the separator, must be quoted",
            false => "; between spaces, write NA for a missing entry and quote text with spaces",
        };
        Err(ErrorKind::Ragged { found, expected, other_line: self.line, remedy }.into())
    }
}
