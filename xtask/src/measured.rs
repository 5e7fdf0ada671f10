//! Problems with measured heads, whose truths are drawn from their own priors.

use anyhow::Result;
use permea::fv::{Aquifer, Conditions, Feature, Quantity, Stress, Term};
use permea::grid::{Field, Grid, Side};
use permea::inference::{Model, Observation};
use permea::mlmc::generator;
use permea::sampling::{Kernel, Law, Normals, RandomField, Stationary};
use permea::{Darcy, Inverse};

pub struct Case {
    pub problem: Darcy,
    /// A flow, and a head between the wells.
    forecasts: [Quantity; 2],
    heads: Vec<Quantity>,
    error: f64,
}

/// A draw from the prior, and the problem of finding it again from noisy heads.
pub struct Truth {
    pub parameters: Vec<f64>,
    pub forecasts: Vec<f64>,
    pub inverse: Inverse,
}

impl Case {
    /// The unit square under a unit drop, with `wells`² heads of this error.
    pub fn square(cells: usize, wells: usize, error: f64) -> Result<Self> {
        let problem = Darcy::new(Grid::uniform(&[cells; 2], &[1.0; 2])?);
        Self::new(problem, Quantity::Outflow(Side::East), wells, error)
    }

    /// A valley of 2 km with a water table. Recharge drains to a river along it and to a lake at its
    /// end, past a pump. The river's conductance and the recharge are uncertain too.
    pub fn valley() -> Result<Self> {
        const CELLS: usize = 16;
        let grid = Grid::uniform(&[CELLS; 2], &[2000.0; 2])?;
        let shape = grid.shape();
        let aquifer = Aquifer::new(Field::constant(shape, 60.0), Field::zeros(shape));
        let reach = |j: usize| {
            let head = 20.0 + 0.25 * j as f64;
            ([5, j, 0], Stress::River { head, conductance: 200.0, bottom: head - 1.0 })
        };
        let rain = shape.cells().map(|cell| (cell, Stress::Recharge { rate: 4e-4 }));
        let pump = ([11, 9, 0], Stress::Rate { rate: -300.0, throttle: Stress::THROTTLE });
        let conditions = Conditions::default()
            .in_aquifer(aquifer.water_table(|_| true))
            .pressure(Side::South, 20.0)
            .feature(Feature::new(shape, (0..CELLS).map(reach)))
            .feature(Feature::new(shape, rain))
            .feature(Feature::new(shape, [pump]));
        let (river, recharge) = (Term::Feature(0), Term::Feature(1));
        let problem = Darcy::new(grid).permeability(10.0).conditions(conditions);
        let problem = problem.uncertain(river, 0.25).uncertain(recharge, 0.04);
        Self::new(problem, Quantity::Exchange(river), 5, 0.1)
    }

    /// ln k has the variance 1.5, and an exponential covariance over 0.3 of the side.
    fn new(problem: Darcy, flow: Quantity, wells: usize, error: f64) -> Result<Self> {
        let side = problem.grid().size(permea::grid::Axis::X);
        let field = RandomField::new(Stationary::new(Kernel::Exponential, 1.5, &[0.3 * side])?);
        let head = |x: f64, y: f64| Quantity::Pressure([x * side, y * side, 0.0]);
        let place = |i: usize| (i as f64 + 0.5) / wells as f64;
        Ok(Self {
            problem: problem.random(field, Law::Lognormal { mean: 0.0 }),
            forecasts: [flow, head(0.6, 0.4)],
            heads: (0..wells * wells).map(|n| head(place(n % wells), place(n / wells))).collect(),
            error,
        })
    }

    pub fn truth(&self, seed: u64) -> Result<Truth> {
        let observing = |values: &[f64]| {
            let observations = values.iter().map(|&value| Observation { value, std: self.error });
            self.problem.inverse(self.forecasts, self.heads.iter().copied().zip(observations))
        };
        let mut noise = vec![0.0; self.heads.len()];
        let blind = observing(&noise)?;
        // No run of chains uses this key.
        let generator = &mut generator(seed, usize::MAX, 0);
        let parameters = draw(&blind, generator, 1)?.remove(0);
        let Run { simulated, forecasts } =
            run(&blind, std::slice::from_ref(&parameters))?.remove(0);
        Normals::new(generator).fill(&mut noise);
        let values = simulated.iter().zip(noise).map(|(head, noise)| head + self.error * noise);
        Ok(Truth { parameters, forecasts, inverse: observing(&values.collect::<Vec<_>>())? })
    }
}

/// Draws from a posterior, or from something in its place.
pub struct Ensemble {
    /// The draws of each forecast.
    pub forecasts: Vec<Vec<f64>>,
    /// The parameters of each draw.
    pub members: Vec<Vec<f64>>,
}

/// What the model gives for one set of parameters.
pub struct Run {
    pub simulated: Vec<f64>,
    pub forecasts: Vec<f64>,
}

/// Independent draws from the prior.
pub fn draw(
    model: &Inverse,
    generator: &mut permea::mlmc::Generator,
    count: usize,
) -> Result<Vec<Vec<f64>>> {
    let (mut workspace, lanes) = (model.workspace()?, model.lanes());
    let (mut z, mut draws) = (vec![0.0; model.parameters() * lanes], Vec::new());
    while draws.len() < count {
        model.draw(&mut workspace, generator, &mut z);
        draws.extend((0..lanes.min(count - draws.len())).map(|l| lane(&z, l, lanes)));
    }
    Ok(draws)
}

/// Runs the model for each set of parameters.
pub fn run(model: &Inverse, members: &[Vec<f64>]) -> Result<Vec<Run>> {
    let (mut workspace, lanes, mut runs) = (model.workspace()?, model.lanes(), Vec::new());
    let [mut simulated, mut forecasts, mut vector] =
        [model.observations().len(), model.quantities(), model.vector_len()]
            .map(|len| vec![0.0; len * lanes]);
    for pack in members.chunks(lanes) {
        let entry = |index: usize| pack[index % lanes % pack.len()][index / lanes];
        let z: Vec<f64> = (0..model.parameters() * lanes).map(entry).collect();
        model.simulate(&mut workspace, &z, &mut simulated)?;
        model.measure(&mut workspace, &mut forecasts, &mut vector)?;
        runs.extend((0..pack.len()).map(|l| Run {
            simulated: lane(&simulated, l, lanes),
            forecasts: lane(&forecasts, l, lanes),
        }));
    }
    Ok(runs)
}

fn lane(values: &[f64], lane: usize, lanes: usize) -> Vec<f64> {
    values.iter().skip(lane).step_by(lanes).copied().collect()
}
