//! What the computer can hold.

use std::fs::read_to_string;
use std::path::Path;

use permea_darcy::Error;
use permea_darcy::grid::Shape;

/// Assumed where the system does not tell.
const DEFAULT_MEMORY: usize = 8_000_000_000;
/// The least that a solve takes for each cell, its grid and permeability included.
pub const SOLVE_BYTES: f64 = 120.0;

/// The bytes that a run may use: `PERMEA_MEMORY_GB`, or else most of what is free.
pub fn memory() -> usize {
    let given = std::env::var("PERMEA_MEMORY_GB").ok().as_deref().and_then(number);
    let found = || free_memory(Path::new("/")).map(|bytes| 0.8 * bytes);
    given
        .map(|gigabytes| gigabytes * 1e9)
        .or_else(found)
        .map_or(DEFAULT_MEMORY, |bytes| bytes as usize)
}

/// The least of the free memory and the limits, as Linux tells them under this root.
fn free_memory(root: &Path) -> Option<f64> {
    let after = |file: &Path, start: &str| {
        let text = read_to_string(root.join(file)).ok()?;
        number(text.lines().find_map(|line| line.strip_prefix(start))?.split_whitespace().next()?)
    };
    // The program's own code counts towards these, and the allocator reserves more than it uses.
    let room = |limit: &str, taken: &str| {
        let taken = 1024.0 * after("proc/self/status".as_ref(), taken).unwrap_or(0.0);
        after("proc/self/limits".as_ref(), limit).map(|cap| 0.75 * (cap - taken).max(0.0))
    };
    let mut limits = vec![
        after("proc/meminfo".as_ref(), "MemAvailable:").map(|kb| 1024.0 * kb),
        room("Max address space", "VmSize:"),
        room("Max data size", "VmData:"),
    ];

    // A line of this file is `number:controllers:group`, without controllers in version 2. A group
    // is held to the limits of those above it too, which is where Slurm puts a job's.
    let groups = read_to_string(root.join("proc/self/cgroup")).unwrap_or_default();
    for line in groups.lines().chain(["0::/", "0:memory:/"]) {
        let [_, controllers, group] = line.splitn(3, ':').collect::<Vec<_>>()[..] else { continue };
        let (mount, files): (_, &[_]) = match controllers {
            "" => ("sys/fs/cgroup", &["memory.max", "memory.high"]),
            _ if controllers.split(',').any(|name| name == "memory") => {
                ("sys/fs/cgroup/memory", &["memory.limit_in_bytes"])
            }
            _ => continue,
        };
        for group in Path::new(group.trim_start_matches('/')).ancestors() {
            limits.extend(
                files.iter().map(|file| after(&Path::new(mount).join(group).join(file), "")),
            );
        }
    }
    limits.into_iter().flatten().reduce(f64::min)
}

fn number(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|&number| number > 0.0)
}

/// Refuses a grid on which even one solve would not fit.
pub fn check_fits(cells: Shape) -> Result<(), Error> {
    let (needed, limit) = (SOLVE_BYTES * cells.len() as f64, memory() as f64);
    if needed <= limit { Ok(()) } else { Err(Error::Memory { cells, needed, limit }) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with_files(files: &[(&str, &str)]) -> Option<f64> {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in [("proc/meminfo", "MemAvailable: 9000 kB\n")].iter().chain(files) {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        free_memory(root.path())
    }

    #[test]
    fn the_limit_of_a_job_is_found_in_either_version_of_cgroups() {
        assert_eq!(with_files(&[]), Some(9_216_000.0));
        let slurm = with_files(&[
            ("proc/self/cgroup", "5:cpu,cpuacct:/other\n4:memory:/slurm/uid_1/job_7/step_0\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712\n"),
            ("sys/fs/cgroup/memory/other/memory.limit_in_bytes", "5\n"),
            ("sys/fs/cgroup/memory/slurm/uid_1/job_7/memory.limit_in_bytes", "4000\n"),
        ]);
        assert_eq!(slurm, Some(4000.0));
        let throttled = with_files(&[
            ("proc/self/cgroup", "0::/job/task\n"),
            ("sys/fs/cgroup/job/task/memory.max", "max\n"),
            ("sys/fs/cgroup/job/memory.max", "8000\n"),
            ("sys/fs/cgroup/job/memory.high", "3000\n"),
        ]);
        assert_eq!(throttled, Some(3000.0));
    }
}
