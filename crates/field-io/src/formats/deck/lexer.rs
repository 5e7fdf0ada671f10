//! The syntax of a deck: keywords that start a line, and items up to a slash.

use crate::error::{Error, Locate, Result};
use crate::text::number;
use crate::{DecimalMark, ErrorKind};

pub(super) const QUOTES: [char; 6] = ['\'', '"', '‘', '’', '“', '”'];

/// A position in one file.
#[derive(Clone)]
pub(super) struct Lexer<'a> {
    rest: &'a str,
    /// The part of `rest` up to the next white space whose commas are known to part items.
    comma_list: usize,
    at_line_start: bool,
    pub mark: Option<DecimalMark>,
    pub line: usize,
    /// Whether the comment after the last slash was another slash.
    pub had_second_slash: bool,
}

/// `count` equal items; a `text` of `None` is the default, as in `3*`.
pub(super) struct Run<'a> {
    pub count: usize,
    pub text: Option<&'a str>,
    /// The word that starts here, if its comma was taken to part items but may be a decimal mark.
    pub doubt: Option<&'a str>,
}

/// Whether text begins with a number, a repeat or a quoted name.
pub(super) fn is_data(text: &str) -> bool {
    let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
    let digits = digits.strip_prefix('.').unwrap_or(digits);
    digits.starts_with(|c: char| c.is_ascii_digit()) || text.starts_with(QUOTES)
}

pub(super) fn is_word(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphabetic())
}

pub(super) fn real(text: &str) -> Result<f64> {
    number::plain(text).or_else(|| number::ungrouped(text)).ok_or_else(|| {
        let expected = if is_word(text) { "a number or the closing `/`" } else { "a number" };
        Error::expected(expected, text)
    })
}

fn is_blank(c: char) -> bool {
    c != '\n' && (c.is_whitespace() || c == ',')
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str, line: usize, mark: Option<DecimalMark>) -> Self {
        Self { rest: text, comma_list: 0, at_line_start: true, mark, line, had_second_slash: false }
    }

    /// The bytes that are left.
    pub fn remaining(&self) -> usize {
        self.rest.len()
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

    /// The rest of this line, without its comment and padding.
    pub fn remark(&self) -> &'a str {
        self.rest_of_line().split("--").next().unwrap_or("").trim_matches(is_blank)
    }

    pub fn skip_line(&mut self) {
        self.take(self.rest.len().min(self.rest_of_line().len() + 1));
        self.line += usize::from(!self.rest.is_empty());
        self.at_line_start = true;
    }

    /// Moves to the next thing that is not white space, a comma or a comment.
    pub fn skip_blanks(&mut self) {
        loop {
            let at_line_start = self.at_line_start;
            self.take(self.rest.len() - self.rest.trim_start_matches(is_blank).len());
            self.at_line_start = at_line_start;
            if !(self.rest.starts_with('\n') || self.rest.starts_with("--")) {
                return;
            }
            self.skip_line();
        }
    }

    /// Moves to the start of a line that is not blank, unless it is at one, and returns its text.
    pub fn next_line(&mut self) -> Option<&'a str> {
        if !self.at_line_start {
            self.skip_line();
        }
        self.skip_blanks();
        (!self.rest.is_empty()).then(|| self.remark())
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

    /// Takes the word here, in capitals, if it starts with a letter.
    pub fn keyword(&mut self) -> Option<String> {
        is_word(self.rest).then(|| self.take(self.word_length(true)).to_ascii_uppercase())
    }

    /// The word that starts the next line, and the rest of that line.
    pub fn peek_keyword(&self) -> Option<(String, &'a str)> {
        let mut ahead = self.clone();
        ahead.next_line()?;
        Some((ahead.keyword()?, ahead.remark()))
    }

    /// Takes a slash if one comes next. The rest of its line is a comment.
    pub fn take_slash(&mut self) -> bool {
        self.skip_blanks();
        let is_slash = self.rest.starts_with('/');
        if is_slash {
            self.take(1);
            self.had_second_slash = self.remark().starts_with('/');
            self.skip_line();
        }
        is_slash
    }

    fn quoted(&mut self) -> Result<Option<&'a str>> {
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
            return Ok(Run { count: 1, text: Some(text), doubt: None });
        }
        let mut doubt = None;
        if self.comma_list == 0 {
            let word = &self.rest[..self.word_length(false)];
            let value = word.trim_end_matches(',').rsplit('*').next().unwrap_or(word);
            let is_doubtful = value.contains(',') && number::ungrouped(value).is_some();
            doubt = (is_doubtful && self.mark.is_none()).then_some(word);
            if !(is_doubtful && self.mark == Some(DecimalMark::Comma)) {
                self.comma_list = word.len();
            }
        }
        let word = self.take(self.word_length(self.comma_list > 0)).trim_end_matches(',');
        match word.split_once('*') {
            Some((count, text)) if count.bytes().all(|byte| byte.is_ascii_digit()) => {
                let count = if count.is_empty() { Some(1) } else { count.parse().ok() };
                let count = count.filter(|&count| count > 0);
                let count =
                    count.ok_or_else(|| Error::expected("a repeat count that fits", word))?;
                let text = Some(text.trim_matches(QUOTES)).filter(|text| !text.is_empty());
                Ok(Run { count, text, doubt })
            }
            _ => Ok(Run { count: 1, text: Some(word), doubt }),
        }
    }

    /// Moves from a keyword to its records. The rest of the keyword's line is a comment, unless it
    /// holds a record and either another keyword follows or the file is a bare export, which no
    /// simulator reads. Returns a comment that looks like a record.
    pub fn enter_records(&mut self, is_list: bool, is_export: bool) -> Option<&'a str> {
        let remark = self.remark();
        let is_record = remark.ends_with('/') || (is_data(remark) && remark.contains('/'));
        let is_last = match self.peek_keyword() {
            Some((_, rest)) => !is_list || rest.is_empty(),
            None => self.clone().next_line().is_none(),
        };
        let is_numbers = || is_data(remark) && remark.split(is_blank).all(|w| !is_word(w));
        if (is_record && (is_last || is_export)) || (is_export && is_numbers()) {
            return None;
        }
        self.skip_line();
        (is_record && remark != "/").then_some(remark)
    }

    /// The record of `INCLUDE`, in which even an unquoted path may hold slashes.
    pub fn path(&mut self) -> Result<&'a str> {
        let is_above_name = self.clone().next_line().is_some_and(|line| line.starts_with(QUOTES));
        let is_name = self.remark().starts_with(QUOTES) || self.remark().ends_with('/');
        if is_above_name || (!is_name && self.remark().contains(char::is_whitespace)) {
            self.skip_line();
        }
        self.skip_blanks();
        let word = self.remark().split_whitespace().next().unwrap_or("");
        let path = match self.quoted()? {
            Some(path) => path,
            None => self.take(word.trim_end_matches('/').len()),
        };
        if path.is_empty() {
            Err(ErrorKind::Missing("file name"))?;
        }
        self.take_slash();
        Ok(path)
    }
}
