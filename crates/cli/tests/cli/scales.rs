//! Scales that the first grids miss.

use serde_json::Value;

use crate::program::{Folder, Ran, assert_near, number, run_problem};

const SHORT: &str = "
domain.cells = [8, 8]
permeability.random = { covariance = 'gaussian', length = 0.008, variance = 1 }
quantities.lnk = { kind = 'effective-permeability', transform = 'log' }
";
/// Its outflow is 1 / (0.98 + 0.02 / 0.01).
const WALL: &str = "
domain = { cells = [10, 10], size = [1000, 1000] }
permeability.formula = '1 - 0.99*(abs(x-500) < 10)'
";
const THROUGH_WALL: f64 = 1.0 / 2.98;

fn warnings(results: &Value) -> String {
    results["warnings"].to_string()
}

#[test]
fn a_short_correlation_length_is_reached_or_named() {
    // By duality the mean is 0. Grids up to 32² all give about −0.12.
    let adaptive = format!("{SHORT}method.kind = 'mlmc'\nmethod.rmse = 0.03\n");
    assert_near(&run_problem(&adaptive, "").json(0)["quantities"]["lnk"]["mean"], 0.0, 3.0 * 0.03);

    let limited = format!("{adaptive}method.max_levels = 4");
    let results = run_problem(&limited, "").json(3);
    assert!(warnings(&results).contains("correlation length of 0.008"), "{results}");
    assert!(warnings(&results).contains("times as much"));
    assert!(number(&results["quantities"]["lnk"]["rmse"]) > 0.1);
    assert_eq!(run_problem(&limited, "--plan").json(0)["feasible"], false);

    for method in
        ["kind = 'monte-carlo', samples = 400", "kind = 'mlmc', samples = [900, 400, 200]"]
    {
        let results = run_problem(&format!("{SHORT}method = {{ {method} }}"), "").json(0);
        assert!(warnings(&results).contains("correlation length"), "{method}: {results}");
    }
}

#[test]
fn a_scale_that_does_not_matter_is_not_resolved() {
    // The fifth level, of 128² cells, is the first to resolve it.
    let weak = SHORT.replace("variance = 1", "variance = 0.01");
    let symmetric = SHORT.replace("'effective-permeability', transform = 'log'", "'mean-pressure'");
    for problem in [weak, symmetric] {
        let results =
            run_problem(&format!("{problem}method = {{ kind = 'mlmc', rmse = 0.02 }}"), "").json(0);
        assert!(results["levels"].as_array().unwrap().len() < 5 && warnings(&results) == "[]");
    }
}

#[test]
fn a_wall_between_the_centres_is_averaged_in_or_warned_of() {
    let results =
        run_problem(&format!("{WALL}method = {{ kind = 'mlmc', rmse = 1e-4 }}"), "").json(0);
    assert_near(&results["quantities"]["outflow"]["mean"], THROUGH_WALL, 1e-4);
    assert_eq!(results["cell_averages"], true);

    let results = run_problem(WALL, "--grid-error").json(0);
    assert_near(&results["quantities"]["outflow"]["value"], 1.0, 1e-9);
    assert_near(&results["quantities"]["outflow"]["grid_error"], 1.0 - THROUGH_WALL, 1e-4);
    assert!(warnings(&results).contains("edges in the formulas"), "{results}");
    assert_eq!(warnings(&run_problem(&WALL.replace("[10, 10]", "[100, 2]"), "").json(0)), "[]");
}

#[test]
fn a_thin_oblique_wall_is_not_taken_for_resolved() {
    let wall = "domain.cells = [8, 8]
        permeability.formula = '1 - 0.999999*(abs(x - 0.3 - 0.4*y) < 1e-5)'
        method = { kind = 'mlmc', relative_rmse = 0.02, max_levels = 6 }";
    assert!(
        warnings(&run_problem(wall, "").json(3)).contains("a zone in the permeability's formula")
    );
}

#[test]
fn the_grid_error_of_a_smooth_problem_is_its_true_error() {
    // The outflow is 1 / ∫ 1/k.
    let problem = "domain.cells = [8, 2]\npermeability.formula = '1 + 3*x'";
    let outflow = &run_problem(problem, "--grid-error").json(0)["quantities"]["outflow"];
    let error = (number(&outflow["value"]) - 3.0 / 4f64.ln()).abs();
    assert_near(&outflow["grid_error"], error, 0.1 * error);
}

#[test]
fn samples_with_and_without_averages_are_never_mixed() {
    let random = "permeability.random = { covariance = 'gaussian', length = 1e7, variance = 1e-6 }";
    let with = |goal| format!("{WALL}{random}\nmethod = {{ kind = 'mlmc', {goal} }}");
    let folder = Folder::new().with("p.toml", with("samples = [64, 16]"));
    assert_near(&folder.json("run p.toml --out out")["quantities"]["outflow"]["mean"], 1.0, 1e-3);
    // The centres of 160² cells are the first to see the wall, and make it a quarter too thick.
    let results = folder.with("p.toml", with("rmse = 0.03")).json("run p.toml --out out --resume");
    assert_near(&results["quantities"]["outflow"]["mean"], THROUGH_WALL, 0.03);
    assert!(results.get("cell_averages").is_none());
}

#[test]
fn a_plan_knows_that_one_level_cannot_converge() {
    let problem = "domain.cells = [32, 32, 32]
        permeability.random = { covariance = 'exponential', length = 0.1, variance = 1 }
        method = { kind = 'mlmc', relative_rmse = 0.05 }";
    let folder = Folder::new().with("p.toml", problem);
    let plan = folder.command("run p.toml --json --plan").env("PERMEA_MEMORY_GB", "0.05").output();
    assert_eq!(Ran::of(plan.unwrap()).json(0)["feasible"], false);
}

#[test]
fn oblique_zones_one_cell_wide_converge_on_modest_grids() {
    // Swapping x and y turns k into 1/k, so by duality ln k_eff is 0.
    let zones = "100^((abs(x - 2*y + 0.3) < 0.15) - (abs(y - 2*x + 0.3) < 0.15))";
    let problem = format!(
        "domain.cells = [8, 8]\npermeability.formula = '{zones}'
        quantities.lnk = {{ kind = 'effective-permeability', transform = 'log' }}
        method = {{ kind = 'mlmc', rmse = 0.05, max_levels = 8 }}"
    );
    assert_near(&run_problem(&problem, "").json(0)["quantities"]["lnk"]["mean"], 0.0, 0.1);
}

#[test]
fn a_formula_that_cuts_every_cell_is_warned_of_at_once() {
    let problem =
        "domain.cells = [400, 400]\npermeability.formula = '2 + (sin(9000*x*y + 7000*x) > 0)'";
    assert!(warnings(&run_problem(problem, "").json(0)).contains("edges in the formulas"));
}
