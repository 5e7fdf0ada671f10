//! From wells to a report.

use std::fs::read_to_string;

use permea::grid::{Axis, Field};
use permea::io::{ReadOptions, Stack};

use crate::program::{Folder, assert_near, number, run_problem};

const FIELD: &str = "
[domain]
origin = [1000, 2000]
size = [80, 40]
cells = [8, 4]
[permeability]
value = 2
[permeability.random]
covariance = 'exponential'
length = 20
variance = 1
";

fn fields(folder: &Folder, name: &str) -> Vec<Field> {
    let stack = Stack::open(folder.path(name), &ReadOptions::new()).unwrap();
    stack.map(|file| file.unwrap().permeability(Axis::X).clone()).collect()
}

#[test]
fn samples_equal_the_wells_at_cell_centres_and_odd_rows_are_reported() {
    let wells = "Name;East;North;K\nA;1005;2005;3,5\nB;1045;2025;2\nB2;1045;2025;8\nC;900;2005;1\nD;1015;2015;-1\n";
    let problem =
        format!("{FIELD}wells = {{ file = 'w.csv', x = 'East', y = 'North', value = 'K' }}");
    let folder = Folder::new().with("p.toml", problem).with("w.csv", wells);
    let ran = folder.run("sample p.toml --count 5 --out k.npy --json");
    ran.json(0);
    for words in ["averaged 1 measurement", "outside the domain (line 5)", "positive"] {
        assert!(ran.errors.contains(words), "{}", ran.errors);
    }
    for k in fields(&folder, "k.npy") {
        assert!((k[[0, 0, 0]] - 3.5).abs() < 1e-8 && (k[[4, 2, 0]] - 4.0).abs() < 1e-8);
    }
}

#[test]
fn levels_telescope_with_several_wells_in_one_cell() {
    let wells =
        "wells.points = [[1011, 2012, 9], [1017, 2013, 0.5], [1013, 2019, 4], [1061, 2031, 1]]";
    let problem =
        format!("{FIELD}{wells}\n[method]\nkind = 'mlmc'\nsamples = [40000, 10000, 3000]");
    let results = run_problem(&problem, "").json(0);
    for level in 1..3 {
        assert!(number(&results["quantities"]["outflow"]["levels"][level]["telescoping"]) < 4.0);
    }
}

#[test]
fn a_fitted_block_can_be_pasted() {
    let folder = Folder::new().with("p.toml", FIELD.replace("[8, 4]", "[16, 8]"));
    folder.json("sample p.toml --count 1 --out k.npy");
    let k = &fields(&folder, "k.npy")[0];
    let rows = k
        .shape()
        .cells()
        .map(|cell @ [i, j, _]| format!("{},{},{}\n", 1001 + 5 * i, 2001 + 5 * j, k[cell]));
    let folder = folder.with("w.csv", format!("x,y,\"K \"\"<b>\"\n{}", rows.collect::<String>()));
    let block = folder.run("fit w.csv").out;
    assert!(block.contains("variogram") && folder.json("fit w.csv")["wells"] == 128, "{block}");
    let domain = FIELD.split("[permeability]").next().unwrap();
    let problem = format!("{domain}{block}\n[method]\nkind = 'monte-carlo'\nsamples = 32");
    assert_eq!(run_problem(&problem, "").json(0)["converged"], true);
}

#[test]
fn the_distribution_of_a_single_cell_is_lognormal() {
    let quantity =
        "[quantities]\nk = { kind = 'effective-permeability', exceeds = [2, 5], quantiles = 0.9 }";
    let problem = format!(
        "{}{quantity}\n[method]\nkind = 'monte-carlo'\nsamples = 20000",
        FIELD.replace("[8, 4]", "[1, 1]")
    );
    let k = &run_problem(&problem, "").json(0)["quantities"]["k"];
    let e = 1f64.exp();
    let exact = [
        (&k["exceedance"][0], 0.5),
        (&k["exceedance"][1], 0.179_757),
        (&k["quantiles"][0], 2.0 * 1.281_551_6_f64.exp()),
        (&k["variance"], 4.0 * e * (e - 1.0)),
    ];
    for (estimate, exact) in exact {
        assert_near(&estimate["value"], exact, 4.0 * number(&estimate["rmse"]));
        assert!(number(&estimate["rmse"]) < 0.1 * exact);
    }
}

