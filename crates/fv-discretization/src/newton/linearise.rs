//! The balance of every cell at the present heads, and its derivative.

use permea_grid::simd::{across_lanes, vectorised};
use permea_grid::{Axis, Cell, Field, Number, Operator};

use super::{Newton, Storage, sum_of_sizes};
use crate::aquifer::Layers;
use crate::assembly::State;
use crate::exchanges::{Contact, Drive, Exchange};
use crate::rock::face_of;
use crate::scheme::Factor;
use crate::{Discretization, Flows, System, Weighting};

/// The share of its conductance that a contact keeps in the Jacobian where its flow does not
/// change, so that a region which only such contacts hold has a step.
const LEAST_SLOPE: f64 = 1e-9;

impl<T: Number<Real = f64>> Newton<T> {
    /// Sets the flows of `system`, the imbalance and the Jacobian. Returns all that flows in and out.
    pub(super) fn linearise(
        &mut self,
        scheme: &Discretization,
        system: &mut System<T>,
        step: Option<(&Storage, f64)>,
    ) -> T {
        self.fill_faces(scheme, system);
        system.operator.residual(system.rhs.values(), system.u.values(), &mut self.imbalance);
        let sink = self.jacobian.parts_mut().0.sink_mut().values_mut();
        sink.fill(T::ZERO);
        system.released = step.map_or(Flows::NONE, |(storage, length)| {
            storage.release(
                [&self.earlier, system.u.values()],
                length,
                self.rounding,
                &mut self.imbalance,
                sink,
            )
        });
        let mut flow = system.released.inflow + system.released.outflow;
        if scheme.loads.source.is_some() {
            flow += sum_of_sizes(system.rhs.values());
        }
        for (place, exchange) in scheme.loads.exchanges.iter().enumerate() {
            match exchange.drive {
                Drive::Fixed => self.eliminate(scheme, system, place),
                Drive::Head | Drive::Rates | Drive::SharedRate => {
                    self.exchange(scheme, system, place)
                }
            }
            flow += sum_of_sizes(&system.state_mut().inflows[place]);
        }
        let sink = self.jacobian.parts_mut().0.sink_mut().values_mut();
        scheme
            .regions
            .visit_idle(&scheme.loads, |i| (self.imbalance[i], sink[i]) = (T::ZERO, T::ZERO));
        flow
    }

