//! The multilevel estimator over a model that Python evaluates.

use std::ops::ControlFlow;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use permea_study::Observer;
use permea_study::darcy::mlmc::{
    Batch, Estimate, Estimator, Failure, Generator, Progress, Report, Sampler, State, Tolerance,
};
use pyo3::prelude::*;
use serde_json::{Value, json};

use crate::job::{Event, Job, Link};
use crate::outcome::{Outcome, Refusal};

/// How often a thread that waits for Python looks whether the job has been stopped.
const PATIENCE: Duration = Duration::from_millis(20);

/// The fine and the coarse values of a batch, each indexed by quantity and sample.
type Reply = [Vec<Vec<f64>>; 2];

/// A batch of samples for Python to compute.
#[pyclass(frozen, module = "permea._native")]
pub struct Request {
    #[pyo3(get)]
    level: usize,
    /// The index of the first sample among those of its level.
    #[pyo3(get)]
    first: u64,
    #[pyo3(get)]
    count: usize,
    replies: Sender<Reply>,
}

#[pymethods]
impl Request {
    fn reply(&self, fine: Vec<Vec<f64>>, coarse: Vec<Vec<f64>>) {
        let _ = self.replies.send([fine, coarse]);
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Options {
    names: Vec<String>,
    /// The absolute and the relative tolerance of each quantity.
    tolerances: Vec<(Option<f64>, Option<f64>)>,
    samples: Option<Vec<u64>>,
    /// The cost of a sample on each level that may be used.
    costs: Vec<f64>,
    batch: usize,
    quantiles: Vec<f64>,
    exceeds: Vec<f64>,
    max_seconds: Option<f64>,
}

struct Model<'a> {
    options: &'a Options,
    link: Link,
}

impl Sampler for Model<'_> {
    type Workspace = ();
    type Error = &'static str;

    fn quantities(&self) -> usize {
        self.options.names.len()
    }

    fn levels(&self) -> usize {
        self.options.costs.len()
    }

    fn batch_size(&self, _level: usize) -> usize {
        self.options.batch
    }

    fn workspace(&self, _level: usize, _coupled: bool) -> Result<(), Self::Error> {
        Ok(())
    }

    fn sample(
        &self,
        (): &mut (),
        _: &mut Generator,
        batch: &mut Batch,
    ) -> Result<f64, Failure<Self::Error>> {
        let (level, first, count) = (batch.level(), batch.first_sample(), batch.samples());
        let (replies, reply) = mpsc::channel();
        self.link.send(Event::Request(Request { level, first, count, replies }));
        let [fine, coarse] = loop {
            match reply.recv_timeout(PATIENCE) {
                Ok(values) => break values,
                Err(RecvTimeoutError::Timeout) if !self.link.is_stopped() => {}
                Err(RecvTimeoutError::Timeout) => Err("it was interrupted")?,
                // Python stops the job once it has dealt with whatever made it drop the request.
                Err(RecvTimeoutError::Disconnected) if self.link.is_stopped() => {
                    Err("it was interrupted")?
                }
                Err(RecvTimeoutError::Disconnected) => std::thread::sleep(PATIENCE),
            }
        };
        for quantity in 0..self.quantities() {
            batch.fine(quantity).copy_from_slice(&fine[quantity]);
            if batch.is_coupled() {
                batch.coarse(quantity).copy_from_slice(&coarse[quantity]);
            }
        }
        Ok(self.options.costs[level] * count as f64)
    }
}

#[pyfunction]
pub fn estimate(options: Options, threads: usize) -> PyResult<Job> {
    Job::start(Some(threads), move |link| {
        link.stops_itself = true;
        let (model, estimator) =
            (Model { options: &options, link: link.clone() }, options.estimator());
        let (start, mut state) = (Instant::now(), State::default());
        let is_late =
            || options.max_seconds.is_some_and(|most| start.elapsed().as_secs_f64() >= most);
        let watch = |progress: Progress| {
            link.progress(progress.done / progress.planned);
            let stops = link.is_stopped() || is_late();
            if stops { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let report = match estimator.run_with(&model, &mut state, watch) {
            Err(error) if link.is_stopped() => estimator.report(&model, &state)?.ok_or(error)?,
            report => report?,
        };
        let warnings = options.warnings(&report);
        warnings.iter().for_each(|warning| link.warn(warning));
        let named = options.names.iter().cloned().zip(&report.quantities);
        let json = json!({
            "converged": report.converged(),
            "outcome": report.outcome,
            "seconds": start.elapsed().as_secs_f64(),
            "quantities": named.map(|(name, of)| (name, options.statistics(of))).collect::<Value>(),
            "levels": report.levels,
            "warnings": warnings,
        });
        Ok::<_, Refusal>(Outcome { json: json.to_string(), ..Outcome::default() })
    })
}

impl Options {
    fn estimator(&self) -> Estimator {
        let tolerance = |&(absolute, relative): &(Option<f64>, Option<f64>)| {
            absolute.map(Tolerance::Absolute).or(relative.map(Tolerance::Relative))
        };
        let estimator = match &self.samples {
            Some(samples) => Estimator::fixed(samples.clone()),
            None => Estimator::adaptive_each(self.tolerances.iter().map(tolerance)),
        };
        // A model with one level is exact there, so no bias is left to wait for.
        if self.costs.len() == 1 { estimator.plain(0) } else { estimator }.distributions()
    }

    fn statistics(&self, estimate: &Estimate) -> Value {
        let with = |statistic: Value, key: &str, number: f64| {
            let mut statistic = if statistic.is_null() { json!({}) } else { statistic };
            statistic[key] = number.into();
            statistic
        };
        let (mut statistics, law) = (json!(estimate), estimate.distribution.as_ref());
        let quantile = |&p: &f64| with(json!(law.and_then(|of| of.quantile(p))), "probability", p);
        let exceedance = |&x: &f64| with(json!(law.map(|of| of.exceedance(x))), "threshold", x);
        statistics["quantiles"] = self.quantiles.iter().map(quantile).collect();
        statistics["exceedance"] = self.exceeds.iter().map(exceedance).collect();
        statistics
    }

    fn warnings(&self, report: &Report) -> Vec<String> {
        let named = self.names.iter().zip(&report.quantities);
        let each =
            named.flat_map(|(name, of)| of.warnings.iter().map(move |w| format!("{name}: {w}")));
        let is_unexplained = !report.converged() && self.samples.is_some();
        each.chain(is_unexplained.then(|| report.outcome.to_string())).collect()
    }
}
