use permea::grid::Axis;
use permea::io::{ReadOptions, Stack};

use crate::program::Folder;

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
