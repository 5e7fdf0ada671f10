//! The jobs that `permea-study` does.

use std::path::PathBuf;

use permea_study::darcy::Solution;
use permea_study::darcy::grid::Axis;
use permea_study::darcy::sampling::Anisotropy;
use permea_study::front::{self, Family, Fitting, Source, Upscaling};
use permea_study::io::{WellFile, WellOptions, read_wells};
use permea_study::{Earlier, Observer, Problem, Results, Study};
use pyo3::prelude::*;

use crate::job::{Job, Link};
use crate::outcome::{Array, Outcome, Refusal};
use crate::value::source;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct RunOptions {
    seed: Option<u64>,
    out: Option<PathBuf>,
    resume: bool,
    overwrite: bool,
    max_seconds: Option<f64>,
    grid_error: bool,
    fields: bool,
}

#[pyfunction]
pub fn run(problem: &Bound<PyAny>, options: RunOptions, threads: Option<usize>) -> PyResult<Job> {
    let source = source(problem)?;
    Job::start(threads, move |link| {
        let problem = options.seed.into_iter().fold(source.build()?, Problem::seed);
        drop(source);
        link.abandon_if_stopped();
        link.stops_itself = problem.takes_samples();
        let mut keeper = Keeper { link, problem: &problem, outcome: None };
        let failure = options.study(&problem).run(&mut keeper).err().map(|error| error.to_string());
        match keeper.outcome {
            Some(outcome) => Ok(Outcome { unsaved: failure, ..outcome? }),
            None => Err(Refusal(failure.unwrap_or_default())),
        }
    })
}

impl RunOptions {
    fn study<'a>(&self, problem: &'a Problem) -> Study<'a> {
        let earlier = match (self.resume, self.overwrite) {
            (true, _) => Earlier::Resume,
            (_, true) => Earlier::Overwrite,
            _ => Earlier::Keep,
        };
        let study = self.max_seconds.into_iter().fold(Study::new(problem), Study::max_seconds);
        let study = self.out.iter().fold(study, |study, path| study.folder(path, earlier));
        let study = if self.fields { study.with_maps() } else { study };
        if self.grid_error { study.with_grid_errors() } else { study }
    }
}

/// Keeps the results of a run, which then survive a failure to save them.
struct Keeper<'a> {
    link: &'a mut Link,
    problem: &'a Problem,
    outcome: Option<Result<Outcome, Refusal>>,
}

impl Observer for Keeper<'_> {
    fn progress(&mut self, share: f64) {
        self.link.progress(share);
    }

    fn warn(&mut self, warning: &str) {
        self.link.warn(warning);
    }

    fn advise(&mut self, advice: &str) {
        self.link.advise(advice);
    }

    fn is_interrupted(&mut self) -> bool {
        self.link.is_interrupted()
    }

    fn finish(&mut self, results: &Results) {
        let maps = results.maps().iter().map(|map| (map.name.clone(), Array::from(&map.values)));
        let (arrays, page) = (maps.collect(), front::page(self.problem, results));
        self.outcome = Some(Outcome::of(results).map(|of| Outcome { arrays, page, ..of }));
    }
}

#[pyfunction]
pub fn sample(
    problem: &Bound<PyAny>,
    count: usize,
    seed: Option<u64>,
    threads: Option<usize>,
) -> PyResult<Job> {
    let source = source(problem)?;
    Job::start(threads, move |link| {
        let problem = seed.into_iter().fold(source.build()?, Problem::seed);
        let cells = problem.darcy().grid().shape();
        let [needed, free] = [8.0 * count as f64 * cells.len() as f64, front::memory() as f64];
        let mut values = Vec::new();
        if needed > free || values.try_reserve_exact(count * cells.len()).is_err() {
            let [needed, free] = [needed, free].map(|bytes| front::significant(bytes / 1e9, 3));
            return Err(Refusal(format!(
                "{count} fields of {cells} cells take {needed} GB of memory, and {free} GB are \
                 free; lower `count`, or write them to a file with the command `permea sample`"
            )));
        }
        problem.draw_each(count as u64, link, |field| {
            values.extend_from_slice(field.values());
            Ok(())
        })?;
        let stack = Array { shape: [vec![count], Array::axes(cells)].concat(), values };
        Ok(Outcome { arrays: vec![("permeability".into(), stack)], ..Outcome::default() })
    })
}

