//! Real MPI jobs on this machine. Each rank is this test program, running [`rank`].

use std::process::Command;

use permea_inference::State;
use permea_mlmc::Cluster;

use crate::models::*;
use crate::resuming::{inference, model, stop_at};

const JOB: &str = "PERMEA_TEST_JOB";

#[test]
fn ranks_give_the_bits_of_one_process_and_fail_together() {
    // Five ranks leave one without chains.
    for ranks in [2, 5] {
        let output = Command::new("mpirun")
            .args("--allow-run-as-root --oversubscribe --bind-to none --timeout 120".split(' '))
            .args("--mca pml ob1 --mca btl self,vader --mca oob_tcp_if_include lo".split(' '))
            .args(["-np", &ranks.to_string()])
            .arg(std::env::current_exe().unwrap())
            .args(["--exact", "cluster::rank", "--ignored", "--nocapture"])
            .env(JOB, "posterior")
            .output()
            .expect("Open MPI's mpirun must be installed");
        let count = |text| String::from_utf8_lossy(&output.stdout).matches(text).count();
        assert!(output.status.success(), "{output:?}");
        assert_eq!((count("same bits"), count("out of range")), (ranks, ranks), "{output:?}");
    }
}

#[test]
#[ignore = "the other test starts it under mpirun"]
fn rank() {
    if std::env::var(JOB).is_err() {
        return;
    }
    let (mut cluster, mut state) = (Cluster::join().piece_bytes(1000), State::default());
    inference().run_with(&model(), &mut cluster, &mut state, stop_at(60.0)).unwrap();
    if cluster.rank() > 0 {
        state = State::default();
    }
    let shared = inference().run_with(&model(), &mut cluster, &mut state, go_on).unwrap();
    assert!(shared == inference().run(&model()).unwrap());
    println!("same bits");

    let bend = if cluster.rank() == 1 { |_| (f64::NAN, 0.0) } else { cubic };
    let model = Bent { bend, ..model() };
    let failed = inference().run_with(&model, &mut cluster, &mut State::default(), go_on);
    println!("{}", failed.unwrap_err());
}
