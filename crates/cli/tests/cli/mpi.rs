//! Real jobs of several ranks on this machine.

use std::process::Command;

use crate::program::{Folder, Ran};

const PROBLEM: &str = "
domain.cells = [8, 8]
permeability.random = { covariance = 'exponential', length = 0.3, variance = 1 }
";

fn launch(folder: &Folder, ranks: usize, options: &str) -> Ran {
    let mut command = Command::new("mpirun");
    let local = "--allow-run-as-root --oversubscribe --bind-to none --mca pml ob1 --mca btl self,vader \
                 --mca oob_tcp_if_include lo";
    command
        .args(format!("{local} -np {ranks}").split_whitespace())
        .arg(env!("CARGO_BIN_EXE_permea"));
    command.args(format!("run p.toml --mpi --json --threads 1 {options}").split_whitespace());
    Ran::of(command.current_dir(folder.path("")).output().unwrap())
}

#[test]
fn any_number_of_ranks_gives_the_bits_of_one_process() {
    for method in [
        "kind = 'mlmc', rmse = 1e-2",
        "kind = 'mlqmc', rmse = 2e-2",
        "kind = 'monte-carlo', samples = 3",
    ] {
        let folder = Folder::new().with("p.toml", format!("{PROBLEM}method = {{ {method} }}"));
        let alone = folder.json("run p.toml");
        for ranks in [1, 2, 5] {
            let shared = launch(&folder, ranks, &format!("--out out{ranks}")).json(0);
            assert_eq!(shared["quantities"], alone["quantities"], "{method} on {ranks}");
        }
    }
}

#[test]
fn ranks_share_the_chains_of_a_posterior() {
    let head =
        "quantities.h = { kind = 'head', at = [0.5, 0.5], observed = 0.7, observed_std = 0.03 }";
    let folder = Folder::new().with("p.toml", format!("{PROBLEM}{head}"));
    let (shared, alone) = (launch(&folder, 3, "--out out").json(0), folder.json("run p.toml"));
    assert_eq!(
        (&shared["quantities"], &shared["posterior"]),
        (&alone["quantities"], &alone["posterior"])
    );
}

#[test]
fn ranks_share_the_members_of_an_ensemble() {
    let problem = "permeability.realisations = 'fields'\nquantities.q.kind = 'outflow'";
    let member = |folder: Folder, k| folder.with(&format!("fields/{k}.txt"), format!("{k} 1\n2 3"));
    let folder = (1..40).fold(Folder::new(), member).with("p.toml", problem);
    assert_eq!(
        launch(&folder, 3, "").json(0)["quantities"],
        folder.json("run p.toml")["quantities"]
    );
}

#[test]
fn ranks_share_the_samples_of_a_water_table() {
    let valley = Folder::new().run("example valley").out.replace("rmse = 0.01", "rmse = 0.05");
    let folder = Folder::new().with("p.toml", valley);
    assert_eq!(
        launch(&folder, 3, "").json(0)["quantities"],
        folder.json("run p.toml")["quantities"]
    );
}

#[test]
fn an_error_ends_the_job_with_one_message() {
    let negative = PROBLEM.replace("length", "law = 'gaussian', length");
    let folder = Folder::new()
        .with("p.toml", negative + "method = { kind = 'monte-carlo', samples = 1000 }");
    let ran = launch(&folder, 3, "");
    ran.assert_refused(&["sample", "positive"]);
    assert_eq!(ran.errors.matches("error: ").count(), 1, "{}", ran.errors);
    launch(&folder, 2, "--out p.toml/out").assert_refused(&["cannot write"]);
}