#[test]
fn sobol_points_shrink_the_error_and_keep_the_mean() {
    let smooth = FIELD.replace("'exponential'", "'gaussian'").replace("length = 20", "length = 40");
    let [plain, quasi] = ["mlmc", "mlqmc"].map(|kind| {
        let problem = format!("{smooth}[method]\nkind = '{kind}'\nsamples = [16384, 1024]");
        run_problem(&problem, "").json(0)["quantities"]["outflow"].clone()
    });
    let errors = [&plain, &quasi].map(|estimate| number(&estimate["standard_error"]));
    assert!(errors[1] < errors[0] / 3.0, "{errors:?}");
    assert_near(&quasi["mean"], number(&plain["mean"]), 4.0 * errors[0].hypot(errors[1]));
}

#[test]
fn an_ensemble_gives_the_statistics_of_its_members() {
    let problem =
        "permeability.realisations = 'fields'\nquantities.k.kind = 'effective-permeability'";
    let member = |k: u32| format!("{k} {k}\n{k} {k}\n");
    let folder = [1, 2, 6]
        .into_iter()
        .fold(Folder::new(), |folder, k| folder.with(&format!("fields/{k}.txt"), member(k)));
    let folder = folder.with("p.toml", problem);
    let k = &folder.json("run p.toml --out out")["quantities"]["k"];
    assert_near(&k["mean"], 3.0, 1e-9);
    assert_near(&k["std"], 7f64.sqrt(), 1e-9);
    assert!(folder.path("out/pressure_std.npy").exists());
    folder.with("fields/7.txt", "1 2 3\n4 5 6\n").run("run p.toml").assert_refused(&["7.txt"]);
}

#[test]
fn the_folder_repeats_the_run_and_names_stay_text() {
    let quantities =
        "[quantities]\n'<script>' = { kind = 'outflow' }\n'=1+1' = { kind = 'mean-pressure' }";
    let problem = format!(
        "# <img src=x>\n{FIELD}{quantities}\n[method]\nkind = 'mlmc'\nsamples = [4000, 400, 50]"
    );
    let folder = Folder::new().with("p.toml", problem);
    let results = folder.json("run p.toml --seed 7 --out out");
    assert_eq!(folder.json("run out/resolved.toml")["quantities"], results["quantities"]);

    let read = |name: &str| read_to_string(folder.path("out").join(name)).unwrap();
    let stored: serde_json::Value = serde_json::from_str(&read("result.json")).unwrap();
    assert!(
        stored["quantities"] == results["quantities"] && stored["problem"]["method"]["seed"] == 7
    );
    let page = read("report.html");
    assert!(page.contains("&lt;script&gt;") && !page.contains("<script") && !page.contains("<img"));
    for csv in ["quantities.csv", "distributions.csv"].map(read) {
        assert!(
            csv.contains("=1+1")
                && csv.lines().all(|row| !row.trim_start_matches('"').starts_with('='))
        );
    }

    // The map's own mean is the estimate of the mean pressure, from the same samples.
    let map = permea::io::read(folder.path("out/pressure_mean.npy"), &ReadOptions::new()).unwrap();
    let mean = map.permeability(Axis::X).values().iter().sum::<f64>() / 512.0;
    assert_eq!(map.shape().counts(), [32, 16, 1]);
    assert_near(&results["quantities"]["=1+1"]["mean"], mean, 1e-12);
}

#[test]
fn a_particle_that_never_leaves_is_reported() {
    let particle = "domain.cells = [4, 4]\nquantities.t = { kind = 'travel-time', from = [0.25, 0.5], porosity = 0.2 }";
    assert_near(&run_problem(particle, "").json(0)["quantities"]["t"]["value"], 0.15, 1e-9);
    let ran = run_problem(&format!("{particle}\nboundary.west.pressure = 1"), "");
    assert!(ran.json(0)["quantities"]["t"]["value"] == 1e30 && ran.errors.contains("never leaves"));

    let logarithm = particle.replace("0.2 }", "0.2, transform = 'log' }")
        + "\npermeability.random = { covariance = 'gaussian', length = 0.3, variance = 1 }\n\
           method = { kind = 'monte-carlo', samples = 500 }";
    for (boundary, is_stuck) in [("", false), ("boundary.west.pressure = 1", true)] {
        let ran = run_problem(&format!("{logarithm}\n{boundary}"), "");
        assert_eq!((ran.status, ran.errors.contains("never leaves")), (0, is_stuck));
    }
}
