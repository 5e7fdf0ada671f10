//! The lines of a deck: which are keywords, and which belong to the keyword above them.

use std::path::Path;
use std::rc::Rc;

use super::boxes::CellBox;
use super::geometry::Unit;
use super::include::Includes;
use super::keywords::{self, is_among, is_kept, is_known};
use super::lexer::{Lexer, QUOTES, is_data, is_word, real};
use super::record::Record;
use super::script::{Script, Section};
use super::steps::Place;
use super::values::File;
use crate::contents::bounded_shape;
use crate::error::{Error, Locate, Result, quote};
use crate::{ErrorKind, ReadOptions};

/// No record of a list that is passed over has more items than this.
const MAX_ITEMS: usize = 16;

pub(super) fn scan(file: File, options: &ReadOptions) -> Result<Script> {
    let includes = Includes::new(&file.path, file.text.len());
    let mut scanner = Scanner { options, includes, script: Script::default(), skipping: None };
    scanner.read(file)?;
    let note = |keyword| format!("{keyword} has no ENDSKIP: the rest is ignored");
    scanner.script.notes.extend(scanner.skipping.map(note));
    Ok(scanner.script)
}

struct Scanner<'a> {
    options: &'a ReadOptions,
    includes: Includes,
    script: Script,
    /// The `SKIP` keyword whose `ENDSKIP` is awaited.
    skipping: Option<String>,
}

/// Whether the data of a keyword has been read.
#[derive(PartialEq)]
pub(super) enum Data {
    Read,
    /// Any lines of data that follow are this keyword's.
    Unread,
}

