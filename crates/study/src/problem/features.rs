//! `[features]`: rivers, pumps, barriers and the like, each a table of cells.

use std::collections::HashMap;

use permea_darcy::fv::{Feature, Stress};
use permea_darcy::grid::{Axis, Cell, Shape};

use super::cells::describe;
use super::entry::Entry;
use super::reading::Reading;
use super::rows::{Rows, TABLE_KEYS};
use super::site::{Activity, PLACE_COLUMNS};
use crate::error::Result;

/// A column, under its own name and then under others that models use.
type Column = &'static [&'static str];
const HEAD: Column = &["head", "pressure", "stage", "bhead", "elevation", "elev"];
const CONDUCTANCE: Column = &["conductance", "cond"];
const RATE: Column = &["rate", "q"];

#[derive(Debug, Clone, Copy, PartialEq)]
enum Kind {
    FixedHead,
    River,
    Drain,
    GeneralHead,
    Rate,
    Recharge,
    Evapotranspiration,
    Barrier,
}

/// Each with its columns.
const KINDS: [(&str, (Kind, &[Column])); 8] = [
    ("fixed-head", (Kind::FixedHead, &[HEAD])),
    ("river", (Kind::River, &[&["head", "pressure", "stage"], CONDUCTANCE, &["bottom", "rbot"]])),
    ("drain", (Kind::Drain, &[HEAD, CONDUCTANCE])),
    ("general-head", (Kind::GeneralHead, &[HEAD, CONDUCTANCE])),
    ("rate", (Kind::Rate, &[RATE])),
    ("recharge", (Kind::Recharge, &[&["rate", "recharge"]])),
    ("evapotranspiration", (Kind::Evapotranspiration, &[RATE, &["surface"], &["depth"]])),
    ("barrier", (Kind::Barrier, &[&["characteristic", "hydchr"], &["factor"]])),
];

/// One entry of the table.
pub struct Listed {
    pub name: String,
    shape: Shape,
    /// The rows that hold in one period, by period, and the others with their first and last.
    brief: HashMap<usize, Vec<(Cell, Stress)>>,
    lasting: Vec<([usize; 2], (Cell, Stress))>,
}

impl Listed {
    pub fn in_period(&self, period: usize) -> Feature {
        let lasting =
            self.lasting.iter().filter(|([first, last], _)| (*first..=*last).contains(&period));
        let brief = self.brief.get(&period).into_iter().flatten();
        Feature::new(self.shape, lasting.map(|(_, entry)| entry).chain(brief).copied())
    }

    pub fn changes(&self) -> bool {
        !self.brief.is_empty() || self.lasting.iter().any(|(span, _)| *span != [0, usize::MAX])
    }

    /// Its rows in any period.
    pub fn entries(&self) -> Vec<(Cell, Stress)> {
        let brief = self.brief.values().flatten();
        let mut entries: Vec<_> =
            self.lasting.iter().map(|(_, entry)| entry).chain(brief).copied().collect();
        entries.sort_by_key(|&(cell, _)| cell);
        entries.dedup_by_key(|&mut (cell, _)| cell);
        entries
    }
}

pub fn read(
    all: &Entry,
    active: &Activity,
    periods: usize,
    reading: &mut Reading,
) -> Result<Vec<Listed>> {
    let (mut features, mut fixed) = (Vec::new(), HashMap::<Cell, Vec<_>>::new());
    for (name, table) in all.named()? {
        let (kind, columns) = table.require("kind")?.choice(&KINDS)?;
        let keys: Vec<_> = columns
            .iter()
            .map(|names| names[0])
            .chain((kind == Kind::Rate).then_some("throttle"))
            .collect();
        table.with_keys(&[&["kind"], &TABLE_KEYS[..], &keys].concat())?;
        let rows = Rows::read(
            table,
            &[&PLACE_COLUMNS[..], &columns.concat(), &["period", "until"]].concat(),
            reading,
        )?;
        if rows.len() == 0 {
            reading.notes.push(format!("the feature `{name}` has no rows, and so does nothing"));
        }
        let shape = active.site.grid.shape();
        let mut listed =
            Listed { name: name.clone(), shape, brief: HashMap::new(), lasting: Vec::new() };
        let stresses = stresses(table, (kind, columns), &rows, active)?;
        for (row, (entry, span)) in stresses.into_iter().zip(spans(&rows, periods)?).enumerate() {
            if let (cell, Stress::FixedHead { head }) = entry {
                let others = fixed.entry(cell).or_default();
                let clashes = |&&([first, last], other): &&([usize; 2], f64)| {
                    first <= span[1] && span[0] <= last && other != head
                };
                // The scheme finds any clash with an earlier row than these, but not its line.
                if let Some((_, other)) = others.iter().rev().take(64).find(clashes) {
                    let place = describe(shape, cell);
                    return Err(rows.error(
                        row,
                        format_args!("the cell in {place} has the fixed head {other} already"),
                    ));
                }
                others.push((span, head));
            }
            let numbers = [shape.index(entry.0), span[0], span[1]].map(|number| number as f64);
            reading.digest.add(numbers.into_iter());
            reading.digest.add_text(&format!("{:?}", entry.1));
            match span {
                [first, last] if first == last => {
                    listed.brief.entry(first).or_default().push(entry)
                }
                _ => listed.lasting.push((span, entry)),
            }
        }
        features.push(listed);
    }
    Ok(features)
}

