//! The cells of a problem, and the ways in which its tables and points name one.

use std::cell::OnceCell;

use permea_darcy::fv::{Aquifer, Permeability};
use permea_darcy::grid::{Axis, Cell, Grid, Point};

use super::cells::describe;
use super::entry::{Entry, padded};
use super::rows::Rows;
use crate::error::Result;

/// The columns that place a row.
pub const PLACE_COLUMNS: [&str; 7] = ["layer", "row", "column", "col", "x", "y", "z"];

pub struct Site {
    pub grid: Grid,
    pub permeability: Permeability,
    pub is_isotropic: bool,
    pub aquifer: Option<Aquifer>,
    /// Whether z runs downward, as in an aquifer or a deck.
    pub counts_from_top: bool,
}

/// Which cells of a [`Site`] take part in the flow.
pub struct Activity<'a> {
    pub site: &'a Site,
    is_active: OnceCell<Vec<bool>>,
}

impl Site {
    pub fn activity(&self) -> Activity<'_> {
        Activity { site: self, is_active: OnceCell::new() }
    }

    /// A permeability that is out of range is left to the computation, which names the cell.
    fn active_cells(&self) -> Vec<bool> {
        let mut is_active = vec![false; self.grid.shape().len()];
        for axis in self.grid.shape().axes().take(if self.is_isotropic { 1 } else { 3 }) {
            match self.permeability.field(&self.grid, axis) {
                Ok(k) => is_active.iter_mut().zip(k.values()).for_each(|(is, &k)| *is |= k > 0.0),
                Err(_) => is_active.fill(true),
            }
        }
        is_active
    }

    /// The cell that a layer, a row and a column name. They count from 1, and row 1 is in the north.
    pub fn numbered(&self, [layer, row, column]: [f64; 3]) -> Result<Cell, String> {
        let [nx, ny, nz] = self.grid.shape().counts();
        let index = |name, number: f64, count: usize| match number.fract() == 0.0
            && (1.0..=count as f64).contains(&number)
        {
            true => Ok(number as usize - 1),
            false => Err(format!(
                "{name} {number} is outside the grid, whose {name}s count from 1 to {count}"
            )),
        };
        Ok([
            index("column", column, nx)?,
            ny - 1 - index("row", row, ny)?,
            index("layer", layer, nz)?,
        ])
    }

    /// The point of the grid for these coordinates. In an aquifer, z is an elevation.
    pub fn in_grid(&self, point: Point) -> Result<Point, String> {
        let Some(aquifer) = &self.aquifer else { return Ok(point) };
        let [i, j, _] = self.column(point)?;
        aquifer.in_grid(&self.grid, point).ok_or_else(|| {
            let (top, bottom) =
                (aquifer.span([i, j, 0])[1], aquifer.span([i, j, self.layers() - 1])[0]);
            format!(
                "the elevation {} is outside the aquifer, which there runs from {bottom} to {top}",
                point[2]
            )
        })
    }

    /// The z in the grid of a point, or of the end of the aquifer that it lies beyond.
    pub fn in_column_of(&self, point @ [x, y, z]: Point) -> Result<f64, String> {
        let Some(aquifer) = &self.aquifer else { return Ok(z) };
        let [i, j, _] = self.column(point)?;
        let ends = (0..self.layers()).flat_map(|k| aquifer.span([i, j, k]));
        let [low, high] = [f64::min, f64::max].map(|extreme| ends.clone().fold(f64::NAN, extreme));
        Ok(self.in_grid([x, y, z.max(low).min(high)])?[2])
    }

    /// The first cell of the column that holds a point.
    pub fn column(&self, [x, y, _]: Point) -> Result<Cell, String> {
        self.grid.locate([x, y, self.grid.origin()[2]]).ok_or_else(|| {
            let ends = |axis| {
                format!(
                    "{axis} from {} to {}",
                    self.grid.edge(axis, 0),
                    self.grid.edge(axis, 0) + self.grid.size(axis)
                )
            };
            format!(
                "({x}, {y}) is outside the grid, which has {} and {}",
                ends(Axis::X),
                ends(Axis::Y)
            )
        })
    }

    pub fn layers(&self) -> usize {
        self.grid.shape().count(Axis::Z)
    }
}