    /// The conductances between the cells at their saturations, and the derivatives of their flows.
    fn fill_faces(&mut self, scheme: &Discretization, system: &mut System<T>) {
        let (shape, (jacobian, drifts)) = (scheme.grid.shape(), self.jacobian.parts_mut());
        for axis in shape.axes().skip(drifts.len()) {
            jacobian
                .faces_mut(axis)
                .values_mut()
                .copy_from_slice(system.operator.faces(axis).values());
        }
        let Some((layers, weighting)) = scheme.water_table() else { return };
        let [shares, slopes] = &mut self.saturations;
        vectorised!(for (index, &u) in system.u.values().iter().enumerate() {
            let saturation = layers.saturation(index);
            shares[index] = u.map(
                #[inline(always)]
                |u| saturation(u)[0],
            );
            slopes[index] = u.map(
                #[inline(always)]
                |u| saturation(u)[1],
            );
            across_lanes::<T>();
        });
        for (lane, &rounding) in
            self.rounding.lanes().iter().enumerate().filter(|(_, of)| **of > 0.0)
        {
            for (index, u) in system.u.values().iter().enumerate() {
                [shares[index].lanes_mut()[lane], slopes[index].lanes_mut()[lane]] =
                    layers.rounded_saturation(index, u.lanes()[lane], rounding);
            }
        }
        let System { operator, u, state, .. } = system;
        let state = state.as_ref().expect("the scheme is iterated");
        for (axis, drift) in shape.axes().zip(drifts) {
            let (t, mean) = (operator.faces_mut(axis), jacobian.faces_mut(axis));
            let (stride, count) = (shape.stride(axis) * T::LANES, shape.count(axis));
            if weighting == Weighting::Harmonic {
                harmonic_faces(scheme, state, axis, shares, &mut self.change, t);
            }
            let cells = [u.values(), shares, slopes, &self.change].map(T::flatten);
            let full = T::flatten(state.saturated[axis.index()].values());
            let [t, mean, drift] = [t, mean, drift].map(|field| T::flatten_mut(field.values_mut()));
            let n = stride * (count - 1);
            vectorised!(for block in 0..cells[0].len() / (stride * count) {
                let (lower, face) = (block * stride * count, (block * (count + 1) + 1) * stride);
                let pair =
                    |of: usize| [&cells[of][lower..][..n], &cells[of][lower + stride..][..n]];
                let (u, s, ds, resistances) = (pair(0), pair(1), pair(2), pair(3));
                let (full, t) = (&full[face..][..n], &mut t[face..][..n]);
                let (mean, drift) = (&mut mean[face..][..n], &mut drift[face..][..n]);
                // The flow `t Δ` has the derivatives `t + rise` and `−(t + fall)`.
                let mut set = |i: usize, t: f64, rise: f64, fall: f64| {
                    (mean[i], drift[i]) = (t + 0.5 * (rise + fall), 0.5 * (rise - fall));
                };
                match weighting {
                    Weighting::Upstream => {
                        for i in 0..n {
                            let drop = u[0][i] - u[1][i];
                            t[i] = full[i] * if drop > 0.0 { s[0][i] } else { s[1][i] };
                            let [rise, fall] =
                                [drop.max(0.0) * ds[0][i], (-drop).max(0.0) * ds[1][i]];
                            set(i, t[i], full[i] * rise, full[i] * fall);
                        }
                    }
                    Weighting::Harmonic => {
                        for i in 0..n {
                            let flow = t[i] * (u[0][i] - u[1][i])
                                / (resistances[0][i] + resistances[1][i]);
                            let slope =
                                |end: usize| flow * resistances[end][i] * ds[end][i] / s[end][i];
                            // A falling head may choke its own inflow, which no M-matrix can express.
                            let [rise, fall] =
                                [slope(0), -slope(1)].map(|slope| slope.max(-0.9 * t[i]));
                            set(i, t[i], rise, fall);
                        }
                    }
                }
            });
        }
    }

    /// Adds the flow through each contact of an exchange, and its derivative.
    fn exchange(&mut self, scheme: &Discretization, system: &mut System<T>, place: usize) {
        let (exchange, shape) = (&scheme.loads.exchanges[place], scheme.grid.shape());
        let System { u, conductances, state, .. } = system;
        let State { inflows, multipliers, shortfalls, .. } =
            state.as_mut().expect("it is iterated");
        let (conductances, multiplier) = (&conductances[place], multipliers[place]);
        let sink = self.jacobian.parts_mut().0.sink_mut().values_mut();
        let table = scheme.water_table().filter(|_| exchange.is_in_rock());
        let (inflows, mut shortfall) = (&mut inflows[place], T::ZERO);
        vectorised!({
            let asked = exchange.inflows(conductances, |_| T::ZERO);
            for ((n, contact), (_, asked)) in exchange.contacts.iter().enumerate().zip(asked) {
                let (index, asked) = (shape.index(contact.cell), asked * multiplier);
                let (u, c) = (u.values()[index], conductances[n] * multiplier);
                let [inflow, slope] = match exchange.drive {
                    Drive::Head => held(contact, c, u, table.map(|table| (table, index))),
                    _ if contact.range == Contact::UNBOUNDED => [asked, T::ZERO],
                    Drive::Rates | Drive::SharedRate | Drive::Fixed => {
                        let [inflow, slope] = throttled(contact, asked, u);
                        shortfall += inflow - asked;
                        [inflow, slope]
                    }
                };
                inflows[n] = inflow;
                self.imbalance[index] += inflow;
                sink[index] += slope;
                across_lanes::<T>();
            }
        });
        shortfalls[place] = shortfall;
    }

