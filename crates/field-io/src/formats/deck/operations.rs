//! The records of `EQUALS` and its kin, as steps.

use super::boxes::CellBox;
use super::formula::Formula;
use super::keywords::{MULTIPLIERS, PERMEABILITIES, in_edit, is_among, is_kept, is_whole};
use super::lexer::Lexer;
use super::record::Record;
use super::script::{Script, Section};
use super::steps::{Action, Cells, Place};
use crate::error::{Error, Locate, Result};
use crate::{ErrorKind, ReadOptions};

impl Script {
    /// Reads the records of the operation at `place`. One without a box takes that of the record
    /// before it.
    pub fn operations(
        &mut self,
        place: &Place,
        lexer: &mut Lexer,
        options: &ReadOptions,
    ) -> Result<()> {
        let keyword = place.keyword.as_str();
        let most = match keyword {
            "EQUALREG" | "ADDREG" | "MULTIREG" | "COPYREG" => 4,
            "OPERATER" => 7,
            "OPERATE" => 11,
            "COPYBOX" => 13,
            _ => 8,
        };
        let mut cells = self.current_box(options)?.clone();
        while let Some(record) = Record::of_list(lexer, most)? {
            let place = Place { line: record.line, ..place.clone() };
            self.operation(place, &record, &mut cells).at_line(record.line)?;
            options.check_memory(None, self.memory())?;
        }
        Ok(())
    }

    fn operation(&mut self, place: Place, record: &Record, cells: &mut CellBox) -> Result<()> {
        let keyword = place.keyword.as_str();
        let target = self.usual_name(record.name(usize::from(is_among("COPY COPYREG", keyword)))?);
        self.remark_on(&target)?;
        let is_late = self.section > Section::Edit;
        let action = match self.action(keyword, &target, record, cells) {
            Err(error) if is_late => Action::Refuse(error),
            action => action?,
        };
        let is_scalar = is_among("EQUALS ADD MULTIPLY MINVALUE MAXVALUE", keyword);
        let (target, action) = if is_late && PERMEABILITIES.contains(&target.as_str()) {
            self.notes.insert(format!("{keyword} changes {target} after the grid's sections"));
            (target, action)
        } else if is_late && is_kept(&target) {
            self.ignore_here(&target);
            return Ok(());
        } else if self.section == Section::Edit
            && (target == "ACTNUM" || (is_scalar && is_multiplier(&target)))
        {
            redirected(&target, action)
        } else {
            (target, action)
        };
        self.push(target, action, place);
        Ok(())
    }

    fn action(
        &self,
        keyword: &str,
        target: &str,
        record: &Record,
        current: &mut CellBox,
    ) -> Result<Action> {
        // First, since the rest of a doubtful `0,5` would be taken for a box or a region.
        let has_scalar = !keyword.starts_with("COPY") && !keyword.starts_with("OPERATE");
        let value = if has_scalar { record.real(1)? } else { None };
        let cells = match keyword {
            "COPYBOX" => {
                let what = "COPYBOX, which simulators treat differently; give the values instead";
                return Ok(Action::Refuse(ErrorKind::Unsupported(what).into()));
            }
            "EQUALREG" | "ADDREG" | "MULTIREG" | "COPYREG" => {
                let default = if self.prefers_multnum { "M" } else { "F" };
                region(region_array(record.get(3).unwrap_or(default))?, record, 2)?
            }
            "OPERATER" => {
                region(record.get(6).map_or(Ok("OPERNUM".into()), |_| record.name(6))?, record, 1)?
            }
            _ => {
                *current = current.updated(record, if keyword == "OPERATE" { 1 } else { 2 })?;
                Cells::Box(current.clone())
            }
        };
        let scalar = || -> Result<f64> {
            // Only the regional operations have a default.
            let default = keyword.ends_with("REG").then_some(0.0);
            let value = value.or(default).ok_or_else(|| Error::expected("a number", ""))?;
            Ok(if is_whole(target) { value.trunc() } else { value })
        };
        let on_itself = |name| Ok::<_, Error>((Formula::simple(name, scalar()?), target.into()));
        let (formula, source) = match keyword {
            "EQUALS" | "EQUALREG" => {
                let formula = Formula::constant(scalar()?);
                return Ok(Action::Compute { formula, source: None, cells });
            }
            "ADD" | "ADDREG" => on_itself("ADDX")?,
            "MULTIPLY" | "MULTIREG" => on_itself("MULTX")?,
            "MINVALUE" => on_itself("MINLIM")?,
            "MAXVALUE" => on_itself("MAXLIM")?,
            "COPY" | "COPYREG" => (Formula::simple("COPY", 0.0), record.name(0)?),
            "OPERATE" => by_formula(record, 7)?,
            _ => by_formula(record, 2)?,
        };
        if source == "PORV" && target != "PORV" {
            return Ok(Action::Refuse(ErrorKind::Unsupported("PORV as a source of values").into()));
        }
        Ok(Action::Compute { formula, source: Some(self.usual_name(source)), cells })
    }

    /// Reads the records of `MULTREGP`: a region, a factor on its pore volume, and its array.
    pub fn pore_factors(&mut self, place: &Place, lexer: &mut Lexer) -> Result<()> {
        while let Some(record) = Record::of_list(lexer, 3)? {
            // Simulators pass over a region that is not positive.
            if let Some(number) = record.real(0)?.filter(|&number| number >= 1.0) {
                let array = region_array(record.get(2).unwrap_or("M")).at_line(record.line)?;
                let factor = record.real(1)?.unwrap_or(1.0);
                self.pore_factors.insert((array, number as usize), (factor, place.clone()));
            }
        }
        Ok(())
    }
}

pub(super) fn is_multiplier(array: &str) -> bool {
    array == "MULTPV" || is_among(MULTIPLIERS, array)
}

/// The action on the array that `EDIT` keeps for itself in place of `target`.
fn redirected(target: &str, mut action: Action) -> (String, Action) {
    if let Action::Compute { source: Some(source), .. } = &mut action
        && source == target
    {
        *source = in_edit(target);
    }
    (in_edit(target), action)
}

fn region(array: String, record: &Record, index: usize) -> Result<Cells> {
    let number = record.count(index)?.ok_or(ErrorKind::Missing("number of a region"))?;
    Ok(Cells::Region { array, number })
}

fn region_array(letter: &str) -> Result<String> {
    let fits = |name: &&str| name[..1].eq_ignore_ascii_case(letter) || *name == letter;
    let name = ["MULTNUM", "FLUXNUM", "OPERNUM"].into_iter().find(fits);
    name.map(String::from).ok_or_else(|| Error::expected("M, F or O for the regions", letter))
}

/// The items `formula source a b` from `first` on.
fn by_formula(record: &Record, first: usize) -> Result<(Formula, String)> {
    let (name, a, b) = (record.name(first)?, record.real(first + 2)?, record.real(first + 3)?);
    let formula = Formula::named(&name, a.unwrap_or(0.0), b.unwrap_or(0.0));
    let formula = formula.ok_or_else(|| Error::expected("a formula such as MULTA", &name))?;
    Ok((formula, record.name(first + 1)?))
}
