//! From permeability to the linear system.

use permea_grid::{Axis, Cell, FaceOperator, Field, Number};

use crate::exchanges::{Drive, Route};
use crate::fourth_order::Fluxes;
use crate::scheme::Factor;
use crate::vertices::{Vertices, cell_vertex, face_of};
use crate::{Discretization, DiscretizationError, Flows, Order, Term};

/// The equations `A u = f` of one [`Discretization`], and their solution once it is found.
///
/// The unknowns are the pressures less the lowest one given.
#[derive(Debug, Clone)]
pub struct System<T: Number = f64> {
    pub(crate) operator: FaceOperator<T>,
    pub(crate) rhs: Field<T>,
    pub(crate) u: Field<T>,
    /// The conductance of each contact of each exchange.
    pub(crate) conductances: Vec<Vec<T>>,
    /// The factor, if the faces take point values.
    pub(crate) factor: Option<Field<T>>,
    /// The operator, if it is of fourth order.
    pub(crate) fluxes: Option<Fluxes<T>>,
    /// What storage gave and took in the last step in time.
    pub(crate) released: Flows<T>,
    /// Present if the scheme is iterated. The operator then has only the faces between cells, and
    /// the right-hand side only the source.
    pub(crate) state: Option<State<T>>,
}

/// What an iteration needs of a sample, and the flows that it has found.
#[derive(Debug, Clone)]
pub(crate) struct State<T: Number> {
    /// Under a water table: the factor, and the faces along the layers when these are full.
    pub factor: Option<Field<T>>,
    pub saturated: Vec<Field<T>>,
    /// For each exchange: its multiplier, the inflow of each contact, and what its pumps lack.
    pub multipliers: Vec<T>,
    pub inflows: Vec<Vec<T>>,
    pub shortfalls: Vec<T>,
    /// Whether it has been assembled since it was last solved.
    pub is_new: bool,
}

impl<T: Number> System<T> {
    pub(crate) fn state_mut(&mut self) -> &mut State<T> {
        self.state.as_mut().expect("the scheme is iterated")
    }

    /// The operator `A`; at fourth order, the two-point operator that preconditions it.
    pub fn operator(&self) -> &FaceOperator<T> {
        &self.operator
    }

    /// The unknowns `u`. Those of an [iterated](Discretization::is_iterated) scheme are its heads.
    pub fn unknowns(&self) -> &[T] {
        self.u.values()
    }

    /// The right-hand side `f`.
    pub fn rhs(&self) -> &Field<T> {
        &self.rhs
    }
}

impl Discretization {
    /// The system for the permeability as it was given.
    pub fn system<T: Number<Real = f64>>(&self) -> System<T> {
        let shape = self.grid.shape();
        let periodic = shape.axes().filter(|axis| self.loads.periodic[axis.index()]);
        let state = || State {
            factor: self.water_table().map(|_| Field::constant(shape, T::splat(1.0))),
            saturated: Vec::new(),
            multipliers: Vec::new(),
            inflows: Vec::new(),
            shortfalls: Vec::new(),
            is_new: true,
        };
        let mut system = System {
            operator: periodic.fold(FaceOperator::zeros(shape), FaceOperator::periodic),
            rhs: Field::zeros(shape),
            u: Field::zeros(shape),
            conductances: Vec::new(),
            factor: self.vertices.as_ref().map(|v| Field::constant(v.shape, T::splat(1.0))),
            fluxes: (self.order == Order::Fourth).then(|| Fluxes::zeros(self)),
            released: Flows::NONE,
            state: self.is_iterated.then(state),
        };
        self.fit(&mut system);
        if self.vertices.is_some() {
            self.fill_from_points(&mut system);
            return system;
        }
        let ones = vec![T::splat(1.0); shape.count(Axis::X)];
        self.fill(Factor { values: &ones, strides: [0, 0] }, &mut system);
        system
    }

    /// Refills `system`, without allocating, for the permeability times `factor` along every axis.
    /// The factor has the [`factor_shape`](Self::factor_shape), and must be positive for the
    /// operator to be definite.
    ///
    /// # Panics
    /// If the factor or the system belongs to another grid.
    pub fn assemble<T: Number<Real = f64>>(&self, factor: &Field<T>, system: &mut System<T>) {
        let shape = self.grid.shape();
        let fits = factor.shape() == self.factor_shape() && system.u.shape() == shape;
        assert!(fits, "the grids differ");
        if let Some(own) = &mut system.factor {
            own.values_mut().copy_from_slice(factor.values());
            return self.fill_from_points(system);
        }
        if let Some(own) = system.state.as_mut().and_then(|state| state.factor.as_mut()) {
            own.values_mut().copy_from_slice(factor.values());
        }
        self.fit(system);
        self.fill(Factor::of(shape, factor.values()), system);
    }

