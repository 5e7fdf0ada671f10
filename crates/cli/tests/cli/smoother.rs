//! `permea smoother`.

use crate::program::{Folder, assert_near, number};

#[test]
fn the_optimum_is_printed_innermost_first_with_a_warning_if_it_is_unstable() {
    let (folder, command) = (Folder::new(), "smoother --speeds 0.1 5 --ratio 384 --stages 3");
    let free = folder.run(&format!("{command} --json"));
    assert_near(&free.json(0)["amplification"], 0.93473, 1e-5);
    assert!(free.errors.contains("--stable"), "{}", free.errors);

    let stable = folder.json(&format!("{command} --stable --threads 1"));
    assert_near(&stable["amplification"], 0.94089, 1e-5);
    assert_near(&stable["c"], 0.5937, 1e-3);
    assert_near(&stable["alphas"][0], 0.1106, 5e-4);
    assert_near(&stable["alphas"][1], 0.33, 1e-3);
    assert!(number(&stable["overall_amplification"]) <= 1.0);

    let published = folder.json(&format!("{command} --lattice"));
    assert_eq!(published["alphas"], serde_json::json!([0.09, 0.265]));
}

#[test]
fn one_local_stage_at_a_large_step_is_jacobi_damped_by_a_half() {
    let jacobi = Folder::new().json("smoother --speeds 1 9 --ratio 1e8 --stages 1 --local");
    assert_near(&jacobi["c"], 0.5, 1e-3);
    assert_near(&jacobi["amplification"], 0.5f64.sqrt(), 1e-6);
    assert_eq!(jacobi["alphas"], serde_json::json!([]));
}

#[test]
fn the_plot_and_the_table_show_the_smoothing_factor() {
    let folder = Folder::new();
    let ran = folder.run("smoother --speeds 1 5 --ratio 384 --stages 2 --plot region.svg");
    assert!(ran.status == 0 && ran.out.contains("0.7152"), "{}{}", ran.out, ran.errors);
    let svg = std::fs::read_to_string(folder.path("region.svg")).unwrap();
    assert!(svg.contains("|P| ≤ 0.7152") && svg.trim_end().ends_with("</svg>"));
}

#[test]
fn bad_options_are_refused() {
    for (options, words) in [
        ("-1 2 --ratio 1 --stages 2", "not negative"),
        ("1 nan --ratio 1 --stages 2", "NaN"),
        ("2 1 --ratio 1 --stages 2", "reversed"),
        ("1 2 --ratio 0 --stages 2", "ratio"),
        ("1 2 --ratio -3 --stages 2", "positive"),
        ("1 2 --ratio 1 --stages 0", "at least one stage"),
        ("1 2 --ratio 1 --stages 1000", "limit of 16"),
        ("1 2 --ratio 1 --stages 4 --lattice", "past the limit"),
        ("1 9e9 --ratio 1 --stages 2 --lattice", "omit --lattice"),
        ("1 2 --ratio 1 --stages 2 --plot a.png", ".svg"),
    ] {
        Folder::new().run(&format!("smoother --speeds {options}")).assert_refused(&[words]);
    }
}
