//! Eclipse decks and GRDECL files on Cartesian grids. Cells keep the deck's order: I fastest,
//! and layer K = 1 at z index 0.

mod arrays;
mod finish;
mod geometry;
mod include;
mod keywords;
mod lexer;

use std::collections::BTreeSet;
use std::path::Path;

use permea_grid::Axis;

use self::arrays::{Arrays, read_list};
use self::geometry::Geometry;
use self::include::Includes;
use self::keywords::{LATER_SECTIONS, OTHER_OPERATIONS, is_among, is_kept};
use self::lexer::{Lexer, real};
use crate::contents::{Contents, bounded_shape};
use crate::error::{Error, Locate, Result, list};
use crate::{ErrorKind, ReadOptions};

/// Whether a keyword of the grid stands alone or before its data. A column headed `PERMX`
/// differs from a deck in having no slash.
pub(super) fn is_recognised(text: &str) -> bool {
    let has_slash = text.contains('/') || text.contains('*');
    let mut lexer = Lexer::new(text, None);
    while let Some(keyword) = lexer.next_keyword() {
        let is_data =
            |word: &str| word.starts_with(|c: char| c.is_ascii_digit() || ".'".contains(c));
        let is_telling = is_among("RUNSPEC DIMENS SPECGRID INCLUDE", &keyword)
            || (has_slash && (is_kept(&keyword) || is_among("EQUALS COORD ZCORN", &keyword)));
        if is_telling && lexer.word_on_line().is_none_or(is_data) {
            return true;
        }
    }
    false
}

pub(super) fn parse(path: &Path, text: &str, options: &ReadOptions) -> Result<Contents> {
    let mut deck = Deck {
        options,
        includes: Includes::new(path, text.len()),
        section: Section::Grid,
        arrays: None,
        geometry: Geometry::default(),
        notes: BTreeSet::new(),
        unknown: BTreeSet::new(),
    };
    deck.read(path, text)?;
    let mut notes = Vec::from_iter(deck.notes);
    if !deck.unknown.is_empty() {
        let unknown = list(&Vec::from_iter(deck.unknown));
        notes.push(format!("skipped as unknown: {unknown}"));
    }
    finish::contents(deck.arrays.ok_or(ErrorKind::Missing("PERMX"))?, deck.geometry, options, notes)
}

#[derive(PartialEq)]
enum Section {
    Runspec,
    /// `GRID` and `EDIT`, or a file without sections.
    Grid,
    /// From `PROPS` on, where the grid is complete.
    Later,
    Ended,
}

struct Deck<'a> {
    options: &'a ReadOptions,
    includes: Includes,
    section: Section,
    arrays: Option<Arrays>,
    geometry: Geometry,
    notes: BTreeSet<String>,
    unknown: BTreeSet<String>,
}

