//! `recharge` and `evapotranspiration`, in `[source]` and in the periods of `[time]`.

use std::sync::Arc;

use permea_darcy::fv::{Feature, Stress};
use permea_darcy::grid::{Axis, Cell, Field, Grid};

use super::cells::{CellValues, describe};
use super::entry::Entry;
use super::reading::Reading;
use super::site::Activity;
use crate::error::Result;

pub const KEYS: [&str; 2] = ["recharge", "evapotranspiration"];

/// One of the two, which acts on the highest active cell of each column.
pub struct Weather {
    pub name: &'static str,
    /// Each holds from its period on.
    spells: Vec<(usize, Spell)>,
    grid: Grid,
    map: Grid,
    /// The highest active cells, each with its top.
    cells: Arc<[(Cell, f64)]>,
}

struct Spell {
    rate: CellValues,
    /// For evapotranspiration: the depth, and the surface unless it is the top.
    extinction: Option<(Field, Option<Field>)>,
}

pub fn read(root: &Entry, active: &Activity, reading: &mut Reading) -> Result<Vec<Weather>> {
    let periods =
        root.get("time").and_then(|time| time.get("periods")).map_or(&[][..], Entry::items);
    let tables = || {
        root.get("source").map(|source| (0, source)).into_iter().chain(periods.iter().enumerate())
    };
    let (grid, mut all) = (&active.site.grid, Vec::new());
    for name in KEYS.into_iter().filter(|name| tables().any(|(_, table)| table.get(name).is_some()))
    {
        let widths =
            grid.shape().axes().take(2).map(|axis| grid.widths(axis).into()).collect::<Vec<_>>();
        let origin = &grid.origin()[..widths.len()];
        let map = Grid::from_widths(widths)
            .and_then(|map| map.with_origin(origin))
            .map_err(|fault| root.error(fault))?;
        let top =
            |cell| active.site.aquifer.as_ref().map_or(f64::NAN, |aquifer| aquifer.span(cell)[1]);
        let cells = map
            .shape()
            .cells()
            .filter_map(|column| active.highest(column))
            .map(|cell| (cell, top(cell)));
        let mut weather =
            Weather { name, spells: Vec::new(), grid: grid.clone(), cells: cells.collect(), map };
        for (period, entry) in
            tables().filter_map(|(period, table)| Some((period, table.get(name)?)))
        {
            let needs = |column| active.highest(column).is_some();
            let spell = match name {
                "recharge" => {
                    Spell { rate: CellValues::read_in_time(entry, reading)?, extinction: None }
                }
                _ => {
                    entry.with_keys(&["rate", "depth", "surface"])?;
                    if active.site.aquifer.is_none() {
                        entry.require("surface")?;
                    }
                    let mut field =
                        |entry| CellValues::read(entry, reading)?.finite(&weather.map, needs);
                    let extinction =
                        (field(entry.require("depth")?)?, entry.optional("surface", field)?);
                    Spell {
                        rate: CellValues::read_in_time(entry.require("rate")?, reading)?,
                        extinction: Some(extinction),
                    }
                }
            };
            let rates = spell.rate.finite(&weather.map, needs)?;
            if let Some((cell, fault)) =
                weather.stresses(&spell, &rates).find_map(|(cell, of)| Some((cell, of.fault()?)))
            {
                return Err(
                    entry.error(format_args!("in {}, {fault}", describe(grid.shape(), cell)))
                );
            }
            weather.spells.push((period, spell));
        }
        all.push(weather);
    }
    Ok(all)
}

impl Weather {
    pub fn at(&self, period: usize, t: f64) -> Feature {
        let begun = self.spells.partition_point(|(first, _)| *first <= period);
        let Some((_, spell)) = self.spells[..begun].last() else {
            return Feature::new(self.grid.shape(), []);
        };
        let rates = spell.rate.field(&self.map, Axis::X, t).expect("the shapes have been checked");
        Feature::new(self.grid.shape(), self.stresses(spell, &rates))
    }

    pub fn changes_by_period(&self) -> bool {
        self.spells.iter().any(|(period, _)| *period > 0)
    }

    pub fn changes_by_step(&self) -> bool {
        self.spells.iter().any(|(_, spell)| spell.rate.changes())
    }

    fn stresses(&self, spell: &Spell, rates: &Field) -> impl Iterator<Item = (Cell, Stress)> {
        self.cells.iter().filter_map(move |&(cell @ [i, j, _], top)| {
            let (rate, column) = (rates[[i, j, 0]], [i, j, 0]);
            let stress = spell.extinction.as_ref().map_or(
                Stress::Recharge { rate },
                |(depths, surfaces)| {
                    let surface = surfaces.as_ref().map_or(top, |surfaces| surfaces[column]);
                    Stress::Evapotranspiration { rate, surface, depth: depths[column] }
                },
            );
            (rate != 0.0).then_some((cell, stress))
        })
    }
}
