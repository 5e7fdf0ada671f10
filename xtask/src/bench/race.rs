//! Permea against hypre on the same systems, one thread each.

use anyhow::{Context, Result, ensure};
use permea::Darcy;
use permea::fv::Quantity;
use permea::grid::simd::InstructionSet;
use permea::grid::{Field, GridMatrix, Number, Pack, Side};
use permea::mlmc::{Batch, Estimator, Sampler, generator};
use permea::multigrid::{Solver, Stopping};

use super::clock::{best_cpu, on_threads};
use super::hypre::{CONFIGURATIONS, Hypre, Run};
use super::page::{Table, figure, verdict};
use super::systems::{LOGNORMAL, ROUGH, Rock, SEED, System, unit_grid};
use crate::matern;

const OUTFLOW: Quantity = Quantity::Outflow(Side::East);
/// The cells, summed over samples, that Permea is timed on and that hypre solves.
const SAMPLED_CELLS: usize = 1 << 23;
const COMPARED_CELLS: usize = 1 << 20;

/// The tables that the cases add their rows to.
pub struct Race {
    hypre: Hypre,
    pub tables: [Table; 3],
    /// Whether all answers have agreed so far.
    pub agrees: bool,
}

/// Our side of a case.
struct Entry {
    /// Nanoseconds per cell with the widest instructions, and with AVX2 if the machine has it.
    times: (f64, Option<f64>),
    /// The same from the permeability on, where that is not what is compared.
    with_assembly: Option<f64>,
    iterations: Option<f64>,
    outflows: Vec<f64>,
}

impl Race {
    pub fn new() -> Result<Self> {
        let main = ["Case", "Permea", "With assembly", "hypre", "Ratio", "Goal", "Difference"];
        let avx2 = ["Case", "Permea", "hypre", "Ratio"];
        let all: Vec<_> = ["Case", "Permea"].into_iter().chain(CONFIGURATIONS).collect();
        let tables = [("hypre", &main[..]), ("avx2", &avx2), ("configurations", &all)];
        let tables = tables.map(|(name, header)| Table::new(name, header));
        Ok(Self { hypre: Hypre::build()?, tables, agrees: true })
    }

    pub fn hypre_version(&self) -> Result<String> {
        self.hypre.version()
    }

    /// Set-up and solve from zero to a residual of 1e-10, for each rock in turn.
    pub fn solves(&mut self, title: &str, goal: f64, rocks: &[Rock]) -> Result<()> {
        let systems = rocks.iter().map(Rock::system).collect::<Result<Vec<_>>>()?;
        let (cells, stopping) = (systems.len() * systems[0].cells(), Stopping::default());
        let solve = |System { a, f }: &System| {
            let mut u = Field::zeros(a.shape());
            let report = Solver::new(a).solve(a, f.values(), u.values_mut(), &stopping);
            (u, report.iterations)
        };
        let (mut iterations, mut outflows) = (0, Vec::new());
        for system in &systems {
            let (u, count) = solve(system);
            let residual = system.residual(u.values());
            ensure!(residual <= 1e-10, "{title}: our residual is {residual:.1e}");
            iterations += count;
            outflows.push(system.outflow(u.values()));
        }

        let times = time(cells, || Ok(systems.iter().map(|system| solve(system).1).sum()))?;
        let whole = |rock: &Rock| Ok(rock.problem().solve(&stopping)?.report().iterations);
        let (seconds, _) =
            on_threads(1, || best_cpu(|| rocks.iter().map(whole).sum::<Result<usize>>()))?;
        let with_assembly = Some(1e9 * seconds / cells as f64);
        let iterations = Some(iterations as f64 / systems.len() as f64);
        let entry = Entry { times, with_assembly, iterations, outflows };
        self.compare(title, goal, &entry, &systems, [1e-10, 1e-9])
    }

