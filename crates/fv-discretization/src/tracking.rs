//! Advective travel time, by the method of Pollock (Ground Water 26, 1988).

use permea_grid::{Cell, Number, Point, Side};

use crate::{Discretization, System};

/// A particle at its start.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Particle {
    pub cell: Cell,
    pub point: Point,
    pub porosity: f64,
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

impl Particle {
    /// The time until it leaves the domain or a sink takes it, in one lane. There is none if it
    /// comes to rest, goes round, or takes `max_time` or longer.
    pub fn travel_time<T: Number<Real = f64>>(
        self,
        scheme: &Discretization,
        system: &System<T>,
        lane: usize,
    ) -> Option<f64> {
        let in_time = |time: f64| (time < self.max_time).then_some(time);
        let (grid, axes) = (&scheme.grid, scheme.grid.shape().axes());
        let (mut cell, mut time, mut motions) = (self.cell, 0.0, [Motion::default(); 3]);
        for axis in axes.clone() {
            let (a, i) = (axis.index(), cell[axis.index()]);
            motions[a].offset =
                (self.point[a] - grid.edge(axis, i)).clamp(0.0, grid.widths(axis)[i]);
        }
        // The pressure falls from cell to cell, so a path that is longer than this goes round.
        for _ in 0..=grid.shape().len() {
            let outflow = |side: Side| scheme.face_flow(system, cell, side).lanes()[lane];
            let (mut taken, mut passed) = (0.0, 0.0);
            for axis in axes.clone() {
                let [lower, upper] = axis.sides().map(outflow);
                let (motion, pores) =
                    (&mut motions[axis.index()], self.porosity * grid.area(axis, cell));
                motion.width = grid.widths(axis)[cell[axis.index()]];
                motion.on_faces = [-lower / pores, upper / pores];
                taken -= lower + upper;
                passed += lower.max(0.0) + upper.max(0.0);
            }
            let exits = axes.clone().filter_map(|axis| Some((axis, motions[axis.index()].exit()?)));
            let exit = exits.min_by(|a, b| a.1.0.total_cmp(&b.1.0));
            let has_well = || scheme.loads.has_opening(cell);
            let has_sink = || scheme.loads.source.as_ref().is_some_and(|f| f[cell] < 0.0);
            let is_trapped = taken > 0.0 && exit.is_none();
            if (taken > passed || is_trapped) && has_well() || is_trapped && has_sink() {
                // On average, the cell's pores are emptied in this time.
                return in_time(time + self.porosity * grid.volume(cell) / taken);
            }
            let (axis, (step, is_upper)) = exit?;
            time = in_time(time + step)?;
            let side = axis.sides()[usize::from(is_upper)];
            let Some(next) = system.operator.neighbour(cell, side) else { return Some(time) };
            cell = next;
            motions[..axes.len()].iter_mut().for_each(|motion| motion.offset = motion.after(step));
            let width = grid.widths(axis)[cell[axis.index()]];
            motions[axis.index()].offset = if is_upper { 0.0 } else { width };
        }
        None
    }
}
