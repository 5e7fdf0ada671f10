//! Rivers, pumps, barriers and all else that is given cell by cell.

use std::mem::discriminant;
use std::sync::Arc;

use permea_grid::{Axis, Cell, Grid, Shape};

use crate::exchanges::{Contact, Drive, Exchange, Route};
use crate::permeability::parts_of;
use crate::rock::{CellPermeability, face_of};
use crate::{Aquifer, DiscretizationError, Function};

/// What acts in one cell of a [`Feature`]. Below, `h` is the cell's head and `q` the flow into it.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the formulas explain the fields")]
pub enum Stress {
    /// `h = head`. Nothing else acts in the cell, and `q` is what its free neighbours take from it.
    FixedHead { head: f64 },
    /// `q = conductance (head − max(h, bottom))`.
    River { head: f64, conductance: f64, bottom: f64 },
    /// `q = conductance · min(0, head − h)`.
    Drain { head: f64, conductance: f64 },
    /// `q = conductance (head − h)`.
    GeneralHead { head: f64, conductance: f64 },
    /// `q = rate`. Pumping from under a water table falls to 0 over the lowest `throttle` of the
    /// cell's thickness, as `3w² − 2w³` where `w` is the share of that which is wet.
    Rate { rate: f64, throttle: f64 },
    /// `q = rate × area`.
    Recharge { rate: f64 },
    /// `q = −rate × area` where `h` is above `surface`. It falls linearly to 0 at `depth` below it.
    Evapotranspiration { rate: f64, surface: f64, depth: f64 },
    /// A wall towards the next cell along `axis`: a conductance of `characteristic × area` in series.
    Barrier { axis: Axis, characteristic: f64 },
    /// A factor on the conductance towards the next cell along `axis`.
    FaceFactor { axis: Axis, factor: f64 },
}

impl Stress {
    /// The `throttle` of a pump unless it is given, and that of every [`Well`](crate::Well).
    pub const THROTTLE: f64 = 0.1;

    /// What is wrong with its values, if anything is.
    pub fn fault(self) -> Option<&'static str> {
        let negative = |value: f64, fault| (value < 0.0).then_some(fault);
        let of_conductance = |value| negative(value, "the conductance is negative");
        let (values, fault) = match self {
            Self::FixedHead { head: value } | Self::Recharge { rate: value } => ([value; 3], None),
            Self::River { head, conductance, bottom } => {
                let fault = negative(head - bottom, "the bottom is above the head");
                ([head, conductance, bottom], of_conductance(conductance).or(fault))
            }
            Self::Drain { head, conductance } | Self::GeneralHead { head, conductance } => {
                ([head, conductance, 0.0], of_conductance(conductance))
            }
            Self::Rate { rate, throttle } => (
                [rate, throttle, 0.0],
                negative(throttle.min(1.0 - throttle), "the throttle must be from 0 to 1"),
            ),
            Self::Evapotranspiration { rate, surface, depth } => {
                let shallow = (depth <= 0.0 && rate > 0.0).then_some("the depth must be positive");
                ([rate, surface, depth], negative(rate, "the rate is negative").or(shallow))
            }
            Self::Barrier { characteristic: value, .. } => {
                ([value; 3], negative(value, "the characteristic is negative"))
            }
            Self::FaceFactor { factor, .. } => {
                ([factor; 3], negative(factor, "the factor is negative"))
            }
        };
        let is_finite = values.iter().all(|value| value.abs() <= Function::MAX);
        fault.or((!is_finite).then_some("a value is missing or too large"))
    }

    fn face(self) -> Option<Axis> {
        let (Self::Barrier { axis, .. } | Self::FaceFactor { axis, .. }) = self else {
            return None;
        };
        Some(axis)
    }
}

/// Cells with a [`Stress`] of one kind, whose flow is summed up as one. Cloning is cheap.
#[derive(Debug, Clone)]
pub struct Feature {
    cells: Shape,
    entries: Arc<[(Cell, Stress)]>,
}

/// A conductance in series with one face.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Barrier {
    /// That of its feature among the exchanges.
    pub place: usize,
    pub lower: Cell,
    pub axis: Axis,
    pub conductance: f64,
}

impl Feature {
    /// Stresses in cells of a grid of this shape. A finer grid shares each among the cell's parts,
    /// and a cell may be listed several times.
    pub fn new(cells: Shape, entries: impl IntoIterator<Item = (Cell, Stress)>) -> Self {
        Self { cells, entries: entries.into_iter().collect() }
    }

    /// Its cells and their stresses.
    pub fn entries(&self) -> &[(Cell, Stress)] {
        &self.entries
    }

