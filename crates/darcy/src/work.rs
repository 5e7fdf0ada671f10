//! The counted work of a solve, in the floating-point operations of a field sampler that take as long.

use crate::fv::{Discretization, Order};
use crate::grid::Shape;
use crate::multigrid::{Method, Report};

/// Per cell and axis: for the law, assembly, set-up and outputs, and for one iteration.
const SET_UP_WORK: f64 = 20.0;
const ITERATION_WORK: f64 = 25.0;
/// The same for the balance and the Jacobian in one step of Newton's method.
const NEWTON_WORK: f64 = 40.0;
/// The cost of a solve on its own over that in a pack.
const SINGLE_COST: f64 = 1.15;
/// The cost of set-up and of an iteration at fourth order over that at second order.
const FOURTH_ORDER_COST: f64 = 2.0;

/// The solves of the samples in the lanes of one system.
pub(crate) struct Effort<'a> {
    pub scheme: &'a Discretization,
    pub reports: &'a [Report],
    pub is_packed: bool,
    /// Those of Newton's method, in the lane that took most.
    pub steps: usize,
}

impl Effort<'_> {
    /// Takes every iteration for one of the cell-centred cycle. That serves levels that are all
    /// alike, and the sample counts of their runs depend on it.
    pub fn by_iterations(&self) -> f64 {
        let iterations = self.reports.iter().map(|report| report.iterations).max().unwrap_or(0);
        self.of_cycles(iterations)
    }

    /// Prices each method apart, as a choice between merged and unmerged levels needs.
    pub fn by_methods(&self) -> f64 {
        let shape = self.scheme.grid().shape();
        let attempts = self.reports.iter().flat_map(|report| &report.attempts);
        let cycles = attempts.filter(|attempt| attempt.method == Method::CellCentred);
        let of_lane = |report: &Report| match &report.attempts[..] {
            // Only the elimination of merged cells lists none.
            [] => self.beyond_cycles(Method::Banded, report.iterations),
            attempts => {
                attempts.iter().map(|of| self.beyond_cycles(of.method, of.iterations)).sum()
            }
        };
        let others: f64 =
            self.reports.iter().filter(|report| report.iterations > 0).map(of_lane).sum();
        self.of_cycles(cycles.map(|attempt| attempt.iterations).max().unwrap_or(0))
            + others * shape.len() as f64
    }

    fn of_cycles(&self, iterations: usize) -> f64 {
        let (shape, newton) = (self.scheme.grid().shape(), NEWTON_WORK * self.steps as f64);
        let per_cell =
            (SET_UP_WORK + newton + ITERATION_WORK * iterations as f64) * shape.dimension() as f64;
        let of_order = if self.scheme.order() == Order::Second { 1.0 } else { FOURTH_ORDER_COST };
        let of_lanes = if self.is_packed { 1.0 } else { SINGLE_COST };
        per_cell * (shape.len() * self.reports.len()) as f64 * of_order * of_lanes
    }

    /// The work per cell of one lane's attempt with any other method.
    fn beyond_cycles(&self, method: Method, iterations: usize) -> f64 {
        let shape = self.scheme.grid().shape();
        let (axes, width) = (shape.dimension() as f64, band_width(shape) as f64);
        // The cost of a set-up and of an iteration, in iterations of the cell-centred cycle.
        let cycles = |set_up: f64, each: f64| {
            (set_up * self.steps.max(1) as f64 + each * iterations as f64) * ITERATION_WORK * axes
        };
        match method {
            Method::CellCentred => 0.0,
            Method::Banded => {
                let elimination =
                    (0.2 * width + 4.0) * width * if self.is_packed { 1.0 } else { 4.0 };
                // Newton's Jacobians are not symmetric.
                elimination * (2 * self.steps).max(1) as f64
            }
            Method::BlackBox | Method::BlackBoxByLines => cycles(6.0, 2.0),
            Method::Algebraic => cycles(40.0, 4.0),
            Method::Direct => cycles(20.0 * width.sqrt(), 10.0),
            _ => cycles(0.0, 1.0),
        }
    }
}

/// The cells in a cut across the longest axis.
pub(crate) fn band_width(shape: Shape) -> usize {
    shape.len() / shape.counts().into_iter().fold(1, usize::max)
}
