//! What a sample yields beside its quantities: its water budget, and its history.

use crate::budget::Ledger;
use crate::erased::{Gauge, Lanes};
use crate::fv::{Discretization, Step, System, Time};
use crate::level::Level;
use crate::mlmc::Vectors;
use crate::{Account, Measure};

/// Only so many outputs have a history.
const MOST_HISTORIES: usize = 100;

/// The statistics over the samples of a problem with features, a water table, multipliers or time.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Records {
    /// The mean of the water budget.
    pub budget: Vec<Account>,
    /// For each of the first hundred outputs, its mean and standard deviation at each of the
    /// [recorded](Time::recorded) times. There are none where some sample has no logarithm.
    pub histories: Vec<Vec<Option<[f64; 2]>>>,
}

/// The records of the samples in the lanes of one solve.
pub(crate) struct Recorder<T> {
    ledger: Ledger<T>,
    times: Vec<f64>,
    outputs: usize,
    /// For each output and time, the value, and 1 if there is none.
    readings: Vec<[T; 2]>,
}

impl<T: Lanes> Recorder<T> {
    /// A steady linear problem has none, so that its samples cost no more than their quantities.
    pub fn of(level: &Level) -> Option<Self> {
        let times = level.time().map_or(Vec::new(), Time::recorded);
        let outputs = level.gauges.len().min(MOST_HISTORIES);
        let (ledger, readings) =
            (Ledger::new(&level.scheme), vec![[T::ZERO; 2]; outputs * times.len()]);
        level.scheme.is_iterated().then_some(Self { ledger, times, outputs, readings })
    }

    pub fn clear(&mut self) {
        self.ledger.entries_mut().fill(T::ZERO);
    }

    /// Takes in a steady solution.
    pub fn add(&mut self, scheme: &Discretization, system: &System<T>) {
        self.ledger.add(scheme, system, 0.0, 1.0);
    }

    /// Takes in the solution after a step in time.
    pub fn add_step(
        &mut self,
        step: Step,
        (scheme, system): (&Discretization, &System<T>),
        (measures, gauges): (&[Measure], &[Box<dyn Gauge>]),
    ) {
        self.ledger.add(
            scheme,
            system,
            step.length,
            step.length / self.times[self.times.len() - 1],
        );
        let Ok(instant) = self.times.binary_search_by(|t| t.total_cmp(&step.end)) else { return };
        for (output, (measure, gauge)) in measures.iter().zip(gauges).take(self.outputs).enumerate()
        {
            let values = T::read(&**gauge, scheme, system);
            let reading = |value| measure.transform(output, value).ok();
            self.readings[output * self.times.len() + instant] = [
                values.map(|x| reading(x).unwrap_or(0.0)),
                values.map(|x| reading(x).is_none().into()),
            ];
        }
    }

    pub fn len(&self) -> usize {
        self.ledger.entries().len() + 2 * self.readings.len()
    }

    /// Writes one lane to the end of a sample's vector.
    pub fn write(&self, lane: usize, vector: &mut [f64]) {
        let entries = self.ledger.entries().iter().chain(self.readings.as_flattened());
        let first = vector.len() - self.len();
        vector[first..].iter_mut().zip(entries).for_each(|(to, entry)| *to = entry.lanes()[lane]);
    }
}

impl Records {
    /// From the ends of the vectors of a sampler whose first level is `level`.
    pub(crate) fn new(level: &Level, vectors: Option<&Vectors>) -> Option<Self> {
        let len = Recorder::<f64>::of(level)?.len();
        let all = vectors?.combine(|_, values| values[values.len() - len..].into());
        Self::of_moments(level, &all.mean, &all.std)
    }

    /// From the means and the deviations of what a [`Recorder`] writes.
    pub(crate) fn of_moments(level: &Level, mean: &[f64], std: &[f64]) -> Option<Self> {
        let mut layout = Recorder::<f64>::of(level)?;
        let first = layout.ledger.entries().len();
        layout.ledger.entries_mut().copy_from_slice(&mean[..first]);
        let history = |output: usize| {
            let places =
                (0..layout.times.len()).map(|n| first + 2 * (output * layout.times.len() + n));
            places.map(|n| (mean[n + 1] == 0.0).then(|| [mean[n], std[n]])).collect()
        };
        let histories = (0..layout.outputs).map(history).collect();
        Some(Self { budget: layout.ledger.accounts(&level.scheme), histories })
    }
}
