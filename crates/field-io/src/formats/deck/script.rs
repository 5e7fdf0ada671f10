//! What is known of a deck while its keywords are read, and once they all are.

use std::collections::{BTreeMap, BTreeSet};

use super::boxes::CellBox;
use super::geometry::Geometry;
use super::keywords::{self, is_known};
use super::multipliers::Faults;
use super::steps::{Action, Place, Step};
use crate::contents::bounded_shape;
use crate::error::{Error, Locate, Result, quote};
use crate::{ErrorKind, ReadOptions};

#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
pub(super) enum Section {
    Runspec,
    /// Also a file without sections.
    #[default]
    Grid,
    Edit,
    /// `PROPS` to `SOLUTION`.
    Middle,
    /// `SUMMARY` and `SCHEDULE`.
    Last,
    Ended,
}

#[derive(Default)]
pub(super) struct Script {
    pub section: Section,
    /// Whether this is a simulator's input, with its sections and defaults, and not a lone export.
    pub has_sections: bool,
    /// The box of the last `BOX` keyword, once the size of the grid is known.
    pub current_box: Option<CellBox>,
    pub steps: Vec<Step>,
    pub geometry: Geometry,
    pub faults: Faults,
    /// The number of steps before pore volumes are fixed: when they are first edited, or after
    /// the grid's sections.
    pub steps_before_pore_volume: Option<usize>,
    /// `MULTREGP`: the last factor on pore volume for each array of regions and number in it.
    pub pore_factors: BTreeMap<(String, usize), (f64, Place)>,
    /// Whether `GRIDOPTS` has made `MULTNUM` the default array of regions, in place of `FLUXNUM`.
    pub prefers_multnum: bool,
    /// The thickness up to which `PINCH` joins the cells around an inactive one.
    pub pinch: Option<f64>,
    /// Bytes of text that are held.
    pub bytes: usize,
    pub notes: BTreeSet<String>,
    pub unknown: BTreeSet<String>,
}

impl Script {
    pub fn current_box(&mut self, options: &ReadOptions) -> Result<&mut CellBox> {
        if let (None, Some(shape)) = (&self.current_box, options.deck_shape()) {
            let shape = bounded_shape(&shape.counts()[..shape.dimension()])?;
            self.current_box = Some(CellBox::whole(shape));
        }
        let missing = || ErrorKind::NeedsShape("no DIMENS or SPECGRID comes before this".into());
        Ok(self.current_box.as_mut().ok_or_else(missing)?)
    }

    pub fn end_box(&mut self) {
        self.current_box.iter_mut().for_each(|cells| *cells = CellBox::whole(cells.grid()));
    }

    pub fn enter(&mut self, section: Section) {
        self.has_sections |= section <= Section::Grid;
        self.section = section;
        self.end_box();
        if section > Section::Edit {
            self.steps_before_pore_volume.get_or_insert(self.steps.len());
        }
    }

    /// The bytes that text and steps take.
    pub fn memory(&self) -> usize {
        self.bytes + 3 * self.steps.len() * size_of::<Step>()
    }

    pub fn push(&mut self, target: String, action: Action, place: Place) {
        if target == "PORV" {
            self.steps_before_pore_volume.get_or_insert(self.steps.len());
        }
        self.steps.push(Step { target, action, place });
    }

    /// The usual name of an array. OPM Flow takes the radial permeabilities for Cartesian ones.
    pub fn usual_name(&self, name: String) -> String {
        match name.as_str() {
            "PERMR" if self.has_sections => "PERMX".into(),
            "PERMTHT" if self.has_sections => "PERMY".into(),
            _ => name,
        }
    }

    /// Refuses or notes a keyword or array, if it is one that is not interpreted.
    pub fn remark_on(&mut self, name: &str) -> Result<()> {
        if let Some(what) = keywords::unsupported(name) {
            if self.section <= Section::Edit {
                return Err(Error::from(ErrorKind::Unsupported(what)).under_key(name));
            }
            self.ignore_here(name);
        } else if let Some(effect) = keywords::noted(name) {
            self.notes.insert(format!("{name} is ignored: {effect}"));
        } else if matches!(self.section, Section::Grid | Section::Edit) && !is_known(name) {
            self.unknown.insert(name.into());
        }
        Ok(())
    }

    /// Notes a keyword that has no effect in this section.
    pub fn ignore_here(&mut self, name: &str) {
        let place = match self.section {
            Section::Runspec | Section::Grid => "before the EDIT section",
            Section::Edit => "in the EDIT section",
            Section::Middle | Section::Last | Section::Ended => "after the grid's sections",
        };
        self.notes.insert(format!("{name} is ignored {place}"));
    }

    /// Notes data that stands where a simulator sees a comment.
    pub fn ignore_remark(&mut self, keyword: &str, remark: Option<&str>) {
        let note = |remark| format!("{} is taken as a comment on {keyword}", quote(remark));
        self.notes.extend(remark.map(note));
    }
}
