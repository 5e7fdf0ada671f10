//! Aquifers as a hydrogeologist writes them.

use serde_json::Value;

use crate::program::{Folder, assert_near, number, run_problem};

/// Ten cells of 100 by 50 in a row, with a transmissivity of 20 and so a conductance of 10.
const STRIP: &str = "[domain]\ncells = [10, 1]\nspacing = [100, 50]\n\
    [aquifer]\ntop = 10\nbottoms = [0]\n[permeability]\nvalue = 2\n";
const ENDS: &str = "[features]\n\
    lake = { kind = 'fixed-head', file = { row = [1], column = [1], head = [20] } }\n\
    sea = { kind = 'fixed-head', file = { row = [1], column = [10], head = [11] } }\n";
const RANDOM: &str = "covariance = 'exponential'\nlength = 300\nvariance = 0.5\n";

fn value(results: &Value, name: &str) -> Value {
    results["quantities"][name]["value"].clone()
}

#[test]
fn rows_count_from_the_north_and_layers_from_the_top() {
    let problem = "[domain]\ncells = [2, 3]\nspacing = [10, 10]\norigin = [100, 200]\n\
        [aquifer]\ntop = 9\nbottoms = [5, 'bottom.txt']\n\
        [features]\nall = { kind = 'fixed-head', file = 'heads.csv' }\n[quantities]\n\
        a = { kind = 'head', cell = [1, 1, 2] }\nb = { kind = 'head', at = [115, 225] }\n\
        c = { kind = 'head', at = [105, 205, 3] }\nd = { kind = 'head', at = [105, 205], layer = 2 }";
    let folder = (Folder::new().with("p.toml", problem).with("bottom.txt", "1 1\n-1 -1\n-2 -2\n"))
        .with("heads.csv", "Layer;Row;Column;Head (m)\n1;1;2;7,5\n2;3;1;3,25\n");
    let results = folder.json("run p.toml --out out");
    for (name, head) in [("a", 7.5), ("b", 7.5), ("c", 3.25), ("d", 3.25)] {
        assert_near(&value(&results, name), head, 1e-9);
    }
    let again = folder.json("run out/resolved.toml");
    assert_eq!(again["quantities"], results["quantities"]);
    assert!(
        std::fs::read_to_string(folder.path("out/report.html")).unwrap().contains("Water budget")
    );
}

/// The water takes `porosity × thickness × width × length / flow` over each cell.
#[test]
fn a_particle_arrives_only_where_it_ends() {
    let spill = "from = [250, 25], porosity = 0.2";
    let problem = format!(
        "{STRIP}{ENDS}[capture]\nsea = {{ porosity = 0.2, within = 4600 }}\n[quantities]\n\
         sea = {{ kind = 'arrival', {spill}, to = 'sea' }}\nlake = {{ kind = 'arrival', {spill}, to = 'lake' }}\n\
         soon = {{ kind = 'arrival', {spill}, to = 'sea', within = 7400 }}\n\
         time = {{ kind = 'travel-time', {spill}, to = 'sea' }}\n\
         never = {{ kind = 'travel-time', {spill}, to = 'lake', max_time = 1e6 }}\n\
         flow = {{ kind = 'exchange', feature = 'lake' }}"
    );
    let folder = Folder::new().with("p.toml", problem);
    let results = folder.json("run p.toml --out out");
    for (name, expected) in [
        ("sea", 1.0),
        ("lake", 0.0),
        ("soon", 0.0),
        ("time", 7500.0),
        ("never", 1e6),
        ("flow", 10.0),
    ] {
        assert_near(&value(&results, name), expected, 1e-6);
    }
    assert_near(&results["budget"]["terms"]["sea"]["net"], -10.0, 1e-9);
    let map = std::fs::read(folder.path("out/capture_sea.npy")).unwrap();
    let cells =
        map[map.len() - 80..].chunks(8).map(|bytes| f64::from_le_bytes(bytes.try_into().unwrap()));
    assert_eq!(cells.collect::<Vec<_>>(), [0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0, 1.0]);
}

/// The travel time is 7500 over a multiplier with median 1 and deviation 0.5 in its logarithm.
#[test]
fn arrival_and_the_probability_below_a_time_agree_with_the_lognormal_law() {
    let (spill, time) = ("from = [250, 25], porosity = 0.2, to = 'sea'", 7500.0 * (-0.5_f64).exp());
    let problem = format!(
        "{STRIP}{ENDS}[uncertain]\npermeability = {{ variance = 0.25 }}\n[quantities]\n\
         risk = {{ kind = 'arrival', {spill}, within = {time} }}\n\
         time = {{ kind = 'travel-time', {spill}, below = [{time}] }}\n\
         [method]\nkind = 'monte-carlo'\nsamples = 8000"
    );
    let results = run_problem(&problem, "").json(0);
    let (risk, below) =
        (&results["quantities"]["risk"], &results["quantities"]["time"]["below"][0]);
    assert_near(&risk["mean"], 0.158655, 4.0 * number(&risk["standard_error"]));
    assert_near(&below["value"], 0.158655, 4.0 * number(&below["rmse"]));
}

