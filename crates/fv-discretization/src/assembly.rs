//! From permeability to the linear system.

use permea_grid::{Axis, Cell, FaceOperator, Field, Number};

use crate::exchanges::Route;
use crate::fourth_order::Fluxes;
use crate::scheme::Factor;
use crate::vertices::{Vertices, cell_vertex, face_of};
use crate::{Discretization, Order};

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
}

impl<T: Number> System<T> {
    /// The operator `A`; at fourth order, the two-point operator that preconditions it.
    pub fn operator(&self) -> &FaceOperator<T> {
        &self.operator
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
        let exchanges = self.loads.exchanges.iter();
        let mut system = System {
            operator: periodic.fold(FaceOperator::zeros(shape), FaceOperator::periodic),
            rhs: Field::zeros(shape),
            u: Field::zeros(shape),
            conductances: exchanges.map(|of| vec![T::ZERO; of.contacts.len()]).collect(),
            factor: self.vertices.as_ref().map(|v| Field::constant(v.shape, T::splat(1.0))),
            fluxes: (self.order == Order::Fourth).then(|| Fluxes::zeros(self)),
        };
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
        let strides = [shape.stride(Axis::Y), shape.stride(Axis::Z)];
        self.fill(Factor { values: factor.values(), strides }, system);
    }

    fn fill<T: Number<Real = f64>>(&self, factor: Factor<T>, system: &mut System<T>) {
        for axis in self.grid.shape().axes() {
            self.fill_faces(axis, factor, system.operator.faces_mut(axis));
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
                *c = factor(cell) * T::splat(contact.permeability) * T::splat(contact.geometry);
                match exchange.route {
                    _ if !exchange.is_held() => {}
                    // Point values have set every face already.
                    Route::Side(side) if self.vertices.is_some() => *c = operator.face(cell, side),
                    Route::Side(side) => operator.faces_mut(side.axis())[face_of(cell, side)] = *c,
                    Route::Inside | Route::Pin => operator.sink_mut()[cell] += *c,
                }
            }
            exchange.inflows(conductances, |_| T::ZERO).for_each(|(cell, q)| rhs[cell] += q);
        }
    }
}
