//! A grid with its plans.

use std::fmt;
use std::sync::atomic::AtomicUsize;

use crate::erased::Gauge;
use crate::fv::{Discretization, Nature};
use crate::{Error, Measure};

/// The scheme and the quantities on one grid. Threads share it.
pub(crate) struct Level {
    pub number: usize,
    pub scheme: Discretization,
    /// One for each measure.
    pub gauges: Vec<(Box<dyn Gauge>, Nature)>,
    /// The solves on it so far, and their iterations.
    pub solves: AtomicUsize,
    pub iterations: AtomicUsize,
    /// Those solves that took any other method than cell-centred multigrid.
    pub other_solves: AtomicUsize,
}

impl Level {
    pub fn new(number: usize, scheme: Discretization, measures: &[Measure]) -> Result<Self, Error> {
        let gauges = measures.iter().enumerate().map(|(output, measure)| {
            let gauge = measure.gauge(output, &scheme)?;
            let nature = gauge.nature(&scheme);
            Ok((gauge, nature))
        });
        let gauges = gauges.collect::<Result<_, Error>>()?;
        let [solves, iterations, other_solves] = Default::default();
        Ok(Self { number, scheme, gauges, solves, iterations, other_solves })
    }

    pub fn natures(&self) -> impl Iterator<Item = Nature> {
        self.gauges.iter().map(|&(_, nature)| nature)
    }
}

impl fmt::Debug for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Level({} cells)", self.scheme.grid().shape())
    }
}