/// Layers side by side conduct the sum of their flows, here 10 times each one's factor.
#[test]
fn each_zone_has_its_own_law() {
    let problem = "[domain]\ncells = [2, 1]\nspacing = [1, 1]\n[aquifer]\ntop = 0\nbottoms = [-20, -40, -60]\n\
        [permeability]\nkz = 1e-30\n[boundary]\nwest = { head = 1 }\neast = { head = 0 }\n[zones]\nby = 'layer'\n\
        [zones.1.random]\ncovariance = 'gaussian'\nlength = 1e4\nvariance = 1\n\
        [zones.3.random]\nlaw = 'facies'\nvalues = [1, 5]\nproportions = [0.75, 0.25]\ncovariance = 'gaussian'\nlength = 1e4\n\
        [quantities]\nq = { kind = 'outflow' }\n[method]\nkind = 'monte-carlo'\nsamples = 20000";
    let (flow, e) = (&run_problem(problem, "").json(0)["quantities"]["q"], 1_f64.exp());
    assert_near(
        &flow["mean"],
        10.0 * (e.sqrt() + 1.0 + 2.0),
        4.0 * number(&flow["standard_error"]),
    );
    assert_near(
        &flow["variance"]["value"],
        100.0 * (e * (e - 1.0) + 3.0),
        4.0 * number(&flow["variance"]["rmse"]),
    );
}

#[test]
fn a_pump_that_would_dry_its_cell_is_throttled_and_said_to_be() {
    let strip = STRIP.replace("[0]\n", "[0]\nwater_table = true\nweighting = 'harmonic'\n");
    let problem = format!(
        "{strip}[features]\nlake = {{ kind = 'fixed-head', file = {{ row = [1], column = [1], head = [9] }} }}\n\
         pump = {{ kind = 'rate', file = {{ x = [950], y = [25], rate = [-4] }} }}\n"
    );
    assert!(run_problem(&problem, "").json(0)["warnings"].as_array().unwrap().is_empty());
    let sampled = format!(
        "{problem}[permeability.random]\n{RANDOM}[method]\nkind = 'monte-carlo'\nsamples = 400"
    );
    let results = run_problem(&sampled, "").json(0);
    let (pump, warnings) = (&results["budget"]["terms"]["pump"], results["warnings"].to_string());
    assert!((0.05..0.95).contains(&number(&pump["throttled"]["share"])), "{pump}");
    assert_near(&pump["out"], 4.0 - number(&pump["throttled"]["shortfall"]), 1e-9);
    assert!(
        warnings.contains("throttled") && warnings.contains("upstream weighting"),
        "{warnings}"
    );
}

#[test]
fn a_cell_that_falls_dry_under_harmonic_weighting_gets_upstream_weighting() {
    let problem = STRIP.replace(
        "bottoms = [0]\n",
        "bottoms = ['9 * (x > 500)']\nwater_table = true\nweighting = 'harmonic'\n",
    ) + "[boundary]\nwest = { head = 5 }\n[features]\npump = { kind = 'rate', file = { x = [250], y = [25], rate = [-1] } }";
    let results = run_problem(&problem, "").json(0);
    assert!(results["warnings"].to_string().contains("falls dry"), "{results}");
    assert_near(&results["budget"]["terms"]["west"]["in"], 1.0, 1e-8);
}

