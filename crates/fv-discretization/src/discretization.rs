//! A scheme on one grid.

use std::sync::Arc;

use permea_grid::{Axis, Cell, FaceOperator, Field, Grid, Number, Shape};

use crate::aquifer::Layers;
use crate::exchanges::{Contact, Drive, Exchange, Route};
use crate::loads::Loads;
use crate::regions::Regions;
use crate::rock::CellPermeability;
use crate::vertices::Vertices;
use crate::{
    Conditions, Connectivity, DiscretizationError, Faces, Order, Permeability, Scheme, System,
    Weighting,
};

const POINT_VALUES: &str = "order 4, and faces that take point values,";

/// Two-point fluxes `t (u − u_neighbour)` on one grid, balanced in every cell.
///
/// A side with a given pressure lies half a cell from the centres beside it. Sources and boundary
/// values are taken at the centres of cells and faces. The operator is symmetric and positive
/// definite, but for empty rows where nothing flows. [`Discretization::with_order`] also gives the
/// scheme of [`Order::Fourth`].
///
/// It is immutable, so threads share it while each keeps its own [`System`].
#[derive(Debug, Clone)]
pub struct Discretization {
    pub(crate) grid: Grid,
    pub(crate) permeability: Permeability,
    pub(crate) k: CellPermeability,
    /// `k` before the conditions closed any cell or face.
    pub(crate) open_k: CellPermeability,
    pub(crate) layers: Option<Arc<Layers>>,
    /// The built-in rule, unless the scheme is the caller's own.
    pub(crate) faces: Option<Faces>,
    pub(crate) scheme: Arc<dyn Scheme>,
    pub(crate) loads: Loads,
    pub(crate) regions: Regions,
    pub(crate) order: Order,
    pub(crate) is_steady: bool,
    pub(crate) is_iterated: bool,
    /// Present if the faces take point values.
    pub(crate) vertices: Option<Vertices>,
}

impl Discretization {
    /// Checks the problem and prepares it for assembly.
    ///
    /// # Errors
    /// If a value is out of range, something does not fit the grid, or a region without a given
    /// pressure has sources that do not balance.
    pub fn new(
        grid: &Grid,
        permeability: &Permeability,
        conditions: &Conditions,
        faces: Faces,
    ) -> Result<Self, DiscretizationError> {
        Self::build(grid, permeability, conditions, faces, true)
    }

    pub(crate) fn build(
        grid: &Grid,
        permeability: &Permeability,
        conditions: &Conditions,
        faces: Faces,
        is_steady: bool,
    ) -> Result<Self, DiscretizationError> {
        conditions.check(grid.shape())?;
        let (mut k, part) = (permeability.on(grid)?, conditions.iterated_part());
        let layers = conditions.aquifer().map(|aquifer| aquifer.on(grid, &k)).transpose()?;
        layers.iter().for_each(|layers| k.thicken(grid, &layers.thicknesses));
        let geometry = (layers.is_some() || permeability.geometry().count() > 0)
            .then_some("layers or factors on faces");
        if let Some(part) = part.or(geometry).filter(|_| faces.takes_point_values()) {
            return Err(DiscretizationError::Unsupported { method: POINT_VALUES, part });
        }
        let open_k = k.clone();
        let (loads, regions) = load(grid, &mut k, conditions, [is_steady, part.is_some()], None)?;
        let mut scheme = Self {
            grid: grid.clone(),
            permeability: permeability.clone(),
            k,
            open_k,
            layers: layers.map(Arc::new),
            faces: Some(faces),
            scheme: faces.scheme(),
            loads,
            regions,
            order: Order::Second,
            is_steady,
            is_iterated: part.is_some(),
            vertices: None,
        }
        .pinned()?;
        if faces.takes_point_values() {
            scheme.vertices = Some(Vertices::new(&scheme, faces)?);
        }
        Ok(scheme)
    }

