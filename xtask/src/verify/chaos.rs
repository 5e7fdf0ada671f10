//! What polynomial chaos costs: beside the paper's solver, in memory, and beside multilevel Monte
//! Carlo. Times are CPU times on one thread.

use std::fs;

use anyhow::{Context, Result, ensure};
use cpu_time::ProcessTime;
use permea::chaos::{Method, Relaxation};
use permea::fv::{Faces, Quantity};
use permea::grid::{Grid, Side};
use permea::mlmc::{Estimator, Tolerance};
use permea::sampling::{Kernel, Law, RandomField, Scaling, Stationary, Variables};
use permea::{Darcy, Output};

const OUTFLOW: Quantity = Quantity::Outflow(Side::East);
const LOGNORMAL: Law = Law::Lognormal { mean: 0.0 };

fn problem(cells: usize, covariance: Stationary, terms: usize, law: Law) -> Result<Darcy> {
    let field = RandomField::new(covariance).truncated(terms, Variables::Gaussian);
    let grid = Grid::uniform(&[cells; 2], &[1.0; 2])?;
    Ok(Darcy::new(grid).faces(Faces::Arithmetic).random(field, law))
}

fn exponential(variance: f64) -> Result<Stationary> {
    Ok(Stationary::new(Kernel::Exponential, variance, &[1.0])?)
}

/// The least time of some runs, and the last result.
fn timed<R: Send>(runs: usize, job: impl Fn() -> Result<R> + Sync) -> Result<(f64, R)> {
    rayon::ThreadPoolBuilder::new().num_threads(1).build()?.install(|| {
        let mut least = f64::INFINITY;
        let mut once = || {
            let (start, result) = (ProcessTime::now(), job());
            least = least.min(start.elapsed().as_secs_f64());
            result
        };
        let result = (1..runs).try_fold(once()?, |_, _| once())?;
        Ok((least, result))
    })
}

/// Set-up and solve to 1e-10, without the Karhunen–Loève expansion, which both solvers share.
pub fn speed(quick: bool) -> Result<bool> {
    let cases = [
        ("Gaussian, COV 0.1", 64, 10, 2, 0.01, Law::Linear, 3.0),
        ("Gaussian, COV 0.4", 64, 10, 2, 0.16, Law::Linear, 1.0),
        ("Gaussian, COV 0.55", 32, 25, 2, 0.3025, Law::Linear, 1.0),
        (
            "lognormal, COV 0.5",
            32,
            5,
            3,
            1.25f64.ln(),
            Law::Lognormal { mean: -0.5 * 1.25f64.ln() },
            3.0,
        ),
    ];
    println!("| Factor | Cells | Variables | Degree | Relaxation | Default | Ratio |");
    let mut passed = true;
    for (name, cells, terms, degree, variance, law, least) in cases {
        let galerkin = problem(cells, exponential(variance)?, terms, law)?.chaos(degree)?;
        let solve = |method| {
            timed(if quick { 1 } else { 3 }, || {
                let solution = galerkin.clone().method(method).tolerance(1e-10).solve()?;
                ensure!(solution.report().converged(), "{name} did not converge");
                Ok(solution.report().iterations)
            })
        };
        let (slow, cycles) = solve(Method::Relaxation(Relaxation::default()))?;
        let (fast, iterations) = solve(Method::Hierarchical)?;
        println!(
            "| {name} | {cells}² | {terms} | {degree} | {cycles} cycles, {slow:.2} s | \
             {iterations} iterations, {fast:.3} s | {:.1} |",
            slow / fast
        );
        // The quick form runs on a busy machine, and only checks that both converge.
        passed &= quick || slow >= least * fast;
    }
    Ok(passed)
}

