//! The one nonlinear iteration: Newton's method on the balance of every cell, lane by lane.

mod linearise;
mod safeguards;
mod start;
mod storage;

use permea_grid::simd::{across_lanes, vectorised};
use permea_grid::{Axis, Buffer, DriftOperator, Field, GridMatrix, Number, Pack};

use crate::{Discretization, System};
pub use storage::Storage;

const LANES: usize = Pack::<f64>::LANES;
/// A lane that has not converged after this many steps has failed.
const MOST_STEPS: usize = 300;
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
    last_change: Buffer<T>,
    /// The heads before a step in time.
    earlier: Buffer<T>,
    /// Under a water table, each cell's saturation and its derivative.
    saturations: [Buffer<T>; 2],
    /// The length of the step for which a linear scheme's solver was last set up.
    ready_for: Option<f64>,
}

/// The linear system of one step of [`Newton`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Linearised<'a, T: Number> {
    /// The derivative of each cell's net outflow by the heads.
    pub jacobian: &'a DriftOperator<T>,
    /// Whether it differs from that of the last call.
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

impl<T: Number<Real = f64>> Newton<T> {
    /// Sets up at the heads in `system`.
    ///
    /// # Panics
    /// If the scheme is not iterated, or the system belongs to another.
    pub fn new(scheme: &Discretization, system: &mut System<T>) -> Self {
        let (cells, has_table) = (scheme.grid.shape().len(), scheme.water_table().is_some());
        let mut symmetric = system.operator.clone();
        symmetric.sink_mut();
        let [imbalance, change, last_change, earlier] = [cells; 4].map(Buffer::zeros);
        let mut newton = Self {
            jacobian: DriftOperator::new(symmetric, if has_table { 2 } else { 0 }),
            imbalance,
            change,
            last_change,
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
        self.earlier.copy_from_slice(system.u.values());
        scheme.hold(system);
        let (mut lanes, mut is_active) = ([Convergence::default(); LANES], [true; LANES]);
        let (mut before, mut last_step) = (T::splat(f64::INFINITY), T::splat(f64::INFINITY));
        for steps in 0.. {
            let flow = self.linearise(scheme, system, step);
            let imbalance = sum_of_sizes(&self.imbalance);
            let ([low, high], mut floor) = (scheme.extremes(system), None);
            for lane in (0..T::LANES).filter(|&lane| is_active[lane]).collect::<Vec<_>>() {
                let [flow, imbalance, before, last_step, low, high] =
                    [flow, imbalance, before, last_step, low, high].map(|of| of.lanes()[lane]);
                let (gain, size) = ((imbalance / before).min(1.0), low.abs().max(high.abs()));
                let is_met = imbalance <= tolerance * flow
                    && gain * last_step <= tolerance * (high - low) + ROUNDING * size;
                let mut is_at_floor = || {
                    let diagonal = floor.get_or_insert_with(|| self.trace()).lanes()[lane];
                    imbalance <= ROUNDING * (diagonal * size + flow)
                        && last_step <= tolerance.sqrt() * (high - low).max(1e-6 * size)
                };
                let converged = imbalance == 0.0 || is_met || gain > STAGNANT && is_at_floor();
                let imbalance = if imbalance == 0.0 { 0.0 } else { (imbalance / flow).min(1.0) };
                lanes[lane] = Convergence { converged, steps, imbalance };
                is_active[lane] = !converged && steps < MOST_STEPS && (flow * size).is_finite();
            }
            if !is_active[..T::LANES].contains(&true) {
                break;
            }
            silence(&mut self.imbalance, &is_active);
            if !is_linear {
                self.damp(scheme, steps, high - low);
            }
            self.change.fill(T::ZERO);
            let is_new = self.ready_for != Some(length);
            self.ready_for = is_linear.then_some(length);
            let Self { jacobian, imbalance, change, .. } = self;
            let tolerance = forcing(tolerance, is_linear, steps);
            solve(Linearised { jacobian, is_new, imbalance, change, tolerance })?;
            silence(&mut self.change, &is_active);
            scheme.loads.visit_idle(&scheme.regions, |index| self.change[index] = T::ZERO);
            (before, last_step) = (sum_of_sizes(&self.imbalance), largest_size(&self.change));
            if !is_linear {
                self.restrain(scheme, system, step.map(|(storage, _)| storage), steps);
            }
            let heads = T::flatten_mut(system.u.values_mut()).iter_mut();
            heads.zip(T::flatten(&self.change)).for_each(|(u, change)| *u += change);
        }
        if step.is_none() {
            scheme.regions.centre(&scheme.grid, system.u.values_mut(), 0.0);
        }
        Ok(lanes)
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

/// Zeroes the lanes that have stopped.
fn silence<T: Number<Real = f64>>(values: &mut [T], is_active: &[bool]) {
    if is_active[..T::LANES].contains(&false) {
        let mask = T::from_fn(|lane| f64::from(is_active[lane]));
        vectorised!(for value in values {
            *value = value.zip_map(mask, |value, mask| if mask > 0.0 { value } else { 0.0 });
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
