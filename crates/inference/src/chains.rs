//! The chains that share the lanes of one workspace.

use permea_mlmc::Generator;
use permea_mlmc::rand::RngExt;
use serde::{Deserialize, Serialize};

use crate::crew::{Result, Worker};
use crate::dense::copy_lanes;
use crate::error::{failed_lanes, require};
use crate::hamiltonian::{Fate, Path, Reference};
use crate::moments::Moments;
use crate::{InferenceError, Model};

/// What the model gives at one position in each lane.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Values {
    pub simulated: Vec<f64>,
    pub quantities: Vec<f64>,
    pub vector: Vec<f64>,
}

impl Values {
    fn zeros(model: &impl Model) -> Self {
        let [simulated, quantities, vector] =
            [model.observations().len(), model.quantities(), model.vector_len()]
                .map(|len| vec![0.0; len * model.lanes()]);
        Self { simulated, quantities, vector }
    }

    /// At the worker's position, where no lane may fail.
    pub fn at<M: Model>(model: &M, worker: &mut Worker<M>, place: &'static str) -> Result<Self, M> {
        let mut values = Self::zeros(model);
        let Self { simulated, quantities, vector } = &mut values;
        require(model.simulate(&mut worker.workspace, &worker.z, simulated), simulated, place)?;
        require(model.measure(&mut worker.workspace, quantities, vector), quantities, place)?;
        Ok(values)
    }
}

/// What the proposals since the warm-up have come to.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Tally {
    pub accepted: u64,
    pub diverged: u64,
    pub failed: u64,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Chains {
    pub z: Vec<f64>,
    pub values: Values,
    /// The mean step ε of each chain, and the chance that its latest proposal had.
    pub steps: Vec<f64>,
    pub chances: Vec<f64>,
    pub tally: Tally,
    pub gradients: u64,
    /// Of the parameters, the simulated observations and the vector.
    pub moments: [Moments; 3],
}

impl Chains {
    /// Starts each chain at a draw from the prior.
    pub fn start<M: Model>(
        model: &M,
        worker: &mut Worker<M>,
        step: f64,
        generator: &mut Generator,
    ) -> Result<Self, M> {
        model.draw(&mut worker.workspace, generator, &mut worker.z);
        let values = Values::at(model, worker, "at a draw from the prior")?;
        let (z, steps) = (worker.z.clone(), vec![step; model.lanes()]);
        Ok(Self { z, values, steps, ..Self::default() })
    }

    /// Moves each chain to an independent draw of the Laplace approximation.
    pub fn redraw<M: Model>(
        &mut self,
        (model, reference): (&M, &Reference),
        worker: &mut Worker<M>,
        generator: &mut Generator,
    ) -> Result<(), M> {
        reference.draw(model, worker, generator);
        self.values = Values::at(model, worker, "at a draw from the Laplace approximation")?;
        self.z.copy_from_slice(&worker.z);
        self.tally.accepted += model.lanes() as u64;
        Ok(())
    }

    /// Proposes the end of a path of `count` steps, each in as many `parts`, and accepts it by Metropolis's rule.
    pub fn advance<M: Model>(
        &mut self,
        (model, reference): (&M, &Reference),
        worker: &mut Worker<M>,
        [count, parts]: [usize; 2],
        generator: &mut Generator,
    ) -> Result<(), M> {
        // A random step breaks resonances.
        let jitter = |step: &f64| step / parts as f64 * generator.random_range(0.7..1.3);
        let steps = self.steps.iter().map(jitter).collect();
        let start = (&self.z[..], &self.values.simulated[..]);
        let mut path = Path::new((model, reference), worker, start, steps, generator);
        self.chances = path.follow(count * parts);
        let Path { fates, simulated, gradients, .. } = path;
        let moves: Vec<bool> =
            self.chances.iter().map(|&p| generator.random::<f64>() < p).collect();

        let count = |fate: Fate| fates.iter().filter(|&&other| other == fate).count() as u64;
        self.tally.accepted += moves.iter().filter(|&&moves| moves).count() as u64;
        self.tally.diverged += count(Fate::Diverged);
        self.tally.failed += count(Fate::Failed);
        self.gradients += gradients;
        if moves.contains(&true) { self.accept(model, worker, &simulated, &moves) } else { Ok(()) }
    }

    fn accept<M: Model>(
        &mut self,
        model: &M,
        worker: &mut Worker<M>,
        simulated: &[f64],
        moves: &[bool],
    ) -> Result<(), M> {
        let Values { mut quantities, mut vector, .. } = Values::zeros(model);
        let step = model.measure(&mut worker.workspace, &mut quantities, &mut vector);
        let failed = failed_lanes(&step, &quantities, moves.len());
        if failed.iter().zip(moves).any(|(failed, moves)| failed & moves) {
            let place = "at a draw from the posterior";
            require(step, &[], place)?;
            return Err(InferenceError::NotFinite { place });
        }
        copy_lanes(&mut self.z, &worker.z, moves);
        copy_lanes(&mut self.values.simulated, simulated, moves);
        copy_lanes(&mut self.values.quantities, &quantities, moves);
        copy_lanes(&mut self.values.vector, &vector, moves);
        Ok(())
    }

    /// Moves the chain in one lane to where a chain of `source` stands, with that one's step.
    pub fn adopt(&mut self, lane: usize, source: &Self, source_lane: usize) {
        let (lanes, own, other) = (self.steps.len(), &mut self.values, &source.values);
        let parts = [
            (&mut self.z, &source.z),
            (&mut self.steps, &source.steps),
            (&mut own.simulated, &other.simulated),
            (&mut own.quantities, &other.quantities),
            (&mut own.vector, &other.vector),
        ];
        for (to, from) in parts {
            let rows = to.chunks_exact_mut(lanes).zip(from.chunks_exact(lanes));
            rows.for_each(|(to, from)| to[lane] = from[source_lane]);
        }
    }

    /// Counts the present positions as draws.
    pub fn record(&mut self) {
        let vectors = [&self.z, &self.values.simulated, &self.values.vector];
        for (moments, values) in self.moments.iter_mut().zip(vectors) {
            moments.push(values, self.steps.len());
        }
    }
}
