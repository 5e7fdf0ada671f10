//! Numbers of a solution that other crates define.

use std::fmt::Debug;

use permea_grid::{Number, Point};

use crate::{Discretization, DiscretizationError, System};

/// A number that sums up a solution, on any grid. [`Quantity`](crate::Quantity) has the usual ones.
///
/// It is made ready once for each grid, and then measured once for each solved system, in all its
/// lanes at a time. [`Discretization::pressure_in`] and [`Discretization::face_flow`] read the
/// solution.
pub trait Functional: Debug + Send + Sync + 'static {
    /// What is worked out once for a grid, such as cells and their weights.
    type Probe: Send + Sync + 'static;

    /// Prepares for one grid.
    ///
    /// # Errors
    /// If the functional is not defined for the problem.
    fn probe(&self, scheme: &Discretization) -> Result<Self::Probe, DiscretizationError>;

    /// The value in each lane of a solved system.
    fn measure<T: Number<Real = f64>>(
        probe: &Self::Probe,
        scheme: &Discretization,
        system: &System<T>,
    ) -> T;

    /// How the value depends on the solution.
    fn nature(&self, _probe: &Self::Probe, _scheme: &Discretization) -> Nature {
        Nature::default()
    }
}

/// What a solver or an estimator may assume of a [`Functional`]. The default assumes nothing.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Nature {
    /// A solver's error in it grows with the range of the pressure in the cells.
    pub follows_pressure: bool,
    /// That range alone sets the error, whatever the size of the value, as for a cell's pressure.
    pub ignores_size: bool,
    /// See [`Probe::is_energy`](crate::Probe::is_energy).
    pub is_energy: bool,
    /// See [`Discretization::is_given`].
    pub is_given: bool,
    /// It depends on the permeability alone, and not on how that is split into a known part and a
    /// factor.
    pub ignores_split: bool,
    /// It may take one value in many samples, as an indicator does.
    pub has_atoms: bool,
    /// The point that it depends on most, which a grid must tell from what lies nearby.
    pub site: Option<Site>,
}

/// What a functional reads at a point.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Site {
    /// The pressure.
    Pressure(Point),
    /// A flux.
    Flux(Point),
    /// The start of a path.
    Path(Point),
}
