//! A grid with its plans.

use std::fmt;
use std::sync::atomic::AtomicUsize;

use crate::course::Course;
use crate::erased::Gauge;
use crate::fv::{Averages, Discretization, Nature, Time};
use crate::grid::Field;
use crate::multigrid::Stopping;
use crate::{Darcy, Error, Measure, Solution};

/// The scheme and the quantities on one grid. Threads share it.
pub(crate) struct Level {
    pub number: usize,
    pub scheme: Discretization,
    /// One for each measure.
    pub gauges: Vec<(Box<dyn Gauge>, Nature)>,
    /// Present if the samples run in time.
    pub course: Option<Course>,
    /// The steady heads in the median rock, from which each sample's iteration starts.
    pub guess: Option<Field>,
    /// Present on merged cells: the value of each measure's functional in the median rock. Such a level
    /// is only an aid, so where it fails, any value will do that is the same in both of its roles.
    pub stand_ins: Option<Vec<f64>>,
    /// The solves on it so far, and their iterations.
    pub solves: AtomicUsize,
    pub iterations: AtomicUsize,
    /// Those solves that took any other method than cell-centred multigrid.
    pub other_solves: AtomicUsize,
}

impl Darcy {
    /// Solves as a sample of level 0 would, [in time](Self::in_time) too, whose random field is 0 and
    /// whose multipliers are 1. For a lognormal factor, that is the median rock.
    ///
    /// # Errors
    /// As for [`solve`](Self::solve) and [`evolve`](Self::evolve).
    pub fn solve_median(&self, stopping: &Stopping) -> Result<Solution, Error> {
        Level::first(self, &[])?.median(self, stopping)
    }
}

impl Level {
    /// Level 0 of `problem`.
    pub fn first(problem: &Darcy, measures: &[Measure]) -> Result<Self, Error> {
        let averages = problem.is_averaged.then(|| problem.averages(0)).transpose()?;
        Self::of(problem, 0, averages.as_ref(), measures)
    }

    /// The level of `problem` with this number, with these averages in place of its formulas.
    pub fn of(
        problem: &Darcy,
        number: usize,
        averages: Option<&Averages>,
        measures: &[Measure],
    ) -> Result<Self, Error> {
        let Some(time) = &problem.time else {
            let mut scheme = problem.discretize_level(number, averages)?;
            if problem.multiplies_terms() && !scheme.is_iterated() {
                scheme = scheme.under(&problem.on_level(number, averages)?.conditions, true)?;
            }
            return Self::new(problem, number, scheme, None, measures);
        };
        let own = Darcy { is_averaged: averages.is_some(), ..problem.on_level(number, averages)? };
        let course = Course::new(&own, time, measures)?;
        Self::new(problem, number, course.scheme.clone(), Some(course), measures)
    }

    pub fn new(
        problem: &Darcy,
        number: usize,
        scheme: Discretization,
        course: Option<Course>,
        measures: &[Measure],
    ) -> Result<Self, Error> {
        // What is given in one period, or for one multiplier, need not be in another.
        let may_be_given = course.is_none() && !problem.multiplies_terms();
        let gauges = measures.iter().enumerate().map(|(output, measure)| {
            let gauge = measure.gauge(output, &scheme)?;
            let mut nature = gauge.nature(&scheme);
            nature.is_given &= may_be_given;
            Ok((gauge, nature))
        });
        let gauges = gauges.collect::<Result<_, Error>>()?;
        let steady = match &course {
            None => scheme.is_iterated().then(|| scheme.clone()),
            Some(course) => course.steady_start()?,
        };
        let guess = steady.and_then(|scheme| {
            let median = problem.median(&scheme).ok()?;
            let solution = Solution::new(problem, scheme, Some(&median), &Stopping::residual(1e-4));
            Some(solution.ok()?.converged().ok()?.pressure())
        });
        let [solves, iterations, other_solves] = Default::default();
        Ok(Self {
            number,
            scheme,
            gauges,
            course,
            guess,
            stand_ins: None,
            solves,
            iterations,
            other_solves,
        })
    }

    pub fn time(&self) -> Option<&Time> {
        self.course.as_ref().map(|course| &course.time)
    }

    /// The last solution in the median rock.
    pub fn median(&self, problem: &Darcy, stopping: &Stopping) -> Result<Solution, Error> {
        let median = problem.median(&self.scheme)?;
        match &self.course {
            Some(course) => Solution::in_time(problem, course, &median, stopping, |_, _| Ok(())),
            None => Solution::new(problem, self.scheme.clone(), Some(&median), stopping),
        }
    }

    pub fn natures(&self) -> impl Iterator<Item = Nature> {
        self.gauges.iter().map(|&(_, nature)| nature)
    }
}

impl fmt::Debug for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Level({} cells)", self.scheme.grid().shape())
    }
}