/// The rise of this process's resident memory, from the description of a problem to its solution.
pub fn memory(quick: bool) -> Result<bool> {
    if !cfg!(target_os = "linux") {
        println!("not measured: only Linux tells the peak of resident memory");
        return Ok(true);
    }
    let bytes = |key: &str| -> Result<f64> {
        let status = fs::read_to_string("/proc/self/status")?;
        let line = status.lines().find_map(|line| line.strip_prefix(key)).context("no such key")?;
        Ok(1024.0 * line.trim_end_matches("kB").trim().parse::<f64>()?)
    };
    let cells = if quick { 64 } else { 128 };
    let cases = [(32, 105, 1, Law::Linear), (cells, 10, 3, Law::Linear), (cells, 10, 3, LOGNORMAL)];
    let mut passed = true;
    for (cells, terms, degree, law) in cases {
        // This resets the peak.
        fs::write("/proc/self/clear_refs", "5")?;
        let before = bytes("VmRSS:")?;
        let solution = problem(cells, exponential(0.01)?, terms, law)?.chaos(degree)?.solve()?;
        let modes = solution.basis().len();
        let each = (bytes("VmHWM:")? - before) / (cells * cells * modes) as f64;
        println!("{cells}² cells, {modes} terms, {law:?}: {each:.0} bytes per cell and term");
        passed &= each <= 200.0 && solution.report().converged();
    }
    Ok(passed)
}

/// The mean outflow to one tolerance, on the same truncated field and faces. Chaos gets the finest
/// grid that the estimator chose, and the lowest degree that the next one changes by less than the
/// tolerance over √2. Both times include the expansions of the field.
pub fn against_sampling(quick: bool) -> Result<bool> {
    let smooth = Kernel::Matern { nu: 2.5, scaling: Scaling::default() };
    let cases = [
        ("Matérn 5/2", smooth, 0.7, 0.3, 8, &[1e-2, 3e-3, 1e-3][..]),
        ("Matérn 5/2", smooth, 0.7, 2.0, 8, &[3e-2, 1e-2]),
        ("exponential", Kernel::Exponential, 0.3, 1.0, 30, &[1e-2, 3e-3]),
    ];
    println!(
        "| Covariance | Length | Variance | Variables (kept) | Tolerance | MLMC | Chaos | Cells, degree |"
    );
    let mut passed = true;
    for &(name, kernel, length, variance, terms, tolerances) in &cases[..if quick { 1 } else { 3 }]
    {
        let on =
            |cells| problem(cells, Stationary::new(kernel, variance, &[length])?, terms, LOGNORMAL);
        let expand = |cells, degree| -> Result<(f64, f64)> {
            let solution = on(cells)?.chaos(degree)?.solve()?;
            ensure!(solution.report().converged(), "degree {degree} did not converge");
            Ok((solution.quantity(OUTFLOW)?.mean(), solution.factor().variance_kept()))
        };
        let mut means = vec![expand(8, 1)?.0, expand(8, 2)?.0];
        for &tolerance in &tolerances[..if quick { 1 } else { tolerances.len() }] {
            let (sampling, report) = timed(1, || {
                let goal = Tolerance::Absolute(tolerance);
                let sampler = on(8)?.sampler([Output::from(OUTFLOW).tolerance(goal)])?;
                Ok(Estimator::adaptive(goal).seed(1).run(&sampler)?)
            })?;
            while (means[means.len() - 1] - means[means.len() - 2]).abs() > tolerance / 2f64.sqrt()
            {
                means.push(expand(8, means.len() + 1)?.0);
            }
            let (cells, degree) = (4 << report.levels.len(), means.len() - 1);
            let (chaos, (mean, kept)) = timed(1, || expand(cells, degree))?;
            let sampled = report.quantities[0].mean;
            println!(
                "| {name} | {length} | {variance} | {terms} ({:.0}%) | {tolerance:e} | \
                 {sampling:.2} s | {chaos:.2} s | {cells}², {degree} |   {sampled:.4} and {mean:.4}",
                100.0 * kept
            );
            passed &= report.converged() && (mean - sampled).abs() <= 3.0 * tolerance;
        }
    }
    Ok(passed)
}
