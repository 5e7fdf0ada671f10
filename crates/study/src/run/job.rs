//! The processes that share a run: this one alone, or the ranks of an MPI job.

use std::ops::ControlFlow;

use permea_darcy::inference::Ranks;
use permea_darcy::mlmc::{Estimator, Progress, Report, Sampler, State};

use crate::error::{Error, Result};
use crate::machine;
use crate::problem::Problem;

/// The processes that share a run. The default is this one alone.
#[derive(Default)]
pub struct Job {
    #[cfg(feature = "mpi")]
    cluster: Option<permea_darcy::mlmc::Cluster>,
    /// The ranks where there is no cluster.
    alone: (),
    rank: usize,
    /// The other ranks on this node.
    neighbours: usize,
}

impl Job {
    /// Joins the MPI job that started this process. Every rank must then run the same study.
    ///
    /// # Errors
    /// If this crate was built without its `mpi` feature.
    pub fn mpi() -> Result<Self> {
        #[cfg(feature = "mpi")]
        {
            let cluster = permea_darcy::mlmc::Cluster::join();
            let (rank, neighbours) = (cluster.rank(), cluster.ranks_on_node() - 1);
            Ok(Self { cluster: Some(cluster), alone: (), rank, neighbours })
        }
        #[cfg(not(feature = "mpi"))]
        Err(Error::Job(
            "--mpi needs a build with MPI: install permea-cli with `--features mpi`".into(),
        ))
    }

    /// Whether this is the one process that gets the results and writes files.
    pub fn is_leader(&self) -> bool {
        self.rank == 0
    }

    /// This process's share of the memory, in bytes.
    pub(crate) fn memory(&self) -> usize {
        machine::memory() / (1 + self.neighbours)
    }

    /// Fails on every rank if a step has failed on any, so that none waits for ever.
    ///
    /// # Errors
    /// That of the first rank that has one.
    pub fn agree<T>(&mut self, step: Result<T>) -> Result<T> {
        #[cfg(feature = "mpi")]
        if let Some(cluster) = &mut self.cluster {
            return cluster.agree(step.map_err(|error| error.to_string())).map_err(Error::Job);
        }
        step
    }

    /// The leader's answer, on every rank.
    pub(crate) fn leader_says(&mut self, answer: bool) -> bool {
        let objects = self.is_leader() && !answer;
        self.agree(if objects { Err(Error::Job(String::new())) } else { Ok(()) }).is_ok()
    }

    /// The ranks that share the chains of a posterior.
    pub(crate) fn ranks(&mut self) -> &mut dyn Ranks {
        #[cfg(feature = "mpi")]
        if let Some(cluster) = &mut self.cluster {
            return cluster;
        }
        &mut self.alone
    }

    /// Runs the estimator. Only the leader gets a report.
    pub(crate) fn estimate(
        &mut self,
        problem: &Problem,
        (estimator, sampler): (&Estimator, &impl Sampler<Error = permea_darcy::Error>),
        state: &mut State,
        watch: impl FnMut(Progress) -> ControlFlow<()> + Send,
    ) -> Result<Option<Report>> {
        #[cfg(feature = "mpi")]
        if let Some(cluster) = &mut self.cluster {
            let report = cluster.run(estimator, sampler, state, watch);
            return report.map_err(|error| Error::Job(error.to_string()));
        }
        let report = estimator.run_with(sampler, state, watch);
        report.map(Some).map_err(|error| problem.explain_estimate(error))
    }
}

impl std::fmt::Debug for Job {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Job").field("rank", &self.rank).finish_non_exhaustive()
    }
}
