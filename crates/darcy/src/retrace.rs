//! From a realisation to its outputs, and back to their gradient.

use std::ops::Range;
use std::sync::Arc;

use crate::course::Stage;
use crate::erased::{Gauge, Lanes};
use crate::fv::{Adjoint, Discretization, Step, Stepped, Storage, System, Time};
use crate::grid::Field;
use crate::level::Level;
use crate::multigrid::{CoarseSolver, Report, Stopping};
use crate::records::Recorder;
use crate::solver::SchemeSolver;
use crate::{Error, Measure};

/// A level with what is measured on it. Threads share it.
#[derive(Debug)]
pub(crate) struct Survey {
    pub level: Level,
    pub measures: Vec<Measure>,
    /// The number of the step after which each is read; 0 for a steady problem.
    steps: Vec<usize>,
}

impl Survey {
    /// The measures from `first_smooth` on must have a gradient.
    pub fn new(level: Level, measures: Vec<Measure>, first_smooth: usize) -> Result<Self, Error> {
        let is_rough =
            |&output: &usize| level.gauges[output].0.probe().is_none_or(|of| !of.is_smooth());
        Adjoint::<f64>::new(&level.scheme)?;
        if let Some(output) = (first_smooth..measures.len()).find(is_rough) {
            return Err(Error::NotSmooth { output });
        }
        let number = |time: &Time, of: &Measure| {
            let own = time.step_at(of.time.unwrap_or(f64::INFINITY));
            time.steps().position(|step| step == own).expect("the step is one of them")
        };
        let steps =
            measures.iter().map(|of| level.time().map_or(0, |time| number(time, of))).collect();
        Ok(Self { level, measures, steps })
    }

    /// The steps that it takes to read these outputs.
    pub fn steps_for(&self, outputs: Range<usize>) -> usize {
        self.steps[outputs].iter().max().map_or(0, |last| last + 1)
    }
}

/// The lanes that have failed so far, and why the first did.
#[derive(Debug)]
pub(crate) struct Faults {
    lanes: Vec<bool>,
    first: Option<Error>,
}

impl Faults {
    pub fn none<T: Lanes>() -> Self {
        Self { lanes: vec![false; T::LANES], first: None }
    }

    pub fn add(&mut self, lane: usize, error: impl FnOnce() -> Error) {
        self.lanes[lane] = true;
        self.first.get_or_insert_with(error);
    }

    /// Puts NaN into the failed lanes of `values`, as an inference model must.
    pub fn mark<T: Lanes>(self, values: &mut [T]) -> Result<(), Error> {
        for (lane, _) in self.lanes.iter().enumerate().filter(|&(_, &has_failed)| has_failed) {
            values.iter_mut().for_each(|value| value.lanes_mut()[lane] = f64::NAN);
        }
        self.first.map_or(Ok(()), Err)
    }

    fn add_unsolved<T: Lanes>(&mut self, scheme: &Discretization, reports: &[Report]) {
        for (lane, report) in reports.iter().enumerate().filter(|(_, of)| !of.converged()) {
            self.add(lane, || SchemeSolver::<T>::failure(scheme, report));
        }
    }
}

/// One thread's system and solver, with the trail of the last run in time.
pub(crate) struct Tracer<T: Lanes> {
    survey: Arc<Survey>,
    pub factor: Field<T>,
    pub system: System<T>,
    pub adjoint: Adjoint<T>,
    solver: SchemeSolver<T>,
    /// Each step that was taken, and the heads before each and after the last.
    trail: Vec<(Step, Arc<Stage>)>,
    heads: Vec<T>,
    /// Whether the linear solver is set up for the Jacobian at a steady solution.
    is_ready: bool,
}

impl<T: Lanes> Tracer<T> {
    pub fn new(survey: Arc<Survey>, bytes: usize) -> Result<Self, Error> {
        let Level { scheme, guess, .. } = &survey.level;
        let mut system = scheme.system();
        if scheme.is_iterated() {
            scheme.start(&mut system, guess.as_ref());
        }
        let solver = SchemeSolver::new(scheme, &mut system, 1, bytes);
        let (factor, adjoint) = (Field::zeros(scheme.factor_shape()), Adjoint::new(scheme)?);
        let (trail, heads) = Default::default();
        Ok(Self { survey, factor, system, adjoint, solver, trail, heads, is_ready: false })
    }

