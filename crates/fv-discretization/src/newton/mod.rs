//! The one nonlinear iteration: Newton's method on the balance of every cell, lane by lane.

mod linearise;
mod revisit;
mod safeguards;
mod start;
mod storage;
mod tactics;

use permea_grid::simd::{across_lanes, vectorised};
use permea_grid::{Axis, Buffer, DriftOperator, Field, GridMatrix, Number, Pack};

use crate::{Discretization, System};
pub(crate) use linearise::{held, throttled};
pub use storage::Storage;
use tactics::{Tactics, Turn};

const LANES: usize = Pack::<f64>::LANES;
/// These steps keep the solver as it was set up for the one before. By then, most lanes are so near
/// their solution that the Jacobian hardly changes.
const KEEP_SET_UP: [usize; 2] = [3, 4];
/// Heads that still move after this many balanced steps are those of dry cells, which carry no water.
const MOST_BALANCED: usize = 4;
/// A step that leaves this share of the imbalance may have met the rounding floor.
const STAGNANT: f64 = 0.25;
/// That floor, as a share of the sum of the sizes of the terms in the balances.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// Solves an [iterated](Discretization::is_iterated) scheme, steady or for one implicit Euler step.
///
/// It holds the scratch for one grid, and serves every scheme that is made [`under`] other
/// conditions. A lane stops as soon as it has converged, so it does not depend on the others.
///
/// [`under`]: Discretization::under
#[derive(Debug, Clone)]
pub struct Newton<T: Number = f64> {
    jacobian: DriftOperator<T>,
    /// The net flow into each cell.
    imbalance: Buffer<T>,
    change: Buffer<T>,
    /// The heads before a step in time.
    earlier: Buffer<T>,
    /// Under a water table, each cell's saturation and its derivative.
    saturations: [Buffer<T>; 2],
    /// See [`Tactics`].
    rounding: T,
    /// The length of the step for which a linear scheme's solver was last set up.
    ready_for: Option<f64>,
}

/// The linear system of one step of [`Newton`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Linearised<'a, T: Number> {
    /// The derivative of each cell's net outflow by the heads.
    pub jacobian: &'a DriftOperator<T>,
    /// Whether the solver should be set up anew. If not, its last set-up is near enough.
    pub is_new: bool,
    /// The right-hand side.
    pub imbalance: &'a [T],
    /// The unknown, which starts as 0.
    pub change: &'a mut [T],
    /// The relative residual that suffices.
    pub tolerance: f64,
}

/// How [`Newton`] has fared in one lane.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Convergence {
    /// Whether it met the tolerance, or came as close as rounding allows.
    pub converged: bool,
    /// The linear systems that it took.
    pub steps: usize,
    /// The sum of the sizes of the cells' imbalances, over all that flows in and out.
    pub imbalance: f64,
}

/// How far one lane has come.
#[derive(Debug, Clone, Copy)]
struct Lane {
    convergence: Convergence,
    tactics: Tactics,
    has_ended: bool,
    /// The imbalance before the last step, and the largest change that it asked for.
    before: f64,
    last_step: f64,
    /// The steps after which the imbalance has met the tolerance.
    balanced: usize,
}

impl Default for Lane {
    fn default() -> Self {
        let (convergence, tactics) = Default::default();
        Self {
            convergence,
            tactics,
            has_ended: false,
            before: f64::INFINITY,
            last_step: f64::INFINITY,
            balanced: 0,
        }
    }
}

impl Lane {
    /// Ends the lane if it has converged. `trace` gives the sum of the Jacobian's diagonal.
    fn judge(
        &mut self,
        [imbalance, flow]: [f64; 2],
        [low, high]: [f64; 2],
        tolerance: f64,
        trace: impl FnOnce() -> f64,
    ) {
        let (gain, size) = ((imbalance / self.before).min(1.0), low.abs().max(high.abs()));
        let is_balanced = imbalance <= tolerance * flow && self.tactics.care.rounding == 0.0;
        self.balanced += usize::from(is_balanced);
        let is_still = gain * self.last_step <= tolerance * (high - low) + ROUNDING * size;
        let is_met = is_balanced && (is_still || self.balanced > MOST_BALANCED);
        let is_at_floor = || {
            self.last_step <= tolerance.sqrt() * (high - low).max(1e-3 * size)
                && imbalance <= ROUNDING * (trace() * size + flow)
        };
        let is_solved = imbalance == 0.0 || is_met || gain > STAGNANT && is_at_floor();
        self.has_ended = is_solved && self.tactics.care.rounding == 0.0 && size.is_finite();
        self.convergence.converged = self.has_ended;
        self.convergence.imbalance =
            if imbalance == 0.0 { 0.0 } else { (imbalance / flow).min(1.0) };
        self.before = imbalance;
    }
}

