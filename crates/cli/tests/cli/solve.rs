use permea::grid::Axis;
use permea::io::{self, ReadOptions};

use crate::program::{Folder, assert_near, number};

/// Columns of 1 and 4, so the means are 1.6 across them and 2.5 along them.
const STRIPES: &str = "1 4 1 4\n1 4 1 4\n";

#[test]
fn layers_give_their_means_along_each_axis() {
    let folder = Folder::new().with("k.txt", STRIPES);
    let across = folder.json("solve k.txt --spacing 2 3");
    assert_near(&across["effective_permeability"], 1.6, 1e-12);
    assert_near(&across["outflow"], 1.6 * 6.0 / 8.0, 1e-12);
    assert_near(&across["residual"], 0.0, 1e-10);
    assert!(across["converged"] == true && across["iterations"].is_u64());
    assert!(number(&across["seconds"]) > 0.0);

    let all =
        folder.with("ky.txt", "3 3 3 3\n3 3 3 3\n").json("solve k.txt --ky ky.txt --along all");
    assert_near(&all["axes"][0]["effective_permeability"], 1.6, 1e-12);
    assert_near(&all["axes"][1]["effective_permeability"], 3.0, 1e-12);
}

#[test]
fn the_pressure_is_written_and_the_input_is_safe() {
    let folder = Folder::new().with("k.csv", STRIPES.replace(' ', ","));
    folder.json("solve k.csv --along y --out u.npy");
    let written = io::read(folder.path("u.npy"), &ReadOptions::new()).unwrap();
    let pressure = written.permeability(Axis::X);
    assert!((pressure[[3, 0, 0]] - 0.75).abs() < 1e-9 && (pressure[[0, 1, 0]] - 0.25).abs() < 1e-9);

    folder.run("solve k.csv --out ./k.csv").assert_refused(&["would be lost"]);
    folder.run("solve k.csv --out nowhere/u.npy").assert_refused(&["nowhere"]);
    folder.run("solve k.csv --out u.npy --write pressure,velocity").assert_refused(&["one field"]);
}

#[test]
fn an_impossible_tolerance_gives_the_true_residual_and_status_3() {
    let row = |j: usize| {
        (0..40).map(|i| format!("{} ", 1 + (i * i + 3 * j * i) % 17)).collect::<String>()
    };
    let folder = Folder::new().with("k.txt", (0..40).map(row).collect::<Vec<_>>().join("\n"));
    let ran = folder.run("solve k.txt --tol 1e-18 --json");
    let results = ran.json(3);
    assert!(results["converged"] == false && ran.errors.contains("not met"));
    assert!((1e-18..1e-13).contains(&number(&results["residual"])));
    assert!(number(&results["iterations"]) < 60.0);
}

#[test]
fn inactive_cells_and_islands_are_reported() {
    let ring = "1 1 1 1 1\n1 0 0 0 1\n1 0 1 0 1\n1 0 0 0 1\n1 1 1 1 1\n";
    let folder = Folder::new().with("ring.txt", ring).with("wall.txt", "1 1 0 1 1\n".repeat(5));
    let ran = folder.run("solve ring.txt --json");
    assert!(ran.json(0)["islands"] == 1 && ran.errors.contains("island of 1 cell, at (x 2, y 2)"));
    assert_eq!(folder.json("solve wall.txt")["effective_permeability"], 0.0);
    assert_near(&folder.json("solve wall.txt --along y")["effective_permeability"], 0.8, 1e-12);
}

#[test]
fn bad_files_and_options_are_refused() {
    let folder = Folder::new().with("k.txt", STRIPES).with("bad.txt", "1 2\n3 -4\n");
    folder.run("solve bad.txt").assert_refused(&["bad.txt", "(x 1, y 1)"]);
    folder.run("solve missing.npy").assert_refused(&["missing.npy"]);
    folder.run("solve k.txt --along z").assert_refused(&["no z axis"]);
    folder.run("solve k.txt --spacing 1 2 3").assert_refused(&["--spacing", "2 axes"]);
    folder.run("solve k.txt --spacing 1 -2").assert_refused(&["positive"]);
    folder.run("solve k.txt --tol nan").assert_refused(&["positive"]);
    folder.run("solve k.txt --threads 0").assert_refused(&["--threads"]);
}
