use permea::grid::Axis;
use permea::io::{ReadOptions, Stack};

use crate::program::{Folder, Ran};

const PROBLEM: &str = "
[domain]
cells = [7, 9]
[permeability]
value = 5.0
[permeability.random]
covariance = 'spherical'
length = 0.5
variance = 4.0
mean = 1.0
";

#[test]
fn fields_have_the_mean_and_variance_asked_for() {
    const COUNT: f64 = 4001.0;
    let folder = Folder::new().with("p.toml", PROBLEM);
    folder.json(&format!("sample p.toml --count {COUNT} --out k.npy"));
    let stack = Stack::open(folder.path("k.npy"), &ReadOptions::new()).unwrap();
    assert_eq!((stack.realisations(), stack.shape().counts()), (COUNT as usize, [7, 9, 1]));
    let z: Vec<f64> =
        stack.map(|k| (k.unwrap().permeability(Axis::X)[[6, 8, 0]] / 5.0).ln() - 1.0).collect();
    let moment = |power| z.iter().map(|z| z.powi(power)).sum::<f64>() / COUNT;
    // Four standard errors.
    assert!(moment(1).abs() < 4.0 * (4.0 / COUNT).sqrt());
    assert!((moment(2) - 4.0).abs() < 4.0 * (32.0 / COUNT).sqrt());
}

#[test]
fn a_failed_sample_is_named_and_leaves_no_file() {
    let folder = Folder::new().with("p.toml", PROBLEM.replace("mean = 1.0", "law = 'gaussian'"));
    folder.run("sample p.toml --count 3 --out k.npy").assert_refused(&["sample 0", "positive"]);
    folder.run("sample p.toml --count 9000000000 --out k.npy").assert_refused(&["--count"]);
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 1);
}

/// Places on cell centres, and permeabilities.
#[rustfmt::skip]
const WELLS: [(usize, usize, f64); 40] = [
    (25, 875, 0.189), (875, 675, 1.291), (725, 25, 2.02), (975, 425, 0.737), (325, 225, 0.353),
    (625, 425, 0.911), (225, 975, 0.548), (375, 175, 1.38), (475, 375, 1.522), (775, 725, 1.31),
    (875, 275, 2.713), (925, 475, 0.8), (875, 625, 0.662), (625, 25, 2.571), (25, 175, 1.419),
    (725, 75, 1.791), (725, 925, 0.52), (325, 425, 1.015), (725, 525, 0.133), (425, 775, 1.336),
    (975, 225, 2.469), (675, 725, 0.24), (325, 875, 0.848), (75, 425, 0.361), (375, 725, 1.754),
    (825, 625, 0.193), (575, 575, 0.245), (975, 775, 2.241), (25, 675, 1.363), (175, 125, 0.151),
    (375, 575, 0.673), (575, 75, 2.517), (325, 325, 0.446), (325, 175, 1.337), (175, 325, 0.178),
    (575, 275, 2.023), (925, 625, 0.536), (275, 175, 1.133), (625, 725, 0.299), (875, 975, 0.727),
];

#[test]
fn a_field_too_smooth_for_its_wells_warns_of_the_true_misfit_and_the_cure_works() {
    let misfit_and_warning = |covariance: &str| {
        let points = WELLS.map(|(x, y, k)| [x as f64, y as f64, k]);
        let problem = format!(
            "domain = {{ size = [1000, 1000], cells = [20, 20] }}\n[permeability.random]\n\
             covariance = '{covariance}'\nlength = 1000\nvariance = 1\nwells.points = {points:?}"
        );
        let folder = Folder::new().with("p.toml", problem);
        let ran = folder.run("sample p.toml --count 2 --out k.npy");
        let mut stack = Stack::open(folder.path("k.npy"), &ReadOptions::new()).unwrap();
        let file = stack.next().unwrap().unwrap();
        let miss = |(x, y, k): (_, _, f64)| {
            (file.permeability(Axis::X)[[x / 50, y / 50, 0]] / k).ln().abs()
        };
        (WELLS.map(miss).into_iter().fold(0.0, f64::max), ran.errors)
    };
    let (misfit, warning) = misfit_and_warning("gaussian");
    let stated = warning.split("by up to ").nth(1).and_then(|rest| rest.split(' ').next());
    assert!(misfit > 0.5 && (stated.unwrap().parse::<f64>().unwrap() - misfit).abs() < 0.01);
    assert!(warning.contains("exponential") && warning.contains("error_variance"), "{warning}");
    let (misfit, warning) = misfit_and_warning("exponential");
    assert!(misfit < 1e-10 && !warning.contains("wells"), "{misfit}: {warning}");
}

#[test]
fn one_seed_gives_one_result_under_any_memory_limit_or_the_result_says_why_not() {
    let problem = "
        domain.cells = [56, 56]
        permeability.random = { covariance = 'exponential', length = [6, 0.05], angle = 30, variance = 1 }
        method = { kind = 'monte-carlo', samples = 16, seed = 1 }";
    let folder = Folder::new().with("p.toml", problem);
    let [ample, enough, short] = ["2", "0.5", "0.2"].map(|gigabytes| {
        let mut command = folder.command("run p.toml --json");
        Ran::of(command.env("PERMEA_MEMORY_GB", gigabytes).output().unwrap()).json(0)
    });
    assert!(
        ample["quantities"] == enough["quantities"] && ample["quantities"] != short["quantities"]
    );
    let warns =
        [ample, enough, short].map(|result| result["warnings"].to_string().contains("memory"));
    assert_eq!(warns, [false, false, true]);
}
