//! Aquifers, against MODFLOW 6.

use anyhow::{Context, Result, ensure};
use permea::multigrid::Stopping;
use permea::study::{Draft, Problem, Study, Value};

use super::clock::{best_cpu, on_threads};
use super::page::{Table, figure, verdict};
use crate::modflow::{Model, Modflow, Outcome, Settings, TOLERANCE, freyberg, valley};

/// 200,100 cells in three layers.
const VALLEY: [usize; 2] = [290, 230];
/// Permea's settings for it. The last is the default.
const RESIDUALS: [f64; 4] = [1e-4, 1e-5, 1e-6, 1e-10];
const SAMPLES: u32 = 4096;
/// The fields that both programs solve.
const SHARED_SAMPLES: usize = 64;
/// Those of a model that is too large for so many.
const TIMED_SAMPLES: usize = 2;

pub fn table() -> Table {
    let header = [
        "Case",
        "Permea, ms",
        "MODFLOW, ms",
        "Ratio",
        "Goal",
        "Permea's error, m",
        "MODFLOW's error, m",
        "MODFLOW's settings",
    ];
    Table::new("modflow", &header)
}

/// The CPU seconds of one program, and the error of its heads.
#[derive(Clone, Copy)]
struct Entry {
    seconds: f64,
    error: f64,
}

/// One solve, from reading the files to having all heads.
pub fn solve() -> Result<Vec<String>> {
    let (modflow, model, folder) = (Modflow::find()?, valley(VALLEY), tempfile::tempdir()?);
    let exact = modflow.solve(&model, folder.path(), &Settings::CONTROL)?;
    let exact = exact.context("MODFLOW does not solve the valley")?;

    let path = model.write_problem(folder.path())?;
    let error = |heads: &[f64]| anyhow::Ok(exact.head_differences(&model, heads)?[0]);
    let mut entries = Vec::new();
    for residual in RESIDUALS {
        let stopping = Stopping::residual(residual);
        let run = || Ok(Problem::read(&path)?.darcy().solve(&stopping)?.pressure());
        let (seconds, heads) = on_threads(1, || best_cpu(run))?;
        let error = error(&model.values_of(&heads))?;
        eprintln!("Permea to {residual:e}: {seconds:.4} s, off by {error:.1e} m");
        entries.push(Entry { seconds, error });
    }
    let accurate = entries.into_iter().filter(|entry| entry.error <= TOLERANCE);
    let ours = accurate.min_by(|a, b| a.seconds.total_cmp(&b.seconds));
    let ours = ours.context("Permea is never accurate")?;
    let theirs = fastest(&modflow, std::slice::from_ref(&model), |all| error(&all[0].heads[0]))?;
    row("Valley, 200,100 cells", 15.0, ours, theirs)
}

/// Whole Monte Carlo samples, against MODFLOW's runs on the same fields.
pub fn samples(data: &std::path::Path) -> Result<Vec<String>> {
    let (modflow, folder) = (Modflow::find()?, tempfile::tempdir()?);
    let mut model = Model { is_upstream: true, ..freyberg::read(&data.join("freyberg"))? };
    let tight =
        |model: &Model| modflow.solve(model, &folder.path().join("modflow"), &Settings::TIGHT);
    // Both programs start each sample from the heads in the known rock.
    model.start =
        tight(&model)?.context("MODFLOW does not solve Freyberg's model")?.heads.remove(0);
    let draft = freyberg::with_quantities(Draft::read(model.write_problem(folder.path())?)?);
    let problem = |samples| freyberg::sampled(draft.clone(), samples).build();
    let run = || Ok(Study::new(&problem(SAMPLES)?).run(&mut ())?);
    let (seconds, _) = on_threads(1, || best_cpu(run))?;

    let random = problem(SAMPLES)?;
    let fields =
        random.darcy().realisations(0)?.take(SHARED_SAMPLES).collect::<Result<Vec<_>, _>>()?;
    let (mut models, mut exact) = (Vec::new(), Vec::new());
    for field in &fields {
        let sample = model.with_permeability(field);
        exact.push(tight(&sample)?.context("MODFLOW does not solve a sample")?);
        models.push(sample);
    }
    let level = model.index(freyberg::LEVEL);
    let mean = |outcomes: &[Outcome]| {
        outcomes.iter().map(|outcome| outcome.heads[0][level]).sum::<f64>() / outcomes.len() as f64
    };
    // Stored fields go through the same evaluator as drawn ones.
    let stored = Value::Table(vec![("realisations".into(), fields.into())]);
    let shared = draft.clone().set("permeability", stored).build()?;
    let estimate =
        Study::new(&shared).run(&mut ())?.value("level").context("the head is missing")?;
    let ours =
        Entry { seconds: seconds / f64::from(SAMPLES), error: (estimate - mean(&exact)).abs() };
    let theirs = fastest(&modflow, &models, |outcomes| Ok((mean(outcomes) - mean(&exact)).abs()))?;
    row("Freyberg, one sample", 200.0, ours, theirs)
}

