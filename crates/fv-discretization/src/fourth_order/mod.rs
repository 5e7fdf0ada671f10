//! The fourth-order scheme of Kumar, Oosterlee and Dwight, *A multigrid multilevel Monte Carlo
//! method using high-order finite-volume scheme for lognormal diffusion problems* (2017), §3.2.

mod assembly;
mod closures;
mod fluxes;
mod layout;
mod quantities;

use permea_grid::{Axis, FaceOperator, Field, Grid, Number};

use crate::vertices::bad_value;
use crate::{
    Condition, Conditions, Discretization, DiscretizationError, Faces, Permeability, System,
};
pub(crate) use fluxes::Fluxes;
pub(crate) use quantities::Interpolant;

/// The order of accuracy, for smooth data.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Order {
    /// Two-point fluxes.
    #[default]
    Second,
    /// A stencil of 21 points, or of 5 in one dimension. Its matrix is not symmetric.
    ///
    /// The unknowns are point values at the cell centres. On a face between cells `i` and `i + 1`,
    /// `h ∂u/∂x` is `ρ = [27(uᵢ₊₁ − uᵢ) − (uᵢ₊₂ − uᵢ₋₁)]/24`, and the mean of `h k ∂u/∂x` is
    /// `A (ρ + δ²ρ/24) + S δρ/12`. Here `δ` and `δ²` are central differences along the line of
    /// faces, and `A` and `S` are the mean of `k` on the face and its change along it. Cells beyond
    /// a side come from the quartic that meets the side's condition.
    ///
    /// It needs [`Faces::Point`] or [`Faces::Simpson`], even cells in one or two dimensions, five or
    /// more along each axis, a positive permeability that is a function of position, and a given
    /// pressure on some side. It has no wells or periodic sides.
    Fourth,
}

/// The action `out ← A u` of the fourth-order operator.
pub type Apply<'a, T> = &'a mut dyn FnMut(&[T], &mut [T]);

/// A corner's ghost cell is extrapolated from this many others.
const LEAST_CELLS: usize = 5;

impl Discretization {
    /// As [`Discretization::new`], at either order.
    ///
    /// # Errors
    /// Also if [`Order::Fourth`] cannot serve the problem.
    pub fn with_order(
        grid: &Grid,
        permeability: &Permeability,
        conditions: &Conditions,
        faces: Faces,
        order: Order,
    ) -> Result<Self, DiscretizationError> {
        if order == Order::Second {
            return Self::new(grid, permeability, conditions, faces);
        }
        if let Some(part) =
            conditions.aquifer().map(|_| "an aquifer").or(conditions.iterated_part())
        {
            return Err(DiscretizationError::Unsupported { method: "order 4", part });
        }
        check(grid, permeability, conditions, faces)?;
        let mut scheme = Self { order, ..Self::new(grid, permeability, conditions, faces)? };
        let vertices = scheme.vertices.as_ref().expect("the faces take point values");
        if scheme.k.has_zeros() {
            return Err(DiscretizationError::FourthOrder("cannot serve inactive cells"));
        }
        for profile in grid.shape().axes().filter_map(|axis| vertices.profile(axis)) {
            if let Some(index) = profile.values().iter().position(|&k| k == 0.0) {
                return Err(bad_value(grid, profile, profile.shape().cell(index)));
            }
        }
        scheme.loads.source = source(grid, conditions)?;
        Ok(scheme)
    }

    /// The order of accuracy.
    pub fn order(&self) -> Order {
        self.order
    }

    /// [`solve`](Self::solve) for [`Order::Fourth`]. It calls `solver(A, B, f, u)`, where `A` applies
    /// the operator, and `B` is a two-point operator close to it, for a preconditioner.
    ///
    /// # Panics
    /// If the scheme has another order, or the system belongs to another grid.
    pub fn solve_fourth_order<T: Number<Real = f64>, R>(
        &self,
        system: &mut System<T>,
        solver: impl FnOnce(Apply<T>, &FaceOperator<T>, &[T], &mut [T]) -> R,
    ) -> R {
        assert_eq!(system.u.shape(), self.grid.shape(), "the system belongs to another grid");
        let System { operator, rhs, u, fluxes, .. } = system;
        let fluxes = fluxes.as_mut().expect("the scheme is of fourth order");
        self.guess(u);
        let apply = &mut |u: &[T], out: &mut [T]| fluxes.apply(u, out);
        let outcome = solver(apply, operator, rhs.values(), u.values_mut());
        fluxes.evaluate(u.values(), true);
        outcome
    }
}

fn check(
    grid: &Grid,
    permeability: &Permeability,
    conditions: &Conditions,
    faces: Faces,
) -> Result<(), DiscretizationError> {
    let shape = grid.shape();
    let has_pressure = |side| matches!(conditions.on(side), Condition::Pressure(_));
    let limits = [
        (shape.dimension() == 3, "serves one and two dimensions, not three"),
        (!faces.takes_point_values(), "needs point or Simpson faces"),
        (!grid.is_even(), "needs cells of one width along each axis"),
        (
            shape.axes().any(|axis| permeability.function(axis).is_none()),
            "needs a smooth permeability, given as a number or a formula: values in cells jump \
             from one cell to the next",
        ),
        (!conditions.wells.is_empty(), "cannot serve wells, where the pressure is not smooth"),
        (shape.axes().any(|axis| conditions.is_periodic(axis)), "has no periodic sides"),
        (!shape.sides().any(has_pressure), "needs a given pressure on at least one side"),
    ];
    if let Some((_, reason)) = limits.into_iter().find(|&(applies, _)| applies) {
        return Err(DiscretizationError::FourthOrder(reason));
    }
    match shape.axes().all(|axis| shape.count(axis) >= LEAST_CELLS) {
        true => Ok(()),
        false => Err(DiscretizationError::TooFewCells { shape, least: LEAST_CELLS }),
    }
}

/// The integral over each cell: its volume times `f + Σ δ²f/24`, with a term for each axis.
///
/// Beside the boundary, that takes `f` half a cell outside the domain. Where it is not finite
/// there, the next cell's `δ²f` is extrapolated.
fn source(grid: &Grid, conditions: &Conditions) -> Result<Option<Field>, DiscretizationError> {
    if conditions.source.constant() == Some(0.0) {
        return Ok(None);
    }
    let (shape, mut f) = (grid.shape(), Field::zeros(grid));
    for cell in shape.cells() {
        f[cell] = conditions.source.checked(grid.centre(cell), || "the source".into())?;
    }
    let neighbour = |cell, axis: Axis, step: isize| {
        let (a, mut point) = (axis.index(), grid.centre(cell));
        let inside = |steps: isize| {
            let mut other: [usize; 3] = cell;
            other[a] = other[a].wrapping_add_signed(steps);
            shape.contains(other).then(|| f[other])
        };
        point[a] += step as f64 * grid.widths(axis)[0];
        let outside = || conditions.source.checked(point, String::new).ok();
        inside(step).or_else(outside).unwrap_or_else(|| {
            let terms = closures::CUBIC.iter().zip(0..);
            terms.filter_map(|(weight, back)| Some(weight * inside(-step * back)?)).sum()
        })
    };
    Ok(Some(Field::from_fn(grid, |cell| {
        let curvature = |axis| neighbour(cell, axis, -1) - 2.0 * f[cell] + neighbour(cell, axis, 1);
        grid.volume(cell) * (f[cell] + shape.axes().map(curvature).sum::<f64>() / 24.0)
    })))
}
