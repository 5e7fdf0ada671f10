//! One step in time.

use permea_grid::{Buffer, FaceOperator, Field, Operator};

use crate::regions::SealedRegions;
use crate::{Conditions, Discretization, DiscretizationError, Flows, System, Time};

/// The step `(S V/Δt + A) (u⁺ − u) = f⁺ − A u`, which is stable for every `Δt` and of first order.
///
/// It solves for the change, so a solver's relative tolerance applies to that, however large the
/// pressure or small the step. A region without a given pressure keeps its balance to rounding.
/// That bookkeeping needs one linear operator for all steps; [`Newton`](crate::Newton) takes any others.
#[derive(Debug, Clone)]
pub struct ImplicitEuler {
    operator: FaceOperator,
    increment: Increment,
    capacity: Field,
    /// The unknowns before the step.
    earlier: Field,
}

impl ImplicitEuler {
    /// The method for an [unsteady](Discretization::unsteady) scheme, and the system at time 0.
    ///
    /// # Errors
    /// If the storage or the initial pressure is out of range.
    ///
    /// # Panics
    /// If the scheme is steady or iterated, or the steps are not [even](Time::is_even).
    pub fn new(
        scheme: &Discretization,
        time: &Time,
    ) -> Result<(Self, System), DiscretizationError> {
        assert!(!scheme.is_steady, "the scheme is steady");
        assert!(!scheme.is_iterated && time.is_even(), "these steps need `Newton`");
        let system = System { u: time.start(scheme)?, ..scheme.system() };
        let (mut operator, capacity) = (system.operator.clone(), time.capacity(scheme)?);
        for (sink, capacity) in operator.sink_mut().values_mut().iter_mut().zip(capacity.values()) {
            *sink += capacity;
        }
        let increment = Increment::new(operator.unknowns(), SealedRegions::find(scheme, &capacity));
        Ok((Self { operator, increment, capacity, earlier: system.u.clone() }, system))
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
        let System { operator, rhs, u, released, .. } = system;
        self.earlier.values_mut().copy_from_slice(u.values());
        let (u, [f, imbalance]) = (u.values_mut(), self.increment.flows_mut());
        f.copy_from_slice(rhs.values());
        operator.residual(f, u, imbalance);
        let (outcome, _) = self.increment.add_to(u, |f, change| solver(&self.operator, f, change));
        scheme.regions.fill_idle(u, |pressure| pressure);
        *released = Flows::NONE;
        for ((capacity, earlier), u) in
            self.capacity.values().iter().zip(self.earlier.values()).zip(u)
        {
            released.add(capacity * (earlier - *u));
        }
        Ok(outcome)
    }
}

/// The part of [`ImplicitEuler`] that holds for any operator and any number of fields.
#[derive(Debug, Clone)]
pub struct Increment {
    sealed: Option<SealedRegions>,
    /// `f⁺` before the solve, and the change after it.
    change: Buffer<f64>,
    imbalance: Buffer<f64>,
}

impl Increment {
    /// Makes room for two vectors.
    pub fn new(unknowns: usize, sealed: Option<SealedRegions>) -> Self {
        Self { sealed, change: Buffer::zeros(unknowns), imbalance: Buffer::zeros(unknowns) }
    }

    /// Where to write `f⁺` and `f⁺ − A u` before each step.
    pub fn flows_mut(&mut self) -> [&mut [f64]; 2] {
        [&mut self.change, &mut self.imbalance]
    }

    /// The change that the last step made, over its `size`, until the next flows are written.
    pub fn last_change(&self) -> &[f64] {
        &self.change
    }

    /// Advances `u`. It calls `solver(imbalance / size, change)` with zeros in `change`, and returns
    /// what that returns, with the `size` of the largest imbalance.
    pub fn add_to<R>(
        &mut self,
        u: &mut [f64],
        solver: impl FnOnce(&[f64], &mut [f64]) -> R,
    ) -> (R, f64) {
        let Self { sealed, change, imbalance } = self;
        if let Some(sealed) = sealed {
            sealed.store(change, u);
            sealed.balance(imbalance);
        }
        // A pressure that decays to 0 would make the solver's sums of squares underflow.
        let size = imbalance.iter().fold(f64::MIN_POSITIVE, |most, flow| flow.abs().max(most));
        imbalance.iter_mut().for_each(|flow| *flow /= size);
        change.fill(0.0);
        let outcome = solver(imbalance, change);
        if let Some(sealed) = sealed {
            sealed.level(change);
        }
        u.iter_mut().zip(&**change).for_each(|(u, change)| *u += size * change);
        (outcome, size)
    }
}