#[pyfunction]
pub fn save(problem: &Bound<PyAny>, folder: PathBuf, overwrite: bool) -> PyResult<Job> {
    let source = source(problem)?;
    Job::start(None, move |_| {
        source.save(&folder, overwrite)?;
        Ok(Outcome::default())
    })
}

/// Upscales the rock of a problem along the axis with this index, or along each.
#[pyfunction]
pub fn solve(
    problem: &Bound<PyAny>,
    along: Option<usize>,
    tolerance: Option<f64>,
    has_grid_errors: bool,
    threads: Option<usize>,
) -> PyResult<Job> {
    let source = source(problem)?;
    let along = along.and_then(|index| Axis::ALL.get(index).copied());
    Job::start(threads, move |link| {
        let problem = source.build()?;
        drop(source);
        let (notes, watched, mut arrays) = (front::notes_on(&problem), link.clone(), Vec::new());
        notes.iter().for_each(|note| link.warn(note));
        let keep = |axis: Axis, solution: &Solution| {
            watched.abandon_if_stopped();
            let name = along.map_or(format!("pressure_{axis}"), |_| "pressure".into());
            arrays.push((name, Array::from(&solution.pressure())));
            Ok::<_, Refusal>(())
        };
        let upscaling = Upscaling { along, tolerance, has_grid_errors };
        let results = upscaling.run((problem.darcy().clone(), notes), link, keep)?;
        Ok(Outcome { arrays, ..Outcome::of(&results)? })
    })
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct FitOptions {
    covariance: String,
    nu: Option<f64>,
    anisotropy: String,
    nugget: Option<bool>,
    bins: usize,
    x: Option<String>,
    y: Option<String>,
    z: Option<String>,
    value: Option<String>,
    log: Option<String>,
    decimal: Option<String>,
    nodata: Option<f64>,
    sheet: Option<String>,
}

#[pyfunction]
pub fn fit(wells: &Bound<PyAny>, options: FitOptions, threads: Option<usize>) -> PyResult<Job> {
    let source = source(wells)?;
    Job::start(threads, move |link| {
        let (fitting, reading) = (options.fitting()?, options.reading()?);
        let (name, file) = match &source {
            Source::File(path) => (path.display().to_string(), read_wells(path, &reading)?),
            Source::Tables(columns) => {
                let (name, text) = (front::TABLE_IN_MEMORY, front::csv(columns)?);
                (name.into(), WellFile::from_text(name, &text, &reading)?)
            }
        };
        let fitted = fitting.run(&name, &file, Default::default())?;
        fitted.warnings.iter().for_each(|warning| link.warn(warning));
        Outcome::of(&fitted)
    })
}

impl FitOptions {
    fn fitting(&self) -> Result<Fitting, Refusal> {
        let family = match (&*self.covariance.to_lowercase(), self.nu) {
            ("matern", nu) => Family::Matern(nu),
            (_, Some(_)) => Err("`nu` needs covariance=\"matern\"")?,
            ("exponential", None) => Family::Exponential,
            ("gaussian", None) => Family::Gaussian,
            ("spherical", None) => Family::Spherical,
            _ => Err("`covariance` must be exponential, matern, gaussian or spherical")?,
        };
        let anisotropy = match &*self.anisotropy.to_lowercase() {
            "none" => Anisotropy::None,
            "layered" => Anisotropy::Layered,
            "per-axis" => Anisotropy::PerAxis,
            _ => Err("`anisotropy` must be none, layered or per-axis")?,
        };
        Ok(Fitting { family, anisotropy, nugget: self.nugget, bins: self.bins })
    }

    fn reading(&self) -> Result<WellOptions, Refusal> {
        Ok(WellOptions::new()
            .x(self.x.as_deref())
            .y(self.y.as_deref())
            .z(self.z.as_deref())
            .value(self.value.as_deref())
            .log(self.log.as_deref().map(str::parse).transpose()?)
            .decimal(self.decimal.as_deref().map(str::parse).transpose()?)
            .nodata(self.nodata)
            .sheet(self.sheet.as_deref()))
    }
}