/// The first and the last period of each row, from 0.
fn spans(rows: &Rows, periods: usize) -> Result<Vec<[usize; 2]>> {
    let (firsts, lasts) = (rows.numbers(&["period"])?, rows.numbers(&["until"])?);
    let span = |row: usize| {
        let period = |column: &Option<Vec<Option<f64>>>| match column
            .as_ref()
            .and_then(|values| values[row])
        {
            Some(n) if n.fract() == 0.0 && (1.0..=periods as f64).contains(&n) => {
                Ok(Some(n as usize - 1))
            }
            Some(n) => Err(rows.error(
                row,
                format_args!("there is no period {n}; they count from 1 to {periods}"),
            )),
            None => Ok(None),
        };
        match (period(&firsts)?, period(&lasts)?) {
            (Some(first), Some(last)) if last < first => {
                Err(rows.error(row, "`until` is before `period`"))
            }
            (first, last) => Ok([first.unwrap_or(0), last.or(first).unwrap_or(usize::MAX)]),
        }
    };
    (0..rows.len()).map(span).collect()
}

fn stresses(
    table: &Entry,
    (kind, columns): (Kind, &[Column]),
    rows: &Rows,
    active: &Activity,
) -> Result<Vec<(Cell, Stress)>> {
    let cells =
        active.cells(rows, "", matches!(kind, Kind::Recharge | Kind::Evapotranspiration))?;
    let beyond = if kind == Kind::Barrier { active.cells(rows, "2", false)? } else { Vec::new() };
    let mut values = Vec::new();
    for names in columns {
        values.push(match (rows.numbers(names)?, table.optional(names[0], Entry::number)?) {
            (Some(_), Some(_)) => {
                return Err(table
                    .require(names[0])?
                    .error("the table has this column too; give one of them"));
            }
            (Some(column), None) => column,
            (None, None) if kind != Kind::Barrier && rows.len() > 0 => {
                return Err(rows.lacks(format_args!("a column `{}`", names[0])));
            }
            (None, common) => vec![common; rows.len()],
        });
    }
    let throttle = table.optional("throttle", Entry::number)?.unwrap_or(Stress::THROTTLE);
    let stress = |row: usize| {
        let value =
            |n: usize| values[n][row].ok_or_else(|| format!("the {} is missing", columns[n][0]));
        let stress = match kind {
            Kind::FixedHead => Stress::FixedHead { head: value(0)? },
            Kind::River => {
                Stress::River { head: value(0)?, conductance: value(1)?, bottom: value(2)? }
            }
            Kind::Drain => Stress::Drain { head: value(0)?, conductance: value(1)? },
            Kind::GeneralHead => Stress::GeneralHead { head: value(0)?, conductance: value(1)? },
            Kind::Rate => Stress::Rate { rate: value(0)?, throttle },
            Kind::Recharge => Stress::Recharge { rate: value(0)? },
            Kind::Evapotranspiration => {
                Stress::Evapotranspiration { rate: value(0)?, surface: value(1)?, depth: value(2)? }
            }
            Kind::Barrier => {
                match (between(cells[row], beyond[row])?, values[0][row], values[1][row]) {
                    (axis, Some(characteristic), None) => Stress::Barrier { axis, characteristic },
                    (axis, None, Some(factor)) => Stress::FaceFactor { axis, factor },
                    _ => return Err("give a `characteristic` or a `factor`".into()),
                }
            }
        };
        let cell = beyond.get(row).map_or(cells[row], |&other| other.min(cells[row]));
        stress.fault().map_or(Ok((cell, stress)), |fault| Err(String::from(fault)))
    };
    (0..rows.len()).map(|row| stress(row).map_err(|fault| rows.error(row, fault))).collect()
}

/// The axis along which two cells are neighbours.
fn between(first: Cell, second: Cell) -> Result<Axis, &'static str> {
    let gaps = [0, 1, 2].map(|a| first[a].abs_diff(second[a]));
    let axis = Axis::ALL
        .into_iter()
        .find(|axis| gaps[axis.index()] == 1 && gaps.iter().sum::<usize>() == 1);
    axis.ok_or("the two cells do not share a face")
}
