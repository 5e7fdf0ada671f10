//! What the machine is, and what its memory can do.

use std::fs;
use std::hint::black_box;

use anyhow::Result;
use permea::grid::Buffer;
use permea::grid::simd::{InstructionSet, vectorised};

use super::clock::best_cpu;
use super::page::{Table, figure};

/// Doubles in each array of the triad: 256 MiB, far beyond any cache.
const TRIAD_LEN: usize = 1 << 25;

pub fn describe(hypre_version: String) -> Result<Table> {
    let mut table = Table::new("machine", &["Machine", ""]);
    let unknown = || "unknown".to_owned();
    table.push(["Processor".into(), entry("/proc/cpuinfo", "model name").unwrap_or_else(unknown)]);
    table.push(["Logical cores".into(), std::thread::available_parallelism()?.to_string()]);
    table.push(["Instructions".into(), InstructionSet::current().to_string()]);
    let memory = bytes("/proc/meminfo", "MemTotal").map(|bytes| figure(bytes / 1e9) + " GB");
    table.push(["Memory".into(), memory.unwrap_or_else(unknown)]);
    table.push(["hypre".into(), hypre_version]);
    Ok(table)
}

/// Bytes per second in `a ← b + 3 c` on one core, counted as STREAM does: 24 for each element.
pub fn bandwidth() -> Result<f64> {
    let [mut a, mut b, mut c] = [(); 3].map(|()| Buffer::<f64>::zeros(TRIAD_LEN));
    // Untouched memory would all be one page of zeros.
    b.fill(1.0);
    c.fill(2.0);
    let (a, b, c) = (&mut *a, &*b, &*c);
    let (seconds, ()) = best_cpu(|| {
        vectorised!(for (a, (b, c)) in a.iter_mut().zip(b.iter().zip(c)) {
            *a = b + 3.0 * c;
        });
        black_box(&mut *a);
        Ok(())
    })?;
    Ok(24.0 * TRIAD_LEN as f64 / seconds)
}

/// By how many bytes `job` raises the resident memory at its peak, where Linux can tell.
pub fn peak_growth(job: impl FnOnce() -> Result<()>) -> Result<Option<f64>> {
    const STATUS: &str = "/proc/self/status";
    // Writing 5 resets the peak to the present size.
    let before = fs::write("/proc/self/clear_refs", "5").ok().and_then(|()| bytes(STATUS, "VmRSS"));
    job()?;
    Ok(before.zip(bytes(STATUS, "VmHWM")).map(|(before, peak)| peak - before))
}

/// The value in a line `key: value`.
fn entry(path: &str, key: &str) -> Option<String> {
    let text = fs::read_to_string(path).ok()?;
    let (_, value) = text.lines().find(|line| line.starts_with(key))?.split_once(':')?;
    Some(value.trim().into())
}

fn bytes(path: &str, key: &str) -> Option<f64> {
    Some(1024.0 * entry(path, key)?.strip_suffix(" kB")?.parse::<f64>().ok()?)
}
