//! The commands and problem files in the docs work as they stand.
#![cfg(unix)]

use std::fs::{read_dir, read_to_string};
use std::path::Path;
use std::process::Command;

use crate::program::{Folder, Ran, run_problem};

const FROM_CHECKOUT: &str = "cargo run --release --";

/// The commands of a block that need nothing but the program.
fn commands(block: &str) -> impl Iterator<Item = String> {
    let lines =
        block.lines().map(|line| line.trim_start_matches("$ ").replace(FROM_CHECKOUT, "permea"));
    lines.filter(|line| line.starts_with("permea ") || line.starts_with("printf "))
}

#[test]
fn every_command_and_problem_file_runs() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let program = Path::new(env!("CARGO_BIN_EXE_permea"));
    let search =
        format!("{}:{}", program.parent().unwrap().display(), std::env::var("PATH").unwrap());
    let pages = read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = pages.filter(|path| path.extension().is_some_and(|end| end == "md"));

    let mut runs = 0;
    for page in pages.chain([root.join("README.md")]) {
        let (text, mut folder) = (read_to_string(&page).unwrap(), Folder::new());
        for block in text.split("\n```").skip(1).step_by(2) {
            let (label, block) = block.split_once('\n').unwrap();
            let mut check = |what: &str, ran: Ran| {
                assert_eq!(ran.status, 0, "{}: {what}\n{}", page.display(), ran.errors);
                runs += 1;
            };
            match label.split_once(' ') {
                Some((_, name)) => folder = folder.with(name, format!("{block}\n")),
                None if label == "toml" && block.contains("[domain]") => {
                    check(block, run_problem(block, ""))
                }
                None if label == "sh" || label == "console" => {
                    for line in commands(block) {
                        let mut shell = Command::new("sh");
                        shell.args(["-c", &line]).env("PATH", &search).current_dir(folder.path(""));
                        check(&line, Ran::of(shell.output().unwrap()));
                    }
                }
                None => {}
            }
        }
    }
    assert!(runs >= 8, "only {runs} were found");
}
