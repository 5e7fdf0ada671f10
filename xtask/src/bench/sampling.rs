//! Drawing fields, and a whole multilevel run.

use std::process::Command;

use anyhow::Result;
use permea::Darcy;
use permea::fv::Quantity;
use permea::grid::{Field, Side};
use permea::mlmc::{Estimator, generator};

use super::clock::{best_cpu, best_wall, on_threads};
use super::page::{Table, figure, verdict};
use super::systems::{LOGNORMAL, Matern, PHI_1, PHI_2, ROUGH, SEED, unit_grid};
use crate::matern;

const SIDE: usize = 256;
/// The fields, and how many times the rough field's cost each may take.
const FIELDS: [(&str, Matern, Option<f64>); 5] = [
    ("Rough", ROUGH, None),
    ("Φ1", PHI_1, Some(3.0)),
    ("Φ2", PHI_2, Some(3.0)),
    ("Rough and long", [0.5, 1.0, 1.0], None),
    ("Smooth and long", [1.5, 1.0, 1.0], None),
];
const LEAST_GAIN: f64 = 1.8;

pub fn fields() -> Result<Table> {
    let header = ["Field", "ν", "Length", "Set-up, ms", "ns per cell", "Over rough", "Goal"];
    let (mut table, grid) = (Table::new("fields", &header), unit_grid(SIDE, 2)?);
    let mut rough = None;
    let mut add = |name: &str, [nu, length, _]: Matern, set_up, seconds: f64, goal: Option<f64>| {
        let ratio = seconds / *rough.get_or_insert(seconds);
        table.push([
            name.into(),
            nu.to_string(),
            length.to_string(),
            set_up,
            figure(1e9 * seconds / grid.shape().len() as f64),
            format!("{}×", figure(ratio)),
            goal.map_or(String::new(), |goal| verdict(&format!("{goal}×"), ratio <= goal)),
        ]);
    };
    for (name, parameters, goal) in FIELDS {
        let field = matern::field(parameters)?;
        let (set_up, sampler) = on_threads(1, || best_cpu(|| Ok(field.sampler(&grid)?)))?;
        let mut pair = [(); 2].map(|()| Field::<f64>::zeros(&grid));
        let (mut rng, mut scratch) = (generator(SEED, 0, 0), sampler.scratch());
        let draw = || {
            sampler.sample_into(&mut pair, &mut rng, &mut scratch);
            Ok(())
        };
        let (seconds, ()) = on_threads(1, || best_cpu(draw))?;
        add(name, parameters, figure(1e3 * set_up), seconds / 2.0, goal);
    }
    for package in ["gaussianfft", "gstools"] {
        match python_peer(package) {
            Some((version, seconds)) => {
                add(&format!("Rough, {package} {version}"), ROUGH, String::new(), seconds, None);
            }
            None => eprintln!("{package} is left out: `python3 -m pip install {package}`"),
        }
    }
    Ok(table)
}

/// The version of a Python package and its seconds for one rough field, if it is installed.
fn python_peer(package: &str) -> Option<(String, f64)> {
    let [_, length, _] = ROUGH;
    let output = Command::new("python3")
        .args(["-c", include_str!("peers.py"), package, &SIDE.to_string(), &length.to_string()])
        .envs(["OMP", "MKL", "OPENBLAS"].map(|library| (format!("{library}_NUM_THREADS"), "1")))
        .output()
        .ok()?;
    let printed = String::from_utf8(output.stdout).ok()?;
    let (version, seconds) = printed.lines().last()?.split_once(' ')?;
    Some((version.into(), seconds.parse().ok()?))
}

/// The samples of Kumar et al. (2019), Table 4: 4⁹ on 8² cells, down to 64 on 512².
pub fn plan() -> Result<Table> {
    let problem = Darcy::new(unit_grid(8, 2)?).random(matern::field(PHI_2)?, LOGNORMAL);
    let estimator = Estimator::fixed((0..7).map(|level| 4_u64.pow(9 - level)).collect::<Vec<_>>());
    let run = || Ok(estimator.run(&problem.sampler([Quantity::Outflow(Side::East)])?)?);
    let mut table = Table::new("plan", &["Threads", "Seconds", "Mean outflow", "Gain", "Goal"]);
    let mut one = None;
    for threads in [1, 2] {
        let (seconds, report) = on_threads(threads, || best_wall(run))?;
        let (outflow, gain) = (&report.quantities[0], *one.get_or_insert(seconds) / seconds);
        let mean = format!("{:.4} ± {:.4}", outflow.mean, outflow.standard_error);
        let judged =
            [format!("{gain:.2}×"), verdict(&format!("{LEAST_GAIN}×"), gain >= LEAST_GAIN)];
        let row = [threads.to_string(), figure(seconds), mean];
        table.push(row.into_iter().chain(judged.into_iter().filter(|_| threads > 1)));
    }
    Ok(table)
}
