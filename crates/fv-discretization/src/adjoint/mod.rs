//! The gradient of a weighted sum of quantities, for the price of one more solve.
//!
//! Let R(u, p) be the net inflow of each cell, and J = −∂R/∂u. A sum Q has the gradient
//! ∂Q/∂p + λ·∂R/∂p, where Jᵀλ = ∂Q/∂u. Both R and Q are sums of the flows through faces and
//! contacts, so each flow gets one weight, and passes it on to what it depends on.

mod contacts;
mod faces;
mod seeds;

use permea_grid::{Buffer, Field, Number};

use crate::{Discretization, DiscretizationError, Faces, Order, Storage, System, Term, Weighting};

/// Finds the derivatives of quantities by the logarithms of the factor in each cell and of the
/// [multipliers](Discretization::multiply), in every lane.
///
/// [`add`](Self::add) the quantities of a solved system, and then [`solve`](Self::solve). In time,
/// do so for every step, from the last to the first.
#[derive(Debug, Clone)]
pub struct Adjoint<T: Number = f64> {
    /// ∂Q/∂u.
    load: Field<T>,
    lambda: Field<T>,
    /// The weight in Q of the flow up each axis through each face, of the inflow through each
    /// contact, and of all that storage releases.
    faces: Vec<Field<T>>,
    contacts: Vec<Vec<T>>,
    storage: T,
    by_factor: Field<T>,
    by_multiplier: Vec<T>,
    scratch: Buffer<T>,
}

/// The step in time that led to a solved system.
#[derive(Debug, Clone, Copy)]
pub struct Stepped<'a, T> {
    /// What the cells store.
    pub storage: &'a Storage,
    /// Its length.
    pub length: f64,
    /// The heads before it.
    pub earlier: &'a [T],
}

impl<T: Number<Real = f64>> Adjoint<T> {
    /// Sets up for `scheme`, and for every scheme made from it [`under`](Discretization::under)
    /// other conditions.
    ///
    /// # Errors
    /// Unless the scheme has harmonic or arithmetic faces between uniform cells, and any water
    /// table has upstream weighting.
    pub fn new(scheme: &Discretization) -> Result<Self, DiscretizationError> {
        let shape = scheme.grid.shape();
        let refuse = |part| Err(DiscretizationError::Unsupported { method: "a gradient", part });
        if scheme.order != Order::Second || scheme.faces.is_some_and(Faces::takes_point_values) {
            return refuse("order 4, or faces that take point values");
        } else if scheme.faces.is_none() {
            return refuse("a scheme of your own");
        } else if matches!(scheme.water_table(), Some((_, Weighting::Harmonic))) {
            return refuse("a water table with harmonic weighting");
        } else if shape.axes().any(|axis| scheme.k.cut_cells(axis).next().is_some()) {
            return refuse("averages over cut cells");
        }
        Ok(Self {
            load: Field::zeros(shape),
            lambda: Field::zeros(shape),
            faces: shape.axes().map(|axis| Field::zeros(shape.faces(axis))).collect(),
            contacts: Vec::new(),
            storage: T::ZERO,
            by_factor: Field::zeros(shape),
            by_multiplier: Vec::new(),
            scratch: Buffer::zeros(shape.len()),
        })
    }

    /// Begins a new sum.
    pub fn clear(&mut self) {
        let fields = [&mut self.load, &mut self.by_factor].into_iter().chain(&mut self.faces);
        fields.for_each(|field| field.values_mut().fill(T::ZERO));
        self.contacts.iter_mut().for_each(Vec::clear);
        self.by_multiplier.clear();
        self.storage = T::ZERO;
    }

    /// Adds the part of the gradient that passes through `system`, which was assembled for `factor`.
    ///
    /// It calls `solver(f, λ)` to solve Jᵀλ = f from λ = 0, and returns what that returns. J is the
    /// system's own operator, or the [Jacobian](crate::Newton::jacobian) of an iterated scheme.
    /// After a `step`, what Q owes to the earlier heads is kept for the next call.
    ///
    /// # Panics
    /// If anything belongs to another grid.
    pub fn solve<R>(
        &mut self,
        (scheme, system, factor): (&Discretization, &System<T>, &Field<T>),
        step: Option<Stepped<T>>,
        solver: impl FnOnce(&[T], &mut [T]) -> R,
    ) -> R {
        self.fit(scheme);
        let released = std::mem::replace(&mut self.storage, T::ZERO);
        match step {
            Some(step) if released != T::ZERO => {
                step.storage.capacities(system.u.values(), step.length, &mut self.scratch);
                let cells = self.load.values_mut().iter_mut().zip(&*self.scratch);
                cells.for_each(|(load, &capacity)| *load -= released * capacity);
            }
            Some(_) => {}
            None => scheme.regions.centre_transposed(&scheme.grid, self.load.values_mut()),
        }
        let (load, lambda) = (self.load.values_mut(), self.lambda.values_mut());
        scheme.regions.visit_idle(&scheme.loads, |index| load[index] = T::ZERO);
        lambda.fill(T::ZERO);
        let outcome = solver(load, lambda);
        scheme.regions.visit_idle(&scheme.loads, |index| lambda[index] = T::ZERO);

        load.fill(T::ZERO);
        if let Some(Stepped { storage, length, earlier }) = step {
            storage.capacities(earlier, length, load);
            load.iter_mut().zip(&*lambda).for_each(|(load, &lambda)| *load *= lambda + released);
        }
        for axis in scheme.grid.shape().axes() {
            self.pass_through_faces(scheme, system, factor, axis);
        }
        self.pass_through_contacts(scheme, system);
        outcome
    }

    /// The derivative by the logarithm of the factor in each cell.
    pub fn by_log_factor(&self) -> &Field<T> {
        &self.by_factor
    }

    /// The derivative by the logarithm of the multiplier of a well or feature.
    ///
    /// # Errors
    /// If the problem lacks that term.
    pub fn by_log_multiplier(
        &self,
        scheme: &Discretization,
        term: Term,
    ) -> Result<T, DiscretizationError> {
        let place = scheme.loads.place(term)?;
        Ok(place.and_then(|place| self.by_multiplier.get(place)).copied().unwrap_or(T::ZERO))
    }

    /// Makes room for the exchanges, which differ between the schemes of the periods in time.
    fn fit(&mut self, scheme: &Discretization) {
        let count = scheme.loads.exchanges.len().max(self.contacts.len());
        self.contacts.resize(count, Vec::new());
        self.by_multiplier.resize(count, T::ZERO);
    }
}