impl Activity<'_> {
    pub fn has(&self, cell: Cell) -> bool {
        self.is_active.get_or_init(|| self.site.active_cells())[self.site.grid.shape().index(cell)]
    }

    /// The highest active cell of a column.
    pub fn highest(&self, [i, j, _]: Cell) -> Option<Cell> {
        let mut cells = (0..self.site.layers()).map(|k| [i, j, k]).filter(|&cell| self.has(cell));
        if self.site.counts_from_top { cells.next() } else { cells.next_back() }
    }

    fn checked(&self, cell: Cell) -> Result<Cell, String> {
        let fault =
            || format!("the cell in {} is inactive", describe(self.site.grid.shape(), cell));
        self.has(cell).then_some(cell).ok_or_else(fault)
    }

    /// The point that a table gives under `key`, or as a `cell`. In an aquifer, x and y alone mean
    /// the given `layer` or else the highest active one, at this share of the way down through it.
    pub fn point(&self, table: &Entry, key: &str, depth: f64) -> Result<Point> {
        let Site { grid, aquifer, .. } = self.site;
        let (given, entry) = table
            .one_of(&[key, "cell"])?
            .map_or_else(|| table.require(key).map(|entry| (key, entry)), Ok)?;
        let numbers = entry.list(Entry::number)?;
        if given == "cell" || aquifer.is_none() || numbers.len() != 2 {
            table.forbid(&["layer"], "this goes with x and y alone, in an aquifer")?;
        }
        let point = match (given, &numbers[..]) {
            ("cell", &[layer, row, column]) => self.site.numbered([layer, row, column]),
            ("cell", &[row, column]) if self.site.layers() == 1 => {
                self.site.numbered([1.0, row, column])
            }
            ("cell", _) => Err("it needs a layer, a row and a column".into()),
            _ if aquifer.is_none() => return entry.point(grid.shape()),
            (_, &[x, y, z]) => {
                return self.site.in_grid([x, y, z]).map_err(|fault| entry.error(fault));
            }
            (_, &[x, y]) => {
                let layer = table.optional("layer", Entry::number)?;
                let cell =
                    self.in_column([x, y, 0.0], layer).map_err(|fault| entry.error(fault))?;
                let z = grid.edge(Axis::Z, cell[2]) + depth * grid.widths(Axis::Z)[cell[2]];
                return Ok(padded(&[x, y, z][..grid.shape().dimension()]));
            }
            _ => Err("it needs x and y, and may have an elevation".into()),
        };
        Ok(grid
            .centre(point.and_then(|cell| self.checked(cell)).map_err(|fault| entry.error(fault))?))
    }

    fn in_column(&self, point: Point, layer: Option<f64>) -> Result<Cell, String> {
        let column @ [i, j, _] = self.site.column(point)?;
        match layer {
            Some(layer) => self.checked([i, j, self.site.numbered([layer, 1.0, 1.0])?[2]]),
            None => self.checked(self.highest(column).unwrap_or(column)),
        }
    }

    /// The active cell of each row, from the columns whose names end in `suffix`. Unless the rows
    /// `lie_on_top`, they must name their layer if there are several.
    pub fn cells(&self, rows: &Rows, suffix: &str, lie_on_top: bool) -> Result<Vec<Cell>> {
        let cells = self.cell_of_each(rows, suffix, lie_on_top)?.into_iter().enumerate();
        cells.map(|(n, cell)| cell.map_err(|fault| rows.error(n, fault))).collect()
    }

    /// [`Activity::cells`], with the fault of each row that has none.
    pub fn cell_of_each(
        &self,
        rows: &Rows,
        suffix: &str,
        lie_on_top: bool,
    ) -> Result<Vec<Result<Cell, String>>> {
        let Site { grid, .. } = self.site;
        let read = |names: &[&str]| {
            let names: Vec<_> = names.iter().map(|name| format!("{name}{suffix}")).collect();
            rows.numbers(&names.iter().map(String::as_str).collect::<Vec<_>>())
        };
        let (row, column, x, y) =
            (read(&["row"])?, read(&["column", "col"])?, read(&["x"])?, read(&["y"])?);
        let layer =
            read(&["layer"])?.map_or_else(|| rows.numbers(&["layer"]), |own| Ok(Some(own)))?;
        let z = read(&["z"])?.filter(|_| layer.is_none() && self.site.layers() > 1);
        let is_line = grid.shape().count(Axis::Y) == 1;
        let is_numbered = column.is_some() && (row.is_some() || is_line);
        if rows.len() > 0 && !(is_numbered || x.is_some() && (y.is_some() || is_line)) {
            return Err(rows.lacks(format_args!(
                "`row{suffix}` and `column{suffix}`, or `x{suffix}` and `y{suffix}`"
            )));
        } else if rows.len() > 0
            && layer.is_none()
            && (z.is_none() || is_numbered)
            && self.site.layers() > 1
            && !lie_on_top
        {
            return Err(rows.lacks(format_args!("a `layer`, as there are {}", self.site.layers())));
        }
        let cell = |n: usize| {
            let value = |name: &str, column: &Option<Vec<Option<f64>>>| {
                column
                    .as_ref()
                    .map(|values| values[n].ok_or(format!("the {name}{suffix} is missing")))
                    .transpose()
            };
            let mut point = match is_numbered {
                true => grid.centre(self.site.numbered([
                    1.0,
                    value("row", &row)?.unwrap_or(1.0),
                    value("column", &column)?.unwrap_or(1.0),
                ])?),
                false => [
                    value("x", &x)?.unwrap_or(0.0),
                    value("y", &y)?.unwrap_or(grid.midpoint(Axis::Y, 0)),
                    0.0,
                ],
            };
            let Some(z) = value("z", &z)?.filter(|_| !is_numbered) else {
                return self.in_column(point, value("layer", &layer)?);
            };
            point[2] = z;
            self.checked(
                grid.locate(self.site.in_grid(point)?)
                    .ok_or(format!("{point:?} is outside the grid"))?,
            )
        };
        Ok((0..rows.len()).map(cell).collect())
    }
}
