//! Builds the C driver for hypre, and runs its configurations on our systems.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};
use permea::grid::{GridMatrix, Matrix};
use tempfile::TempDir;

use super::systems::System;

/// The first converges on every case, so it sets a time limit for the others.
pub const CONFIGURATIONS: [&str; 6] =
    ["boomeramg-aggressive", "pfmg-red-black", "pfmg-jacobi", "pfmg-galerkin", "boomeramg", "smg"];

/// A configuration is stopped once it has taken this many times as long as the fastest before it.
const PATIENCE: f64 = 2.0;
/// The limit for the first configuration, in seconds.
const FIRST_LIMIT: f64 = 600.0;
/// Configurations within this factor of the fastest are timed again, this many times.
const CONTENDER: f64 = 1.25;
const REPEATS: usize = 3;
/// hypre stops on a residual that it updates, which may drift from the true one by this factor.
const DRIFT: f64 = 10.0;
/// The driver's exit status at its time limit.
const OUT_OF_TIME: i32 = 3;

const ADVICE: &str = "the comparison needs hypre and an MPI C compiler. On Debian or Ubuntu, run \
    `apt-get install libhypre-dev libopenmpi-dev openmpi-bin`. If hypre is installed elsewhere, \
    give its -I and -L flags in HYPRE_FLAGS";

/// How one configuration fared on all the systems of a case.
pub enum Run {
    Converged(Solved),
    /// The true residual of some system is above the tolerance.
    NotConverged,
    /// Stopped after this many seconds.
    Stopped(f64),
}

pub struct Solved {
    pub seconds: f64,
    pub iterations: usize,
    /// One for each system.
    pub outflows: Vec<f64>,
}

impl Run {
    pub fn solved(&self) -> Option<&Solved> {
        if let Self::Converged(solved) = self { Some(solved) } else { None }
    }

    /// Infinite unless it converged.
    pub fn seconds(&self) -> f64 {
        self.solved().map_or(f64::INFINITY, |solved| solved.seconds)
    }
}

/// The compiled driver, in a folder that also holds its input and output.
pub struct Hypre(TempDir);

impl Hypre {
    pub fn build() -> Result<Self> {
        let folder = TempDir::new()?;
        fs::write(folder.path().join("hypre.c"), include_str!("hypre.c"))?;
        let flags = std::env::var("HYPRE_FLAGS").unwrap_or("-isystem /usr/include/hypre".into());
        let compiled = Command::new("mpicc")
            .current_dir(&folder)
            .args(["-O2", "-Wall", "-Werror", "hypre.c", "-o", "hypre"])
            .args(flags.split_whitespace())
            .args(["-lHYPRE", "-lm"])
            .output()
            .with_context(|| format!("cannot run mpicc: {ADVICE}"))?;
        let complaint = String::from_utf8_lossy(&compiled.stderr);
        ensure!(compiled.status.success(), "{ADVICE}. The compiler said:\n{complaint}");
        Ok(Self(folder))
    }

    pub fn version(&self) -> Result<String> {
        let output = Command::new(self.0.path().join("hypre")).arg("--version").output()?;
        Ok(String::from_utf8(output.stdout)?.trim().into())
    }

    /// Runs each of the [`CONFIGURATIONS`] on `systems`, which share a shape.
    pub fn race(&self, systems: &[System], tolerance: f64) -> Result<Vec<Run>> {
        self.write(systems)?;
        let (mut runs, mut fastest) = (Vec::new(), f64::INFINITY);
        for name in CONFIGURATIONS {
            let run = self.run(name, systems, tolerance, FIRST_LIMIT.min(PATIENCE * fastest))?;
            fastest = fastest.min(run.seconds());
            runs.push(run);
        }
        let contenders = CONFIGURATIONS.iter().zip(&mut runs);
        for (name, run) in contenders.filter(|(_, run)| run.seconds() < CONTENDER * fastest) {
            for _ in 0..REPEATS {
                let again = self.run(name, systems, tolerance, run.seconds())?;
                if again.seconds() < run.seconds() {
                    *run = again;
                }
            }
        }
        Ok(runs)
    }

    /// Writes the file that the head of `hypre.c` describes.
    fn write(&self, systems: &[System]) -> Result<()> {
        let mut file = BufWriter::new(File::create(self.0.path().join("systems"))?);
        let shape = systems[0].a.shape();
        for size in [systems.len(), shape.dimension()].into_iter().chain(shape.counts()) {
            file.write_all(&(size as i64).to_ne_bytes())?;
        }
        for System { a, f } in systems {
            let diagonal = (0..shape.len()).map(|row| a.diagonal(row));
            let lower = shape.axes().flat_map(|axis| {
                let entry = move |cell: [usize; 3]| match cell[axis.index()] {
                    0 => 0.0,
                    _ => -a.faces(axis)[cell],
                };
                shape.cells().map(entry)
            });
            for value in diagonal.chain(lower).chain(f.values().iter().copied()) {
                file.write_all(&value.to_ne_bytes())?;
            }
        }
        Ok(file.flush()?)
    }

    fn run(&self, name: &str, systems: &[System], tolerance: f64, limit: f64) -> Result<Run> {
        let output = Command::new(self.0.path().join("hypre"))
            .current_dir(&self.0)
            .args([name, &tolerance.to_string(), &limit.to_string(), "systems", "solutions"])
            // One thread, and no daemon or network for Open MPI's single rank.
            .env("OMP_NUM_THREADS", "1")
            .env("OPENBLAS_NUM_THREADS", "1")
            .env("OMPI_MCA_ess_singleton_isolated", "1")
            .env("OMPI_MCA_pml", "ob1")
            .env("OMPI_MCA_btl", "self")
            .output()?;
        if output.status.code() == Some(OUT_OF_TIME) {
            return Ok(Run::Stopped(limit));
        }
        let printed = String::from_utf8_lossy(&output.stdout);
        let figures = printed.trim().split_once(' ').filter(|_| output.status.success());
        let Some((seconds, iterations)) = figures else {
            bail!("{name} failed ({}): {}", output.status, String::from_utf8_lossy(&output.stderr));
        };

        let bytes = fs::read(self.0.path().join("solutions"))?;
        let values: Vec<_> = bytes.as_chunks().0.iter().map(|&b| f64::from_ne_bytes(b)).collect();
        let solutions = systems.iter().zip(values.chunks_exact(systems[0].cells()));
        if !solutions.clone().all(|(system, u)| system.residual(u) <= DRIFT * tolerance) {
            return Ok(Run::NotConverged);
        }
        Ok(Run::Converged(Solved {
            seconds: seconds.parse()?,
            iterations: iterations.parse()?,
            outflows: solutions.map(|(system, u)| system.outflow(u)).collect(),
        }))
    }
}
