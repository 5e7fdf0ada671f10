//! Advective travel time, by the method of Pollock (Ground Water 26, 1988).

use permea_grid::{Axis, Cell, Grid, Number, Point, Side};

use crate::exchanges::Route;
use crate::{Discretization, DiscretizationError, Function, System, Term};

/// A destination for particles, and the time that they have to reach it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Capture {
    /// The well, feature or side.
    pub to: Term,
    /// The share of the volume through which the water moves, above 0 and at most 1.
    pub porosity: f64,
    /// The time.
    pub within: f64,
}

/// A particle at its start.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Particle {
    cell: Cell,
    point: Point,
    to: Option<Term>,
    porosity: f64,
    pub max_time: f64,
}

/// The motion along one axis in a cell, where the velocity is linear between the two faces.
#[derive(Clone, Copy, Default)]
struct Motion {
    /// From the lower face.
    offset: f64,
    width: f64,
    on_faces: [f64; 2],
}

impl Motion {
    fn gradient(self) -> f64 {
        (self.on_faces[1] - self.on_faces[0]) / self.width
    }

    fn velocity(self) -> f64 {
        self.on_faces[0] + self.gradient() * self.offset
    }

    /// The time `ln(v_face / v) / gradient` to the face ahead, if the flow leaves there.
    fn exit(self) -> Option<(f64, bool)> {
        let (velocity, is_upper) = (self.velocity(), self.velocity() > 0.0);
        let at_face = self.on_faces[usize::from(is_upper)];
        let distance = if is_upper { self.width - self.offset } else { -self.offset };
        let growth = at_face / velocity - 1.0;
        let slowing = if growth == 0.0 { 1.0 } else { growth.ln_1p() / growth };
        let time = distance / velocity * slowing;
        (velocity != 0.0 && growth > -1.0 && time.is_finite()).then_some((time, is_upper))
    }

    /// The offset after `time`: it grows by `v (e^(gradient · time) − 1) / gradient`.
    fn after(self, time: f64) -> f64 {
        let growth = (self.gradient() * time).min(700.0);
        let speeding = if growth == 0.0 { 1.0 } else { growth.exp_m1() / growth };
        (self.offset + self.velocity() * time * speeding).clamp(0.0, self.width)
    }
}

impl Discretization {
    /// For each cell of `cells`, which this scheme's grid may subdivide, sets 1 if a particle from its
    /// centre is captured in one lane of a solved system, and 0 if not.
    ///
    /// # Errors
    /// As for [`Quantity::Arrival`](crate::Quantity::Arrival).
    pub fn capture_into<T: Number<Real = f64>>(
        &self,
        Capture { to, porosity, within }: Capture,
        (system, lane): (&System<T>, usize),
        cells: &Grid,
        captured: &mut [f64],
    ) -> Result<(), DiscretizationError> {
        for (cell, captured) in cells.shape().cells().zip(captured) {
            let particle = Particle::new(self, cells.centre(cell), Some(to), porosity, within)?;
            let arrives = || particle.travel_time(self, system, lane).is_some();
            *captured = f64::from(self.has_pressure(particle.cell) && arrives());
        }
        Ok(())
    }

    /// The well, feature or source that takes most from a cell in one lane, among these routes.
    fn strongest_sink<T: Number<Real = f64>>(
        &self,
        (system, lane): (&System<T>, usize),
        cell: Cell,
        routes: &[Route],
    ) -> Option<Term> {
        let inflow = |place: usize, contact: usize| match &system.state {
            Some(state) => state.inflows[place][contact].lanes()[lane],
            None => {
                let mut inflow = 0.0;
                self.visit_inflows(system, place, |at, q| {
                    inflow += f64::from(at == cell) * q.lanes()[lane]
                });
                inflow
            }
        };
        let openings = self.loads.openings(cell).iter();
        let openings =
            openings.filter(|[place, _]| routes.contains(&self.loads.exchanges[*place].route));
        let sinks = openings.map(|&[place, contact]| (place, inflow(place, contact)));
        let strongest = sinks.filter(|&(_, q)| q < 0.0).min_by(|a, b| a.1.total_cmp(&b.1));
        strongest.map(|(place, _)| self.loads.term(place))
    }

    /// What rain and evapotranspiration bring through the top of a cell of a layered aquifer.
    fn through_top<T: Number<Real = f64>>(
        &self,
        (system, lane): (&System<T>, usize),
        cell: Cell,
    ) -> f64 {
        let Some(state) = system.state.as_ref().filter(|_| self.layers.is_some()) else {
            return 0.0;
        };
        let openings = self.loads.openings(cell).iter();
        let areal =
            openings.filter(|[place, _]| self.loads.exchanges[*place].route == Route::Surface);
        areal.map(|&[place, contact]| state.inflows[place][contact].lanes()[lane]).sum()
    }
}