impl<T: Number<Real = f64>> Newton<T> {
    /// Sets up at the heads in `system`.
    ///
    /// # Panics
    /// If the scheme is not iterated, or the system belongs to another.
    pub fn new(scheme: &Discretization, system: &mut System<T>) -> Self {
        let (cells, has_table) = (scheme.grid.shape().len(), scheme.water_table().is_some());
        let mut symmetric = system.operator.clone();
        symmetric.sink_mut();
        let [imbalance, change, earlier] = [cells; 3].map(Buffer::zeros);
        let mut newton = Self {
            jacobian: DriftOperator::new(symmetric, if has_table { 2 } else { 0 }),
            imbalance,
            change,
            rounding: T::ZERO,
            earlier,
            saturations: [if has_table { cells } else { 0 }; 2].map(Buffer::zeros),
            ready_for: None,
        };
        newton.linearise(scheme, system, None);
        newton
    }

    /// The Jacobian at the last heads, which after a solve are the solution. Cells whose head is
    /// fixed have empty rows and columns.
    pub fn jacobian(&self) -> &DriftOperator<T> {
        &self.jacobian
    }

    /// Iterates from the heads in `system`, to the steady state or to the end of a `step` of that
    /// length. It calls `solve` for each linear system, and reports on each lane.
    ///
    /// A lane has converged when its [imbalance](Convergence::imbalance) is below `tolerance`, and so
    /// is the next change in any head, as the last step predicts it, over the range of the heads.
    ///
    /// # Errors
    /// Those of `solve`.
    pub fn solve<E>(
        &mut self,
        scheme: &Discretization,
        system: &mut System<T>,
        step: Option<(&Storage, f64)>,
        tolerance: f64,
        mut solve: impl FnMut(Linearised<T>) -> Result<(), E>,
    ) -> Result<[Convergence; LANES], E> {
        let (is_linear, length) = (scheme.is_linear(), step.map_or(0.0, |(_, length)| length));
        let is_linear = is_linear && step.is_none_or(|(storage, _)| storage.is_linear());
        if std::mem::take(&mut system.state_mut().is_new) || !is_linear {
            self.ready_for = None;
        }
        // In this order, so that a cell whose fixed head changes releases nothing from storage.
        scheme.hold(system);
        self.earlier.copy_from_slice(system.u.values());
        let mut lanes = [Lane::default(); LANES];
        for steps in 0.. {
            let range = self.review(scheme, system, step, tolerance, &mut lanes[..T::LANES]);
            let is_active = lanes.map(|lane| !lane.has_ended);
            if !is_active[..T::LANES].contains(&true) {
                break;
            }
            let pace = T::from_fn(|lane| lanes[lane].tactics.care.pace);
            let damping = T::from_fn(|lane| lanes[lane].tactics.care.damping);
            scale(&mut self.imbalance, T::from_fn(|lane| is_active[lane].into()));
            self.damp(scheme, damping, range);
            self.change.fill(T::ZERO);
            let is_new = if is_linear {
                self.ready_for != Some(length)
            } else {
                !KEEP_SET_UP.contains(&steps)
            };
            self.ready_for = is_linear.then_some(length);
            let Self { jacobian, imbalance, change, .. } = self;
            let tolerance = forcing(tolerance, is_linear, steps);
            solve(Linearised { jacobian, is_new, imbalance, change, tolerance })?;

            scheme.regions.visit_idle(&scheme.loads, |index| self.change[index] = T::ZERO);
            let sizes = largest_size(&self.change);
            lanes.iter_mut().zip(sizes.lanes()).for_each(|(lane, &size)| lane.last_step = size);
            if !is_linear {
                self.restrain(scheme, system, step.map(|(storage, _)| storage), [pace, range]);
            }
            let share =
                |lane: usize| if is_active[lane] { lanes[lane].tactics.relaxation() } else { 0.0 };
            scale(&mut self.change, T::from_fn(share));
            let heads = T::flatten_mut(system.u.values_mut()).iter_mut();
            vectorised!(heads.zip(T::flatten(&self.change)).for_each(|(u, change)| *u += change));
        }
        if step.is_none() {
            scheme.regions.centre(&scheme.grid, system.u.values_mut(), 0.0);
        }
        Ok(lanes.map(|lane| lane.convergence))
    }

