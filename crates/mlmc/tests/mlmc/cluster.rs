//! Real MPI jobs on this machine. Each rank is this test program, running [`rank`].

use std::process::{Command, Output};
use std::time::Duration;

use permea_mlmc::{Cluster, Estimator, Report, State};

use crate::models::*;

const JOB: &str = "PERMEA_TEST_JOB";

fn launch(ranks: usize, job: &str) -> Output {
    Command::new("mpirun")
        .args("--allow-run-as-root --oversubscribe --bind-to none --timeout 120".split(' '))
        .args("--mca pml ob1 --mca btl self,vader --mca oob_tcp_if_include lo".split(' '))
        .args(["-np", &ranks.to_string()])
        .arg(std::env::current_exe().unwrap())
        .args(["--exact", "cluster::rank", "--ignored", "--nocapture"])
        .env(JOB, job)
        .output()
        .expect("Open MPI's mpirun must be installed")
}

fn count(output: &Output, text: &str) -> usize {
    String::from_utf8_lossy(&[&output.stdout[..], &output.stderr].concat()).matches(text).count()
}

#[test]
fn one_two_and_five_ranks_give_the_bits_of_one_process() {
    for ranks in [1, 2, 5] {
        let output = launch(ranks, "bits");
        assert!(output.status.success(), "{output:?}");
        assert_eq!(count(&output, "same bits"), every_method().len(), "{output:?}");
    }
}

#[test]
fn messages_in_many_pieces_give_the_same_bits() {
    let output = launch(3, "pieces");
    assert!(output.status.success(), "{output:?}");
    assert_eq!(count(&output, "same bits"), every_method().len(), "{output:?}");
}

#[test]
fn an_error_on_one_rank_ends_the_job_with_its_message() {
    let output = launch(3, "errors");
    assert!(output.status.success(), "{output:?}");
    assert_eq!(count(&output, "no such file (on rank 1)"), 3, "{output:?}");
    assert_eq!(count(&output, "failed: rank 2 is broken"), 3, "{output:?}");
    assert_eq!(count(&output, "the tolerance is 0"), 3, "{output:?}");
}

#[test]
fn a_panic_on_one_rank_aborts_the_job() {
    let output = launch(2, "panic");
    assert!(output.status.code() == Some(101) && count(&output, "a bug") > 0, "{output:?}");
}

#[test]
#[ignore = "the other tests start it under mpirun"]
fn rank() {
    let Ok(job) = std::env::var(JOB) else { return };
    let mut cluster = Cluster::join().piece_bytes(if job == "pieces" { 23 } else { usize::MAX });
    let rank = cluster.rank();
    assert_eq!(cluster.ranks_on_node(), cluster.ranks());
    let endless = Estimator::fixed([1 << 40, 1 << 40]);
    let fail_on = |broken: usize, fail: fn() -> String| {
        Model::new(first_order)
            .hook(move |_| if rank == broken { Err(fail().into()) } else { Ok(()) })
    };
    match &job[..] {
        "bits" | "pieces" => {
            for (estimator, model) in every_method() {
                if let Some(report) = stop_and_resume(&mut cluster, &estimator, &model) {
                    assert!(report == estimator.run(&model).unwrap());
                    println!("same bits");
                }
            }
        }
        "errors" => {
            let file = if rank == 1 { Err("no such file") } else { Ok(()) };
            println!("{}", cluster.agree(file).unwrap_err());
            let model = fail_on(2, || "rank 2 is broken".into());
            for estimator in [endless, to(0.0)] {
                let result = cluster.run(&estimator, &model, &mut State::default(), go_on);
                println!("{}", result.unwrap_err());
            }
        }
        _ => drop(cluster.run(
            &endless,
            &fail_on(1, || panic!("a bug")),
            &mut State::default(),
            go_on,
        )),
    }
}

/// Stops a run half-way, and then finishes it.
fn stop_and_resume(cluster: &mut Cluster, estimator: &Estimator, model: &Model) -> Option<Report> {
    // Ranks of unequal speed, so that results come back out of order.
    let delay = Duration::from_micros(20 * cluster.rank() as u64);
    let model = model.clone().hook(move |_| {
        std::thread::sleep(delay);
        Ok(())
    });
    let mut state = State::default();
    let stop = |progress: permea_mlmc::Progress| match progress.done > 0.5 * progress.planned {
        true => std::ops::ControlFlow::Break(()),
        false => go_on(progress),
    };
    cluster.run(estimator, &model, &mut state, stop).unwrap();
    cluster.run(estimator, &model, &mut state, go_on).unwrap()
}
