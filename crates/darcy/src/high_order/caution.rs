//! Where fourth order does not pay.

use std::fmt;

use crate::Darcy;
use crate::fv::Order;
use crate::grid::{Axis, Grid, Shape};
use crate::sampling::Covariance;

/// Beyond this root-mean-square second difference of `ln k`, the error is far from falling as
/// `h⁴`, and point faces begin to take negative means.
const MOST_CURVATURE: f64 = 0.8;
/// A Matérn field needs `ν > 1` to gain from fourth order, and gains little just above that.
const LEAST_SMOOTHNESS: f64 = 1.2;
/// No more halvings are tried in search of a grid that resolves the field.
const MOST_HALVINGS: usize = 20;

/// A formula's smoothness is read on this many lines, with this many cells and twice as many.
const PROBE_LINES: usize = 7;
const PROBE_CELLS: usize = 512;
/// Second differences of `ln k` below this may be rounding.
const ROUNDING: f64 = 1e-10;

/// A reason to expect no gain from fourth order. The results and their error bars still hold.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Caution {
    /// The first grid of fourth order does not resolve the permeability.
    #[non_exhaustive]
    Unresolved {
        /// The level of that grid.
        level: usize,
        /// The cells of level 0.
        cells: Shape,
        /// The root mean square of the second difference of `ln k` from cell to cell.
        curvature: f64,
        /// The first level that resolves it.
        resolving_level: usize,
    },
    /// The random field is too rough, or the formula jumps.
    #[non_exhaustive]
    Rough {
        /// The number of derivatives that it has in mean square, which is `ν` for a Matérn field.
        smoothness: f64,
    },
}

impl fmt::Display for Caution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Unresolved { level, cells, curvature, resolving_level } => {
                let counts = |level: usize| {
                    let counts = cells.axes().map(|axis| (cells.count(axis) << level).to_string());
                    counts.collect::<Vec<_>>().join("×")
                };
                write!(
                    f,
                    "{} cells do not resolve the permeability, so fourth order gains little on \
                     them: ln k has second differences of about {curvature:.1}; it takes {} cells, \
                     which is level {resolving_level}",
                    counts(level),
                    counts(resolving_level),
                )
            }
            Self::Rough { smoothness } => write!(
                f,
                "the permeability is too rough for fourth order to pay: its smoothness is about \
                 {smoothness:.1}, and a gain needs 1.5 or more; order 2 with \
                 the same faces is cheaper"
            ),
        }
    }
}

impl Darcy {
    /// What speaks against [`Order::Fourth`] for this problem. It is empty at second order.
    pub fn cautions(&self) -> Vec<Caution> {
        if self.choice.order == Order::Second {
            return Vec::new();
        }
        let (cells, level) = (self.grid.shape(), self.choice.from_level);
        let field = self.random.as_ref().and_then(|(model, _)| model.random_field());
        let covariance = field.filter(|of| !of.is_deterministic()).map(|of| of.covariance());
        let mut cautions = Vec::new();

        let of_formula = cells.axes().filter_map(|axis| self.known_smoothness(axis));
        let of_formula = of_formula.fold(f64::INFINITY, f64::min);
        let of_axis = |axis| Some(smoothness(covariance?, axis, self.grid.size(axis)));
        let smoothness = cells.axes().filter_map(of_axis).fold(of_formula, f64::min);
        if smoothness < LEAST_SMOOTHNESS {
            cautions.push(Caution::Rough { smoothness });
        }

        // A smooth formula's second differences fall fourfold with each level. No grid resolves
        // one that jumps.
        let weight = f64::from(of_formula >= LEAST_SMOOTHNESS);
        let of_axis = |axis| (axis, weight * self.known_curvature(&self.grid, axis));
        let known: Vec<_> = cells.axes().map(of_axis).collect();
        let curvature = |level: usize| {
            let of_axis = |&(axis, known): &(Axis, f64)| {
                let shrink = 0.5f64.powi(level as i32);
                let step = shrink * self.grid.widths(axis)[0];
                let random = covariance.map_or(0.0, |c| second_difference(c, axis, step));
                random.max(0.0).sqrt().hypot(shrink * shrink * known)
            };
            known.iter().map(of_axis).fold(0.0, f64::max)
        };
        let resolves = |&level: &usize| curvature(level) <= MOST_CURVATURE;
        let resolving_level = (0..MOST_HALVINGS).find(resolves).unwrap_or(MOST_HALVINGS);
        if resolving_level > level {
            let curvature = curvature(level);
            cautions.push(Caution::Unresolved { level, cells, curvature, resolving_level });
        }
        cautions
    }

    /// The order at which the known `ln k` loses its curvature along `axis`: 2, or ½ at a jump.
    fn known_smoothness(&self, axis: Axis) -> Option<f64> {
        let axes = self.grid.shape().axes();
        let curvature = |cells: usize| {
            let count = |other| if other == axis { cells } else { PROBE_LINES };
            let (counts, size): (Vec<_>, Vec<_>) =
                axes.clone().map(|other| (count(other), self.grid.size(other))).unzip();
            let grid = Grid::uniform(&counts, &size).ok()?;
            let grid = grid.with_origin(&self.grid.origin()[..counts.len()]).ok()?;
            Some(self.known_curvature(&grid, axis)).filter(|&curvature| curvature > ROUNDING)
        };
        Some((curvature(PROBE_CELLS)? / curvature(2 * PROBE_CELLS)?).log2())
    }

    /// The root mean square of the second difference of the known `ln k` along `axis`.
    fn known_curvature(&self, grid: &Grid, axis: Axis) -> f64 {
        let (shape, a) = (grid.shape(), axis.index());
        let Ok(k) = self.permeability.field(grid, axis) else { return 0.0 };
        let (k, stride) = (k.values(), shape.stride(axis));
        let inner = shape.cells().filter(|cell| 0 < cell[a] && cell[a] + 1 < shape.count(axis));
        let differences = inner
            .map(|cell| shape.index(cell))
            .map(|i| (k[i - stride] * k[i + stride] / (k[i] * k[i])).ln())
            .filter(|difference| difference.is_finite());
        let (sum, count) = differences.fold((0.0, 0.0), |(sum, n), d| (sum + d * d, n + 1.0));
        (sum / f64::max(count, 1.0)).sqrt()
    }
}

/// The variance of `z(x − step) − 2 z(x) + z(x + step)` along `axis`.
fn second_difference(covariance: &dyn Covariance, axis: Axis, step: f64) -> f64 {
    let at = |lag: f64| covariance.at(Axis::ALL.map(|other| if other == axis { lag } else { 0.0 }));
    6.0 * at(0.0) - 8.0 * at(step) + 2.0 * at(2.0 * step)
}

/// For short steps, that variance is proportional to `step^2ν`, up to `ν = 2`.
fn smoothness(covariance: &dyn Covariance, axis: Axis, size: f64) -> f64 {
    let reach = covariance.reach(0.5)[axis.index()];
    let step = if reach.is_finite() { reach } else { size } / 256.0;
    let [short, long] = [step, 2.0 * step].map(|step| second_difference(covariance, axis, step));
    if short > 0.0 { (long / short).log2() / 2.0 } else { f64::INFINITY }
}
