//! `kind = "chaos"`.

use crate::program::{Folder, assert_near, number, run_problem};

const CHAOS: &str = "[method]\nkind = 'chaos'\ndegree = 3\n";

fn medium(random: &str) -> String {
    format!(
        "[domain]\ncells = [16, 16]\n[permeability.random]\ncovariance = 'exponential'\n\
         length = 1.0\n{random}\n"
    )
}

#[test]
fn chaos_agrees_with_monte_carlo_on_the_same_field_and_faces() {
    let rest = "[scheme]\nfaces = 'arithmetic'\n[quantities]\n\
        outflow = { kind = 'outflow', exceeds = [1.2] }\n\
        log = { kind = 'effective-permeability', transform = 'log' }\n\
        head = { kind = 'pressure', at = [0.3, 0.6] }\n";
    let laws =
        ["variance = 0.2", "law = 'uniform'\nvariance = 0.04", "law = 'gaussian'\nvariance = 0.02"];
    for law in laws {
        let problem = medium(&format!("terms = 6\n{law}")) + rest;
        let expanded = run_problem(&(problem.clone() + CHAOS), "").json(0);
        let sampled = problem + "[method]\nkind = 'monte-carlo'\nsamples = 20000";
        let sampled = run_problem(&sampled, "").json(0);
        assert_eq!(expanded["warnings"], serde_json::json!([]));
        for name in ["outflow", "log", "head"] {
            let [found, expected] = [&expanded, &sampled].map(|json| &json["quantities"][name]);
            let within = 4.0 * number(&expected["standard_error"]);
            assert_near(&found["mean"], number(&expected["mean"]), within);
            let agrees = |found: f64, estimate: &serde_json::Value| {
                assert_near(&estimate["value"], found, 4.0 * number(&estimate["rmse"]));
            };
            agrees(number(&found["std"]).powi(2), &expected["variance"]);
            for key in ["quantiles", "exceedance"] {
                for (i, estimate) in expected[key].as_array().unwrap().iter().enumerate() {
                    agrees(number(&found[key][i]["value"]), estimate);
                }
            }
        }
    }
}

#[test]
fn the_example_gives_sobol_indices_and_writes_a_report() {
    let folder = Folder::new();
    let json = folder.json("run --example chaos --out results");
    assert_eq!(json["chaos"]["terms"], 165);
    // The first term scales the permeability almost evenly, which moves the flow and not the head.
    let share = |name: &str| number(&json["quantities"][name]["sobol"]["total"][0]);
    assert!(share("outflow") > 0.98 && share("head") < 0.02);
    let page = std::fs::read_to_string(folder.path("results/report.html")).unwrap();
    for words in ["Sobol", "Distribution", "Standard deviation of the pressure", "exceeds 2"] {
        assert!(page.contains(words), "{words}");
    }
    assert!(folder.path("results/pressure_mean.npy").exists());
    assert_eq!(folder.json("run results/resolved.toml")["quantities"], json["quantities"]);
}

#[test]
fn chaos_says_that_its_faces_are_arithmetic_and_takes_no_variance() {
    let ran = run_problem(&(medium("terms = 3\nvariance = 0") + CHAOS), "");
    assert!(ran.errors.contains("arithmetic faces"));
    let outflow = &ran.json(0)["quantities"]["outflow"];
    assert_near(&outflow["mean"], 1.0, 1e-8);
    assert_near(&outflow["std"], 0.0, 0.0);
}

#[test]
fn what_chaos_cannot_do_is_refused_with_the_reason() {
    let usual = "terms = 3\nvariance = 0.1";
    let cases = [
        ("variance = 1", "", &["needs `terms`"][..]),
        ("terms = 200\nvariance = 1", "", &["1,373,701 terms"]),
        (
            "terms = 3\nvariance = 0.3\nlaw = 'gaussian'",
            "",
            &["indefinite", "variance below", "at most 2"],
        ),
        ("terms = 3\nvariance = 1\nwells = { points = [[0.5, 0.5, 2.0]] }", "", &["wells"]),
        (usual, "rmse = 1e-3", &["rmse", "degree"]),
        (usual, "samples = 100", &["samples", "degree"]),
        (usual, "[scheme]\norder = 4", &["order 2", "cell centres"]),
        (usual, "[scheme]\nfaces = 'point'", &["arithmetic", "cell centres"]),
        (usual, "[quantities]\nq = { kind = 'outflow', rmse = 0.1 }", &["rmse"]),
        (
            usual,
            "[quantities]\nq = { kind = 'outflow', side = 'west', transform = 'log' }",
            &["logarithm"],
        ),
        (
            usual,
            "[quantities]\nq = { kind = 'travel-time', from = [0, 0], porosity = 1 }",
            &["travel"],
        ),
    ];
    for (random, rest, words) in cases {
        run_problem(&(medium(random) + CHAOS + rest), "").assert_refused(words);
    }
    run_problem(&format!("[domain]\ncells = [4]\n{CHAOS}"), "").assert_refused(&["random"]);
    let sampling = medium(usual) + "[method]\nkind = 'mlmc'\nrmse = 0.1\ndegree = 2";
    run_problem(&sampling, "").assert_refused(&["degree", "only to chaos"]);
}

/// The solve would refuse this variance, so another refusal shows that it has not begun.
#[test]
fn a_quantity_without_an_expansion_is_refused_before_the_solve() {
    let problem = medium("terms = 1\nvariance = 1\nlaw = 'gaussian'") + CHAOS;
    let travel = "[quantities]\nq = { kind = 'travel-time', from = [0, 0], porosity = 1 }";
    run_problem(&(problem + travel), "").assert_refused(&["travel"]);
    let log = "[method]\nkind = 'chaos'\ndegree = 25\n\
        [quantities]\nq = { kind = 'outflow', transform = 'log' }";
    let problem = medium("terms = 3\nvariance = 1\nlaw = 'gaussian'") + log;
    run_problem(&problem, "").assert_refused(&["triple products", "no logarithm"]);
}

#[test]
fn a_quantity_that_varies_by_solver_error_alone_has_no_sobol_indices() {
    let problem = "domain.cells = [12, 12]
        permeability.random = { covariance = 'gaussian', length = 0.5, variance = 0.3, terms = 3 }
        boundary = { west.inflow = 1, east.pressure = 0 }
        method.kind = 'chaos'";
    let results = run_problem(problem, "").json(0);
    assert_eq!(results["quantities"]["outflow"]["sobol"]["total"].to_string(), "[]");
}
