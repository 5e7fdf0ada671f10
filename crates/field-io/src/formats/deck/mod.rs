//! Eclipse decks and GRDECL files on Cartesian grids, read as OPM's parser reads them. Cells keep
//! the deck's order, I fastest and layer K = 1 at z index 0, unless coordinates fall as I or J rises.
//!
//! The `scanner` turns keywords into a `script` of `steps`. Those that matter are then run, and
//! `finish` makes permeabilities of the arrays that they leave.

mod activity;
mod arrays;
mod boxes;
mod corners;
mod finish;
mod formula;
mod geometry;
mod include;
mod keywords;
mod layout;
mod lexer;
mod multipliers;
mod operations;
mod record;
mod scanner;
mod script;
mod steps;
mod values;

use std::path::Path;

use self::keywords::{is_among, is_kept};
use self::lexer::{Lexer, is_data};
use self::values::File;
use crate::ReadOptions;
use crate::contents::Contents;
use crate::error::Result;
use crate::text::number;

/// Whether a keyword of the grid stands alone or before its data, or any word stands alone above
/// numbers that end in a slash. A column headed `PERMX` differs from a deck in having no slash.
pub(super) fn is_recognised(text: &str) -> bool {
    let has_slash = text.contains('/') || text.contains('*');
    let (mut lexer, mut is_below_word) = (Lexer::new(text, 1, None), false);
    while let Some(line) = lexer.next_line() {
        if let Some(keyword) = lexer.keyword() {
            let is_telling = is_among("RUNSPEC DIMENS SPECGRID INCLUDE", &keyword)
                || (has_slash && (is_kept(&keyword) || is_among("EQUALS COORD ZCORN", &keyword)));
            let remark = lexer.remark();
            if is_telling && (remark.is_empty() || is_data(remark)) {
                return true;
            }
            is_below_word = true;
        } else if is_below_word && ends_numbers(line) {
            return true;
        }
        lexer.skip_line();
    }
    false
}

/// Whether a line has a slash that follows only numbers and repeats, and is no fraction or date.
fn ends_numbers(line: &str) -> bool {
    let Some((values, comment)) = line.split_once('/') else { return false };
    let is_value = |word: &str| word.split('*').all(|w| w.is_empty() || number::is_number(w));
    comment.chars().next().is_none_or(char::is_whitespace)
        && values.split_whitespace().all(is_value)
}

pub(super) fn parse(path: &Path, text: String, options: &ReadOptions) -> Result<Contents> {
    finish::contents(scanner::scan(File { path: path.into(), text }, options)?, options)
}
