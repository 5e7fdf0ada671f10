//! Output folders and memory under failure.
#![cfg(unix)]

use std::collections::BTreeMap;
use std::fs;
use std::process::Command;

use crate::program::{Folder, Ran};

const SMALL: &str = "domain.cells = [4, 4]
    permeability.random = { covariance = 'exponential', length = 0.5, variance = 1 }
    method = { kind = 'monte-carlo', samples = 50 }";

fn limited(folder: &Folder, limit: &str, arguments: &str) -> Ran {
    let script = format!("ulimit {limit}; exec '{}' {arguments}", env!("CARGO_BIN_EXE_permea"));
    Ran::of(Command::new("sh").args(["-c", &script]).current_dir(folder.path("")).output().unwrap())
}

fn visible_files(folder: &Folder) -> BTreeMap<String, Vec<u8>> {
    let entries = fs::read_dir(folder.path("out")).unwrap().map(Result::unwrap);
    let named = entries.map(|entry| (entry.file_name().into_string().unwrap(), entry.path()));
    named
        .filter(|(name, _)| !name.starts_with('.'))
        .map(|(name, path)| (name, fs::read(path).unwrap()))
        .collect()
}

#[test]
fn a_folder_stays_wholly_old_if_the_new_results_do_not_fit() {
    let folder =
        Folder::new().with("old.toml", SMALL).with("known.toml", "domain.cells = [200, 200]");
    let folder = folder.with("random.toml", SMALL.replace("[4, 4]", "[120, 120]"));
    folder.json("run old.toml --out out");
    let old = visible_files(&folder);
    for problem in ["known.toml", "random.toml"] {
        let ran = limited(&folder, "-f 50", &format!("run {problem} --out out --overwrite"));
        assert!(ran.status == 2 && ran.errors.contains("could not be saved"), "{}", ran.errors);
        assert!(visible_files(&folder) == old, "{problem}");
    }
    folder.json("run known.toml --out out --overwrite");
    assert!(
        visible_files(&folder)
            .keys()
            .all(|name| !name.contains("mean") && !name.contains("checkpoint"))
    );
}

#[test]
fn a_run_removes_and_replaces_only_what_a_run_wrote() {
    let folder = Folder::new().with("p.toml", SMALL);
    folder.json("run p.toml --out out");
    let folder = folder.with("out/history.csv", "mine").with("out/quantities.csv", "edited");
    let results = folder.json("run p.toml --out out --resume");
    let files = visible_files(&folder);
    assert!(files["history.csv"] == b"mine" && files["quantities.kept-1.csv"] == b"edited");
    assert!(results["warnings"].to_string().contains("quantities.kept-1.csv"));

    fs::remove_file(folder.path("out/checkpoint.bin")).unwrap();
    folder.run("run p.toml --out out --resume").assert_refused(&["checkpoint.bin", "missing"]);
    assert!(visible_files(&folder)["result.json"] == files["result.json"]);
}

#[test]
fn a_stronger_solver_that_does_not_fit_is_refused() {
    // Only the algebraic method takes periodic sides.
    let problem = "domain.cells = [400, 400]
        permeability.formula = '2 + sin(6*x + 2*pi*y)'
        boundary = { west.pressure = 1, east.pressure = 0, south = 'periodic', north = 'periodic' }\n";
    for time in ["", "time = { end = 1, steps = 1 }"] {
        let folder = Folder::new().with("p.toml", format!("{problem}{time}"));
        let output = folder.command("run p.toml").env("PERMEA_MEMORY_GB", "0.045").output();
        Ran::of(output.unwrap()).assert_refused(&["400×400", "GB"]);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn memory_that_the_system_refuses_ends_a_run_with_a_message() {
    // The run is told that it has more than it may take, so that its own estimates pass.
    let folder = Folder::new().with("p.toml", "domain.cells = [8000, 8000]");
    let limit = "-v 400000; export PERMEA_MEMORY_GB=1000";
    limited(&folder, limit, "run p.toml --threads 1").assert_refused(&["refused", "memory"]);
}
