use std::f64::consts::PI;

use crate::program::{Folder, assert_near, number, run_problem};

const RANDOM: &str = r#"
[domain]
cells = [8, 8]
[permeability.random]
covariance = "matern"
nu = 1.5
length = 0.3
variance = 1.0
mean = 0.5
[quantities]
k_eff = { kind = "effective-permeability", transform = "log" }
average = { kind = "mean-pressure", rmse = 2e-3 }
[method]
kind = "mlmc"
rmse = 1e-2
"#;

#[test]
fn a_manufactured_solution_is_met() {
    // u = sin(πx) + xy with k = 1 + x.
    let problem = r#"
        domain = { size = [1, 2], cells = [64, 64] }
        permeability.formula = "1 + x"
        source.formula = "(1 + x) * pi^2 * sin(pi*x) - pi*cos(pi*x) - y"
        [boundary]
        west = { pressure = 0 }
        east = { pressure = "y" }
        south = { inflow = "-(1 + x) * x" }
        north = { inflow = "(1 + x) * x" }
        [quantities]
        out = { kind = "outflow", side = "east" }
        head = { kind = "pressure", at = [0.5, 0.5] }
        darcy = { kind = "flux", at = [0.25, 1], axis = "x" }
        average = { kind = "mean-pressure" }
    "#;
    let results = run_problem(problem, "").json(0);
    let exact = [
        ("out", 4.0 * PI - 4.0),
        ("head", 1.25),
        ("darcy", -1.25 * (PI * 0.5f64.sqrt() + 1.0)),
        ("average", 2.0 / PI + 0.5),
    ];
    for (name, value) in exact {
        // Twice h², relative.
        assert_near(&results["quantities"][name]["value"], value, 2.0 * value.abs() / 4096.0);
    }
}

#[test]
fn exact_expectations_are_met_with_the_same_bits_on_any_threads() {
    let runs =
        [1, 2, 7].map(|threads| run_problem(RANDOM, &format!("--threads {threads}")).json(0));
    for (name, exact, rmse) in [("k_eff", 0.5, 1e-2), ("average", 0.5, 2e-3)] {
        let estimate = &runs[0]["quantities"][name];
        assert!(number(&estimate["rmse"]) <= rmse && number(&estimate["bias"]) < rmse);
        assert_near(&estimate["mean"], exact, 4.0 * rmse);
    }
    assert_eq!(runs[0]["levels"][1]["cells"], serde_json::json!([16, 16]));
    for key in ["quantities", "levels"] {
        assert!(runs.iter().all(|run| run[key] == runs[0][key]));
    }
    assert_ne!(run_problem(RANDOM, "--seed 5").json(0)["quantities"], runs[0]["quantities"]);
}

#[test]
fn a_level_cap_that_binds_gives_status_3_and_the_results_so_far() {
    let rough = RANDOM.replace(
        "nu = 1.5\nlength = 0.3\nvariance = 1.0",
        "nu = 0.5\nlength = 0.1\nvariance = 3.0",
    );
    let ran = run_problem(&format!("{rough}max_levels = 2"), "");
    let results = ran.json(3);
    assert!(results["converged"] == false && ran.errors.contains("not met"));
    assert!(number(&results["quantities"]["k_eff"]["rmse"]) > 1e-2);
}

#[test]
fn a_file_is_level_0_and_no_randomness_is_no_sampling_error() {
    let problem = "permeability.file = 'k.txt'\nmethod = { kind = 'mlmc', samples = [5, 5, 5] }";
    let folder = Folder::new().with("site/p.toml", problem).with("site/k.txt", "1 4\n1 4\n1 4\n");
    let results = folder.json("run site/p.toml");
    assert_near(&results["quantities"]["outflow"]["mean"], 1.6, 1e-6);
    assert_eq!(results["quantities"]["outflow"]["standard_error"], 0.0);
    assert_eq!(results["levels"][2]["cells"], serde_json::json!([8, 12]));
}

#[test]
fn a_problem_file_may_be_saved_in_other_ways() {
    let clean = "[domain]\ncells = [4, 4] # Größe\n[permeability]\nformula = \"1 + sin(x)\"\n[scheme]\nfaces = \"arithmetic\"\n";
    let utf16 = format!("\u{feff}{clean}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let latin1 = clean.chars().map(|c| c as u8).collect();
    let others = [clean.replace('\n', "\r\n\r\n"), clean.replace('\n', "\r"), clean.to_uppercase()];
    let expected = run_problem(clean, "").json(0);
    for bytes in others.map(String::into_bytes).into_iter().chain([utf16, latin1]) {
        let results = Folder::new().with("p.toml", bytes).json("run p.toml");
        assert_eq!(results["quantities"], expected["quantities"]);
    }
}

#[test]
fn a_plan_foresees_the_run() {
    let (plan, run) = (run_problem(RANDOM, "--plan").json(0), run_problem(RANDOM, "").json(0));
    let ratio = number(&plan["levels"][0]["samples"]) / number(&run["levels"][0]["samples"]);
    assert!((0.5..2.0).contains(&ratio), "{ratio}");
    let level = &plan["levels"][2];
    assert_near(&level["predicted_iterations"], number(&level["pilot_iterations"]), 2.0);
}

#[test]
fn every_example_is_listed_and_runs_from_its_printed_form() {
    let list = Folder::new().run("example").out;
    let names: Vec<_> = list.lines().skip(1).filter_map(|line| line.split(' ').next()).collect();
    assert!(names.contains(&"outflow"));
    for name in names {
        let folder =
            Folder::new().with("p.toml", Folder::new().run(&format!("example {name}")).out);
        assert_eq!(folder.json("run p.toml")["converged"], true, "{name}");
    }
}

#[test]
fn what_the_conditions_give_has_no_error_and_needs_no_samples() {
    let problem = "domain.cells = [4, 4]
        permeability.random = { covariance = 'exponential', length = 0.3, variance = 1 }
        boundary = { west.pressure = 3, east.pressure = 0, south.inflow = 2 }
        wells.w = { at = [0.5, 0.5], radius = 1e-4, rate = -0.6 }
        method = { kind = 'mlmc', relative_rmse = 1e-4, max_seconds = 20 }
        [quantities]
        north = { kind = 'outflow', side = 'north' }
        south = { kind = 'outflow', side = 'south' }
        rate = { kind = 'well-rate', well = 'w' }
        wall = { kind = 'pressure', at = [0, 0.4] }
        near = { kind = 'pressure', at = [0.01, 0.4], rmse = 0.1 }";
    let results = run_problem(problem, "--out out").json(0);
    for (name, value) in [("north", 0.0), ("south", -2.0), ("rate", -0.6), ("wall", 3.0)] {
        assert_near(&results["quantities"][name]["mean"], value, 1e-12);
        assert_near(&results["quantities"][name]["rmse"], 0.0, 0.0);
    }
    assert!(results["quantities"]["near"]["standard_error"].as_f64() > Some(0.0));
}
