//! The automatic method, against plain Monte Carlo on the same grid.

use serde_json::Value;

use crate::program::{Folder, assert_near, number, run_problem};

/// Odd counts, a winding channel, a hole, a pump and measured values.
const CHANNEL: &str = r#"
domain = { cells = [45, 31], size = [450, 310] }
wells.pump = { at = [305, 165], radius = 0.2, rate = -0.1 }
boundary = { west.pressure = 11, east.pressure = 10 }

[permeability]
formula = "(1 + 200 * (abs(y - 150 - 70*sin(x/50)) < 18)) * (hypot(x - 100, y - 50) > 28)"
random = { covariance = "exponential", length = 150, variance = 1, wells.points = [[200, 260, 2]] }

[quantities]
flow = { kind = "outflow", side = "west", quantiles = [0.1, 0.9] }
bore = { kind = "well-pressure", well = "pump" }
rate = { kind = "well-rate", well = "pump" }
"#;

/// Uneven cells, two zoned layers under a water table, features, multipliers and two periods.
const AQUIFER: &str = r#"
domain = { cells = [21, 13], spacing = [50, [70, 60, 50, 40, 40, 30, 30, 30, 40, 40, 50, 60, 70]] }
aquifer = { top = 40, bottoms = ["20 - x/200", 0], water_table = [true, false] }
permeability = { file = [8, 3], kz = [0.5, 0.05] }
source.recharge = 5e-4
boundary.west.head = 33
uncertain.recharge.variance = 0.04

[zones]
by = "layer"
1.random = { covariance = "exponential", length = 500, variance = 0.5 }
2.random = { covariance = "gaussian", length = 400, variance = 0.3 }

[features]
lake = { kind = "fixed-head", file = { layer = [1, 1], row = [1, 2], column = [21, 21], head = [30, 30] } }
spring = { kind = "drain", file = { layer = [1], row = [10], column = [15], head = [31], conductance = [50] } }
pump = { kind = "rate", file = { layer = [2], row = [7], column = [9], rate = [-150], period = [2] } }

[time]
periods = [{ length = 1, steady = true }, { length = 100, steps = 2 }]
storage = 1e-4
specific_yield = 0.1

[quantities]
flow = { kind = "exchange", feature = "lake", quantiles = [0.1, 0.9] }
level = { kind = "head", cell = [2, 7, 10] }
"#;

fn with_method(problem: &str, keys: &str) -> String {
    format!("{problem}\n[method]\n{keys}\n")
}

fn work(results: &Value) -> f64 {
    let levels = results["levels"].as_array().unwrap().iter();
    let work: f64 = levels.map(|level| number(&level["samples"]) * number(&level["cost"])).sum();
    work / (1.0 - results["pilot"]["share"].as_f64().unwrap_or(0.0))
}

#[test]
fn merged_levels_keep_the_statistics_of_the_grid_and_save_work() {
    for problem in [CHANNEL, AQUIFER] {
        let plain = run_problem(&with_method(problem, "kind = 'monte-carlo'\nsamples = 1000"), "");
        let automatic = with_method(problem, "relative_rmse = 0.004\nrefine = false");
        let (plain, automatic) = (plain.json(0), run_problem(&automatic, "").json(0));
        assert!(automatic["method"] == "auto" && automatic["refine"] == false);
        assert!(number(&automatic["pilot"]["merged_levels"]) > 0.0);

        for (name, ours) in automatic["quantities"].as_object().unwrap() {
            let theirs = &plain["quantities"][name];
            let agree = |ours: &Value, theirs: &Value, [value, error]: [&str; 2]| {
                let error = number(&ours[error]).hypot(number(&theirs[error]));
                assert_near(&ours[value], number(&theirs[value]), 4.0 * error);
            };
            agree(ours, theirs, ["mean", "standard_error"]);
            agree(&ours["variance"], &theirs["variance"], ["value", "rmse"]);
            for i in (0..2).filter(|_| name == "flow") {
                agree(&ours["quantiles"][i], &theirs["quantiles"][i], ["value", "rmse"]);
            }
        }
        let effort =
            |of: &Value| work(of) * number(&of["quantities"]["flow"]["standard_error"]).powi(2);
        assert!(
            effort(&plain) > 3.0 * effort(&automatic),
            "{}",
            effort(&plain) / effort(&automatic)
        );
    }
}

#[test]
fn threads_and_restarts_change_no_bit() {
    let folder = Folder::new().with("p.toml", with_method(AQUIFER, "relative_rmse = 0.01"));
    let unbroken = folder.json("run p.toml --out whole --threads 1");
    assert_eq!(unbroken["refine"], false);
    let stopped = folder.run("run p.toml --out parts --max-seconds 1e-9 --json").json(3);
    assert_eq!(stopped["levels"].as_array().unwrap().last().unwrap()["cells"], unbroken["cells"]);
    let resumed = folder.json("run p.toml --out parts --resume --threads 3");
    for key in ["quantities", "levels", "pilot", "budget", "time"] {
        assert_eq!(resumed[key], unbroken[key], "{key}");
    }
    let plan = folder.json("run p.toml --plan");
    assert_eq!(plan["levels"][0]["cells"], unbroken["levels"][0]["cells"]);
}

#[test]
fn a_problem_of_formulas_is_refined() {
    let problem = "domain.cells = [16, 16]
        permeability.random = { covariance = 'matern', nu = 1.5, length = 0.4, variance = 1 }
        quantities.k = { kind = 'effective-permeability', transform = 'log' }
        method = { kind = 'auto', rmse = 0.004 }";
    let results = run_problem(problem, "").json(0);
    assert!(results["refine"] == true && results["quantities"]["k"]["bias"].is_number());
    // By duality, the mean is 0.
    assert_near(&results["quantities"]["k"]["mean"], 0.0, 4.0 * 0.004);
}

#[test]
fn keys_of_other_methods_are_refused() {
    let refuse = |keys, words| run_problem(&with_method(AQUIFER, keys), "").assert_refused(words);
    refuse("samples = 10", &["method.samples", "monte-carlo"]);
    refuse("rmse = 1\nmax_levels = 3", &["method.max_levels", "refine = true"]);
    refuse("kind = 'mlmc'\nrmse = 1\nrefine = false", &["method.refine", "automatic"]);
    refuse("seed = 1", &["relative_rmse"]);
}