    /// Solves for the present factor and multipliers, in time as far as the outputs from `first` on
    /// need, and reads them into `values`.
    pub fn advance(
        &mut self,
        (first, values): (usize, &mut [T]),
        stopping: &Stopping,
        faults: &mut Faults,
    ) -> Result<(), Error> {
        let survey = Arc::clone(&self.survey);
        let Level { scheme, course, guess, .. } = &survey.level;
        let Some(course) = course else {
            scheme.assemble(&self.factor, &mut self.system);
            if scheme.is_iterated() {
                scheme.start(&mut self.system, guess.as_ref());
            }
            self.solve(scheme, None, stopping, faults);
            self.read(None, (first, values), faults);
            return Ok(());
        };
        self.trail.clear();
        self.heads.clear();
        let mut walk = course.walk(guess.as_ref());
        for (number, step) in
            course.time.steps().take(survey.steps_for(first..first + values.len())).enumerate()
        {
            let (stage, storage) = walk.enter(step, &self.factor, &mut self.system)?;
            self.heads.extend(self.system.unknowns());
            self.solve(&stage.scheme, storage, stopping, faults);
            self.read(Some((number, &stage)), (first, values), faults);
            self.trail.push((step, stage));
        }
        self.heads.extend(self.system.unknowns());
        Ok(())
    }

    /// Reads the first outputs into `values` and fills the recorder, for the factor of the last
    /// [`advance`](Self::advance). In time, that takes a whole run, which leaves the trail alone.
    pub fn complete(
        &mut self,
        values: &mut [T],
        mut recorder: Option<&mut Recorder<T>>,
        stopping: &Stopping,
        faults: &mut Faults,
    ) -> Result<(), Error> {
        let survey = Arc::clone(&self.survey);
        let Level { scheme, course, guess, .. } = &survey.level;
        recorder.iter_mut().for_each(|recorder| recorder.clear());
        let Some(course) = course else {
            self.read(None, (0, values), faults);
            recorder.iter_mut().for_each(|recorder| recorder.add(scheme, &self.system));
            return Ok(());
        };
        let mut walk = course.walk(guess.as_ref());
        for (number, step) in course.time.steps().enumerate() {
            let (stage, storage) = walk.enter(step, &self.factor, &mut self.system)?;
            self.solve(&stage.scheme, storage, stopping, faults);
            self.read(Some((number, &stage)), (0, values), faults);
            if let Some(recorder) = &mut recorder {
                let outputs = (&survey.measures[..values.len()], &stage.gauges[..]);
                recorder.add_step(step, (&stage.scheme, &self.system), outputs);
            }
        }
        Ok(())
    }

    /// Leaves in the adjoint the gradient of the outputs of the last [`advance`](Self::advance),
    /// summed with these weights.
    pub fn retrace(
        &mut self,
        (first, weights): (usize, &[T]),
        stopping: &Stopping,
        faults: &mut Faults,
    ) {
        let survey = Arc::clone(&self.survey);
        self.adjoint.clear();
        let Some(course) = &survey.level.course else {
            self.weigh(None, (first, weights));
            return self.solve_adjoint(&survey.level.scheme, None, stopping, faults);
        };
        let (trail, heads) = (std::mem::take(&mut self.trail), std::mem::take(&mut self.heads));
        let cells = self.factor.values().len();
        for (number, (step, stage)) in trail.iter().enumerate().rev() {
            let later = trail.get(number + 1).filter(|(_, later)| Arc::ptr_eq(stage, later));
            if later.is_none() {
                stage.scheme.assemble(&self.factor, &mut self.system);
            }
            // The Jacobian of a linear problem changes only with the length of the step.
            self.is_ready = later.is_some_and(|(later, _)| later.length == step.length)
                && stage.scheme.is_linear()
                && course.storage.is_linear();
            let (earlier, now) = heads[number * cells..][..2 * cells].split_at(cells);
            let stepped = Stepped { storage: &course.storage, length: step.length, earlier };
            let stepped = (!step.is_steady).then_some(stepped);
            if let SchemeSolver::Iterated(iteration) = &mut self.solver {
                iteration.newton.revisit(&stage.scheme, &mut self.system, now, stepped);
            }
            self.weigh(Some((number, stage)), (first, weights));
            self.solve_adjoint(&stage.scheme, stepped, stopping, faults);
        }
        (self.trail, self.heads) = (trail, heads);
    }

