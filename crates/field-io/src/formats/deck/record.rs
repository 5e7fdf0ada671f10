//! Short records, such as those of `BOX` and `EQUALS`, and lists of them.

use super::keywords::{self, is_among};
use super::lexer::{Lexer, Run, real};
use crate::ErrorKind;
use crate::error::{Error, Locate, Result, quote};
use crate::text::number;

/// The items of one record, with its repeats written out.
#[derive(Default)]
pub(super) struct Record<'a> {
    pub line: usize,
    items: Vec<Option<&'a str>>,
    /// Words such as `0,5` that were read as two items, with the index of the first.
    doubts: Vec<(usize, &'a str)>,
}

impl<'a> Record<'a> {
    /// The next record, which may have `most` items: a forgotten slash would leave more unread.
    pub fn read(lexer: &mut Lexer<'a>, most: usize) -> Result<Self> {
        lexer.skip_blanks();
        let mut record = Self { line: lexer.line, ..Self::default() };
        while let Some(Run { count, text, doubt }) = lexer.run()? {
            let room = most - record.items.len();
            if let Some(extra) = text.filter(|_| count > room) {
                let fault = record.doubts.first().map(|&(_, word)| doubtful(word));
                let fault = fault.unwrap_or_else(|| Error::expected("`/`", extra));
                return Err(fault.at_line(record.line));
            }
            record.doubts.extend(doubt.map(|word| (record.items.len(), word)));
            record.items.extend(std::iter::repeat_n(text, count.min(room)));
        }
        if record.items.len() == most {
            record.doubts.clear();
        }
        Ok(record)
    }

    /// The next record of a list, or `None` at the lone slash that ends it.
    pub fn of_list(lexer: &mut Lexer<'a>, most: usize) -> Result<Option<Self>> {
        let (mut is_skipping, may_be_ended) = (false, lexer.had_second_slash);
        if may_be_ended && lexer.clone().next_line().is_none() {
            return Ok(None);
        }
        loop {
            let mut ahead = lexer.clone();
            ahead.skip_blanks();
            match ahead.keyword().as_deref() {
                Some("SKIP" | "SKIP100") => is_skipping = true,
                Some("ENDSKIP" | "SKIP300") => is_skipping = false,
                _ if is_skipping && ahead.remaining() > 0 => {}
                // `PERMX 2 / /` on the last line of a list.
                Some(_)
                    if may_be_ended
                        && ahead.remark().is_empty()
                        && !goes_on(lexer.clone(), most) =>
                {
                    return Ok(None);
                }
                Some(word) if ahead.remark().is_empty() && ends_lists(word) => {
                    let expected = "the `/` that ends the list of records";
                    return Err(Error::expected(expected, word).at_line(ahead.line));
                }
                _ => break,
            }
            ahead.skip_line();
            *lexer = ahead;
        }
        Ok(Some(Self::read(lexer, most)?).filter(|record| !record.items.is_empty()))
    }

    /// Item `index`, unless it is defaulted or absent.
    pub fn get(&self, index: usize) -> Option<&'a str> {
        self.items.get(index).copied().flatten()
    }

    pub fn name(&self, index: usize) -> Result<String> {
        let name = self.get(index).filter(|name| name.starts_with(char::is_alphabetic));
        let name = name.ok_or_else(|| Error::expected("a name", self.get(index).unwrap_or("")))?;
        Ok(name.to_ascii_uppercase())
    }

    pub fn count(&self, index: usize) -> Result<Option<usize>> {
        let parse =
            |text| number::count(text).ok_or_else(|| Error::expected("a whole number", text));
        self.get(index).map(parse).transpose()
    }

    pub fn real(&self, index: usize) -> Result<Option<f64>> {
        match self.doubts.iter().find(|(at, _)| *at == index) {
            Some((_, word)) => Err(doubtful(word)),
            None => self.get(index).map(real).transpose(),
        }
    }
}

/// Whether records come next, and then the slash that ends their list. Some dozens will do.
fn goes_on(mut lexer: Lexer, most: usize) -> bool {
    for _ in 0..64 {
        let next = lexer.peek_keyword();
        if next.is_some_and(|(word, rest)| rest.is_empty() && ends_lists(&word)) {
            return false;
        }
        match Record::read(&mut lexer, most) {
            Ok(record) if record.items.is_empty() => break,
            Ok(_) => {}
            Err(_) => return false,
        }
    }
    true
}

/// Whether a word alone on its line can only be a keyword, and not the start of a record.
fn ends_lists(word: &str) -> bool {
    keywords::is_known(word) && !keywords::is_kept(word) && !is_among(keywords::OTHER_ARRAYS, word)
}

pub(super) fn doubtful(word: &str) -> Error {
    ErrorKind::Decimal(format!("{} may be one number or two", quote(word))).into()
}