    /// Takes cells of fixed head out of the Jacobian, and sums what their neighbours take from them.
    fn eliminate(&mut self, scheme: &Discretization, system: &mut System<T>, place: usize) {
        let (Exchange { contacts, .. }, shape) =
            (&scheme.loads.exchanges[place], scheme.grid.shape());
        let (System { operator, u, state, .. }, (jacobian, drifts)) =
            (system, self.jacobian.parts_mut());
        let inflows = &mut state.as_mut().expect("the scheme is iterated").inflows[place];
        for (&Contact { cell, .. }, inflow) in contacts.iter().zip(inflows) {
            *inflow = T::ZERO;
            for side in shape.sides() {
                let Some(next) = operator.neighbour(cell, side) else { continue };
                let (axis, face) = (side.axis(), face_of(cell, side));
                let t = std::mem::replace(&mut jacobian.faces_mut(axis)[face], T::ZERO);
                jacobian.faces_mut(axis)[face_of(next, side.opposite())] = T::ZERO;
                let drift = drifts.get_mut(axis.index());
                let v = drift.map_or(T::ZERO, |drift| std::mem::replace(&mut drift[face], T::ZERO));
                if !scheme.loads.is_fixed(shape.index(next)) {
                    jacobian.sink_mut()[next] += if side.is_upper() { t - v } else { t + v };
                    *inflow += operator.face(cell, side) * (u[cell] - u[next]);
                }
            }
        }
    }
}

/// The inflow `c (value − u)` with `u` kept in the contact's range, and minus its derivative. Under
/// a water table, a contact in the rock conducts with a saturation, as a face does.
#[inline(always)]
pub(crate) fn held<T: Number<Real = f64>>(
    &Contact { value, range: [low, high], resistance, .. }: &Contact,
    c: T,
    u: T,
    table: Option<((&Layers, Weighting), usize)>,
) -> [T; 2] {
    let c = if resistance > 0.0 { c / (T::splat(1.0) + c * T::splat(resistance)) } else { c };
    let Some(((layers, weighting), index)) = table else {
        let drop = u.map(
            #[inline(always)]
            |u| value - u.max(low).min(high),
        );
        let slope = u.map(
            #[inline(always)]
            |u| if (u >= low) & (u <= high) { 1.0 } else { LEAST_SLOPE },
        );
        return [c * drop, c * slope];
    };
    let saturation = layers.saturation(index);
    let wet = |u: f64| match u < value && weighting == Weighting::Upstream {
        true => [saturation(value)[0], 0.0],
        false => saturation(u),
    };
    let slope = |u| wet(u)[0] + (wet(u)[1] * (u - value)).max(-0.9 * wet(u)[0]);
    [c * u.map(|u| wet(u)[0] * (value - u)), c * u.map(slope)]
}

/// The inflow `asked · (3w² − 2w³)`, with `w` the share of the range that is wet, and minus its
/// derivative.
#[inline(always)]
pub(crate) fn throttled<T: Number<Real = f64>>(contact: &Contact, asked: T, u: T) -> [T; 2] {
    let ([low, high], [one, two, three, six]) = (contact.range, [1.0, 2.0, 3.0, 6.0].map(T::splat));
    let w = u.map(|u| ((u - low) / (high - low)).clamp(0.0, 1.0));
    [asked * (w * w * (three - two * w)), asked * six * w * (w - one) / T::splat(high - low)]
}

/// Sets the faces along `axis` with each half at its own saturation, and leaves the resistance of
/// each cell in `scratch`, up to a factor.
fn harmonic_faces<T: Number<Real = f64>>(
    scheme: &Discretization,
    state: &State<T>,
    axis: Axis,
    shares: &[T],
    scratch: &mut [T],
    t: &mut Field<T>,
) {
    let (shape, k) = (scheme.grid.shape(), scheme.k.along(axis));
    let factor = state.factor.as_ref().expect("the scheme has a water table");
    for ((wet, &factor), &share) in scratch.iter_mut().zip(factor.values()).zip(shares) {
        *wet = factor * share;
    }
    scheme.fill_faces(axis, Factor::of(shape, scratch), t);
    scheme.obstruct(axis, &state.multipliers, |cell: Cell| shares[shape.index(cell)], t);
    for (cell, wet) in shape.cells().zip(scratch) {
        let width = scheme.grid.widths(axis)[cell[axis.index()]];
        *wet = if k[cell] > 0.0 { T::splat(width / k[cell]) / *wet } else { T::splat(1.0) };
    }
}
