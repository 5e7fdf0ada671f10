//! A problem in polynomial chaos.

use crate::chaos::{self, Basis, ChaosError, Expansion, Factor};
use crate::fv::{DiscretizationError, Order, Quantity};
use crate::{Darcy, Error, Output};

impl Darcy {
    /// The problem on its grid in the polynomials up to `degree`, with one variable for each term
    /// of its [truncated](crate::sampling::RandomField::truncated) field. Arithmetic faces take the
    /// place of harmonic ones. Give it a [`Time`](crate::fv::Time) to make it unsteady.
    ///
    /// ```
    /// use permea_darcy::fv::Quantity;
    /// use permea_darcy::grid::{Grid, Side};
    /// use permea_darcy::sampling::{Kernel, Law, RandomField, Stationary, Variables};
    ///
    /// let field = RandomField::new(Stationary::new(Kernel::Gaussian, 0.25, &[0.5])?);
    /// let problem = permea_darcy::Darcy::new(Grid::uniform(&[16, 16], &[1.0, 1.0])?)
    ///     .random(field.truncated(6, Variables::Gaussian), Law::Lognormal { mean: 0.0 });
    /// let outflow = problem.chaos(3)?.solve()?.quantity(Quantity::Outflow(Side::East))?;
    /// println!("mean {:.4}, deviation {:.4}", outflow.mean(), outflow.std());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If there is no truncated field, the basis is too large, or the scheme takes point values.
    pub fn chaos(&self, degree: usize) -> Result<chaos::Problem, Error> {
        let refuse = |reason| Err(ChaosError::Unsuitable(reason).into());
        let has_other_faces = self.choice.faces().takes_point_values() || self.own_scheme.is_some();
        if self.choice.order != Order::Second || has_other_faces {
            return refuse(
                "chaos has order 2 and arithmetic faces, because its Karhunen–Loève terms are \
                 known only at the cell centres",
            );
        }
        let parts = [
            (self.conditions.aquifer().is_some(), "an aquifer"),
            (
                self.permeability.geometry().count() > 0,
                "factors on faces or layers of uneven thickness",
            ),
            (!self.multipliers.is_empty(), "uncertain multipliers"),
            (
                self.random.as_ref().is_some_and(|(of, _)| of.random_field().is_none()),
                "zones, facies or a field model of your own",
            ),
        ];
        let part = parts.into_iter().find_map(|(applies, part)| applies.then_some(part));
        if let Some(part) = self.conditions.iterated_part().or(part) {
            return Err(DiscretizationError::Unsupported { method: "chaos", part }.into());
        }
        let field =
            self.random.as_ref().and_then(|(model, law)| Some((model.random_field()?, law)));
        let truncated = field.and_then(|(field, law)| Some((field, law, field.truncation()?)));
        let Some((field, &law, (terms, variables))) = truncated else {
            return refuse("chaos needs a random field that is truncated to a few terms");
        };
        let basis = Basis::new(variables, terms, degree)?;
        let mut problem = chaos::Problem::new(self.grid.clone(), basis)
            .permeability(self.permeability.clone())
            .conditions(self.conditions.clone());
        if let Some(bytes) = self.memory_limit {
            problem = problem.memory_limit(bytes);
        }
        problem.check_memory()?;
        Ok(problem.factor(Factor::of_field(&self.grid, field, law)?))
    }
}

impl Output {
    /// The checks of [`expand`](Self::expand) that need no solve.
    ///
    /// # Errors
    /// If it is a travel time, or a logarithm in too large a basis.
    pub fn check_expansion(&self, output: usize, basis: &Basis) -> Result<(), Error> {
        let outcome = match self.quantity {
            Quantity::TravelTime { .. } | Quantity::TravelTimeTo { .. } | Quantity::Arrival(..) => {
                Err(ChaosError::TravelTime)
            }
            _ if self.is_log => basis.check_logarithm(),
            _ => Ok(()),
        };
        outcome.map_err(|cause| Error::Expansion { output, cause })
    }

    /// Its expansion in a chaos solution. It is numbered `output` in errors.
    ///
    /// # Errors
    /// If it is not defined for the problem, or has no expansion.
    pub fn expand(&self, output: usize, solution: &chaos::Solution) -> Result<Expansion, Error> {
        let expansion = solution.quantity(self.quantity);
        let expansion = if self.is_log { expansion.and_then(|of| of.ln()) } else { expansion };
        expansion.map_err(|cause| match cause {
            ChaosError::Discretization(cause) => Error::Output { output, cause },
            cause => Error::Expansion { output, cause },
        })
    }
}

/// Errors of the layers below keep the variants that they have under other methods.
impl From<ChaosError> for Error {
    fn from(error: ChaosError) -> Self {
        match error {
            ChaosError::Discretization(cause) => cause.into(),
            ChaosError::Sampling(cause) => cause.into(),
            error => Self::Chaos(error),
        }
    }
}