impl Scanner<'_> {
    fn read(&mut self, file: File) -> Result<()> {
        self.script.bytes += file.text.len();
        self.options.check_memory(None, self.script.memory())?;
        let (path, file): (Rc<Path>, _) = (file.path.as_path().into(), Rc::new(file));
        let mut lexer = Lexer::new(&file.text, 1, self.options.decimal);
        // The keyword above, and whether its data has been read.
        let mut above: Option<(Place, Data)> = None;
        while self.script.section != Section::Ended
            && let Some(text) = lexer.next_line()
        {
            let (line, keyword) = (lexer.line, lexer.keyword());
            let is_unread = above.as_ref().is_some_and(|(_, data)| *data == Data::Unread);
            match keyword {
                Some(keyword) if self.skipping.is_some() => {
                    self.skipping.take_if(|_| keyword == "ENDSKIP");
                }
                Some(keyword) if keyword == "ENDINC" => break,
                Some(keyword) if !is_unread || is_known(&keyword) || !text.ends_with('/') => {
                    let place = Place { path: path.clone(), line, keyword };
                    let data = place.locate(self.keyword(&place, &file, &mut lexer))?;
                    above = Some((place, data));
                }
                _ => {
                    self.check_loose(text, above.as_ref()).at_line(line).in_file(&path)?;
                    lexer.skip_line();
                }
            }
        }
        if Rc::strong_count(&file) == 1 {
            self.script.bytes -= file.text.len();
        }
        Ok(())
    }

    /// Refuses a line of data that would be passed over, though it may be meant to have an effect.
    fn check_loose(&self, line: &str, above: Option<&(Place, Data)>) -> Result<()> {
        let is_grid = matches!(self.script.section, Section::Grid | Section::Edit);
        let name = line.strip_prefix(QUOTES).and_then(|rest| rest.split(QUOTES).next());
        let names_array = name.is_some_and(|name| is_kept(&name.trim().to_ascii_uppercase()));
        match above {
            _ if !is_grid || self.skipping.is_some() || !is_data(line) => Ok(()),
            Some((place, Data::Unread)) if names_array => {
                let kind = ErrorKind::Unsupported("an unknown keyword that acts on a grid array");
                Err(Error::from(kind).under_key(&place.keyword))
            }
            Some((_, Data::Unread)) => Ok(()),
            // A title.
            None if !line.contains('/') => Ok(()),
            _ => Err(Error::expected("a keyword, as the one above is complete", line)),
        }
    }

    fn keyword(&mut self, place: &Place, file: &Rc<File>, lexer: &mut Lexer) -> Result<Data> {
        let (script, keyword) = (&mut self.script, place.keyword.as_str());
        let is_flag = is_among("END SKIP SKIP100", keyword)
            || [keywords::MIDDLE_SECTIONS, keywords::LAST_SECTIONS, keywords::UNSUPPORTED_FLAGS]
                .iter()
                .any(|names| is_among(names, keyword));
        let is_export = !script.has_sections;
        let is_first = is_export && script.current_box.is_none();
        match keyword {
            // A title such as "Summary of the model".
            _ if is_first && is_word(lexer.remark()) && (is_flag || !is_known(keyword)) => {
                if is_flag || !self.is_array(lexer) {
                    return Ok(Data::Unread);
                }
                return self.script.array(place, file, lexer, self.options);
            }
            "END" => script.section = Section::Ended,
            "SKIP" | "SKIP100" => self.skipping = Some(keyword.into()),
            _ if script.section == Section::Last => {
                if is_kept(keyword) || keywords::unsupported(keyword).is_some() {
                    script.ignore_here(keyword);
                }
            }
            "RUNSPEC" => script.enter(Section::Runspec),
            "GRID" => script.enter(Section::Grid),
            "EDIT" => script.enter(Section::Edit),
            _ if is_among(keywords::MIDDLE_SECTIONS, keyword) => script.enter(Section::Middle),
            _ if is_among(keywords::LAST_SECTIONS, keyword) => script.enter(Section::Last),
            "TITLE" => return Ok(skip_title(lexer)),
            "INCLUDE" => self.include(lexer)?,
            "ENDBOX" => script.end_box(),
            "METRIC" | "FIELD" | "LAB" => script.geometry.deck_unit = Unit::of_system(keyword),
            _ if is_among(keywords::FLAGS, keyword) => {}
            _ if is_among(keywords::NUMBERS, keyword) => return Ok(Data::Unread),
            _ if is_among(keywords::RECORDS, keyword) => {
                lexer.enter_records(false, is_export);
                while lexer.run()?.is_some() {}
            }
            "DIMENS" | "SPECGRID" | "BOX" | "GRIDUNIT" | "GRIDOPTS" => {
                script.ignore_remark(keyword, lexer.enter_records(false, is_export));
                self.record(keyword, lexer)?;
            }
            _ if is_among("PATHS MULTREGP MULTFLT MULTREGT", keyword)
                || is_among(keywords::OPERATIONS, keyword)
                || is_among(keywords::LISTS, keyword) =>
            {
                script.ignore_remark(keyword, lexer.enter_records(true, is_export));
                lexer.had_second_slash = false;
                self.list(place, lexer)?;
            }
            "PINCH" | "PINCHOUT" => {
                let first =
                    lexer.clone().next_line().and_then(|l| l.split([' ', '\t', '/']).next());
                script.pinch = Some(first.and_then(|word| real(word).ok()).unwrap_or(1e-3));
                script.remark_on(keyword)?;
                return Ok(Data::Unread);
            }
            _ => return script.array(place, file, lexer, self.options),
        }
        Ok(Data::Read)
    }

    /// Whether numbers follow, which the `variable` option may ask for.
    fn is_array(&self, lexer: &Lexer) -> bool {
        self.options.variable.is_some() && lexer.clone().next_line().is_some_and(is_data)
    }

    fn include(&mut self, lexer: &mut Lexer) -> Result<()> {
        match lexer.path().and_then(|name| self.includes.enter(name, self.options)) {
            Ok(file) => {
                self.read(file)?;
                self.includes.leave();
                Ok(())
            }
            // Grids are often passed on without the fluids' files.
            Err(_) if self.script.section > Section::Edit => Ok(()),
            Err(error) => Err(error),
        }
    }

    /// A keyword with one record.
    fn record(&mut self, keyword: &str, lexer: &mut Lexer) -> Result<()> {
        let script = &mut self.script;
        match keyword {
            "BOX" => {
                let cells = script.current_box(self.options)?;
                *cells = cells.updated(&Record::read(lexer, 6)?, 0)?;
            }
            "GRIDUNIT" => {
                let name = Record::read(lexer, 2)?.get(0).unwrap_or("METRES");
                script.geometry.grid_unit = Unit::named(name);
                if script.geometry.grid_unit.is_none() {
                    script.notes.insert(format!("GRIDUNIT: lengths stay in {}", quote(name)));
                }
            }
            "GRIDOPTS" => {
                script.prefers_multnum = Record::read(lexer, 3)?.count(1)?.is_some_and(|n| n > 0);
            }
            _ => self.dimensions(&Record::read(lexer, if keyword == "DIMENS" { 3 } else { 5 })?)?,
        }
        Ok(())
    }

    fn dimensions(&mut self, record: &Record) -> Result<()> {
        let count = |index| {
            Ok(record.count(index)?.ok_or(ErrorKind::Missing("count for each of I, J and K"))?)
        };
        let shape = bounded_shape(&(0..3).map(count).collect::<Result<Vec<_>>>()?)?;
        if record.get(4).is_some_and(|is_radial| is_radial.eq_ignore_ascii_case("T")) {
            Err(ErrorKind::Unsupported("radial grids"))?;
        }
        let earlier = self.script.current_box.get_or_insert(CellBox::whole(shape)).grid();
        if earlier.counts() != shape.counts() {
            let found = format!("{shape} after {earlier}");
            Err(ErrorKind::Expected { expected: "one size of grid", found })?;
        }
        self.options.check_memory(Some(shape), 0)
    }

    /// A keyword with a list of records.
    fn list(&mut self, place: &Place, lexer: &mut Lexer) -> Result<()> {
        let keyword = place.keyword.as_str();
        if is_among(keywords::OPERATIONS, keyword) {
            return self.script.operations(place, lexer, self.options);
        } else if keyword == "MULTREGP" {
            return self.script.pore_factors(place, lexer);
        }
        while let Some(record) = Record::of_list(lexer, MAX_ITEMS)? {
            let changes = |item| record.real(item).map(|factor| factor.is_some_and(|f| f != 1.0));
            let (section, script) = (self.script.section, &mut self.script);
            let takes_faults = self.options.takes_face_data() && section <= Section::Edit;
            match keyword {
                "FAULTS" if takes_faults && section == Section::Edit => script.ignore_here(keyword),
                "FAULTS" if takes_faults => {
                    let grid = script.current_box(self.options).map(|cells| cells.grid());
                    script.faults.add_segment(place, &record, grid);
                }
                "MULTFLT" if takes_faults => {
                    script
                        .faults
                        .add_factor(&record, section == Section::Edit)
                        .at_line(record.line)?;
                }
                "PATHS" => {
                    let folder = record.get(1).unwrap_or(".").replace('\\', "/");
                    let alias = record.get(0).unwrap_or("").to_ascii_uppercase();
                    self.includes.aliases.entry(alias).or_insert(folder);
                }
                "MULTFLT" if changes(1)? => script.remark_on(keyword)?,
                "MULTREGT" if changes(2)? => script.remark_on(keyword)?,
                _ => {}
            }
        }
        Ok(())
    }
}

/// A title is the line after its keyword. Where that is blank or a comment, or the keyword's own
/// line has text, the next line is the title only if it is not evidently a keyword.
fn skip_title(lexer: &mut Lexer) -> Data {
    let has_remark = !lexer.remark().is_empty();
    lexer.skip_line();
    let is_certain = !has_remark && !lexer.remark().is_empty();
    let mut below = lexer.clone();
    below.next_line();
    let is_keyword = below.keyword().is_some_and(|word| {
        let rest = below.remark();
        is_known(&word) && (!is_word(rest) || below.next_line().is_some_and(is_data))
    });
    if is_certain || !is_keyword {
        lexer.next_line();
        lexer.skip_line();
    }
    Data::Unread
}