    /// The [iterated](Self::is_iterated) scheme for the same rock and aquifer under other
    /// conditions, steady or with storage. A [`System`] may pass from one such scheme to another
    /// with its heads, by being [assembled](Self::assemble).
    ///
    /// # Errors
    /// As for [`new`](Self::new), and if the faces take point values.
    pub fn under(
        &self,
        conditions: &Conditions,
        is_steady: bool,
    ) -> Result<Self, DiscretizationError> {
        if self.vertices.is_some() {
            let part = "samples in time or uncertain multipliers";
            return Err(DiscretizationError::Unsupported { method: POINT_VALUES, part });
        }
        conditions.check(self.grid.shape())?;
        let mut k = self.open_k.clone();
        // With storage, all active cells flow whatever the conditions are.
        let regions = (!self.is_steady).then_some(&self.regions);
        let (loads, regions) = load(&self.grid, &mut k, conditions, [is_steady, true], regions)?;
        Self {
            grid: self.grid.clone(),
            permeability: self.permeability.clone(),
            k,
            open_k: self.open_k.clone(),
            layers: self.layers.clone(),
            scheme: Arc::clone(&self.scheme),
            loads,
            regions,
            is_steady,
            is_iterated: true,
            vertices: None,
            ..*self
        }
        .pinned()
    }

    /// Whether it is solved by [`Newton`](crate::Newton), and not by [`solve`](Self::solve): under a
    /// water table, and with features or leaky sides.
    pub fn is_iterated(&self) -> bool {
        self.is_iterated
    }

    /// Whether every flow is linear in the heads.
    pub fn is_linear(&self) -> bool {
        let mut contacts = self.loads.exchanges.iter().flat_map(|exchange| &exchange.contacts);
        self.water_table().is_none() && contacts.all(|contact| contact.range == Contact::UNBOUNDED)
    }

    pub(crate) fn water_table(&self) -> Option<(&Layers, Weighting)> {
        let layers = self.layers.as_deref()?;
        Some((layers, layers.weighting?))
    }

    pub(crate) fn pinned(mut self) -> Result<Self, DiscretizationError> {
        let pins: Vec<_> = self.regions.pins().map(|cell| self.pin(cell)).collect();
        if let Some(pin) = pins.first().filter(|_| self.water_table().is_some()) {
            let (shape, cell) = (self.grid.shape(), pin.contacts[0].cell);
            return Err(DiscretizationError::Unanchored { shape, cell });
        }
        self.loads.exchanges.extend(pins);
        Ok(self)
    }

    /// Holds a cell at 0, as firmly as its faces join it to its neighbours.
    fn pin(&self, cell: Cell) -> Exchange {
        let faces = self.grid.shape().sides().filter_map(|side| self.face_to(cell, side, [1.0; 2]));
        let geometry = faces.filter(|&(next, _)| next != cell).map(|(_, t)| t).sum();
        let contacts = vec![Contact::new(cell, 1.0, geometry, 0.0)];
        Exchange { route: Route::Pin, drive: Drive::Head, contacts, is_uniform: true }
    }

    /// The same problem with another two-point scheme in place of its [`Faces`].
    ///
    /// # Panics
    /// If the faces [take point values](Faces::takes_point_values).
    #[must_use]
    pub fn with_scheme(self, scheme: Arc<dyn Scheme>) -> Self {
        assert!(self.vertices.is_none(), "a scheme takes its permeability from cells");
        Self { faces: None, scheme, ..self }
    }

    /// Sets `factor` so that [`assemble`](Self::assemble) gives the system for another
    /// permeability, and returns whether there is such a factor. There is none if the two differ
    /// in their inactive cells or their anisotropy, or if the faces take point values.
    ///
    /// # Errors
    /// If that permeability is out of range, or does not fit the grid.
    ///
    /// # Panics
    /// If `factor` does not have the [`factor_shape`](Self::factor_shape).
    pub fn factor_to(
        &self,
        other: &Permeability,
        factor: &mut Field,
    ) -> Result<bool, DiscretizationError> {
        assert_eq!(factor.shape(), self.factor_shape(), "the factor belongs to another grid");
        // Regions may have closed some cells of `self.k`.
        let (own, other) = (self.permeability.on(&self.grid)?, other.on(&self.grid)?);
        Ok(self.vertices.is_none() && own.divide(&other, factor))
    }

    /// The shape of the factor that [`assemble`](Self::assemble) takes: the cells, or `2n + 1`
    /// points along an axis of `n` cells if the faces [take point values](Faces::takes_point_values).
    pub fn factor_shape(&self) -> Shape {
        self.vertices.as_ref().map_or(self.grid.shape(), |vertices| vertices.shape)
    }

    /// The grid.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The cells that take no part in the flow.
    pub fn connectivity(&self) -> Connectivity {
        self.regions.connectivity
    }

