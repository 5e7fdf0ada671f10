use crate::program::{Folder, assert_near, number};

fn matrix(columns: usize, rows: usize, k: impl Fn(usize, usize) -> f64) -> String {
    let row = |j| (0..columns).map(|i| format!("{} ", k(i, j))).collect::<String>() + "\n";
    (0..rows).map(row).collect()
}

fn vertical(i: usize, _: usize) -> f64 {
    if i % 8 > 4 { 1e3 } else { 1.0 }
}

fn with_window(columns: usize, rows: usize, k: impl Fn(usize, usize) -> f64) -> Folder {
    Folder::new().with("k.txt", matrix(columns, rows, k))
}

#[test]
fn the_options_select_the_methods_of_the_published_table() {
    let folder = with_window(8, 8, vertical);
    for (options, factor) in [
        ("", 0.175),
        ("--sweeps 2 2 --restriction wesseling", 0.067),
        ("--sweeps 1 0 --prolongation wesseling", 0.404),
        ("--smoother jacobi --omega 0.8 --frequencies 16", 0.421),
    ] {
        assert_near(&folder.json(&format!("lfa k.txt {options}"))["two_grid_factor"], factor, 1e-3);
    }
    let poisson = with_window(2, 2, |_, _| 1.0).json("lfa k.txt --sweeps 2 2");
    assert_near(&poisson["smoothing_factor"], 0.476, 1e-3);
    assert!(folder.run("lfa k.txt").out.contains("0.175"));
}

#[test]
fn cells_are_square_unless_stretched() {
    let folder = with_window(8, 2, |_, _| 1.0).with("ky.txt", matrix(8, 2, |_, _| 0.01));
    assert_near(&folder.json("lfa k.txt")["two_grid_factor"], 0.2, 0.005);
    let stretched = number(&folder.json("lfa k.txt --spacing 1 10")["two_grid_factor"]);
    assert!(stretched > 0.9);
    assert_near(&folder.json("lfa k.txt --ky ky.txt")["two_grid_factor"], stretched, 1e-9);
}

#[test]
fn more_grids_reveal_the_stall_on_the_squares() {
    let folder = with_window(4, 4, |i, j| if matches!([i, j], [1 | 2, 1 | 2]) { 1e3 } else { 1.0 });
    let results = folder.json("lfa k.txt --sweeps 2 2 --grids 4 --frequencies 32");
    assert_near(&results["two_grid_factor"], 0.414, 0.005);
    assert_near(&results["multigrid"]["factor"], 0.98, 0.02);
}

#[test]
fn patches_of_a_periodic_field_all_have_the_factor_of_its_window() {
    let window = with_window(8, 8, vertical).json("lfa k.txt --frequencies 4");
    let field = with_window(81, 72, vertical);
    field.run("lfa k.txt").assert_refused(&["k.txt", "--patches"]);
    let results = field.json("lfa k.txt --patches 5");
    assert_eq!(results["patches"]["count"], 5);
    assert_near(&results["two_grid_factor"], number(&window["two_grid_factor"]), 1e-12);
    assert_near(&results["patches"]["std"], 0.0, 1e-12);
}

#[test]
fn the_tuned_settings_give_the_tuned_factor() {
    let (folder, command) = (with_window(2, 2, |_, _| 1.0), "lfa k.txt --smoother jacobi");
    let best = &folder.json(&format!("{command} --tune"))["tuning"]["best"];
    assert_near(&best["omega"], 0.8, 0.05);
    let (sweeps, omega) = (&best["sweeps"], &best["omega"]);
    let again =
        folder.json(&format!("{command} --sweeps {} {} --omega {omega}", sweeps[0], sweeps[1]));
    assert_near(&again["two_grid_factor"], number(&best["factor"]), 1e-12);
}

#[test]
fn the_map_is_drawn_only_when_the_analysis_succeeds() {
    let folder = with_window(8, 8, vertical);
    folder.run("lfa k.txt --map m.svg --omega 2").assert_refused(&["damping"]);
    assert!(!folder.path("m.svg").exists());
    let factor = number(&folder.json("lfa k.txt --map m.svg")["two_grid_factor"]);
    let svg = std::fs::read_to_string(folder.path("m.svg")).unwrap();
    assert!(svg.contains(&format!("at most {factor:.4}")) && svg.contains("<image"));
    folder.run("lfa k.txt --map m.png").assert_refused(&[".svg"]);
}

#[test]
fn bad_windows_and_settings_are_refused() {
    with_window(4, 3, vertical).run("lfa k.txt").assert_refused(&[
        "k.txt",
        "3 cells along y",
        "even",
    ]);
    with_window(0, 0, vertical).run("lfa k.txt").assert_refused(&["k.txt"]);
    for bad in [0.0, -1.0] {
        let folder = with_window(4, 2, |i, _| if i == 3 { bad } else { 1.0 });
        folder.run("lfa k.txt").assert_refused(&["k.txt", "x 3"]);
    }
    let folder = with_window(6, 6, vertical);
    for (options, word) in [
        ("--smoother sor", "gauss-seidel"),
        ("--smoother z-line", "3 axes"),
        ("--frequencies 0", "frequencies"),
        ("--sweeps 1 1000", "sweeps"),
        ("--spacing 1", "--spacing"),
        ("--patches 0", "windows"),
        ("--grids 7", "--grids"),
    ] {
        folder.run(&format!("lfa k.txt {options}")).assert_refused(&[word]);
    }
}

#[test]
fn the_ridge_of_an_anisotropic_window_is_not_missed() {
    let folder = with_window(2, 2, |_, _| 1.0);
    // Lines smooth by 1/√5 at any anisotropy; 17 midpoints read up to 1/17 low.
    let lines = folder.json("lfa k.txt --spacing 1 100 --smoother x-line");
    assert_near(&lines["smoothing_factor"], 0.2_f64.sqrt() - 0.5 / 17.0, 0.5 / 17.0);
    let ilu = folder.json("lfa k.txt --spacing 1 1e4 --smoother ilu");
    assert!(number(&ilu["two_grid_factor"]) > 0.99);
}

#[test]
fn a_repeated_window_takes_fewer_frequencies() {
    let results = with_window(2, 2, |_, _| 1.0).json("lfa k.txt --grids 6 --cycle v --sweeps 1 0");
    assert_eq!([&results["frequencies"], &results["multigrid"]["frequencies"]], [16, 4]);
}

#[test]
fn an_enormous_factor_is_written_with_an_exponent() {
    let command = "lfa k.txt --smoother jacobi --omega 1.9 --sweeps 100 100";
    assert!(with_window(2, 2, |_, _| 1.0).run(command).out.contains(" 1.40e89 "));
}
