//! Tables with named columns and one row per cell, in CSV or GSLIB.

use permea_grid::{Axis, Grid, Shape};

use crate::contents::{Array, Contents, bounded_shape};
use crate::error::{Error, Locate, Result, list};
use crate::text::{
    Sheet, coordinate_column, find_name, logarithm_note, measured_column, number, only_column,
    words,
};
use crate::{ErrorKind, ReadOptions};

pub(super) struct Table<'a> {
    pub sheet: &'a Sheet<'a>,
    pub names: &'a [String],
    /// The last line of the header.
    pub line: usize,
    /// Whether the rows may fill the shape several times, or the columns be realisations.
    pub may_repeat: bool,
}

/// The columns that place the cells, x first: their centres, or else their indices.
pub(super) fn coordinate_columns(names: &[impl AsRef<str>]) -> Vec<usize> {
    let centres = centre_columns(names);
    if centres.is_empty() { index_columns(names) } else { centres }
}

/// None unless there is one for x.
fn centre_columns(names: &[impl AsRef<str>]) -> Vec<usize> {
    Axis::ALL.into_iter().map_while(|axis| coordinate_column(names, axis)).collect()
}

/// Leading columns `i, j, k` or `ix, iy, iz`. The last column holds values, even if it is `k`.
fn index_columns(names: &[impl AsRef<str>]) -> Vec<usize> {
    let leading = names.iter().take(names.len().saturating_sub(1));
    let fits = |(name, spellings): &(&str, [&str; 2])| {
        spellings.iter().any(|spelling| name.eq_ignore_ascii_case(spelling))
    };
    let pairs = leading.map(AsRef::as_ref).zip([["i", "ix"], ["j", "iy"], ["k", "iz"]]);
    let count = pairs.take_while(fits).count();
    (0..count).filter(|_| count >= 2).collect()
}

/// The columns `kx, ky, kz` or `permx, …`, as far as they go.
fn per_axis_columns(names: &[String]) -> Vec<usize> {
    let along = |axis: Axis| {
        names.iter().position(|name| {
            let name = words(name).concat();
            matches!(name.strip_suffix(&axis.to_string()), Some("k" | "perm" | "permeability"))
        })
    };
    Axis::ALL.into_iter().map_while(along).collect()
}

/// The columns to read where `variable` names none: one for each axis, or the evident one.
pub(super) fn evident_columns(
    names: &[String],
    coordinates: &[usize],
    options: &ReadOptions,
) -> Result<Vec<usize>> {
    let column = match per_axis_columns(names) {
        _ if options.is_signed => only_column(names, coordinates),
        per_axis if per_axis.len() > 1 => return Ok(per_axis),
        _ => measured_column(names, coordinates),
    };
    Ok(vec![column.ok_or_else(|| ErrorKind::NeedsVariable(names.to_vec()))?])
}

/// Whether these are the names of properties, one of them the permeability, and not the headings
/// of a matrix. Those may be the alphabet, whose eleventh letter is K.
pub(super) fn names_a_permeability(names: &[String]) -> bool {
    names.len() <= 10
        && names.iter().all(|name| !name.is_empty())
        && (per_axis_columns(names).len() > 1 || measured_column(names, &[]).is_some())
}

