//! The pressure as an expansion, and what follows from it.

use std::fmt;
use std::sync::Arc;

use permea_fv_discretization::network::Form;
use permea_fv_discretization::{Discretization, Quantity};
use permea_grid::{Buffer, Cell, Field, Number};
use permea_multigrid::Report;

use crate::algebra::{Multiplier, dot};
use crate::forcing::Schemes;
use crate::tiles::{Lanes, Tiles};
use crate::{Basis, ChaosError, Expansion, Factor};

/// A deviation within this factor of the estimated error of the solver may be nothing else.
const DOUBT: f64 = 30.0;

/// The pressure `Σ u_k(x) ψ_k(ξ)`. Its fields hold 0 in the cells that have no pressure.
#[derive(Clone)]
pub struct Solution {
    pub(crate) multiplier: Arc<Multiplier>,
    pub(crate) schemes: Schemes,
    pub(crate) tiles: Tiles,
    /// Each term less the datum of its conditions.
    pub(crate) u: Buffer<Lanes>,
    /// The estimated error of the solver in each cell, as a norm over the terms.
    pub(crate) errors: Vec<f64>,
    pub(crate) report: Report,
}

impl Solution {
    /// How the solver fared. Unless it [converged](Report::converged), values are provisional.
    ///
    /// Residuals are those of [`Problem::tolerance`](crate::Problem::tolerance). Over steps in
    /// time, it has the sum of the iterations, the largest residual and the last history.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The scheme, which knows the grid and the cells that take no part in the flow.
    pub fn scheme(&self) -> &Discretization {
        self.schemes.mean()
    }

    /// The basis of the pressure.
    pub fn basis(&self) -> &Basis {
        &self.multiplier.basis
    }

    /// The random factor on the permeability.
    pub fn factor(&self) -> &Factor {
        &self.multiplier.factor
    }

    /// The mean pressure.
    pub fn mean(&self) -> Field {
        self.coefficient(0)
    }

    /// The standard deviation of the pressure.
    pub fn std(&self) -> Field {
        self.map(|u| dot(&u[1..], &u[1..]).sqrt())
    }

    /// The field `u_term`.
    ///
    /// # Panics
    /// If there is no such term.
    pub fn coefficient(&self, term: usize) -> Field {
        let datum = self.schemes.of_term(term).map_or(0.0, Discretization::datum);
        self.field(|tile, lane| self.tiles.tile(&self.u, tile)[term].lanes()[lane] + datum)
    }

    /// The pressure for these values of the variables, without another solve.
    ///
    /// # Panics
    /// If there is not one value for each variable.
    pub fn pressure(&self, xi: &[f64]) -> Field {
        let values = self.basis().values(xi);
        self.map(|u| dot(u, &values))
    }

    /// The expansion of a quantity: the projection on the basis of its value for this pressure.
    ///
    /// # Errors
    /// If it is not defined for the problem or is a travel time, or if it is an effective
    /// permeability and the conditions are random.
    pub fn quantity(&self, quantity: Quantity) -> Result<Expansion, ChaosError> {
        if matches!(quantity, Quantity::EffectivePermeability(_)) && self.schemes.0.len() > 1 {
            let reason = "an effective permeability needs conditions that are not random";
            return Err(ChaosError::Unsuitable(reason));
        }
        let form = |(_, scheme): &(usize, Discretization)| {
            scheme.form(quantity)?.ok_or(ChaosError::TravelTime)
        };
        let forms: Vec<Form> = self.schemes.0.iter().map(form).collect::<Result<_, _>>()?;
        let (multiplier, form, terms) = (&self.multiplier, &forms[0], self.tiles.width);
        let given = |part: &dyn Fn(&Form) -> f64| self.schemes.expand(terms, |i| part(&forms[i]));
        let u = |cell| self.tiles.at(&self.u, cell);
        let drop = |cell, to: Vec<f64>| -> Vec<f64> {
            u(cell).iter().zip(to).map(|(from, to)| from - to).collect()
        };

        let mut sum = given(&|form| form.constant);
        let flow = |(cell, weight): (usize, f64)| weight.abs() * multiplier.factor.at(cell)[0];
        let mut error = f64::EPSILON * form.constant.abs();
        for &(cell, weight) in &form.pressures {
            error += weight.abs() * self.errors[cell];
            sum.iter_mut().zip(u(cell)).for_each(|(sum, u)| *sum += weight * u);
        }
        for link in &form.links {
            let drop = drop(link.cells[0], u(link.cells[1]));
            let ends = link.cells.into_iter().zip(link.weights);
            error += ends.clone().map(flow).sum::<f64>()
                * link.cells.map(|c| self.errors[c]).iter().sum::<f64>();
            ends.for_each(|end| multiplier.add_at(end, &drop, &mut sum));
        }
        for (i, anchor) in form.anchors.iter().enumerate() {
            let drop = drop(anchor.cell, given(&|form| form.anchors[i].pressure));
            error += flow((anchor.cell, anchor.weight)) * self.errors[anchor.cell];
            multiplier.add_at((anchor.cell, anchor.weight), &drop, &mut sum);
        }
        if !form.divisor.is_empty() {
            sum = multiplier.divide(&sum, &form.divisor)?;
            error /= form.divisor.iter().copied().map(flow).sum::<f64>();
        }
        sum.iter_mut().zip(given(&|form| form.offset)).for_each(|(sum, offset)| *sum += offset);
        Ok(self.expansion(sum, error))
    }

    /// The expansion of the pressure in one cell, unless it has none or is not in the grid.
    pub fn cell(&self, cell: Cell) -> Option<Expansion> {
        let shape = self.scheme().grid().shape();
        (shape.contains(cell) && self.scheme().has_pressure(cell)).then(|| {
            let (tile, lane) = self.tiles.place(shape.index(cell));
            self.expansion(self.terms(tile, lane), self.errors[shape.index(cell)])
        })
    }

    fn expansion(&self, coefficients: Vec<f64>, error: f64) -> Expansion {
        let mut expansion = Expansion::new(self.basis().clone(), coefficients);
        expansion.noise = DOUBT * error;
        expansion
    }

    fn terms(&self, tile: usize, lane: usize) -> Vec<f64> {
        let mut u: Vec<f64> =
            self.tiles.tile(&self.u, tile).iter().map(|u| u.lanes()[lane]).collect();
        self.schemes.0.iter().for_each(|(term, scheme)| u[*term] += scheme.datum());
        u
    }

    /// The field of `value(terms of the pressure)`.
    fn map(&self, value: impl Fn(&[f64]) -> f64) -> Field {
        self.field(|tile, lane| value(&self.terms(tile, lane)))
    }

    fn field(&self, value: impl Fn(usize, usize) -> f64) -> Field {
        let (scheme, mut field) = (self.scheme(), Field::zeros(self.scheme().grid()));
        for tile in 0..self.tiles.count {
            for (lane, index) in self.tiles.cells_of(tile) {
                if scheme.has_pressure(field.shape().cell(index)) {
                    field.values_mut()[index] = value(tile, lane);
                }
            }
        }
        field
    }
}

impl fmt::Debug for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut summary = f.debug_struct("Solution");
        summary.field("basis", self.basis()).field("report", &self.report).finish_non_exhaustive()
    }
}