    /// Solves `A u = f` by calling `solver(A, f, u)` with a first guess in `u`, and returns what
    /// that returns. The system then holds the solution, for [`measure`](Self::measure),
    /// [`pressure`](Self::pressure) and [`velocity`](Self::velocity).
    ///
    /// # Panics
    /// If the system belongs to another grid, or the scheme is [iterated](Self::is_iterated), or is of
    /// fourth order and so needs [`solve_fourth_order`](Self::solve_fourth_order).
    pub fn solve<T: Number<Real = f64>, R>(
        &self,
        system: &mut System<T>,
        solver: impl FnOnce(&FaceOperator<T>, &[T], &mut [T]) -> R,
    ) -> R {
        assert_eq!(system.u.shape(), self.grid.shape(), "the system belongs to another grid");
        assert_eq!(self.order, Order::Second, "this order needs `solve_fourth_order`");
        assert!(!self.is_iterated, "this scheme needs `Newton`");
        self.guess(&mut system.u);
        let u = system.u.values_mut();
        self.regions.fill_idle(u, |_| 0.0);
        let outcome = solver(&system.operator, system.rhs.values(), u);
        self.regions.fill_idle(u, |pressure| pressure);
        self.regions.centre(&self.grid, u, -self.loads.datum);
        outcome
    }

    /// The pressure of a solved system. It is 0 in the cells that have none.
    pub fn pressure<T: Number<Real = f64>>(&self, system: &System<T>) -> Field<T> {
        Field::from_fn(&self.grid, |cell| self.pressure_in(system, cell))
    }

    /// [`pressure`](Self::pressure) in one cell.
    #[inline]
    pub fn pressure_in<T: Number<Real = f64>>(&self, system: &System<T>, cell: Cell) -> T {
        match self.has_pressure(cell) {
            true => system.u[cell] + T::splat(self.loads.datum),
            false => T::ZERO,
        }
    }

    /// [`pressure`](Self::pressure) in one lane, without allocating.
    ///
    /// # Panics
    /// If `pressure` does not have a value for each cell.
    pub fn pressure_into<T: Number<Real = f64>>(
        &self,
        system: &System<T>,
        lane: usize,
        pressure: &mut [f64],
    ) {
        assert_eq!(pressure.len(), self.grid.shape().len());
        for (index, (pressure, u)) in pressure.iter_mut().zip(system.u.values()).enumerate() {
            *pressure = if self.regions.has_pressure(index) {
                u.lanes()[lane] + self.loads.datum
            } else {
                0.0
            };
        }
    }

    /// Whether a cell has a pressure, which inactive cells and islands do not.
    pub fn has_pressure(&self, cell: Cell) -> bool {
        self.regions.has_pressure(self.grid.shape().index(cell))
    }

    /// The solution for constant `k` if there is a pressure drop along an axis, and otherwise 0.
    pub(crate) fn guess<T: Number>(&self, u: &mut Field<T>) {
        let grid = &self.grid;
        let drop = grid.shape().axes().find_map(|axis| Some((axis, self.loads.drop_along(axis)?)));
        let (axis, [lower, upper]) = drop.unwrap_or((Axis::Y, [0.0; 2]));
        let slope = (upper - lower) / grid.size(axis);
        let at = |i| T::splat(lower + slope * (grid.midpoint(axis, i) - grid.edge(axis, 0)));
        let nx = grid.shape().count(Axis::X);
        for (line, first) in grid.shape().lines().enumerate() {
            match axis {
                Axis::X if line > 0 => u.values_mut().copy_within(..nx, line * nx),
                Axis::X => u.line_mut(first).iter_mut().enumerate().for_each(|(i, u)| *u = at(i)),
                _ => u.line_mut(first).fill(at(first[axis.index()])),
            }
        }
    }
}

/// The loads and the regions, which are the given ones if the problem is not steady.
fn load(
    grid: &Grid,
    k: &mut CellPermeability,
    conditions: &Conditions,
    [is_steady, is_iterated]: [bool; 2],
    regions: Option<&Regions>,
) -> Result<(Loads, Regions), DiscretizationError> {
    let mut loads = Loads::new(grid, k, conditions, is_iterated)?;
    let regions = match regions {
        _ if is_steady => Regions::new(grid, conditions, k, &mut loads)?,
        Some(regions) => regions.clone(),
        None => Regions::with_storage(grid, conditions, k)?,
    };
    Ok((loads, regions))
}