    /// Checks this feature, whose number is `feature`, and gives each entry with its parts on `grid`.
    fn parts(
        &self,
        feature: usize,
        grid: &Grid,
    ) -> Result<
        impl Iterator<Item = (Stress, impl Iterator<Item = Cell> + Clone)>,
        DiscretizationError,
    > {
        let (ratio, first) = (parts_of(self.cells, grid.shape())?, self.entries.first());
        for (entry, &(cell, stress)) in self.entries.iter().enumerate() {
            let is_alike = |&(_, first): &(Cell, Stress)| match first.face() {
                Some(_) => stress.face().is_some(),
                None => discriminant(&first) == discriminant(&stress),
            };
            let beyond = stress.face().map_or(cell, |axis| face_of(cell, axis.sides()[1]));
            let reason = match stress.fault() {
                _ if !first.is_some_and(is_alike) => "it is of another kind than the first",
                _ if !self.cells.contains(beyond) => "it is outside the grid",
                Some(reason) => reason,
                None => continue,
            };
            return Err(DiscretizationError::Feature { feature, entry, reason });
        }
        Ok(self.entries.iter().map(move |&(cell, stress)| {
            let count = ratio.iter().product();
            let part = move |n: usize| {
                let offsets = [n, n / ratio[0], n / (ratio[0] * ratio[1])];
                std::array::from_fn(|a| cell[a] * ratio[a] + offsets[a] % ratio[a])
            };
            // A face keeps only the parts that touch it.
            let touches = move |part: &Cell| {
                stress
                    .face()
                    .is_none_or(|axis| (part[axis.index()] + 1).is_multiple_of(ratio[axis.index()]))
            };
            (stress, (0..count).map(part).filter(touches))
        }))
    }

    /// Puts its face factors into `k`, and lists the barriers that let some water through.
    pub(crate) fn obstruct(
        &self,
        (feature, place): (usize, usize),
        grid: &Grid,
        k: &mut CellPermeability,
        barriers: &mut Vec<Barrier>,
    ) -> Result<(), DiscretizationError> {
        if self.entries.first().is_none_or(|(_, stress)| stress.face().is_none()) {
            return Ok(());
        }
        let ratio = parts_of(self.cells, grid.shape())?;
        for (stress, parts) in self.parts(feature, grid)? {
            for lower in parts {
                if let Stress::FaceFactor { axis, factor } = stress {
                    k.scale_face(lower, axis, factor, ratio[axis.index()]);
                } else if let Stress::Barrier { axis, characteristic } = stress {
                    let areas = [lower, face_of(lower, axis.sides()[1])]
                        .map(|cell| k.area(grid, axis, cell));
                    match characteristic * areas[0].midpoint(areas[1]) {
                        0.0 => k.scale_face(lower, axis, 0.0, 1),
                        conductance => barriers.push(Barrier { place, lower, axis, conductance }),
                    }
                }
            }
        }
        Ok(())
    }

    pub(crate) fn exchange(
        &self,
        feature: usize,
        grid: &Grid,
        k: &CellPermeability,
        aquifer: Option<&Aquifer>,
    ) -> Result<Exchange, DiscretizationError> {
        let (mut route, mut drive, mut contacts) = (Route::Cells, Drive::Rates, Vec::new());
        let layers = grid.shape().count(Axis::Z) / self.cells.count(Axis::Z);
        let entries = self.parts(feature, grid)?.enumerate();
        for (entry, (stress, parts)) in entries.filter(|(_, (stress, _))| stress.face().is_none()) {
            let is_areal =
                matches!(stress, Stress::Recharge { .. } | Stress::Evapotranspiration { .. });
            let is_covered =
                |part: &Cell| is_areal && aquifer.is_some() && !part[2].is_multiple_of(layers);
            let parts = parts.filter(|part| k.is_active(*part) && !is_covered(part));
            let count = parts.clone().count();
            if count == 0 {
                let reason = "it is in an inactive cell";
                return Err(DiscretizationError::Feature { feature, entry, reason });
            }
            for cell in parts {
                let share = 1.0 / count as f64;
                let area =
                    grid.area(Axis::Z, cell) / if aquifer.is_some() { 1.0 } else { layers as f64 };
                let held = |conductance, head, range| {
                    (Drive::Head, Contact { range, ..Contact::new(cell, 1.0, conductance, head) })
                };
                let given = |rate, range: Option<_>| {
                    let contact = Contact::new(cell, 1.0, 1.0, rate);
                    (Drive::Rates, Contact { range: range.unwrap_or(contact.range), ..contact })
                };
                let contact;
                (drive, contact) = match stress {
                    Stress::FixedHead { head } => {
                        (Drive::Fixed, Contact::new(cell, 1.0, 1.0, head))
                    }
                    Stress::River { head, conductance, bottom } => {
                        held(share * conductance, head, [bottom, f64::INFINITY])
                    }
                    Stress::Drain { head, conductance } => {
                        held(share * conductance, head, [head, f64::INFINITY])
                    }
                    Stress::GeneralHead { head, conductance } => {
                        held(share * conductance, head, Contact::UNBOUNDED)
                    }
                    Stress::Evapotranspiration { rate, surface, depth } => {
                        let conductance = if rate > 0.0 { rate * area / depth } else { 0.0 };
                        held(conductance, surface - depth, [surface - depth, surface])
                    }
                    Stress::Rate { rate, throttle } => {
                        let pumped = aquifer.filter(|_| rate < 0.0);
                        given(
                            share * rate,
                            pumped.and_then(|of| of.throttle(grid.shape(), cell, throttle)),
                        )
                    }
                    Stress::Recharge { rate } => given(rate * area, None),
                    Stress::Barrier { .. } | Stress::FaceFactor { .. } => continue,
                };
                contacts.push(contact);
            }
            if is_areal {
                route = Route::Surface;
            }
        }
        Ok(Exchange { route, drive, contacts, is_uniform: true })
    }
}