impl Table<'_> {
    /// The rows are placed by their coordinates if they have any, and otherwise fill `shape`.
    pub fn contents(&self, shape: Option<Shape>, options: &ReadOptions) -> Result<Contents> {
        let mut coordinates = coordinate_columns(self.names);
        if options.is_signed && coordinates.len() == 3 && self.names.len() == 3 {
            // The `x, y, z` of a surface.
            coordinates.pop();
        } else if coordinates.len() == self.names.len() {
            coordinates.clear();
        }
        let chosen = self.value_columns(&coordinates, options)?;
        let mut columns = self.read(&chosen, &coordinates)?;
        let centres = columns.split_off(chosen.len());
        let rows = columns[0].len();
        let are_members = options.variable.is_none() && self.are_realisations(&coordinates);
        let mut contents = match shape {
            _ if !centres.is_empty() => arrange(&centres, &mut columns)?,
            Some(shape) if self.may_repeat && rows > shape.len() && rows % shape.len() == 0 => {
                Contents { members: rows / shape.len(), ..Contents::of_arrays(shape, Vec::new()) }
            }
            Some(shape) => Contents::new(shape, columns[0].clone())?,
            None => {
                Err(ErrorKind::NeedsShape(format!("the file lists {rows} cells, but no grid")))?
            }
        };
        if centre_columns(self.names).is_empty() {
            // Indices say nothing of widths.
            contents.grid = None;
        }
        contents.is_oriented = !centre_columns(self.names).is_empty();
        if are_members && options.is_stack {
            contents.members *= columns.len();
            contents.arrays = vec![Array { name: None, values: columns.concat() }];
            return Ok(contents);
        }
        if columns.len() > 1 && columns.len() < contents.shape.dimension() {
            Err(ErrorKind::NeedsVariable(self.names.to_vec()))?;
        }
        let array =
            |(&index, values): (&usize, _)| Array { name: Some(self.names[index].clone()), values };
        contents.arrays =
            chosen.iter().zip(columns).take(contents.shape.dimension()).map(array).collect();
        if options.variable.is_none()
            && !options.is_signed
            && self.names.len() > coordinates.len() + chosen.len()
        {
            let names: Vec<_> = chosen.iter().map(|&index| &self.names[index]).collect();
            contents.notes.push(format!("read as the permeability: {}", list(&names)));
        }
        let note = logarithm_note(&self.names[chosen[0]]);
        contents.notes.extend(note.filter(|_| options.log.is_none() && !options.is_signed));
        Ok(contents)
    }

    /// The column that was asked for, or one for each axis such as `kx, ky`, or the evident one.
    fn value_columns(&self, coordinates: &[usize], options: &ReadOptions) -> Result<Vec<usize>> {
        if let Some(name) = &options.variable {
            return Ok(vec![find_name(self.names, name)?]);
        }
        if options.is_stack && self.are_realisations(coordinates) {
            return Ok((0..self.names.len()).filter(|at| !coordinates.contains(at)).collect());
        }
        evident_columns(self.names, coordinates, options)
    }

    /// Whether the columns of values differ only by a number, as SGeMS's `k__real0`, `k__real1` do.
    fn are_realisations(&self, coordinates: &[usize]) -> bool {
        let names = self.names.iter().enumerate().filter(|(at, _)| !coordinates.contains(at));
        let stems: Vec<_> = names.map(|(_, name)| name.replace(char::is_numeric, "")).collect();
        self.may_repeat && stems.len() > 1 && stems.iter().all(|stem| *stem == stems[0])
    }

    fn read(&self, chosen: &[usize], coordinates: &[usize]) -> Result<Vec<Vec<f64>>> {
        let indices = [chosen, coordinates].concat();
        let expected = self.names.len();
        if expected == 1 {
            return Ok(vec![self.sheet.all_numbers(self.line + 1)?]);
        }
        let mut columns = vec![Vec::new(); indices.len()];
        self.sheet.for_each_filled(|row| {
            // A row of units or a footnote. Were it a cell, the count of cells would tell.
            if row.line <= self.line
                || (!row.cells.iter().any(|cell| number::is_number(cell))
                    && !coordinates.is_empty())
            {
                return Ok(());
            }
            let found = row.filled().len();
            if !(found..=row.cells.len()).contains(&expected) {
                Err(ErrorKind::Expected {
                    expected: "an entry for each name in the header",
                    found: format!("{found} for {expected}"),
                })?;
            }
            for (column, &index) in columns.iter_mut().zip(&indices) {
                let (cell, name) = (row.cells[index], &self.names[index]);
                let value = self.sheet.number(cell).under_key(name)?;
                if !value.is_finite() && coordinates.contains(&index) {
                    return Err(Error::expected("a coordinate", cell).under_key(name));
                }
                column.try_reserve(1)?;
                column.push(value);
            }
            Ok(())
        })?;
        Ok(columns)
    }
}

/// Puts each column in the order of the cells whose centres the rows give, and returns those
/// cells with the first column.
fn arrange(centres: &[Vec<f64>], columns: &mut [Vec<f64>]) -> Result<Contents> {
    let distinct = |centres: &Vec<f64>| {
        let mut sorted = centres.clone();
        sorted.sort_by(f64::total_cmp);
        sorted.dedup();
        sorted
    };
    let mut planes: Vec<_> = centres.iter().map(distinct).collect();
    planes.pop_if(|last| centres.len() == 3 && last.len() == 1);
    let counts: Vec<_> = planes.iter().map(Vec::len).collect();
    let rows = centres[0].len();
    if counts.iter().try_fold(1, |cells: usize, &n| cells.checked_mul(n)) != Some(rows) {
        Err(ErrorKind::Expected {
            expected: "one row for each cell of a full grid",
            found: format!("{rows} rows with {counts:?} different coordinates along the axes"),
        })?;
    }
    let shape = bounded_shape(&counts)?;
    let mut row_of = vec![usize::MAX; rows];
    for row in 0..rows {
        let mut cell = [0; 3];
        for ((index, planes), centres) in cell.iter_mut().zip(&planes).zip(centres) {
            *index = planes.partition_point(|&plane| plane < centres[row]);
        }
        if std::mem::replace(&mut row_of[shape.index(cell)], row) != usize::MAX {
            Err(ErrorKind::Cell { cell: shape.describe(cell), fault: "has two rows" })?;
        }
    }
    for column in columns.iter_mut() {
        *column = row_of.iter().map(|&row| column[row]).collect();
    }
    let mut contents = Contents::new(shape, columns[0].clone())?;
    match planes.iter().map(|centres| even_axis(centres)).collect::<Option<(Vec<_>, Vec<_>)>>() {
        Some((spacing, origin)) => {
            contents.grid = Some(Grid::with_spacing(shape, &spacing)?.with_origin(&origin)?);
        }
        None => contents.notes.push(
            "the coordinates only order the cells: centres that are not evenly spaced along \
             every axis do not fix the widths"
                .into(),
        ),
    }
    Ok(contents)
}

/// The spacing and lowest face of centres that are even to a hundredth of a cell.
fn even_axis(centres: &[f64]) -> Option<(f64, f64)> {
    let [first, .., last] = *centres else { return None };
    let spacing = (last - first) / (centres.len() - 1) as f64;
    let is_even =
        centres.windows(2).all(|pair| (pair[1] - pair[0] - spacing).abs() <= spacing / 1e2);
    is_even.then_some((spacing, first - spacing / 2.0))
}
