use std::process::Stdio;

use crate::program::{Folder, run_problem};

const DOMAIN: &str = "[domain]\ncells = [4, 4]\n";
const RANDOM: &str =
    "[permeability.random]\ncovariance = 'exponential'\nlength = 0.3\nvariance = 1\n";

#[test]
fn each_mistake_is_named_with_its_line() {
    let cases: &[(&str, &[&str])] = &[
        ("sise = [1, 1]", &["p.toml, line 3", "domain.sise", "did you mean `size`"]),
        ("size = [1, -1]", &["line 3", "positive", "-1"]),
        ("size = [1,5, 2,0]", &["line 3", "decimals take a point"]),
        ("size = [1,.5]", &["line 3", "0.5 in place of .5"]),
        ("[method]\nseed = 9223372036854775808", &["line 4", "2^63"]),
        (
            "spacing = [[1, 2, 3, 4], 1]\n[scheme]\nfaces = 'point'\n[permeability.random]\n\
             covariance = 'gaussian'\nlength = 1\nvariance = 1\n[method]\nkind = 'mlmc'\nrmse = 1",
            &["line 6", "use even cells"],
        ),
        ("Cells = [2, 2]", &["line 3", "repeats"]),
        ("My model", &["line 3", "starts with #"]),
        ("[permeability]\nvalue = 0,5", &["line 4", "decimals take a point"]),
        ("[permeability]\nvalue = nan", &["line 4", "positive"]),
        ("[permeability]\nvalue = 1\nformula = 'x'", &["line 5", "not both"]),
        ("[permeability]\nformula = 'x - 0.5'", &["line 3", "(x 0, y 0)"]),
        ("[permeability]\nfile = 'k.npy'", &["line 4", "k.npy"]),
        ("[boundary]\ntop = { pressure = 1 }", &["line 4", "no such side"]),
        ("[boundary]\nwest = 1", &["line 4", "{ pressure"]),
        ("[boundary]\nwest = 'periodic'", &["line 4", "east"]),
        ("[boundary]\nwest = { inflow = 1 }", &["do not balance"]),
        ("[source]\nformula = 'sin(x'", &["line 4", "character 6"]),
        (
            "[quantities]\na = { kind = 'outflow' }\nb = { kind = 'pressure', at = [2, 0] }",
            &["line 5", "outside"],
        ),
        (
            "[quantities]\nq = { kind = 'outflow', side = 'west', transform = 'log' }",
            &["line 4", "logarithm"],
        ),
        (
            "[wells]\nw = { at = [0.4, 0.4], radius = 0.2, rate = 1 }",
            &["line 4", "wells.w", "too wide"],
        ),
        ("[method]\nkind = 'mlnc'", &["line 4", "`mlmc`"]),
        ("[method]\nkind = 'mlmc'", &["`rmse`"]),
        ("[method]\nkind = 'mlmc'\nrmse = 0.1\nsamples = 9", &["line 6", "not both"]),
        (RANDOM, &["line 3", "[method]"]),
    ];
    for (text, words) in cases {
        run_problem(&format!("{DOMAIN}{text}"), "").assert_refused(words);
    }
    run_problem("", "").assert_refused(&["[domain]"]);
    run_problem("version = 2\nnovelty = 1", "").assert_refused(&["version 1"]);
    run_problem("domain.cells = [1000000, 1000000]", "").assert_refused(&["line 1", "limit"]);
    Folder::new().run("run --example outfow").assert_refused(&["outflow"]);
}

#[test]
fn a_permeability_that_is_not_positive_names_its_sample() {
    let problem =
        format!("{DOMAIN}{RANDOM}law = 'gaussian'\n[method]\nkind = 'monte-carlo'\nsamples = 100");
    run_problem(&problem, "").assert_refused(&["sample", "level 0", "positive"]);
}

#[test]
fn a_closed_pipe_is_no_panic() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let folder = Folder::new();
    let output = folder.command("example").stdout(writer).stderr(Stdio::piped()).output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("standard output"));
}