/// Rain on a closed water table raises it by `R t / Sy`, whatever the rock.
#[test]
fn every_sampling_method_runs_through_periods_and_gives_bands() {
    let problem = |kind: &str| {
        STRIP.replace("[0]\n", "[0]\nwater_table = true\n")
            + &format!(
                "[permeability.random]\n{RANDOM}[uncertain]\nrecharge = {{ variance = 0.04 }}\n\
                 [time]\nspecific_yield = 0.2\ninitial = 3\n\
                 periods = [{{ length = 10, steps = 3, growth = 2, recharge = 0.02 }}, {{ length = 5, recharge = -0.02 }}]\n\
                 [quantities]\nend = {{ kind = 'mean-head' }}\npeak = {{ kind = 'mean-head', time = 10 }}\n\
                 [method]\nkind = '{kind}'\nrmse = 0.01"
            )
    };
    for kind in ["monte-carlo", "mlmc", "mlqmc", "fmg-mlmc"] {
        let results = run_problem(&problem(kind), "--threads 2").json(0);
        for (name, rise) in [("peak", 1.0), ("end", 0.5)] {
            assert_near(&results["quantities"][name]["mean"], 3.0 + rise * 0.02_f64.exp(), 0.04);
        }
        // A history is the plain sum over the levels, so it does not share recycled samples.
        let (at_peak, peak) =
            (&results["time"]["quantities"]["end"][2], &results["quantities"]["peak"]);
        let within = if kind == "fmg-mlmc" { 0.04 } else { 1e-6 };
        assert_near(&at_peak["mean"], number(&peak["mean"]), within);
        assert_near(&at_peak["std"], number(&peak["std"]), within);
        assert_eq!(
            run_problem(&problem(kind), "--threads 1").json(0)["quantities"],
            results["quantities"]
        );
    }
}

#[test]
fn the_valley_resumes_to_the_bits_of_one_run_and_knows_its_tables() {
    let example = Folder::new().run("example valley").out;
    let with = |samples: u32| {
        let (problem, _) = example.split_once("[method]").unwrap();
        problem.replace(", rmse = 0.01", "")
            + &format!("[method]\nkind = 'monte-carlo'\nsamples = {samples}")
    };
    let folder = Folder::new().with("p.toml", with(32));
    folder.json("run p.toml --out out");
    let folder = folder.with("p.toml", with(48));
    let (resumed, whole) =
        (folder.json("run p.toml --out out --resume"), folder.json("run p.toml"));
    assert_eq!(
        (&resumed["quantities"], &resumed["budget"]),
        (&whole["quantities"], &whole["budget"])
    );
    folder
        .with("p.toml", with(64).replace("-500", "-501"))
        .run("run p.toml --out out --resume")
        .assert_refused(&[]);
}

#[test]
fn a_bad_table_is_refused_with_its_file_and_line() {
    let problem = "[domain]\nspacing = [10, 10]\n[aquifer]\ntop = 5\nbottoms = [0]\n[permeability]\nfile = 'k.txt'\n\
        [features]\nstream = { kind = 'river', file = 'river.csv' }";
    let cases = [
        ("3,1,4,1,3", "row 3 is outside"),
        ("2,1.5,4,1,3", "column 1.5"),
        ("1,3,4,1,3", "inactive"),
        ("1,1,4,-1,3", "conductance is negative"),
        ("1,1,4,1,4.5", "bottom is above"),
        ("1,1,,1,3", "head is missing"),
    ];
    let folder = || Folder::new().with("p.toml", problem).with("k.txt", "4 1 7\n2 5 0\n");
    for (row, fault) in cases {
        let table = format!("row,column,head,conductance,bottom\n2,2,4,1,3\n{row}\n");
        folder()
            .with("river.csv", table)
            .run("run p.toml")
            .assert_refused(&["river.csv, line 3", fault]);
    }
    folder()
        .with("river.csv", "row,column,head,bottom\n1,1,4,3\n")
        .run("run p.toml")
        .assert_refused(&["river.csv", "`conductance`"]);
    let upside_down = folder()
        .with("p.toml", problem.replace("[0]", "['b.txt']"))
        .with("b.txt", "0 6 2\n3 1 9\n");
    upside_down.run("run p.toml").assert_refused(&[
        "line 5",
        "b.txt",
        "row 2, column 2",
        "not below the top",
    ]);
}

#[test]
fn what_chaos_and_order_4_cannot_do_is_refused_by_name() {
    let chaos = format!("[permeability.random]\n{RANDOM}terms = 2\n[method]\nkind = 'chaos'\n");
    let square = "[domain]\ncells = [10, 10]\n";
    let cases = [
        (format!("{STRIP}{ENDS}{chaos}"), ["chaos", "aquifer"]),
        (format!("{square}{ENDS}{chaos}"), ["chaos", "features"]),
        (format!("{square}[source]\nrecharge = 1\n{chaos}"), ["chaos", "recharge"]),
        (format!("{square}[time]\nend = 1\ngrowth = 1.1\n{chaos}"), ["chaos", "growth"]),
        (format!("{STRIP}{ENDS}[scheme]\norder = 4"), ["order 4", "aquifer"]),
        (
            format!("{square}[boundary]\nwest = {{ head = 1, leakance = 1 }}\n[scheme]\norder = 4"),
            ["order 4", "leaky"],
        ),
    ];
    for (problem, words) in cases {
        run_problem(&problem, "").assert_refused(&words);
    }
}
