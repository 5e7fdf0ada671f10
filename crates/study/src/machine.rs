//! What the computer can hold.

use std::fs::read_to_string;

use permea_darcy::Error;
use permea_darcy::grid::Shape;

/// Assumed where the system does not tell.
const DEFAULT_MEMORY: usize = 8_000_000_000;
/// The least that a solve takes for each cell, its grid and permeability included.
pub const SOLVE_BYTES: f64 = 120.0;

/// The bytes that a run may use: `PERMEA_MEMORY_GB`, or else most of what is free.
pub fn memory() -> usize {
    let number = |text: &str| text.trim().parse::<f64>().ok().filter(|&number| number > 0.0);
    if let Some(gigabytes) = std::env::var("PERMEA_MEMORY_GB").ok().as_deref().and_then(number) {
        return (gigabytes * 1e9) as usize;
    }
    let from_line = |file: &str, start: &str, unit: f64| {
        let text = read_to_string(file).ok()?;
        let line = text.lines().find_map(|line| line.strip_prefix(start))?;
        Some(unit * number(line.split_whitespace().next()?)?)
    };
    let group = read_to_string("/proc/self/cgroup").unwrap_or_default();
    let group = group.lines().find_map(|line| line.strip_prefix("0::")).unwrap_or("/");
    let of_groups = std::path::Path::new(group)
        .ancestors()
        .map(|group| from_line(&format!("/sys/fs/cgroup{}/memory.max", group.display()), "", 1.0));
    let limits = [
        from_line("/proc/meminfo", "MemAvailable:", 1024.0),
        from_line("/proc/self/limits", "Max address space", 0.75),
        from_line("/sys/fs/cgroup/memory/memory.limit_in_bytes", "", 1.0),
    ];
    let least = limits.into_iter().chain(of_groups).flatten().reduce(f64::min);
    least.map_or(DEFAULT_MEMORY, |bytes| (0.8 * bytes) as usize)
}

/// Refuses a grid on which even one solve would not fit.
pub fn check_fits(cells: Shape) -> Result<(), Error> {
    let (needed, limit) = (SOLVE_BYTES * cells.len() as f64, memory() as f64);
    if needed <= limit { Ok(()) } else { Err(Error::Memory { cells, needed, limit }) }
}
