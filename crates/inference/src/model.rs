//! What a model must offer.

use std::fmt::Display;

use permea_mlmc::Generator;
use permea_mlmc::rand::RngExt;
use rand_distr::StandardNormal;

/// A measured value, whose error is normal and independent of all others.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Observation {
    /// What was measured.
    pub value: f64,
    /// The standard deviation of its error.
    pub std: f64,
}

/// Parameters z with the prior N(0, C), and a smooth map G from them to the observations.
///
/// Every call serves [`lanes`](Self::lanes) chains at once: entry `i` of lane `l` is at index
/// `i * lanes + l` of a slice. Chains are exact and repeat bit for bit as long as a lane's results
/// depend only on that lane's input, and never on what the workspace served before.
pub trait Model: Sync {
    /// Scratch memory for one thread, which holds the latest simulation.
    type Workspace: Send;
    /// Why something could not be computed.
    type Error: Display + Send;

    /// The length of z.
    fn parameters(&self) -> usize;

    /// The measurements of G(z).
    fn observations(&self) -> &[Observation];

    /// The number of quantities whose posterior is wanted. They need not be smooth.
    fn quantities(&self) -> usize;

    /// The length of a further vector, of which only the mean and the deviation are wanted.
    fn vector_len(&self) -> usize {
        0
    }

    /// Whether `quantity` is 0 or 1. An event that no draw has shown is then not called impossible.
    fn is_indicator(&self, _quantity: usize) -> bool {
        false
    }

    /// The number of chains in each call. It must depend on the problem alone.
    fn lanes(&self) -> usize {
        1
    }

    /// How many workspaces fit in memory. This changes the speed of a run, never its result.
    fn concurrency(&self) -> usize {
        usize::MAX
    }

    /// Sets up for one thread.
    ///
    /// # Errors
    /// Any error ends the run.
    fn workspace(&self) -> Result<Self::Workspace, Self::Error>;

    /// Draws `z` from the prior. By default C = I; replace this and [`covary`](Self::covary)
    /// together. Neither may disturb the latest simulation.
    fn draw(&self, _workspace: &mut Self::Workspace, generator: &mut Generator, z: &mut [f64]) {
        z.fill_with(|| generator.sample(StandardNormal));
    }

    /// `product = C w`, where C is exactly the covariance of the [draws](Self::draw).
    fn covary(&self, _workspace: &mut Self::Workspace, w: &[f64], product: &mut [f64]) {
        product.copy_from_slice(w);
    }

    /// `simulated = G(z)`.
    ///
    /// # Errors
    /// If a lane cannot be computed. Put NaN into it and compute the others; without any NaN, all
    /// lanes count as failed. A failure rejects a proposal, and is counted. At a draw from the prior
    /// it ends the run.
    fn simulate(
        &self,
        workspace: &mut Self::Workspace,
        z: &[f64],
        simulated: &mut [f64],
    ) -> Result<(), Self::Error>;

    /// [`simulate`](Self::simulate) along a path, where an error of a tenth of each observation's
    /// own does no harm. Only [`pull_back`](Self::pull_back) follows it.
    ///
    /// # Errors
    /// As for [`simulate`](Self::simulate).
    fn sketch(
        &self,
        workspace: &mut Self::Workspace,
        z: &[f64],
        simulated: &mut [f64],
    ) -> Result<(), Self::Error> {
        self.simulate(workspace, z, simulated)
    }

    /// The gradient of `weights · G` at the latest simulation. An inexact one slows the chains, but
    /// leaves them exact.
    ///
    /// # Errors
    /// As for [`simulate`](Self::simulate).
    fn pull_back(
        &self,
        workspace: &mut Self::Workspace,
        weights: &[f64],
        gradient: &mut [f64],
    ) -> Result<(), Self::Error>;

    /// The quantities and the vector of the latest simulation.
    ///
    /// # Errors
    /// With NaN among the quantities of the lanes that failed, as for [`simulate`](Self::simulate).
    /// It ends the run if a chain moves there.
    fn measure(
        &self,
        workspace: &mut Self::Workspace,
        quantities: &mut [f64],
        vector: &mut [f64],
    ) -> Result<(), Self::Error>;
}