    fn solve(
        &mut self,
        scheme: &Discretization,
        step: Option<(&Storage, f64)>,
        stopping: &Stopping,
        faults: &mut Faults,
    ) {
        self.solver.refill(&self.system);
        faults.add_unsolved::<T>(
            scheme,
            self.solver.solve(scheme, &mut self.system, None, step, stopping),
        );
        self.is_ready = false;
    }

    fn solve_adjoint(
        &mut self,
        scheme: &Discretization,
        step: Option<Stepped<T>>,
        stopping: &Stopping,
        faults: &mut Faults,
    ) {
        let Self { factor, system, adjoint, solver, is_ready, .. } = self;
        adjoint.solve((scheme, system, factor), step, |f, lambda| match solver {
            SchemeSolver::Second(solver) => {
                faults.add_unsolved::<T>(
                    scheme,
                    solver.solve_lanes(system.operator(), f, lambda, stopping),
                );
            }
            SchemeSolver::Iterated(iteration) => {
                let linear = &mut iteration.linear;
                if !std::mem::replace(is_ready, true) {
                    linear.refill(iteration.newton.jacobian());
                }
                iteration.newton.with_transpose(|a| {
                    faults.add_unsolved::<T>(scheme, linear.solve_lanes(a, f, lambda, stopping));
                });
            }
            SchemeSolver::Eliminated(band, _) => band.solve(system.operator(), f, lambda),
            SchemeSolver::Fourth(_) => unreachable!("fourth order has no adjoint"),
        });
    }

    /// Reads those outputs from `first` on that are due after a step.
    fn read(
        &self,
        after: Option<(usize, &Stage)>,
        (first, values): (usize, &mut [T]),
        faults: &mut Faults,
    ) {
        for (output, value) in (first..).zip(values) {
            let Some((scheme, gauge)) = due(&self.survey, after, output) else { continue };
            *value = T::read(gauge, scheme, &self.system);
            for (lane, value) in value.lanes_mut().iter_mut().enumerate() {
                match self.survey.measures[output].transform(output, *value) {
                    Ok(transformed) => *value = transformed,
                    Err(error) => faults.add(lane, || error),
                }
            }
        }
    }

    /// Adds them to the adjoint's sum.
    fn weigh(&mut self, after: Option<(usize, &Stage)>, (first, weights): (usize, &[T])) {
        for (output, &weight) in (first..).zip(weights).filter(|&(_, &weight)| weight != T::ZERO) {
            let Some((scheme, gauge)) = due(&self.survey, after, output) else { continue };
            let weight = match self.survey.measures[output].is_log {
                true => weight * T::read(gauge, scheme, &self.system).recip_or_zero(),
                false => weight,
            };
            self.adjoint.add(scheme, &self.system, gauge.probe().expect("it is smooth"), weight);
        }
    }
}

/// The scheme and the gauge of an output, if it is read after this step.
fn due<'a>(
    survey: &'a Survey,
    after: Option<(usize, &'a Stage)>,
    output: usize,
) -> Option<(&'a Discretization, &'a dyn Gauge)> {
    match after {
        None => Some((&survey.level.scheme, &*survey.level.gauges[output].0)),
        Some((number, stage)) => {
            (survey.steps[output] == number).then(|| (&*stage.scheme, &*stage.gauges[output]))
        }
    }
}
