//! One step in time.

use permea_grid::{FaceOperator, Field, Operator};

use crate::regions::SealedRegions;
use crate::{Conditions, Discretization, DiscretizationError, System, Time};

/// The step `(S V/Δt + A) (u⁺ − u) = f⁺ − A u`, which is stable for every `Δt` and of first order.
///
/// It solves for the change, so a solver's relative tolerance applies to that, however large the
/// pressure or small the step. A region without a given pressure keeps its balance to rounding.
#[derive(Debug, Clone)]
pub struct ImplicitEuler {
    operator: FaceOperator,
    sealed: Option<SealedRegions>,
    imbalance: Field,
    change: Field,
}

impl ImplicitEuler {
    /// The method for an [unsteady](Discretization::unsteady) scheme, and the system at time 0.
    ///
    /// # Errors
    /// If the storage or the initial pressure is out of range.
    ///
    /// # Panics
    /// If the scheme is steady.
    pub fn new(
        scheme: &Discretization,
        time: &Time,
    ) -> Result<(Self, System), DiscretizationError> {
        assert!(!scheme.is_steady, "the scheme is steady");
        let system = System { u: time.start(scheme)?, ..scheme.system() };
        let (mut operator, capacity) = (system.operator.clone(), time.capacity(scheme)?);
        for (sink, capacity) in operator.sink_mut().values_mut().iter_mut().zip(capacity.values()) {
            *sink += capacity;
        }
        let [imbalance, change] = [(); 2].map(|()| Field::zeros(&scheme.grid));
        let sealed = SealedRegions::find(scheme, &capacity);
        Ok((Self { operator, sealed, imbalance, change }, system))
    }

    /// `S V/Δt + A`, which is the same in every step.
    pub fn operator(&self) -> &FaceOperator {
        &self.operator
    }

    /// Takes one step, under new `conditions` if there are any. It calls `solver(A, f, u)` with
    /// zeros in `u`, and returns what that returns.
    ///
    /// # Errors
    /// Those of [`Discretization::reload`].
    pub fn step<R>(
        &mut self,
        scheme: &mut Discretization,
        system: &mut System,
        conditions: Option<&Conditions>,
        solver: impl FnOnce(&FaceOperator, &[f64], &mut [f64]) -> R,
    ) -> Result<R, DiscretizationError> {
        if let Some(conditions) = conditions {
            let rise = scheme.reload(conditions)?;
            system.u.values_mut().iter_mut().for_each(|u| *u += rise);
            system.rhs = scheme.system().rhs;
        }
        let (u, change) = (system.u.values_mut(), self.change.values_mut());
        let (f, imbalance) = (system.rhs.values(), self.imbalance.values_mut());
        system.operator.residual(f, u, imbalance);
        if let Some(sealed) = &self.sealed {
            sealed.store(f, u);
            sealed.balance(imbalance);
        }
        // A pressure that decays to 0 would make the solver's sums of squares underflow.
        let size = imbalance.iter().fold(f64::MIN_POSITIVE, |most, flow| flow.abs().max(most));
        imbalance.iter_mut().for_each(|flow| *flow /= size);
        change.fill(0.0);
        let outcome = solver(&self.operator, imbalance, change);
        if let Some(sealed) = &self.sealed {
            sealed.level(change);
        }
        u.iter_mut().zip(change).for_each(|(u, change)| *u += size * *change);
        scheme.regions.fill_idle(u, |pressure| pressure);
        Ok(outcome)
    }
}
