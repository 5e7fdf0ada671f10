//! Problems with measured heads and flows.

use std::fs;

use permea::grid::Axis;
use permea::io::{ReadOptions, Stack};
use serde_json::Value;

use crate::program::{Folder, assert_near, number, run_problem};

const PROBLEM: &str = "
domain.cells = [8, 8]
permeability.random = { covariance = 'exponential', length = 0.3, variance = 1 }
observations = { file = 'heads.csv', std = 0.03 }
quantities.q = { kind = 'outflow', sensitivity = true }
quantities.mid = { kind = 'head', at = [0.5, 0.5], observed = 0.7, observed_std = 0.02 }
method = { relative_rmse = 0.03, seed = 4 }
";
const HEADS: &str = "name,x,y,head\n=west,0.25,0.5,0.85\neast,0.75,0.5,0.4\ndry,0.5,0.1,\n";

fn folder(problem: &str, heads: &str) -> Folder {
    Folder::new().with("p.toml", problem).with("heads.csv", heads)
}

#[test]
fn a_measured_flow_gives_the_posterior_that_quadrature_does() {
    // The outflow is the multiplier exp(z) itself.
    let problem = "
        domain.cells = [3, 3]
        uncertain.permeability.variance = 1
        quantities.gauge = { kind = 'outflow', observed = 0.5, observed_std = 0.4 }
        quantities.z = { kind = 'outflow', transform = 'log', rmse = 0.005, below = [0] }";
    let average = |of: fn(f64) -> f64| {
        let density = |z: f64| (-0.5 * z * z - 0.5 * ((z.exp() - 0.5) / 0.4).powi(2)).exp();
        let points = || (-8000..8000).map(|i| (f64::from(i) + 0.5) / 1000.0);
        points().map(|z| of(z) * density(z)).sum::<f64>() / points().map(density).sum::<f64>()
    };
    let result = run_problem(problem, "").json(0);
    let z = &result["quantities"]["z"];
    assert!(result["converged"] == true && result["method"] == "mcmc");
    assert!(number(&z["standard_error"]) <= 0.005 && number(&z["r_hat"]) <= 1.02);
    let is_near = |estimate: &Value, error: &Value, exact: f64| {
        assert!((number(estimate) - exact).abs() < 4.0 * number(error), "{estimate} for {exact}");
    };
    is_near(&z["mean"], &z["standard_error"], average(|z| z));
    is_near(&z["below"][0]["value"], &z["below"][0]["rmse"], average(|z| f64::from(z < 0.0)));
    is_near(&z["prior"]["mean"], &z["prior"]["standard_error"], 0.0);
    let multiplier = &result["posterior"]["multipliers"]["permeability"];
    assert_near(&multiplier["log_mean"], number(&z["mean"]), 1e-5);

    let preview = run_problem(&format!("{problem}\nmethod.kind = 'laplace'"), "").json(0);
    assert!(preview["method"] == "laplace" && preview["posterior"]["outcome"] == "approximate");
    assert!(preview["warnings"].to_string().contains("only for a linear model"));
}

#[test]
fn a_run_repeats_resumes_and_reports() {
    let folder = folder(PROBLEM, HEADS);
    let whole = folder.json("run p.toml --out whole --threads 1");
    let stopped = folder.run("run p.toml --out out --max-seconds 1e-6 --json");
    assert!(stopped.status != 0 && stopped.errors.contains("--resume"), "{}", stopped.errors);
    let resumed = folder.json("run p.toml --out out --resume --threads 3");
    assert_eq!(
        (&resumed["quantities"], &resumed["posterior"]),
        (&whole["quantities"], &whole["posterior"])
    );

    let mid = &whole["quantities"]["mid"];
    assert!(number(&mid["std"]) < 0.02 && number(&mid["prior"]["std"]) > 0.08);
    assert!(whole["warnings"].to_string().contains("line 4 (dry)"));
    let read = |name: &str| fs::read(folder.path(&format!("out/{name}"))).unwrap();
    for name in ["log_permeability_mean", "log_permeability_std", "pressure_mean", "sensitivity_q"]
    {
        assert!(read(&format!("{name}.npy")).len() > 8 * 64);
    }
    let [report, fit] =
        ["report.html", "observation_fit.csv"].map(|name| String::from_utf8(read(name)).unwrap());
    assert!(report.contains("Measured against simulated") && report.contains(">prior<"));
    assert!(fit.lines().count() == 4 && !fit.contains("\n=west"), "{fit}");

    let folder = folder.with("heads.csv", HEADS.replace("0.85", "0.86"));
    folder.run("run p.toml --out out --resume").assert_refused(&["another problem"]);
}

