//! The steps in time on one grid, each with the scheme for its conditions.

use std::sync::Arc;

use crate::cache::Cache;
use crate::erased::Gauge;
use crate::fv::{Averages, Coarsening, Conditions, Discretization, Step, Storage, System, Time};
use crate::grid::{Field, Number};
use crate::{Darcy, Error, Measure};

/// Stages are kept for the next sample while their cells number no more than this in all.
const KEPT_CELLS: usize = 1 << 21;

/// The storage and the length of a step, unless it is steady.
type Storing<'a> = Option<(&'a Storage, f64)>;

/// What all samples share of a run in time.
pub(crate) struct Course {
    pub time: Time,
    /// The scheme with storage under the first conditions, in which every active cell has a head.
    pub scheme: Discretization,
    /// If the cells are merged, how, and that scheme on the problem's own.
    merged: Option<(Coarsening, Discretization)>,
    problem: Darcy,
    measures: Vec<Measure>,
    pub storage: Storage,
    initial: Field,
    stages: Vec<Cache<Stage>>,
}

/// The scheme and the quantities of consecutive steps that have the same conditions.
pub(crate) struct Stage {
    pub scheme: Arc<Discretization>,
    pub gauges: Vec<Box<dyn Gauge>>,
}

/// One sample's way through a [`Course`].
pub(crate) struct Walk<'a> {
    course: &'a Course,
    /// The heads from which a steady first step is sought.
    guess: Option<&'a Field>,
    /// The last step, and the number of its stage.
    last: Option<(Step, usize, Arc<Stage>)>,
}

impl Course {
    /// For `problem` on its own grid. Stages are kept only if there are `measures` to sample.
    pub fn new(problem: &Darcy, time: &Time, measures: &[Measure]) -> Result<Self, Error> {
        let (problem, grid) = (problem.clone(), &problem.grid);
        let conditions = problem.conditions_at(time, time.step_at(0.0).end);
        let scheme = Discretization::unsteady(
            grid,
            &problem.permeability,
            &conditions,
            problem.choice.faces(),
        )?;
        let scheme = problem.with_own_scheme(scheme).under(&conditions, false)?;
        let (storage, initial) = (time.storage_on(&scheme)?, time.start(&scheme)?);
        let kept = if measures.is_empty() { 0 } else { KEPT_CELLS / grid.shape().len() };
        let stages = time.steps().take(kept).map(|_| Cache::default()).collect();
        let (time, measures) = (time.clone(), measures.into());
        Ok(Self { time, scheme, merged: None, problem, measures, storage, initial, stages })
    }

    /// The same steps on merged cells.
    pub fn merged(&self, coarse: Coarsening) -> Result<Self, Error> {
        let kept = KEPT_CELLS / coarse.merging().coarse().len();
        Ok(Self {
            time: self.time.clone(),
            scheme: coarse.scheme(&self.scheme)?,
            problem: self.problem.clone(),
            measures: self.measures.clone(),
            storage: coarse.storage(&self.storage),
            initial: coarse.heads(&self.initial),
            stages: self.time.steps().take(kept).map(|_| Cache::default()).collect(),
            merged: Some((coarse, self.scheme.clone())),
        })
    }

    /// The scheme of the first step, if that is steady.
    pub fn steady_start(&self) -> Result<Option<Discretization>, Error> {
        let first = self.time.steps().next().filter(|step| step.is_steady);
        first.map(|step| Ok(Discretization::clone(&self.stage(0, step)?.scheme))).transpose()
    }

    pub fn walk<'a>(&'a self, guess: Option<&'a Field>) -> Walk<'a> {
        Walk { course: self, guess, last: None }
    }

    fn stage(&self, number: usize, step: Step) -> Result<Arc<Stage>, Error> {
        let build = || {
            let mut conditions = self.problem.conditions_at(&self.time, step.end);
            if self.problem.is_averaged {
                conditions = Averages::new(&self.problem.grid, &1.0.into(), &conditions).conditions;
            }
            let scheme = match &self.merged {
                Some((coarse, fine)) => coarse.scheme(&fine.under(&conditions, step.is_steady)?)?,
                None => self.scheme.under(&conditions, step.is_steady)?,
            };
            let gauges = self.measures.iter().enumerate().map(|(n, of)| of.gauge(n, &scheme));
            Ok(Stage { gauges: gauges.collect::<Result<_, _>>()?, scheme: scheme.into() })
        };
        self.stages.get(number).map_or_else(|| build().map(Arc::new), |kept| kept.get(build))
    }
}

impl<'a> Walk<'a> {
    /// Makes `system` ready for the next step, and gives its stage.
    pub fn enter<T: Number<Real = f64>>(
        &mut self,
        step: Step,
        factor: &Field<T>,
        system: &mut System<T>,
    ) -> Result<(Arc<Stage>, Storing<'a>), Error> {
        let course = self.course;
        let (number, stage) = match self.last.take() {
            Some((last, number, stage)) if course.time.are_alike(last, step) => (number, stage),
            last => {
                let number = last.as_ref().map_or(0, |(_, number, _)| number + 1);
                let stage = course.stage(number, step)?;
                stage.scheme.assemble(factor, system);
                match last {
                    Some((.., earlier)) => {
                        stage.scheme.resume(&earlier.scheme, system, &course.initial)
                    }
                    None if step.is_steady => stage.scheme.start(system, self.guess),
                    None => stage.scheme.start(system, Some(&course.initial)),
                }
                (number, stage)
            }
        };
        self.last = Some((step, number, Arc::clone(&stage)));
        Ok((stage, (!step.is_steady).then_some((&course.storage, step.length))))
    }
}

impl Darcy {
    /// The conditions at time `t`, in the problem's own aquifer if it has one.
    pub(crate) fn conditions_at(&self, time: &Time, t: f64) -> Conditions {
        let conditions = time.conditions_at(t).unwrap_or_else(|| self.conditions.clone());
        self.conditions.aquifer().into_iter().cloned().fold(conditions, Conditions::in_aquifer)
    }
}
