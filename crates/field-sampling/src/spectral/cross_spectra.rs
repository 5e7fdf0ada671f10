//! A field as a stack of planes or lines, each on a torus, and the spectra of their covariances.
//!
//! Along a *listed* axis the points may lie anywhere. Each choice of them is a *channel*, which is
//! stationary along the other, periodic, axes. If the covariance is even along those, every
//! cross-spectrum is real. A coarse level's channels lie half a fine cell further along each.

use std::collections::HashMap;
use std::f64::consts::PI;

use num_complex::Complex64;
use permea_grid::{Axis, Point, Shape};

use super::embedding::Search;
use super::fourier::{ComplexBuffer, Transform, reversed};
use crate::lattice::{Lattice, lag};
use crate::{Covariance, SamplingError};

/// What the search for a torus must keep to.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    /// The largest error in a covariance.
    pub error: f64,
    pub bytes: usize,
}

pub(crate) struct Stack<'a> {
    pub levels: &'a [Lattice],
    pub periodic: Vec<usize>,
    /// For each level, the points along the listed axes.
    listed: Vec<[Vec<f64>; 3]>,
}

#[derive(Clone, Copy)]
pub(super) struct Channel {
    pub level: usize,
    /// Where its first value goes in its level's field.
    pub start: usize,
    place: Point,
}

/// A covariance along the periodic axes, between two channels that lie `across` apart.
pub(super) struct Section<'a> {
    covariance: &'a dyn Covariance,
    axes: &'a [usize],
    across: Point,
}

impl Covariance for Section<'_> {
    fn at(&self, along: Point) -> f64 {
        let mut lag = self.across;
        self.axes.iter().zip(along).for_each(|(&a, x)| lag[a] = x);
        self.covariance.at(lag)
    }

    fn reach(&self, fraction: f64) -> Point {
        let reach = self.covariance.reach(fraction);
        [0, 1, 2].map(|i| self.axes.get(i).map_or(0.0, |&a| reach[a]))
    }

    fn is_mirror_symmetric(&self) -> bool {
        self.covariance.is_mirror_symmetric()
    }
}

/// The spectra, at chosen frequencies, that the pairs of channels have between them.
pub(super) struct CrossSpectra {
    pub spectra: Vec<Vec<f64>>,
    /// The spectrum of channels `k` and `l`, at `k · channels + l`.
    pub of_pair: Vec<usize>,
}

impl<'a> Stack<'a> {
    /// One channel for each level, as no axis is listed yet.
    pub fn new(levels: &'a [Lattice]) -> Self {
        let periodic = (0..levels[0].cells.dimension()).collect();
        Self { levels, periodic, listed: vec![[0, 1, 2].map(|_| vec![0.0]); levels.len()] }
    }

    /// A channel for each layer of cells.
    pub fn of_layers(levels: &'a [Lattice]) -> Self {
        let mut stack = Self::new(levels).listing(2, &[]);
        for (listed, level) in stack.listed.iter_mut().zip(levels) {
            listed[2].clone_from(&level.coordinates[2]);
        }
        stack
    }

    /// With the same points along `axis` on every level.
    pub fn listing(mut self, axis: usize, points: &[f64]) -> Self {
        self.periodic.retain(|&a| a != axis);
        self.listed.iter_mut().for_each(|listed| listed[axis] = points.to_vec());
        self
    }

    /// The number of channels.
    pub fn depth(&self) -> usize {
        self.listed.iter().map(|listed| listed.iter().map(Vec::len).product::<usize>()).sum()
    }

    /// The shape of a level's field.
    pub(super) fn shape(&self, level: usize) -> Shape {
        let cells = self.levels[level].cells;
        cells
            .axes()
            .filter(|axis| !self.periodic.contains(&axis.index()))
            .fold(cells, |shape, axis: Axis| {
                shape.with_count(axis, self.listed[level][axis.index()].len())
            })
    }

    pub(super) fn channels(&self) -> Vec<Channel> {
        let mut channels = Vec::new();
        for (level, listed) in self.listed.iter().enumerate() {
            let counts = Shape::new(&listed.each_ref().map(Vec::len)).expect("there are few");
            channels.extend(counts.cells().map(|cell| Channel {
                level,
                start: self.shape(level).index(cell),
                place: [0, 1, 2].map(|a| listed[a][cell[a]]),
            }));
        }
        channels
    }

