//! The processes that share a run: this one alone, or the ranks of an MPI job.

use std::ops::ControlFlow;

use anyhow::Result;
use permea::LevelSampler;
use permea::mlmc::{Estimator, Progress, Report, State};

use crate::machine;
use crate::problem::Problem;

pub struct Job {
    #[cfg(feature = "mpi")]
    cluster: Option<permea::mlmc::Cluster>,
    /// Only the leader prints and writes files.
    pub is_leader: bool,
    ranks_on_node: usize,
}

impl Job {
    pub fn new(uses_mpi: bool) -> Result<Self> {
        #[cfg(feature = "mpi")]
        if uses_mpi {
            let cluster = permea::mlmc::Cluster::join();
            let (is_leader, ranks_on_node) = (cluster.rank() == 0, cluster.ranks_on_node());
            return Ok(Self { cluster: Some(cluster), is_leader, ranks_on_node });
        }
        anyhow::ensure!(
            !uses_mpi,
            "--mpi needs a build with MPI: install permea-cli with `--features mpi`"
        );
        Ok(Self {
            #[cfg(feature = "mpi")]
            cluster: None,
            is_leader: true,
            ranks_on_node: 1,
        })
    }

    /// This process's share of the memory, in bytes.
    pub fn memory(&self) -> usize {
        machine::memory() / self.ranks_on_node
    }

    /// Fails on every rank if a step has failed on any, so that none waits for ever.
    pub fn agree<T>(&mut self, step: Result<T>) -> Result<T> {
        #[cfg(feature = "mpi")]
        if let Some(cluster) = &mut self.cluster {
            return cluster
                .agree(step.map_err(|error| format!("{error:#}")))
                .map_err(anyhow::Error::msg);
        }
        step
    }

    /// Runs the estimator. Only the leader gets a report.
    pub fn estimate(
        &mut self,
        problem: &Problem,
        (estimator, sampler): (&Estimator, &LevelSampler),
        state: &mut State,
        watch: impl FnMut(Progress) -> ControlFlow<()> + Send,
    ) -> Result<Option<Report>> {
        #[cfg(feature = "mpi")]
        if let Some(cluster) = &mut self.cluster {
            return Ok(cluster.run(estimator, sampler, state, watch)?);
        }
        let report = estimator.run_with(sampler, state, watch);
        report.map(Some).map_err(|error| problem.explain_estimate(error))
    }
}
