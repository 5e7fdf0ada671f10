//! Vertical wells, with the index of Peaceman (SPE Journal 23, 1983).

use std::f64::consts::{PI, TAU};

use permea_grid::{Axis, Grid, Point};

use crate::exchanges::{Contact, Drive, Exchange, Route};
use crate::rock::CellPermeability;
use crate::{Aquifer, DiscretizationError, Function, Stress};

/// `e^−γ / 2`, the 0.28 of Peaceman's formula.
const PEACEMAN: f64 = 0.280_729_741_783_442_6;
/// The least `ln(equivalent radius / radius)`. The index grows without bound as that nears 0.
const LEAST_LOG: f64 = 0.05;

/// What is held fixed in a well.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Control {
    /// The flow into the domain, so pumping is negative. Layers share it as their indices do.
    Rate(f64),
    /// The pressure in the bore.
    Pressure(f64),
}

/// A well along z, which takes `index · (p − u)` into each cell that it is open to.
///
/// The index is `2π √(kx ky) Δz / ln(r₀/radius)`, where the radial solution equals the cell's
/// pressure at `r₀`. A well inside a cell counts as lying at its centre. One on a face or corner is
/// shared equally by the cells that meet there, so on the boundary it is a half or quarter well.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Well {
    position: [f64; 2],
    radius: f64,
    control: Control,
    interval: [f64; 2],
}

impl Well {
    /// A well at `[x, y]` that is open to every layer.
    pub fn new(position: [f64; 2], radius: f64, control: Control) -> Self {
        Self { position, radius, control, interval: [f64::NEG_INFINITY, f64::INFINITY] }
    }

    /// Opens the well only between two values of z.
    #[must_use]
    pub fn open_between(self, bottom: f64, top: f64) -> Self {
        Self { interval: [bottom, top], ..self }
    }

    /// The x and y of its axis.
    pub fn position(&self) -> [f64; 2] {
        self.position
    }

    /// Its radius.
    pub fn radius(&self) -> f64 {
        self.radius
    }

    /// The distance from a point to the open part of its axis, and at least its radius.
    pub fn distance_to(&self, [x, y, z]: Point) -> f64 {
        let beyond = (self.interval[0] - z).max(z - self.interval[1]).max(0.0);
        (x - self.position[0]).hypot(y - self.position[1]).hypot(beyond).max(self.radius)
    }

    /// A cell width above which the index is positive, whatever the anisotropy.
    pub fn least_cell_width(&self) -> f64 {
        self.radius * LEAST_LOG.exp() * 2f64.sqrt() / PEACEMAN
    }

    /// This well, whose number is `well`, on a grid.
    pub(crate) fn exchange(
        &self,
        well: usize,
        grid: &Grid,
        k: &CellPermeability,
        aquifer: Option<&Aquifer>,
    ) -> Result<Exchange, DiscretizationError> {
        let refuse = |reason| DiscretizationError::Well { well, reason };
        let (drive, value) = match self.control {
            Control::Rate(rate) => (Drive::SharedRate, rate),
            Control::Pressure(pressure) => (Drive::Head, pressure),
        };
        let [x, y] = self.position;
        let home = grid.locate([x, y, grid.origin()[2]]);
        let home = match home {
            _ if grid.shape().dimension() == 1 => Err("needs a grid with two or three axes"),
            _ if !(1e-50..=1e50).contains(&self.radius) => Err("needs a positive radius"),
            _ if value.is_nan() || value.abs() > Function::MAX => {
                Err("needs a finite rate or pressure")
            }
            _ if self.interval.iter().any(|z| z.is_nan()) => Err("needs numbers for its interval"),
            _ => home.ok_or("is outside the domain"),
        };
        let home = home.map_err(refuse)?;

        let [(columns, on_x), (rows, on_y)] = [Axis::X, Axis::Y]
            .map(|a| touching(grid, a, home[a.index()], self.position[a.index()]));
        let share = 0.5f64.powi(i32::from(on_x) + i32::from(on_y));
        let mut contacts = Vec::new();
        for layer in 0..grid.shape().count(Axis::Z) {
            let bottom = grid.edge(Axis::Z, layer).max(self.interval[0]);
            let length = grid.edge(Axis::Z, layer + 1).min(self.interval[1]) - bottom;
            for cell in rows.clone().flat_map(|j| columns.clone().map(move |i| [i, j, layer])) {
                let [kx, ky] = [Axis::X, Axis::Y].map(|axis| k.along(axis)[cell]);
                if length <= 0.0 || kx == 0.0 || ky == 0.0 {
                    continue;
                }
                let widths = [Axis::X, Axis::Y].map(|a| grid.widths(a)[cell[a.index()]]);
                let equivalent = equivalent_radius([kx, ky], widths, [on_x, on_y]);
                let (radius, log) = (self.radius, (equivalent / self.radius).ln());
                if log < LEAST_LOG {
                    return Err(DiscretizationError::WideWell { well, radius, equivalent });
                }
                let (permeability, geometry) = ((kx * ky).sqrt(), share * TAU * length / log);
                contacts.push(Contact::new(cell, permeability, geometry, value));
            }
        }
        let lowest = contacts.last().ok_or(refuse("meets no active cell"))?.cell;
        let pumped = aquifer.filter(|_| drive == Drive::SharedRate && value < 0.0);
        if let Some(range) =
            pumped.and_then(|of| of.throttle(grid.shape(), lowest, Stress::THROTTLE))
        {
            contacts.iter_mut().for_each(|contact| contact.range = range);
        }
        Ok(Exchange { route: Route::Bore, drive, contacts, is_uniform: true })
    }
}

/// The cells along `axis` that touch the coordinate `x` of cell `home`, and whether it is on a face.
fn touching(grid: &Grid, axis: Axis, home: usize, x: f64) -> (std::ops::Range<usize>, bool) {
    let is_on = |face| (x - grid.edge(axis, face)).abs() <= 1e-6 * grid.widths(axis)[home];
    match [home, home + 1].into_iter().find(|&face| is_on(face)) {
        Some(face) => (face.saturating_sub(1)..grid.shape().count(axis).min(face + 1), true),
        None => (home..home + 1, false),
    }
}

/// Peaceman's `r₀`. Where cells share a well, each also feels the others' shares, through the
/// Green's function `G` of the infinite lattice: that adds `2π mean(G)` to `ln r₀`.
fn equivalent_radius([kx, ky]: [f64; 2], [dx, dy]: [f64; 2], on_face: [bool; 2]) -> f64 {
    let stretch = (ky / kx).powf(0.25);
    let centred = PEACEMAN * (stretch * dx).hypot(dy / stretch) / (stretch + 1.0 / stretch);
    let ratio = (kx / ky).sqrt() * dy / dx;
    let (along_x, along_y) = (ratio.atan() / ratio / PI, ratio.recip().atan() * ratio / PI);
    let mean_green = match on_face {
        [false, false] => 0.0,
        [true, false] => along_x / 2.0,
        [false, true] => along_y / 2.0,
        [true, true] => (along_x + along_y + 1.0 / PI) / 4.0,
    };
    centred * (TAU * mean_green).exp()
}
