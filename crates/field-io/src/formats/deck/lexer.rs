//! The syntax of a deck: keywords that start a line, and records of items that end in a slash.

use crate::error::{Error, Locate, Result, quote};
use crate::text::number;
use crate::{DecimalMark, ErrorKind};

/// No record that is interpreted has more items than this.
const MAX_ITEMS: usize = 16;

/// A position in one file.
#[derive(Clone)]
pub(super) struct Lexer<'a> {
    rest: &'a str,
    /// The part of `rest` up to the next white space whose commas are known to part items.
    comma_list: usize,
    at_line_start: bool,
    mark: Option<DecimalMark>,
    pub line: usize,
}

/// `count` equal items; a `text` of `None` is the default, as in `3*`.
pub(super) struct Run<'a> {
    pub count: usize,
    pub text: Option<&'a str>,
}

/// The items of one record, with its repeats written out.
pub(super) struct Record<'a>(Vec<Option<&'a str>>);

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str, mark: Option<DecimalMark>) -> Self {
        Self { rest: text, comma_list: 0, at_line_start: true, mark, line: 1 }
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        (self.rest, self.at_line_start) = (rest, false);
        self.comma_list = self.comma_list.saturating_sub(length);
        taken
    }

    fn rest_of_line(&self) -> &'a str {
        self.rest.split('\n').next().unwrap_or("")
    }

    pub fn skip_line(&mut self) {
        self.take(self.rest.len().min(self.rest_of_line().len() + 1));
        self.line += usize::from(!self.rest.is_empty());
        self.at_line_start = true;
    }

    /// Moves to the next thing that is not white space, a comma or a comment.
    pub fn skip_blanks(&mut self) {
        loop {
            let is_blank = |c: char| c != '\n' && (c.is_whitespace() || c == ',');
            let at_line_start = self.at_line_start;
            self.take(self.rest.len() - self.rest.trim_start_matches(is_blank).len());
            self.at_line_start = at_line_start;
            if !(self.rest.starts_with('\n') || self.rest.starts_with("--")) {
                return;
            }
            self.skip_line();
        }
    }

    /// The length of the unquoted word here, which a slash or a comment ends as white space does.
    fn word_length(&self, ends_at_comma: bool) -> usize {
        let ends = |&(at, c): &(usize, char)| match c {
            '-' => self.rest[at..].starts_with("--"),
            ',' => ends_at_comma,
            _ => c == '/' || c.is_whitespace(),
        };
        self.rest.char_indices().find(ends).map_or(self.rest.len(), |(at, _)| at)
    }

    /// The next word that starts a line with a letter, in capitals. What lies between is the data
    /// of keywords that are not interpreted.
    pub fn next_keyword(&mut self) -> Option<String> {
        loop {
            if !self.at_line_start {
                self.skip_line();
            }
            self.skip_blanks();
            if self.rest.chars().next()?.is_ascii_alphabetic() {
                return Some(self.take(self.word_length(true)).to_ascii_uppercase());
            }
            self.skip_line();
        }
    }

    /// The first word on the rest of this line, outside comments.
    pub fn word_on_line(&self) -> Option<&'a str> {
        self.rest_of_line().split("--").next()?.split_whitespace().next()
    }

    /// Takes a slash if one comes next. The rest of its line is a comment, unless that is
    /// another slash.
    pub fn take_slash(&mut self) -> bool {
        self.skip_blanks();
        let is_slash = self.rest.starts_with('/');
        if is_slash {
            self.take(1);
            if !self.rest.trim_start_matches([' ', '\t']).starts_with('/') {
                self.skip_line();
            }
        }
        is_slash
    }

    fn quoted(&mut self) -> Result<Option<&'a str>> {
        const QUOTES: [char; 6] = ['\'', '"', '‘', '’', '“', '”'];
        let Some(inside) = self.rest.strip_prefix(QUOTES) else { return Ok(None) };
        let end = inside.char_indices().find(|(_, c)| QUOTES.contains(c) || *c == '\n');
        let (length, close) =
            end.filter(|end| end.1 != '\n').ok_or(ErrorKind::Missing("closing quote"))?;
        self.take(self.rest.len() - inside.len() + length + close.len_utf8());
        Ok(Some(inside[..length].trim()))
    }

    /// The next item of the record, or `None` at its slash.
    pub fn run(&mut self) -> Result<Option<Run<'a>>> {
        if self.take_slash() {
            return Ok(None);
        }
        let line = self.line;
        self.item().map(Some).at_line(line)
    }

    fn item(&mut self) -> Result<Run<'a>> {
        if self.rest.is_empty() {
            Err(ErrorKind::Missing("closing `/` before the end of the file"))?;
        }
        if let Some(text) = self.quoted()? {
            return Ok(Run { count: 1, text: Some(text) });
        }
        if self.comma_list == 0 {
            let word = &self.rest[..self.word_length(false)];
            let value = word.trim_end_matches(',').rsplit('*').next().unwrap_or(word);
            let is_doubtful = value.contains(',') && number::ungrouped(value).is_some();
            match self.mark {
                None if is_doubtful => {
                    Err(ErrorKind::Decimal(format!("{} may be one number or two", quote(word))))?;
                }
                Some(DecimalMark::Comma) if is_doubtful => {}
                _ => self.comma_list = word.len(),
            }
        }
        let word = self.take(self.word_length(self.comma_list > 0)).trim_end_matches(',');
        match word.split_once('*') {
            Some((count, text)) if count.bytes().all(|byte| byte.is_ascii_digit()) => {
                let count = if count.is_empty() { Some(1) } else { count.parse().ok() };
                let count = count.filter(|&count| count > 0);
                let count =
                    count.ok_or_else(|| Error::expected("a repeat count that fits", word))?;
                Ok(Run { count, text: Some(text).filter(|text| !text.is_empty()) })
            }
            _ => Ok(Run { count: 1, text: Some(word) }),
        }
    }

    /// The next record, or `None` for the lone slash that ends a list of them.
    pub fn record(&mut self) -> Result<Option<Record<'a>>> {
        let mut items = Vec::new();
        while let Some(Run { count, text }) = self.run()? {
            if count > MAX_ITEMS - items.len() {
                return Err(Error::expected("`/`", text.unwrap_or("*")).at_line(self.line));
            }
            items.extend(std::iter::repeat_n(text, count));
        }
        Ok((!items.is_empty()).then_some(Record(items)))
    }

    /// The record of `INCLUDE`, in which even an unquoted path may hold slashes.
    pub fn path(&mut self) -> Result<&'a str> {
        self.skip_blanks();
        let path = match self.quoted()? {
            Some(path) => path,
            None => self.take(self.word_on_line().unwrap_or("").trim_end_matches('/').len()),
        };
        if path.is_empty() {
            Err(ErrorKind::Missing("file name"))?;
        }
        self.take_slash();
        Ok(path)
    }
}

pub(super) fn real(text: &str) -> Result<f64> {
    number::plain(text).or_else(|| number::ungrouped(text)).ok_or_else(|| {
        let is_keyword = text.starts_with(|c: char| c.is_ascii_alphabetic());
        Error::expected(if is_keyword { "a number or the closing `/`" } else { "a number" }, text)
    })
}

impl<'a> Record<'a> {
    /// Item `index`, unless it is defaulted or absent.
    pub fn get(&self, index: usize) -> Option<&'a str> {
        self.0.get(index).copied().flatten()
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

    /// Refuses items past the first `count`, which a forgotten slash would leave unread.
    pub fn at_most(self, count: usize) -> Result<Self> {
        match self.0.iter().skip(count).flatten().next() {
            Some(extra) => Err(Error::expected("`/`", extra)),
            None => Ok(self),
        }
    }
}
