//! Timing.

use std::time::Instant;

use anyhow::Result;
use cpu_time::ProcessTime;

/// A job is repeated for about this many seconds, within these bounds on the count.
const SECONDS: f64 = 1.5;
const RUNS: [usize; 2] = [3, 30];

/// The least CPU time that `job` takes in several runs, and its last result.
pub fn best_cpu<R>(mut job: impl FnMut() -> Result<R>) -> Result<(f64, R)> {
    best(|| cpu(&mut job))
}

/// The CPU seconds that one run of `job` takes, and its result.
pub fn cpu<R>(job: impl FnOnce() -> Result<R>) -> Result<(f64, R)> {
    let start = ProcessTime::now();
    let result = job()?;
    Ok((start.elapsed().as_secs_f64(), result))
}

/// [`best_cpu`] by the clock on the wall, for jobs that use threads.
pub fn best_wall<R>(mut job: impl FnMut() -> Result<R>) -> Result<(f64, R)> {
    best(|| wall(&mut job))
}

/// The seconds that one run of `job` takes, and its result.
pub fn wall<R>(job: impl FnOnce() -> Result<R>) -> Result<(f64, R)> {
    let start = Instant::now();
    let result = job()?;
    Ok((start.elapsed().as_secs_f64(), result))
}

fn best<R>(mut timed: impl FnMut() -> Result<(f64, R)>) -> Result<(f64, R)> {
    let (mut least, mut total, mut runs) = (f64::INFINITY, 0.0, 0);
    loop {
        let (seconds, result) = timed()?;
        (least, total, runs) = (least.min(seconds), total + seconds, runs + 1);
        if runs >= RUNS[1] || (runs >= RUNS[0] && total > SECONDS) {
            return Ok((least, result));
        }
    }
}

/// Runs `job` in a new pool of `threads` threads.
pub fn on_threads<R: Send>(threads: usize, job: impl FnOnce() -> Result<R> + Send) -> Result<R> {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build()?.install(job)
}