#[test]
fn a_stored_posterior_goes_on() {
    let stored = |name: &str| {
        fs::read(format!("{}/tests/fixtures/posterior/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
    };
    let result: Value = serde_json::from_slice(&stored("result.json")).unwrap();
    let problem = String::from_utf8(stored("resolved.toml")).unwrap();
    let folder =
        Folder::new().with("p.toml", &problem).with("out/checkpoint.bin", stored("checkpoint.bin"));
    let resumed = folder.json("run p.toml --out out --resume");
    assert_near(
        &resumed["quantities"]["q"]["mean"],
        number(&result["quantities"]["q"]["mean"]),
        1e-12,
    );
    let folder = folder.with("p.toml", problem.replace("samples = 1600", "samples = 3200"));
    assert_eq!(folder.json("run p.toml --out out --resume")["posterior"]["samples"], 3200);
}

#[test]
fn sampled_fields_honour_the_heads() {
    let folder = folder(PROBLEM, HEADS);
    assert_eq!(folder.json("sample p.toml --count 50 --out k.npy")["posterior"], "mcmc");
    let stack = Stack::open(folder.path("k.npy"), &ReadOptions::new()).unwrap();
    let mut firsts: Vec<f64> = stack.map(|k| k.unwrap().permeability(Axis::X)[[0; 3]]).collect();
    firsts.sort_by(f64::total_cmp);
    firsts.dedup();
    assert!(firsts.len() >= 48, "the fields differ");
    let ensemble = "domain.size = [1, 1]\npermeability.realisations = 'k.npy'\nquantities.mid = { kind = 'head', at = [0.5, 0.5] }";
    let mid = &folder.with("e.toml", ensemble).json("run e.toml")["quantities"]["mid"];
    assert!((number(&mid["mean"]) - 0.7).abs() < 0.03 && number(&mid["std"]) < 0.03, "{mid}");
}

#[test]
fn a_head_that_the_prior_cannot_explain_is_named() {
    let problem = PROBLEM.replace("relative_rmse = 0.03", "kind = 'laplace', samples = 64");
    let result = folder(&problem, &HEADS.replace("0.85", "1.85")).json("run p.toml");
    let warning = "=west (heads.csv, line 2): the prior cannot explain it: 1.85 lies";
    assert!(result["warnings"].to_string().contains(warning), "{}", result["warnings"]);
}

#[test]
fn every_unusable_observation_is_named() {
    let problem = PROBLEM
        .replace(", std = 0.03", "")
        .replace("domain.cells = [8, 8]", "permeability.file = 'k.txt'\ndomain.size = [1, 1]");
    let heads = "x,y,head,std,time\n0.2,0.2,1,0.1,\n2,0.2,1,0.1,\n0.7,0.2,1,,\n0.7,0.7,1,0.1,\n0.2,0.7,1,0,\n0.2,0.2,1,1,5\n";
    let ran = folder(&problem, heads)
        .with("k.txt", "1 1 1 1\n1 1 0 1\n1 1 0 1\n1 1 1 1")
        .run("run p.toml");
    ran.assert_refused(&[
        "line 3: (2, 0.2) is outside",
        "line 4: it has no error",
        "inactive",
        "line 6: its `std` is 0",
        "line 7: the problem has no [time]",
    ]);

    let field = "covariance = 'exponential', length = 0.3, variance = 1";
    let facies = "law = 'facies', values = [1, 9], proportions = [0.5, 0.5], covariance = 'exponential', length = 0.3";
    let path = "kind = 'travel-time', from = [0.5, 0.5], porosity = 0.1";
    for (old, new, words) in [
        (", observed_std = 0.02", "", &["quantities.mid.observed", "`observed_std`"][..]),
        ("at = [0.5, 0.5]", "at = [1.5, 0.5]", &["quantities.mid", "outside"]),
        ("kind = 'head', at = [0.5, 0.5]", path, &["quantities.mid", "particle"]),
        (field, facies, &["facies"]),
        ("seed = 4", "kind = 'mlmc'", &["method.kind", "observations"]),
        ("permeability.random", "# ", &["something to inform"]),
    ] {
        folder(&PROBLEM.replace(old, new), HEADS).run("run p.toml").assert_refused(words);
    }
}

#[test]
fn heads_in_time_tell_the_river_and_the_recharge_of_an_aquifer() {
    let aquifer = "
        domain = { cells = [6, 3], spacing = [100, 100] }
        aquifer = { top = 30, bottoms = [0], water_table = true }
        permeability.value = 5
        source.recharge = 1e-3
        features.river = { kind = 'river', file = { row = [2], column = [1], head = [20], conductance = [100], bottom = [18] } }
        features.pump = { kind = 'rate', file = { row = [2], column = [5], rate = [-150], period = [2] } }
        time = { periods = [{ length = 1, steady = true }, { length = 60, steps = 3 }], storage = 1e-4, specific_yield = 0.05, initial = 20 }
    ";
    let heads = "
        quantities.a = { kind = 'head', cell = [1, 2, 1], time = 1 }
        quantities.b = { kind = 'head', cell = [1, 2, 6], time = 1 }
        quantities.c = { kind = 'head', cell = [1, 2, 4], time = 40 }";
    let truth =
        aquifer.replace("1e-3", "1.3e-3").replace("conductance = [100]", "conductance = [60]");
    let truth = run_problem(&(truth + heads), "").json(0);
    let [a, b, c] = ["a", "b", "c"].map(|name| &truth["quantities"][name]["value"]);
    let table = format!("row,column,time,head\n2,1,1,{a}\n2,6,1,{b}\n2,4,40,{c}\n");
    let rest = "
        uncertain = { recharge.variance = 0.1, river.variance = 0.5 }
        observations = { file = 'heads.csv', std = 0.02 }";
    let result = folder(&(aquifer.to_string() + rest), &table).json("run p.toml");
    for (name, truth) in [("recharge", 1.3_f64), ("river", 0.6)] {
        let [mean, std] = ["log_mean", "log_std"]
            .map(|key| number(&result["posterior"]["multipliers"][name][key]));
        assert!(std < 0.05 && (mean - truth.ln()).abs() < std, "{name}: {mean} ± {std}");
    }
    assert!(result["budget"]["terms"]["river"].is_object() && result["time"]["times"].is_array());
}