impl Particle {
    pub fn new(
        scheme: &Discretization,
        point: Point,
        to: Option<Term>,
        porosity: f64,
        max_time: f64,
    ) -> Result<Self, DiscretizationError> {
        if !scheme.is_steady {
            let reason = "a travel time is not defined, because it follows a steady flow";
            return Err(DiscretizationError::Unsteady(reason));
        } else if !(porosity > 0.0
            && porosity <= 1.0
            && max_time > 0.0
            && max_time <= Function::MAX)
        {
            return Err(DiscretizationError::Particle { porosity, max_time });
        }
        to.map(|to| scheme.loads.place(to)).transpose()?;
        Ok(Self { cell: scheme.home(point)?, point, to, porosity, max_time })
    }

    /// The time until it leaves the domain or a sink takes it, in one lane. There is none if it
    /// comes to rest, goes round, takes `max_time` or longer, or misses its destination.
    pub fn travel_time<T: Number<Real = f64>>(
        self,
        scheme: &Discretization,
        system: &System<T>,
        lane: usize,
    ) -> Option<f64> {
        let in_time = |time: f64| (time < self.max_time).then_some(time);
        let ends =
            |time: f64, term: Term| in_time(time).filter(|_| self.to.is_none_or(|to| to == term));
        let (grid, axes) = (&scheme.grid, scheme.grid.shape().axes());
        let (mut cell, mut time, mut motions) = (self.cell, 0.0, [Motion::default(); 3]);
        for axis in axes.clone() {
            let (a, i) = (axis.index(), cell[axis.index()]);
            motions[a].offset =
                (self.point[a] - grid.edge(axis, i)).clamp(0.0, grid.widths(axis)[i]);
        }
        // The pressure falls from cell to cell, so a path that is longer than this goes round.
        for _ in 0..=grid.shape().len() {
            let through_face = |side: Side| match system.operator.neighbour(cell, side) {
                Some(next) if system.fluxes.is_none() => {
                    let [t, here, there] =
                        [system.operator.face(cell, side), system.u[cell], system.u[next]];
                    t.lanes()[lane] * (here.lanes()[lane] - there.lanes()[lane])
                }
                _ => scheme.face_flow(system, cell, side).lanes()[lane],
            };
            // Layers count from the top, so that is the lower side along z.
            let top = Axis::Z.sides()[0];
            let rain = if axes.len() == 3 { scheme.through_top((system, lane), cell) } else { 0.0 };
            let outflow = |side: Side| through_face(side) - if side == top { rain } else { 0.0 };
            let filled = scheme.k.volume(grid, cell) / grid.volume(cell);
            let porosity = self.porosity * filled * scheme.saturation(system, cell).lanes()[lane];
            let (mut taken, mut passed) = (0.0, 0.0);
            for axis in axes.clone() {
                let [lower, upper] = axis.sides().map(outflow);
                let (motion, pores) =
                    (&mut motions[axis.index()], porosity * grid.area(axis, cell));
                motion.width = grid.widths(axis)[cell[axis.index()]];
                motion.on_faces = [-lower / pores, upper / pores];
                taken -= lower + upper;
                passed += lower.max(0.0) + upper.max(0.0);
            }
            let exits = axes.clone().filter_map(|axis| Some((axis, motions[axis.index()].exit()?)));
            let exit = exits.min_by(|a, b| a.1.0.total_cmp(&b.1.0));
            let sink = |routes| scheme.strongest_sink((system, lane), cell, routes);
            let source =
                || scheme.loads.source.as_ref().filter(|f| f[cell] < 0.0).map(|_| Term::Source);
            let taker = match taken > 0.0 && exit.is_none() {
                true => sink(&[Route::Bore, Route::Cells])
                    .or_else(|| sink(&[Route::Surface]))
                    .or_else(source),
                false => (taken > passed).then(|| sink(&[Route::Bore, Route::Cells])).flatten(),
            };
            if let Some(term) = taker {
                // On average, the cell's pores are emptied in this time.
                return ends(time + porosity * grid.volume(cell) / taken, term);
            }
            let (axis, (step, is_upper)) = exit?;
            time = in_time(time + step)?;
            let side = axis.sides()[usize::from(is_upper)];
            if side == top && rain < 0.0 && -rain > through_face(side) {
                return ends(time, sink(&[Route::Surface])?);
            }
            let Some(next) = system.operator.neighbour(cell, side) else {
                return ends(time, Term::Side(side));
            };
            cell = next;
            motions[..axes.len()].iter_mut().for_each(|motion| motion.offset = motion.after(step));
            let width = grid.widths(axis)[cell[axis.index()]];
            motions[axis.index()].offset = if is_upper { 0.0 } else { width };
        }
        None
    }
}
