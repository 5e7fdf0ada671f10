//! The ensemble smoother ES-MDA of the Python package `iterative_ensemble_smoother`, on our model.

use std::io::{Read, Write};
use std::process::{Child, Command, Stdio};
use std::sync::Mutex;

use anyhow::{Context, Result, anyhow};
use permea::Inverse;
use permea::inference::Model;
use permea::mlmc::generator;

use crate::measured::{Ensemble, draw, run};

const MEMBERS: usize = 100;
const ASSIMILATIONS: usize = 8;

/// A Python process that does the updates.
pub struct Smoother(Mutex<Child>);

impl Smoother {
    /// `None` if the package is not installed.
    pub fn start() -> Result<Option<Self>> {
        let mut python = Command::new("python3");
        python
            .args(["-c", include_str!("smoother.py")])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        python.envs(
            ["OMP", "MKL", "OPENBLAS"].map(|library| (format!("{library}_NUM_THREADS"), "1")),
        );
        let smoother = python.spawn().ok().map(|child| Self(Mutex::new(child)));
        let smoother = smoother.filter(|smoother| {
            smoother.0.lock().is_ok_and(|mut child| receive(&mut child, 1).is_ok())
        });
        if smoother.is_none() {
            println!("ES-MDA is left out: `python3 -m pip install iterative_ensemble_smoother`");
        }
        Ok(smoother)
    }

    pub fn run(&self, model: &Inverse, seed: u64) -> Result<Ensemble> {
        let mut members = draw(model, &mut generator(seed, usize::MAX, 1), MEMBERS)?;
        let (observations, n) = (model.observations(), model.parameters());
        let sizes = [seed as usize, ASSIMILATIONS, MEMBERS, n, observations.len()];
        let child = &mut *self.0.lock().map_err(|_| anyhow!("another truth has failed"))?;
        send(child, sizes.map(|size| size as f64))?;
        send(child, observations.iter().flat_map(|of| [of.value, of.std]))?;
        send(child, members.concat())?;
        for _ in 0..ASSIMILATIONS {
            send(child, run(model, &members)?.into_iter().flat_map(|run| run.simulated))?;
            members = receive(child, MEMBERS * n)?.chunks(n).map(Vec::from).collect();
        }
        let runs = run(model, &members)?;
        let forecast = |index: usize| runs.iter().map(|run| run.forecasts[index]).collect();
        Ok(Ensemble { forecasts: (0..model.quantities()).map(forecast).collect(), members })
    }
}

impl Drop for Smoother {
    /// Waiting closes its input, at which it ends.
    fn drop(&mut self) {
        if let Ok(child) = self.0.get_mut() {
            _ = child.wait();
        }
    }
}

fn send(child: &mut Child, values: impl IntoIterator<Item = f64>) -> Result<()> {
    let bytes: Vec<u8> = values.into_iter().flat_map(f64::to_ne_bytes).collect();
    Ok(child.stdin.as_mut().context("the input is a pipe")?.write_all(&bytes)?)
}

fn receive(child: &mut Child, count: usize) -> Result<Vec<f64>> {
    let mut bytes = vec![0; 8 * count];
    child.stdout.as_mut().context("the output is a pipe")?.read_exact(&mut bytes)?;
    Ok(bytes.as_chunks().0.iter().copied().map(f64::from_ne_bytes).collect())
}