/// MODFLOW's CPU seconds for a sample of `problem`, which is `model` with a random field. It starts
/// from the heads in the known rock.
pub fn seconds_per_sample(model: &Model, problem: &Problem) -> Result<f64> {
    let (modflow, folder) = (Modflow::find()?, tempfile::tempdir()?);
    let tight = |model: &Model| {
        modflow.solve(model, folder.path(), &Settings::TIGHT)?.context("MODFLOW does not solve it")
    };
    let model = Model { start: tight(model)?.heads.remove(0), ..model.clone() };
    let fields = problem.darcy().realisations(0)?.take(TIMED_SAMPLES);
    let models =
        fields.map(|field| Ok(model.with_permeability(&field?))).collect::<Result<Vec<_>>>()?;
    let exact = models.iter().map(tight).collect::<Result<Vec<_>>>()?;
    let error = |outcomes: &[Outcome]| {
        let mut pairs = exact.iter().zip(outcomes);
        pairs.try_fold(0.0, |most, (exact, of)| {
            Ok(exact.head_differences(&model, &of.heads[0])?[0].max(most))
        })
    };
    Ok(fastest(&modflow, &models, error)?.0.seconds)
}

/// The fastest of MODFLOW's settings that solves all the models within the tolerance.
fn fastest(
    modflow: &Modflow,
    models: &[Model],
    error: impl Fn(&[Outcome]) -> Result<f64>,
) -> Result<(Entry, Settings)> {
    let mut entries = Vec::new();
    for settings in Settings::FAST {
        let (seconds, outcomes) = modflow.time(models, &settings)?;
        let outcomes: Option<Vec<_>> = outcomes.into_iter().collect();
        let error = outcomes.map_or(Ok(f64::INFINITY), |outcomes| error(&outcomes))?;
        eprintln!("MODFLOW with {settings}: {seconds:.4} s, off by {error:.1e} m");
        entries.push((Entry { seconds, error }, settings));
    }
    let accurate = entries.into_iter().filter(|(entry, _)| entry.error <= TOLERANCE);
    accurate.min_by(|a, b| a.0.seconds.total_cmp(&b.0.seconds)).context("MODFLOW is never accurate")
}

fn row(
    title: &str,
    goal: f64,
    ours: Entry,
    (theirs, settings): (Entry, Settings),
) -> Result<Vec<String>> {
    ensure!(ours.error <= TOLERANCE, "{title}: our heads are off by {:.1e} m", ours.error);
    let ratio = theirs.seconds / ours.seconds;
    Ok(vec![
        title.into(),
        figure(1e3 * ours.seconds),
        figure(1e3 * theirs.seconds),
        format!("{}×", figure(ratio)),
        verdict(&format!("{goal}×"), ratio >= goal),
        format!("{:.0e}", ours.error),
        format!("{:.0e}", theirs.error),
        settings.to_string(),
    ])
}
