//! The long lists of numbers in a deck. They are counted when met, and read only if needed.

use std::path::PathBuf;
use std::rc::Rc;

use permea_grid::Shape;

use super::lexer::{Lexer, Run, is_data, is_word, real};
use super::record::doubtful;
use crate::error::{Error, Locate, Result};
use crate::{DecimalMark, ErrorKind};

/// The deck, or a file that it includes.
pub(super) struct File {
    pub path: PathBuf,
    pub text: String,
}

/// The numbers from some place in a file up to a slash.
pub(super) struct Values {
    file: Rc<File>,
    offset: usize,
    line: usize,
    mark: Option<DecimalMark>,
    pub count: usize,
}

/// How many values `shape` needs, and which smaller or larger counts will do.
pub(super) struct Wanted<'a> {
    pub shape: Shape,
    pub count: usize,
    pub tolerates: &'a dyn Fn(usize) -> bool,
}

impl Wanted<'_> {
    pub fn exactly(shape: Shape, count: usize) -> Self {
        Self { shape, count, tolerates: &|_| false }
    }
}

impl Values {
    /// The values of the keyword that `lexer` has just read, and any numbers after that keyword
    /// which were taken as its comment. They are values only if the count needs them.
    pub fn after_keyword<'a>(
        file: &Rc<File>,
        lexer: &mut Lexer<'a>,
        wanted: &Wanted,
    ) -> Result<(Self, Option<&'a str>)> {
        let (remark, mut below) = (lexer.remark(), lexer.clone());
        below.skip_line();
        let usual = Self::scan(file, &mut below, wanted);
        if is_data(remark) && !usual.as_ref().is_ok_and(|values| values.count == wanted.count) {
            let inline = Self::scan(file, lexer, wanted);
            if inline.is_ok() || usual.is_err() {
                return Ok((inline?, None));
            }
        }
        *lexer = below;
        Ok((usual?, is_data(remark).then_some(remark)))
    }

    fn scan(file: &Rc<File>, lexer: &mut Lexer, wanted: &Wanted) -> Result<Self> {
        let (offset, line) = (file.text.len() - lexer.remaining(), lexer.line);
        let (mut found, mut first_doubt) = (0usize, None);
        while let Some(Run { count, text, doubt }) = lexer.run()? {
            if let Some(word) = text.filter(|text| is_word(text)) {
                real(word).at_line(lexer.line)?;
            }
            first_doubt = first_doubt.or(doubt.map(|word| (word, lexer.line)));
            found = found.saturating_add(count);
        }
        let Wanted { shape, count: expected, tolerates } = *wanted;
        match first_doubt {
            _ if found == expected => {}
            Some((word, line)) => return Err(doubtful(word).at_line(line)),
            None if tolerates(found) => {}
            None => return Err(ErrorKind::Count { shape, expected, found }.into()),
        }
        Ok(Self { file: file.clone(), offset, line, mark: lexer.mark, count: found })
    }

    /// Visits each run of equal values with its length; `None` is the default.
    pub fn for_each(&self, mut visit: impl FnMut(usize, Option<f64>) -> Result<()>) -> Result<()> {
        let mut lexer = Lexer::new(&self.file.text[self.offset..], self.line, self.mark);
        while let Some(Run { count, text, .. }) = lexer.run()? {
            let value = text.map(real).transpose().at_line(lexer.line).in_file(&self.file.path)?;
            visit(count, value)?;
        }
        Ok(())
    }

    /// As [`Values::for_each`], where there is no default.
    pub fn for_each_given(&self, mut visit: impl FnMut(usize, f64)) -> Result<()> {
        let missing = || Error::expected("a number", "*").at_line(self.line);
        self.for_each(|count, value| {
            value.map(|value| visit(count, value)).ok_or_else(|| missing().in_file(&self.file.path))
        })
    }

    pub fn to_vec(&self) -> Result<Vec<f64>> {
        let mut all = Vec::with_capacity(self.count);
        self.for_each_given(|count, value| all.extend(std::iter::repeat_n(value, count)))?;
        Ok(all)
    }
}