    /// Whole Monte Carlo samples of the outflow, against hypre's solve alone to 1e-6.
    pub fn samples(&mut self, title: &str, goal: f64, side: usize) -> Result<()> {
        let (grid, field, cells) = (unit_grid(side, 2)?, matern::field(ROUGH)?, side * side);
        let sampler =
            Darcy::new(grid.clone()).random(field.clone(), LOGNORMAL).sampler([OUTFLOW])?;
        let estimator = Estimator::fixed([(SAMPLED_CELLS / cells) as u64]);
        let times = time(SAMPLED_CELLS, || Ok(estimator.run(&sampler)?.levels.len()))?;

        // The same generator and the same type of field give the sampler's own permeabilities.
        let (size, fields) = (sampler.batch_size(0), field.sampler(&grid)?);
        let (mut workspace, mut scratch) = (sampler.workspace(0, false)?, fields.scratch());
        let (mut outflows, mut systems) = (Vec::new(), Vec::new());
        for index in 0..(COMPARED_CELLS / cells).div_ceil(size) as u64 {
            let (mut batch, mut rng) = (Batch::new(0, false, size, 1), generator(SEED, 0, index));
            let outcome = sampler.sample(&mut workspace, &mut rng.clone(), &mut batch);
            ensure!(outcome.is_ok(), "{title}: {outcome:?}");
            outflows.extend_from_slice(batch.fine(0));

            let mut draws = vec![Field::zeros(&grid); size];
            if size == Pack::<f64>::LANES {
                let mut pack = [Field::<Pack<f64>>::zeros(&grid)];
                fields.sample_into(&mut pack, &mut rng, &mut scratch);
                draws = (0..size).map(|lane| pack[0].lane(lane)).collect();
            } else {
                fields.sample_into(&mut draws, &mut rng, &mut scratch);
            }
            for mut k in draws {
                LOGNORMAL.apply(&mut k, 1.0)?;
                systems.push(Rock { grid: grid.clone(), k: k.into() }.system()?);
            }
        }
        let entry = Entry { times, with_assembly: None, iterations: None, outflows };
        self.compare(title, goal, &entry, &systems, [1e-6, 1e-6])
    }

    /// Runs hypre to `tolerance`. The outflows of every configuration that converges must be
    /// within `agreement` of ours.
    fn compare(
        &mut self,
        title: &str,
        goal: f64,
        ours: &Entry,
        systems: &[System],
        [tolerance, agreement]: [f64; 2],
    ) -> Result<()> {
        let runs = self.hypre.race(systems, tolerance)?;
        let per_cell = 1e9 / (systems.len() * systems[0].cells()) as f64;
        let solved = runs.iter().filter_map(Run::solved);
        let fastest = solved.clone().map(|solved| solved.seconds * per_cell).reduce(f64::min);
        let fastest = fastest.with_context(|| format!("{title}: hypre did not converge"))?;
        let difference = solved
            .flat_map(|solved| solved.outflows.iter().zip(&ours.outflows))
            .map(|(theirs, ours)| (ours / theirs - 1.0).abs())
            .fold(0.0, |a: f64, b| if a.total_cmp(&b).is_lt() { b } else { a });
        let agrees = difference <= agreement;
        self.agrees &= agrees;

        let ((widest, limited), [main, avx2, all]) = (ours.times, &mut self.tables);
        let ratio = |time: f64| format!("{:.1}×", fastest / time);
        main.push([
            title.into(),
            figure(widest),
            ours.with_assembly.map_or("included".into(), figure),
            figure(fastest),
            ratio(widest),
            verdict(&format!("{goal}×"), fastest / widest >= goal),
            format!("{difference:.0e}{}", if agrees { "" } else { " **disagrees**" }),
        ]);
        if let Some(time) = limited {
            avx2.push([title.into(), figure(time), figure(fastest), ratio(time)]);
        }
        let counted = |time, iterations: f64| format!("{} ({iterations:.0})", figure(time));
        let own = ours.iterations.map_or(figure(widest), |count| counted(widest, count));
        all.push([title.into(), own].into_iter().chain(runs.iter().map(|run| match run {
            Run::Converged(solved) => {
                counted(solved.seconds * per_cell, solved.iterations as f64 / systems.len() as f64)
            }
            Run::NotConverged => "not converged".into(),
            Run::Stopped(seconds) => format!("over {}", figure(seconds * per_cell)),
        })));
        Ok(())
    }
}

/// [`Entry::times`] of a job, which returns some result so that it cannot be left out.
fn time(cells: usize, job: impl Fn() -> Result<usize> + Sync) -> Result<(f64, Option<f64>)> {
    let with = |set: InstructionSet| {
        on_threads(1, || Ok(1e9 * set.scope(|| best_cpu(&job))?.0 / cells as f64))
    };
    let avx2 = InstructionSet::available().into_iter().find(|set| set.to_string() == "avx2");
    Ok((with(InstructionSet::current())?, avx2.map(with).transpose()?))
}
