//! Checkpoints, signals and folders.
#![cfg(unix)]

use std::fs;
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

use serde_json::Value;

use crate::program::{Folder, Ran, assert_near, number};

const PROBLEM: &str = "
domain.cells = [8, 8]
permeability.random = { covariance = 'matern', nu = 1.5, length = 0.3, variance = 1 }
method.kind = 'mlmc'
";
const ENDLESS: &str = "method.samples = [1e10, 1e8]";

fn with_goal(goal: &str) -> Folder {
    Folder::new().with("p.toml", format!("{PROBLEM}{goal}"))
}

fn start(folder: &Folder, options: &str) -> Child {
    let mut command = folder.command(&format!("run p.toml --json --out out --resume {options}"));
    command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

/// Waits until the checkpoint differs from `before`, or the run ends.
fn await_checkpoint(folder: &Folder, run: &mut Child, before: Option<Vec<u8>>) {
    while checkpoint(folder) == before && run.try_wait().unwrap().is_none() {
        sleep(Duration::from_millis(2));
    }
}

fn checkpoint(folder: &Folder) -> Option<Vec<u8>> {
    fs::read(folder.path("out/checkpoint.bin")).ok()
}

fn samples(results: &Value) -> f64 {
    results["levels"].as_array().unwrap().iter().map(|level| number(&level["samples"])).sum()
}

#[test]
fn a_run_that_is_killed_twenty_times_ends_with_the_bits_of_an_unbroken_one() {
    for goal in ["method.samples = [300001, 10003, 1001]", "method.rmse = 1e-3"] {
        let folder = with_goal(goal);
        let unbroken = folder.json("run p.toml --out whole");
        for kill in 0..20_u64 {
            let (before, mut run) =
                (checkpoint(&folder), start(&folder, &format!("--threads {}", 1 + kill % 3)));
            if kill % 2 == 1 && !folder.path("out/result.json").exists() {
                await_checkpoint(&folder, &mut run, before);
            }
            sleep(Duration::from_millis(kill * 37 % 120));
            run.kill().unwrap();
            assert_ne!(run.wait().unwrap().code(), Some(2));
        }
        let resumed = folder.json("run p.toml --out out --resume");
        for key in ["quantities", "levels", "warnings"] {
            assert_eq!(resumed[key], unbroken[key], "{goal}: {key}");
        }
        let [map, whole_map] = ["out", "whole"]
            .map(|out| fs::read(folder.path(out).join("pressure_std.npy")).unwrap());
        assert!(map == whole_map);
    }
}

#[test]
fn signals_and_budgets_save_and_print_the_estimate_so_far() {
    let (folder, mut so_far) = (with_goal(ENDLESS), 0.0);
    for signal in ["-INT", "-TERM"] {
        let (before, mut run) = (checkpoint(&folder), start(&folder, ""));
        await_checkpoint(&folder, &mut run, before);
        folder.run("run p.toml --out out --resume").assert_refused(&["another run"]);
        Command::new("sh").args(["-c", &format!("kill {signal} {}", run.id())]).status().unwrap();
        let ran = Ran::of(run.wait_with_output().unwrap());
        assert!(ran.json(3)["converged"] == false && ran.errors.contains("interrupted"));
        assert!(samples(&ran.json(3)) > std::mem::replace(&mut so_far, samples(&ran.json(3))));
    }
    let size = checkpoint(&folder).unwrap().len();
    let ran = folder.run("run p.toml --json --out out --resume --max-seconds 0.2");
    assert!(samples(&ran.json(3)) > so_far && ran.errors.contains("time ran out"));
    assert!(checkpoint(&folder).unwrap().len() < size + size / 10);
}

#[test]
fn a_run_continues_to_a_tighter_tolerance() {
    let folder = with_goal("method.rmse = 1e-2");
    let loose = folder.json("run p.toml --out out");
    let folder = folder.with("p.toml", format!("{PROBLEM}method.rmse = 3e-3"));
    let tight = folder.json("run p.toml --out out --resume");
    assert!(
        number(&tight["quantities"]["outflow"]["rmse"]) <= 3e-3
            && samples(&tight) > samples(&loose)
    );
}

#[test]
fn nothing_is_lost_unasked() {
    let folder = with_goal("method.samples = 100");
    folder.json("run p.toml --out out");
    let (good, path) = (checkpoint(&folder).unwrap(), folder.path("out/checkpoint.bin"));
    folder.run("run p.toml --out out").assert_refused(&["--resume", "--overwrite"]);
    folder
        .run("run p.toml --out out --resume --seed 3")
        .assert_refused(&["another problem", "method.seed"]);
    folder.run("run --example layers --out out --resume").assert_refused(&["another problem"]);
    folder.run("run p.toml --out p.toml/out").assert_refused(&["cannot write"]);

    // A limit on the size of files stands in for a full disk.
    let folder = folder.with("p.toml", format!("{PROBLEM}{ENDLESS}"));
    let script = format!(
        "ulimit -f 1; exec '{}' run p.toml --out out --resume",
        env!("CARGO_BIN_EXE_permea")
    );
    let full = Ran::of(
        Command::new("sh").args(["-c", &script]).current_dir(folder.path("")).output().unwrap(),
    );
    assert!(full.status == 2 && full.errors.contains("could not be saved"), "{}", full.errors);
    assert!(checkpoint(&folder).unwrap() == good);

    let mut flipped = good.clone();
    flipped[good.len() / 2] ^= 1;
    for damaged in [&flipped, &good[..good.len() - 1], &[]] {
        fs::write(&path, damaged).unwrap();
        folder.run("run p.toml --out out --resume").assert_refused(&["checkpoint.bin", "damaged"]);
    }
    folder.json("run --example layers --out out --overwrite");
    assert!(!path.exists() && !folder.path("out/pressure_mean.npy").exists());
}

#[test]
fn a_level_that_does_not_fit_ends_the_run_with_the_results_so_far() {
    let limited = |goal| {
        let folder = with_goal(goal);
        Ran::of(
            folder.command("run p.toml --json").env("PERMEA_MEMORY_GB", "0.003").output().unwrap(),
        )
    };
    let ran = limited("method.rmse = 2e-3");
    assert!(ran.json(3)["levels"].as_array().unwrap().len() == 2 && ran.errors.contains("memory"));
    limited("method.samples = [9, 9, 9]").assert_refused(&["level 2", "memory"]);
}

#[test]
fn a_folder_of_format_1_opens_whole_and_goes_on() {
    let stored = |name: &str| {
        fs::read(format!("{}/tests/fixtures/format-1/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
    };
    let result: Value = serde_json::from_slice(&stored("result.json")).unwrap();
    let problem = String::from_utf8(stored("resolved.toml")).unwrap();
    let folder =
        Folder::new().with("p.toml", &problem).with("out/result.json", stored("result.json"));

    // Without its checkpoint the result is recognised, and the run is done again.
    assert_eq!(samples(&folder.json("run p.toml --out out --resume")), 320.0);

    let folder = folder.with("out/checkpoint.bin", stored("checkpoint.bin"));
    let resumed = folder.json("run p.toml --out out --resume");
    assert_keeps_keys(&result["quantities"], &resumed["quantities"], Some(1e-12));
    let written =
        serde_json::from_slice(&fs::read(folder.path("out/result.json")).unwrap()).unwrap();
    assert_keeps_keys(&result, &written, None);

    let folder = folder.with("p.toml", problem.replace("[256, 64]", "[512, 64, 16]"));
    assert_eq!(samples(&folder.json("run p.toml --out out --resume")), 592.0);
}

#[test]
fn a_stored_run_with_cell_averages_goes_on() {
    let stored = |name: &str| {
        fs::read(format!("{}/tests/fixtures/averages/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
    };
    let result: Value = serde_json::from_slice(&stored("result.json")).unwrap();
    let folder = Folder::new().with("p.toml", stored("resolved.toml"));
    let folder = folder.with("out/checkpoint.bin", stored("checkpoint.bin"));
    let resumed = folder.json("run p.toml --out out --resume");
    assert_eq!(resumed["cell_averages"], true);
    assert_keeps_keys(&result["quantities"], &resumed["quantities"], Some(1e-12));
}

/// Every key of `old` is in `new`. Means and deviations must also agree to the tolerance, if any.
fn assert_keeps_keys(old: &Value, new: &Value, tolerance: Option<f64>) {
    match old {
        Value::Object(entries) => {
            for (key, value) in entries {
                let later = new.get(key).unwrap_or_else(|| panic!("`{key}` is gone"));
                assert_keeps_keys(value, later, tolerance);
                if let Some(tolerance) = tolerance.filter(|_| key == "mean" || key == "std") {
                    assert_near(later, number(value), tolerance);
                }
            }
        }
        Value::Array(items) => items
            .iter()
            .enumerate()
            .for_each(|(i, item)| assert_keeps_keys(item, &new[i], tolerance)),
        _ => {}
    }
}