    /// Multiplies the conductances or the rates of a well or feature by a number in each lane, from
    /// the next [`assemble`](Self::assemble) on.
    ///
    /// # Errors
    /// If the problem lacks that term, or the term has nothing to multiply.
    ///
    /// # Panics
    /// If the scheme is not [iterated](Self::is_iterated).
    pub fn multiply<T: Number<Real = f64>>(
        &self,
        system: &mut System<T>,
        term: Term,
        multiplier: T,
    ) -> Result<(), DiscretizationError> {
        let refuse = |part| DiscretizationError::Unsupported { method: "a multiplier", part };
        if let Some(cell) = self.regions.pins().next() {
            return Err(DiscretizationError::Unanchored { shape: self.grid.shape(), cell });
        }
        let place = self.loads.place(term)?.filter(|_| !matches!(term, Term::Side(_)));
        let place = place.ok_or(refuse("a side, the source or the storage"))?;
        if self.loads.exchanges[place].drive == Drive::Fixed {
            return Err(refuse("a fixed head"));
        }
        system.state_mut().multipliers[place] = multiplier;
        Ok(())
    }

    /// Makes room for the exchanges, which differ between the schemes of the periods in time.
    fn fit<T: Number<Real = f64>>(&self, system: &mut System<T>) {
        let exchanges = &self.loads.exchanges;
        let fit = |lists: &mut Vec<Vec<T>>| {
            lists.resize(exchanges.len(), Vec::new());
            lists
                .iter_mut()
                .zip(exchanges)
                .for_each(|(list, of)| list.resize(of.contacts.len(), T::ZERO));
        };
        fit(&mut system.conductances);
        if let Some(state) = &mut system.state {
            fit(&mut state.inflows);
            state.multipliers.resize(exchanges.len(), T::splat(1.0));
            state.shortfalls.resize(exchanges.len(), T::ZERO);
            state.is_new = true;
        }
    }

    fn fill<T: Number<Real = f64>>(&self, factor: Factor<T>, system: &mut System<T>) {
        for axis in self.grid.shape().axes() {
            let t = system.operator.faces_mut(axis);
            self.fill_faces(axis, factor, t);
            let Some(state) = &mut system.state else { continue };
            self.obstruct(axis, &state.multipliers, |_| T::splat(1.0), t);
            match state.saturated.get_mut(axis.index()) {
                Some(saturated) => saturated.values_mut().copy_from_slice(t.values()),
                None if axis != Axis::Z && state.factor.is_some() => {
                    state.saturated.push(t.clone())
                }
                None => {}
            }
        }
        self.fill_loads(|cell| factor.line(cell)[0], system);
    }

    /// The vertices and the factor on them, of a scheme whose faces take point values.
    pub(crate) fn point_values<'a, T: Number>(
        &'a self,
        system: &'a System<T>,
    ) -> (&'a Vertices, &'a Field<T>) {
        let both = self.vertices.as_ref().zip(system.factor.as_ref());
        both.expect("the system belongs to another scheme")
    }

    fn fill_from_points<T: Number<Real = f64>>(&self, system: &mut System<T>) {
        let both = self.vertices.as_ref().zip(system.factor.take());
        let (vertices, factor) = both.expect("the system belongs to another scheme");
        vertices.fill(&factor, &mut system.operator);
        match self.order {
            Order::Second => self.fill_loads(|c| factor[cell_vertex(vertices.shape, c)], system),
            Order::Fourth => self.fill_fourth_order(vertices, &factor, system),
        }
        system.factor = Some(factor);
    }

    /// The exchanges and the right-hand side, once the faces between cells are filled.
    fn fill_loads<T: Number<Real = f64>>(
        &self,
        factor: impl Fn(Cell) -> T,
        system: &mut System<T>,
    ) {
        let System { operator, rhs, conductances, .. } = system;
        match &self.loads.source {
            None => rhs.values_mut().fill(T::ZERO),
            Some(source) => {
                let cells = rhs.values_mut().iter_mut().zip(source.values());
                cells.for_each(|(f, &source)| *f = T::splat(source));
            }
        }
        if operator.sink().is_some() {
            operator.sink_mut().values_mut().fill(T::ZERO);
        }
        for (exchange, conductances) in self.loads.exchanges.iter().zip(conductances) {
            for (contact, c) in exchange.contacts.iter().zip(&mut *conductances) {
                let cell = contact.cell;
                let factor = if exchange.is_in_rock() { factor(cell) } else { T::splat(1.0) };
                *c = factor * T::splat(contact.permeability) * T::splat(contact.geometry);
                match exchange.route {
                    _ if !exchange.is_held() || self.is_iterated => {}
                    // Point values have set every face already.
                    Route::Side(side) if self.vertices.is_some() => *c = operator.face(cell, side),
                    Route::Side(side) => operator.faces_mut(side.axis())[face_of(cell, side)] = *c,
                    Route::Bore | Route::Cells | Route::Surface | Route::Pin => {
                        operator.sink_mut()[cell] += *c
                    }
                }
            }
            if !self.is_iterated {
                exchange.inflows(conductances, |_| T::ZERO).for_each(|(cell, q)| rhs[cell] += q);
            }
        }
    }
}