    /// Linearises at the present heads, ends the lanes that are done, and lets the others change
    /// their tactics. Returns the range of the heads.
    fn review(
        &mut self,
        scheme: &Discretization,
        system: &mut System<T>,
        step: Option<(&Storage, f64)>,
        tolerance: f64,
        lanes: &mut [Lane],
    ) -> T {
        let mut is_due = [true; LANES];
        loop {
            self.rounding = T::from_fn(|lane| {
                if lanes[lane].has_ended { 0.0 } else { lanes[lane].tactics.care.rounding }
            });
            let (flows, imbalances) =
                (self.linearise(scheme, system, step), sum_of_sizes(&self.imbalance));
            let ([lows, highs], mut trace) = (scheme.extremes(system), None);
            for (n, lane) in lanes.iter_mut().enumerate() {
                if !std::mem::take(&mut is_due[n]) || lane.has_ended {
                    continue;
                }
                let [flow, imbalance, low, high] =
                    [flows, imbalances, lows, highs].map(|of| of.lanes()[n]);
                lane.judge([imbalance, flow], [low, high], tolerance, || {
                    trace.get_or_insert_with(|| self.trace()).lanes()[n]
                });
                if lane.has_ended {
                    continue;
                }
                match lane.tactics.next(imbalance, flow, scheme.water_table().is_some()) {
                    Turn::Step => lane.convergence.steps += 1,
                    Turn::Sharpen => is_due[n] = true,
                    Turn::Restart => {
                        let full = step.is_none().then(|| scheme.full_heads());
                        for (index, u) in system.u.values_mut().iter_mut().enumerate() {
                            let earlier = self.earlier[index].lanes()[n];
                            u.lanes_mut()[n] =
                                full.as_ref().map_or(earlier, |full| full.values()[index]);
                        }
                        scheme.hold(system);
                        (is_due[n], lane.last_step) = (true, f64::INFINITY);
                    }
                    Turn::GiveUp => lane.has_ended = true,
                }
            }
            if !is_due[..T::LANES].contains(&true) {
                return highs - lows;
            }
        }
    }

    /// The sum of the Jacobian's diagonal.
    fn trace(&self) -> T {
        let (a, sum) = (self.jacobian.symmetric(), |field: &Field<T>| sum_of_sizes(field.values()));
        let faces = a.shape().axes().map(|axis: Axis| sum(a.faces(axis)) * T::splat(2.0));
        faces.chain(a.sink().map(sum)).fold(T::ZERO, T::add)
    }
}

/// The relative residual for a linear solve. A linear scheme needs one or two of them.
fn forcing(tolerance: f64, is_linear: bool, steps: usize) -> f64 {
    match (is_linear, steps) {
        (true, _) if tolerance > 1e-8 => 0.1 * tolerance,
        (true, _) => 0.1 * tolerance.sqrt(),
        (false, 0 | 1) => 2e-2,
        (false, _) => 2e-3,
    }
}

/// Multiplies each lane by its share. A share of 0 also clears what is not finite.
fn scale<T: Number<Real = f64>>(values: &mut [T], shares: T) {
    if shares != T::splat(1.0) {
        vectorised!(for value in values {
            *value =
                value.zip_map(shares, |value, share| if share > 0.0 { value * share } else { 0.0 });
            across_lanes::<T>();
        });
    }
}

fn sum_of_sizes<T: Number<Real = f64>>(values: &[T]) -> T {
    fold(values, 0.0, |sum, value| sum + value.abs())
}

fn largest_size<T: Number<Real = f64>>(values: &[T]) -> T {
    fold(values, 0.0, |most, value| if value.abs() <= most { most } else { value.abs() })
}

#[inline(always)]
fn fold<T: Number<Real = f64>>(
    values: &[T],
    start: f64,
    join: impl Fn(f64, f64) -> f64 + Copy,
) -> T {
    vectorised!({
        let mut all = T::splat(start);
        for &value in values {
            all = all.zip_map(value, join);
            across_lanes::<T>();
        }
        all
    })
}