    /// Along each periodic axis, the point of the torus that each cell of a level takes.
    pub(super) fn picks(&self, level: usize) -> [Vec<usize>; 3] {
        let along = |&a: &usize| self.levels[level].picks[a].iter().map(|i| i << level).collect();
        [0, 1, 2].map(|i| self.periodic.get(i).map_or(vec![0], along))
    }

    pub(super) fn section<'s>(
        &'s self,
        covariance: &'s dyn Covariance,
        across: Point,
    ) -> Section<'s> {
        Section { covariance, axes: &self.periodic, across }
    }

    /// The search for the torus of one channel.
    pub(super) fn search<'s>(&self, section: &'s Section) -> Search<'s> {
        let fine = &self.levels[0];
        let counts: Vec<usize> = self.periodic.iter().map(|&a| fine.points.counts()[a]).collect();
        let points = Shape::new(&counts).expect("an axis is periodic");
        let spacing = [0, 1, 2].map(|i| self.periodic.get(i).map_or(1.0, |&a| fine.spacing[a]));
        Search { points, spacing, ..Search::new(section, fine) }
    }

    /// The eigenvalues over their number, for these signed frequencies.
    pub(super) fn cross_spectra(
        &self,
        covariance: &dyn Covariance,
        torus: Shape,
        frequencies: &[[isize; 2]],
    ) -> Result<CrossSpectra, SamplingError> {
        let (channels, transform) = (self.channels(), Transform::whole(reversed(torus)));
        let mut scratch = ComplexBuffer::zeros(transform.scratch_len());
        let mut modes = vec![Complex64::ZERO; torus.len()];
        let mut spectrum = |across, shift| {
            let section = self.section(covariance, across);
            let values = self.search(&section).periodic_covariance(torus, shift);
            Search::check(&values, covariance.variance())?;
            modes.iter_mut().zip(values.iter()).for_each(|(mode, value)| *mode = value.into());
            transform.run_in_place(&mut modes, scratch.as_mut());
            let eigenvalue = |&frequency: &[isize; 2]| {
                let mode = modes[index_of(torus, frequency)] / torus.len() as f64;
                if shift == 0 { mode.re } else { (mode * half_step(torus, frequency)).re }
            };
            Ok::<_, SamplingError>(frequencies.iter().map(eigenvalue).collect())
        };

        // Pairs that lie equally far apart, up to rounding, share a spectrum.
        let extent = |a: usize| channels.iter().fold(1e-300, |most, c| c.place[a].abs().max(most));
        let units = [0, 1, 2].map(|a| 1e-14 * extent(a));
        let (mut known, mut spectra, mut of_pair) = (HashMap::new(), Vec::new(), Vec::new());
        for (k, l) in channels.iter().flat_map(|k| channels.iter().map(move |l| (k, l))) {
            let (across, shift) = (lag(k.place, l.place).map(f64::abs), k.level.abs_diff(l.level));
            let key = ([0, 1, 2].map(|a| (across[a] / units[a]).round() as u64), shift);
            let index = *known.entry(key).or_insert(spectra.len());
            if index == spectra.len() {
                spectra.push(spectrum(across, shift)?);
            }
            of_pair.push(index);
        }
        Ok(CrossSpectra { spectra, of_pair })
    }
}

/// The place of a frequency in the input of a transform, where x is slowest.
pub(super) fn index_of(torus: Shape, frequency: [isize; 2]) -> usize {
    let [i, j] = [0, 1].map(|a| frequency[a].rem_euclid(torus.counts()[a] as isize) as usize);
    i * torus.counts()[1] + j
}

/// What a wave gains over half a step along each axis.
pub(super) fn half_step(torus: Shape, frequency: [isize; 2]) -> Complex64 {
    let turns = [0, 1].map(|a| frequency[a] as f64 / torus.counts()[a] as f64);
    Complex64::cis(PI * (turns[0] + turns[1]))
}