impl Deck<'_> {
    fn read(&mut self, path: &Path, text: &str) -> Result<()> {
        let mut lexer = Lexer::new(text, self.options.decimal);
        while self.section != Section::Ended
            && let Some(keyword) = lexer.next_keyword()
            && keyword != "ENDINC"
        {
            let line = lexer.line;
            self.keyword(&keyword, &mut lexer).under_key(&keyword).at_line(line).in_file(path)?;
        }
        Ok(())
    }

    fn keyword(&mut self, keyword: &str, lexer: &mut Lexer) -> Result<()> {
        let ends_reading = is_among("END SKIP", keyword) || is_among(LATER_SECTIONS, keyword);
        let is_prose = || lexer.word_on_line().is_some_and(|w| w.starts_with(char::is_alphabetic));
        match keyword {
            // A title such as "Summary of the model".
            _ if ends_reading && self.arrays.is_none() && is_prose() => {}
            "END" => self.section = Section::Ended,
            "SKIP" | "SKIP100" => {
                if !std::iter::from_fn(|| lexer.next_keyword()).any(|next| next == "ENDSKIP") {
                    self.notes.insert(format!("{keyword} has no ENDSKIP: the rest is ignored"));
                }
            }
            // These are followed by free text, or by the names of other keywords.
            "TITLE" if lexer.word_on_line().is_none() => (0..2).for_each(|_| lexer.skip_line()),
            "RPTGRID" | "RPTGRIDL" | "RPTINIT" => while lexer.run()?.is_some() {},
            _ if is_among(LATER_SECTIONS, keyword) => self.section = Section::Later,
            "GRID" | "EDIT" => {
                self.section = Section::Grid;
                self.arrays.iter_mut().for_each(Arrays::end_box);
            }
            _ if self.section == Section::Later => {
                if is_kept(keyword) || keywords::unsupported(keyword).is_some() {
                    self.notes.insert(format!("{keyword} is ignored after the grid's sections"));
                }
            }
            "RUNSPEC" => self.section = Section::Runspec,
            "INCLUDE" => {
                let (path, text) = self.includes.enter(lexer.path()?)?;
                self.read(&path, &text)?;
                self.includes.leave();
            }
            "PATHS" => {
                while let Some(record) = lexer.record()? {
                    let folder = record.get(1).unwrap_or(".").replace('\\', "/");
                    self.includes.aliases.insert(record.name(0)?, folder);
                }
            }
            _ => self.grid_keyword(keyword, lexer)?,
        }
        Ok(())
    }

    fn grid_keyword(&mut self, keyword: &str, lexer: &mut Lexer) -> Result<()> {
        match keyword {
            "DIMENS" => self.dimensions(lexer, 3)?,
            "SPECGRID" => self.dimensions(lexer, 5)?,
            "BOX" => {
                let record = lexer.record()?.ok_or(ErrorKind::Missing("box"))?.at_most(6)?;
                let arrays = self.arrays()?;
                arrays.end_box();
                arrays.region = arrays.region(&record, 0, &arrays.region)?;
            }
            "ENDBOX" => self.arrays()?.end_box(),
            "EQUALS" | "MULTIPLY" | "ADD" | "MINVALUE" | "MAXVALUE" | "COPY" => {
                self.operations(keyword, lexer)?;
            }
            "DXV" | "DYV" | "DZV" => {
                let axis = Axis::ALL[usize::from(keyword.as_bytes()[1] - b'X')];
                let shape = self.arrays()?.shape;
                let widths = read_list(lexer, shape, shape.count(axis))?;
                self.geometry.vectors[axis.index()] = Some(widths);
            }
            "COORD" => {
                let shape = self.arrays()?.shape;
                let [nx, ny, _] = shape.counts();
                self.geometry.coord = Some(read_list(lexer, shape, 6 * (nx + 1) * (ny + 1))?);
            }
            "ZCORN" => {
                let shape = self.arrays()?.shape;
                self.geometry.zcorn = Some(read_list(lexer, shape, 8 * shape.len())?);
                self.notes.insert("COORD and ZCORN are read as a Cartesian grid".into());
            }
            _ if is_kept(keyword) => self.arrays()?.read(keyword, lexer)?,
            _ if is_among(OTHER_OPERATIONS, keyword) => {
                while let Some(record) = lexer.record()? {
                    let target = record.name(usize::from(keyword == "COPYREG"))?;
                    if is_kept(&target) && target != "PORO" {
                        Err(ErrorKind::Unsupported("this operation on an array of the grid"))?;
                    }
                    self.pass_over(&target)?;
                }
            }
            // A keyword without records changes nothing.
            _ if keywords::unsupported(keyword).is_some() && lexer.take_slash() => {}
            // A word with more on its line is part of some record, unless it is known.
            _ if lexer.word_on_line().is_none()
                || keywords::unsupported(keyword).or(keywords::noted(keyword)).is_some() =>
            {
                self.pass_over(keyword)?;
            }
            _ => {}
        }
        Ok(())
    }

    /// Refuses, notes or skips a keyword or array that is not interpreted.
    fn pass_over(&mut self, name: &str) -> Result<()> {
        if let Some(what) = keywords::unsupported(name) {
            return Err(Error::from(ErrorKind::Unsupported(what)).under_key(name));
        } else if let Some(effect) = keywords::noted(name) {
            self.notes.insert(format!("{name} is ignored: {effect}"));
        } else if self.section == Section::Grid && !keywords::is_unrelated(name) {
            self.unknown.insert(name.into());
        }
        Ok(())
    }

    fn dimensions(&mut self, lexer: &mut Lexer, items: usize) -> Result<()> {
        let record = lexer.record()?.ok_or(ErrorKind::Missing("cell count"))?.at_most(items)?;
        let count = |index| {
            Ok(record.count(index)?.ok_or(ErrorKind::Missing("count for each of I, J and K"))?)
        };
        let shape = bounded_shape(&(0..3).map(count).collect::<Result<Vec<_>>>()?)?;
        if record.get(4).is_some_and(|is_radial| is_radial.eq_ignore_ascii_case("T")) {
            Err(ErrorKind::Unsupported("radial grids"))?;
        }
        let earlier = self.arrays.get_or_insert_with(|| Arrays::new(shape)).shape;
        if earlier.counts() != shape.counts() {
            let found = format!("{shape} after {earlier}");
            Err(ErrorKind::Expected { expected: "one size of grid", found })?;
        }
        Ok(())
    }

    fn arrays(&mut self) -> Result<&mut Arrays> {
        if let (None, Some(shape)) = (&self.arrays, self.options.stored_shape()) {
            self.arrays = Some(Arrays::new(bounded_shape(&shape.counts()[..shape.dimension()])?));
        }
        let missing = || ErrorKind::NeedsShape("no DIMENS or SPECGRID comes before this".into());
        Ok(self.arrays.as_mut().ok_or_else(missing)?)
    }

    /// Records of `array value box` or `source target box`. One without a box takes that of the
    /// record before it.
    fn operations(&mut self, keyword: &str, lexer: &mut Lexer) -> Result<()> {
        let mut region = self.arrays()?.region.clone();
        loop {
            lexer.skip_blanks();
            let line = lexer.line;
            let Some(record) = lexer.record()? else { return Ok(()) };
            let apply = || {
                let record = record.at_most(8)?;
                region = self.arrays()?.region(&record, 2, &region)?;
                let target = record.name(usize::from(keyword == "COPY"))?;
                if keyword == "COPY" && is_kept(&target) {
                    return self.arrays()?.copy(&record.name(0)?, &target, &region);
                }
                let value =
                    if keyword == "COPY" { 0.0 } else { real(record.get(1).unwrap_or(""))? };
                match is_kept(&target) {
                    true => self.arrays()?.operate(keyword, &target, value, &region),
                    false => self.pass_over(&target),
                }
            };
            apply().at_line(line)?;
        }
    }
}
