//! Keywords that are followed by a long list of numbers, and those that may be.

use std::rc::Rc;

use permea_grid::Axis;

use super::boxes::CellBox;
use super::keywords::{self, GEOMETRY, PERMEABILITIES, in_edit, is_among, is_kept};
use super::lexer::{Lexer, is_data};
use super::operations::is_multiplier;
use super::scanner::Data;
use super::script::{Script, Section};
use super::steps::{Action, Gaps, Place};
use super::values::{File, Values, Wanted};
use crate::ReadOptions;
use crate::error::Result;
use crate::text::number;

impl Script {
    pub fn array(
        &mut self,
        place: &Place,
        file: &Rc<File>,
        lexer: &mut Lexer,
        options: &ReadOptions,
    ) -> Result<Data> {
        let name = self.usual_name(place.keyword.clone());
        let is_void = keywords::unsupported(&name).is_some()
            && !is_among(keywords::UNSUPPORTED_FLAGS, &name)
            && lexer.take_slash();
        if is_void {
            return Ok(Data::Read);
        }
        self.remark_on(&name)?;
        if is_among("DXV DYV DZV COORD ZCORN", &name) {
            self.geometry_list(&name, file, lexer, options)?;
            return Ok(Data::Read);
        }
        let Some(target) = self.target(&name) else {
            self.ignore_here(&name);
            return Ok(Data::Unread);
        };
        let is_asked_for = options.variable.as_ref().is_some_and(|v| v.eq_ignore_ascii_case(&name));
        let mut ahead = lexer.clone();
        let action = if (is_kept(&name) && name != "TOPS") || is_asked_for {
            self.read_action(&name, file, &mut ahead, options)?
        } else {
            // Only the count tells an array of the user's own from any other keyword.
            let is_values = |line: &str| is_data(line) || line.starts_with('*');
            let has_data =
                is_data(lexer.remark()) || lexer.clone().next_line().is_some_and(is_values);
            let has_cells = self.current_box.is_some() || options.deck_shape().is_some();
            // A line that starts with `nan` is data, which would be scanned again for each such line.
            let is_name = number::plain(&name).is_none();
            if !is_name || !has_data || !has_cells || self.section == Section::Runspec {
                return Ok(Data::Unread);
            }
            let known_box = self.current_box.clone();
            match self.read_action(&name, file, &mut ahead, options) {
                Ok(action) => action,
                Err(error) => {
                    self.current_box = known_box;
                    if name != "TOPS" {
                        self.push(target, Action::Refuse(error), place.clone());
                    }
                    return Ok(Data::Unread);
                }
            }
        };
        *lexer = ahead;
        self.push(target, action, place.clone());
        options.check_memory(None, self.memory())?;
        // A keyword that is not known may have further records.
        Ok(if keywords::is_known(&name) { Data::Read } else { Data::Unread })
    }

    /// The array that a keyword fills in this section, if it has an effect here.
    fn target(&self, name: &str) -> Option<String> {
        match self.section {
            _ if !is_kept(name) => Some(name.into()),
            Section::Runspec | Section::Grid if name == "PORV" && self.has_sections => None,
            Section::Runspec | Section::Grid => Some(name.into()),
            Section::Edit if is_multiplier(name) => Some(in_edit(name)),
            Section::Edit if name == "PORV" => Some(name.into()),
            Section::Edit | Section::Middle | Section::Last | Section::Ended => None,
        }
    }

    fn read_action(
        &mut self,
        name: &str,
        file: &Rc<File>,
        lexer: &mut Lexer,
        options: &ReadOptions,
    ) -> Result<Action> {
        let mut cells = self.current_box(options)?.clone();
        let (grid, shape) = (cells.grid(), cells.shape());
        let [box_layer, grid_layer] = [shape, grid].map(|shape| shape.len() / shape.count(Axis::Z));
        // Geometry may be given for the box's top layer alone, or for the grid's upper layers.
        let is_geometry = is_among(GEOMETRY, name);
        let tolerates = |count| {
            is_geometry && (count == box_layer || (grid_layer..=grid.len()).contains(&count))
        };
        let wanted = Wanted { shape, count: shape.len(), tolerates: &tolerates };
        let (values, remark) = Values::after_keyword(file, lexer, &wanted)?;
        self.ignore_remark(name, remark);
        if values.count != shape.len() && values.count != box_layer {
            cells = CellBox::whole(grid);
        }
        let copy_the_top = PERMEABILITIES.contains(&name) || name == "PORO";
        let gaps = Gaps {
            are_cleared: values.count < grid.len() && cells.shape().len() == grid.len(),
            are_zero_on_top: self.has_sections && copy_the_top,
            are_zero: self.has_sections && copy_the_top && name != "PERMX",
            copy_the_top,
            need_an_active_top: self.has_sections,
        };
        Ok(Action::Read { values, cells, gaps })
    }

    fn geometry_list(
        &mut self,
        name: &str,
        file: &Rc<File>,
        lexer: &mut Lexer,
        options: &ReadOptions,
    ) -> Result<()> {
        let grid = self.current_box(options)?.grid();
        let ([nx, ny, nz], geometry) = (grid.counts(), &mut self.geometry);
        let (slot, count) = match name {
            "DXV" => (&mut geometry.vectors[0], nx),
            "DYV" => (&mut geometry.vectors[1], ny),
            "DZV" => (&mut geometry.vectors[2], nz),
            "COORD" => (&mut geometry.coord, 6 * (nx + 1) * (ny + 1)),
            _ => (&mut geometry.zcorn, 8 * grid.len()),
        };
        let (values, remark) = Values::after_keyword(file, lexer, &Wanted::exactly(grid, count))?;
        *slot = Some(values);
        self.ignore_remark(name, remark);
        Ok(())
    }
}
