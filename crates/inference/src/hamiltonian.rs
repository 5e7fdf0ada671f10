//! One proposal of Hamiltonian Monte Carlo about the Laplace approximation N(z̄, Γ).
//!
//! The posterior is that Gaussian times exp(−Ψ), where Ψ = ½β(|r(z)|² − |J z − d|²) is what the
//! linearisation misses. With a velocity v ~ N(0, Γ), the Gaussian's own motion is a rotation of
//! (z − z̄, v), which is done exactly. Between two half rotations, Ψ kicks the velocity by −ε Γ∇Ψ.
//! So a linear model gives an independent draw in one step, however many parameters it has.

use permea_mlmc::Generator;
use permea_mlmc::rand::RngExt;
use rand_distr::StandardNormal;

use crate::Model;
use crate::crew::{Worker, residuals};
use crate::dense::{add_product, copy_lanes, dots, matrix, product, splat};
use crate::error::failed_lanes;
use crate::laplace::Laplace;

/// A path is given up once its energy has ranged this widely. The reverse path has the same range,
/// so the chain stays exact.
const DIVERGENCE: f64 = 1000.0;

/// The Laplace approximation with the misfit weighted by β.
pub(crate) struct Reference<'a> {
    laplace: &'a Laplace,
    weight: f64,
    /// z̄, and J z̄ − d.
    centre: Vec<f64>,
    centre_residuals: Vec<f64>,
}

impl<'a> Reference<'a> {
    pub fn new(laplace: &'a Laplace, weight: f64) -> Self {
        let (centre, coefficients) = laplace.mean(weight);
        let centre_residuals = coefficients.iter().map(|c| -c / weight).collect();
        Self { laplace, weight, centre, centre_residuals }
    }

    /// Draws v = ξ − B R (J ξ + η/√β) from ξ ~ N(0, C) and η ~ N(0, I), and returns J v.
    fn draw_velocity<M: Model>(
        &self,
        model: &M,
        worker: &mut Worker<M>,
        generator: &mut Generator,
    ) -> Vec<f64> {
        let (Self { laplace, weight, .. }, lanes) = (self, model.lanes());
        model.draw(&mut worker.workspace, generator, &mut worker.velocity);
        let mut normal = || generator.sample::<f64, _>(StandardNormal) / weight.sqrt();
        let noise: Vec<f64> = (0..laplace.data.len() * lanes).map(|_| normal()).collect();
        let mut seen = noise.clone();
        add_product(&mut seen, 1.0, matrix(&worker.velocity, lanes), laplace.gradients());
        let c = laplace.resolve(*weight, &seen);
        add_product(&mut worker.velocity, -1.0, matrix(&c, lanes), laplace.gains().transpose());
        c.iter().zip(noise).map(|(c, noise)| c / weight - noise).collect()
    }

    /// Puts a draw of the Gaussian itself into `worker.z`.
    pub fn draw<M: Model>(&self, model: &M, worker: &mut Worker<M>, generator: &mut Generator) {
        self.draw_velocity(model, worker, generator);
        splat(&mut worker.z, &self.centre, model.lanes());
        worker.z.iter_mut().zip(&worker.velocity).for_each(|(z, v)| *z += v);
    }
}

type Simulation<M> =
    fn(&M, &mut <M as Model>::Workspace, &[f64], &mut [f64]) -> Result<(), <M as Model>::Error>;

/// How the path of one lane is going.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Fate {
    Alive,
    Diverged,
    Failed,
}

/// The paths of all lanes. Positions and velocities are in the worker.
pub(crate) struct Path<'a, M: Model> {
    model: &'a M,
    reference: &'a Reference<'a>,
    worker: &'a mut Worker<M>,
    start: &'a [f64],
    /// ε in each lane; 0 once it is given up.
    steps: Vec<f64>,
    /// J z − d and J v, which follow z and v at no cost.
    linear: Vec<f64>,
    linear_velocity: Vec<f64>,
    /// The energy over that at the start, less Ψ.
    energy: Vec<f64>,
    ranges: Vec<[f64; 2]>,
    pub fates: Vec<Fate>,
    /// G at the latest position.
    pub simulated: Vec<f64>,
    pub gradients: u64,
}

impl<'a, M: Model> Path<'a, M> {
    /// Sets out from `start`, where G is `simulated`, with a fresh velocity.
    pub fn new(
        (model, reference): (&'a M, &'a Reference<'a>),
        worker: &'a mut Worker<M>,
        (start, simulated): (&'a [f64], &[f64]),
        steps: Vec<f64>,
        generator: &mut Generator,
    ) -> Self {
        let lanes = model.lanes();
        worker.z.copy_from_slice(start);
        let mut linear = product(matrix(start, lanes), reference.laplace.gradients());
        for (row, d) in linear.chunks_exact_mut(lanes).zip(&reference.laplace.data) {
            row.iter_mut().for_each(|value| *value -= d);
        }
        let mut path = Self {
            linear_velocity: reference.draw_velocity(model, worker, generator),
            model,
            reference,
            worker,
            start,
            steps,
            linear,
            energy: Vec::new(),
            ranges: vec![[0.0; 2]; lanes],
            fates: vec![Fate::Alive; lanes],
            simulated: simulated.to_vec(),
            gradients: 0,
        };
        path.energy = path.potential().iter().map(|potential| -potential).collect();
        path
    }

    /// Takes `count` steps, simulates at their end, and returns each lane's chance to be accepted.
    pub fn follow(&mut self, count: usize) -> Vec<f64> {
        for step in 0..count {
            self.rotate(if step == 0 { 0.5 } else { 1.0 });
            self.simulate(M::sketch);
            self.kick();
            if !self.fates.contains(&Fate::Alive) {
                return vec![0.0; self.fates.len()];
            }
        }
        self.rotate(0.5);
        self.simulate(M::simulate);
        let errors: Vec<f64> =
            self.potential().iter().zip(&self.energy).map(|(a, b)| a + b).collect();
        self.watch(&errors);
        let chance = |(error, fate): (&f64, &Fate)| match fate {
            Fate::Alive => (-error).exp().min(1.0),
            Fate::Diverged | Fate::Failed => 0.0,
        };
        errors.iter().zip(&self.fates).map(chance).collect()
    }

    /// Ψ at the latest simulation.
    fn potential(&self) -> Vec<f64> {
        let (r, lanes) = (residuals(self.model, &self.simulated), self.fates.len());
        let squares = dots(&r, &r, lanes).into_iter().zip(dots(&self.linear, &self.linear, lanes));
        squares.map(|(full, linear)| 0.5 * self.reference.weight * (full - linear)).collect()
    }

    fn rotate(&mut self, share: f64) {
        let turns: Vec<(f64, f64)> =
            self.steps.iter().map(|step| (share * step).sin_cos()).collect();
        let rotate = |x: &mut [f64], v: &mut [f64], centre: &[f64]| {
            let rows = x.chunks_exact_mut(turns.len()).zip(v.chunks_exact_mut(turns.len()));
            for ((x, v), centre) in rows.zip(centre) {
                for ((x, v), (sin, cos)) in x.iter_mut().zip(v).zip(&turns) {
                    let offset = *x - centre;
                    (*x, *v) = (centre + cos * offset + sin * *v, cos * *v - sin * offset);
                }
            }
        };
        rotate(&mut self.worker.z, &mut self.worker.velocity, &self.reference.centre);
        rotate(&mut self.linear, &mut self.linear_velocity, &self.reference.centre_residuals);
    }

    fn simulate(&mut self, by: Simulation<M>) {
        let Worker { workspace, z, .. } = &mut *self.worker;
        let step = by(self.model, workspace, z, &mut self.simulated);
        self.give_up(&failed_lanes(&step, &self.simulated, self.fates.len()), Fate::Failed);
    }

    /// With g the gradient of ½β|r|² and c = R (Bᵀg + J z − d), the force Γ∇Ψ is f = C g − B c,
    /// and J f = c/β − (J z − d). The kick changes ½ vᵀΓ⁻¹v by −ε ∇Ψ·v + ½ ε² ∇Ψ·f.
    fn kick(&mut self) {
        let (Reference { laplace, weight, .. }, lanes) = (self.reference, self.fates.len());
        self.find_gradient();
        let Worker { workspace, velocity, gradient, force, .. } = &mut *self.worker;
        let mut seen = self.linear.clone();
        add_product(&mut seen, 1.0, matrix(gradient, lanes), laplace.gains());
        let c = laplace.resolve(*weight, &seen);
        self.model.covary(workspace, gradient, force);
        add_product(force, -1.0, matrix(&c, lanes), laplace.gains().transpose());
        let linear_force: Vec<f64> =
            c.iter().zip(&self.linear).map(|(c, r)| c / weight - r).collect();

        let slope = |x: &[f64], linear_x: &[f64]| -> Vec<f64> {
            let parts =
                dots(gradient, x, lanes).into_iter().zip(dots(&self.linear, linear_x, lanes));
            parts.map(|(full, linear)| full - weight * linear).collect()
        };
        let (power, strength) =
            (slope(velocity, &self.linear_velocity), slope(force, &linear_force));
        for (v, f) in [(&mut *velocity, &*force), (&mut self.linear_velocity, &linear_force)] {
            for (v, f) in v.chunks_exact_mut(lanes).zip(f.chunks_exact(lanes)) {
                v.iter_mut().zip(f).zip(&self.steps).for_each(|((v, f), step)| *v -= step * f);
            }
        }
        let mut midway = self.potential();
        for (l, step) in self.steps.iter().enumerate() {
            let change = step * (0.5 * step * strength[l] - power[l]);
            midway[l] += self.energy[l] + 0.5 * change;
            self.energy[l] += change;
        }
        self.watch(&midway);
    }

    /// g, which is 0 in the lanes that were given up.
    fn find_gradient(&mut self) {
        let (model, lanes) = (self.model, self.fates.len());
        let mut weights = residuals(model, &self.simulated);
        for (row, of) in weights.chunks_exact_mut(lanes).zip(model.observations()) {
            row.iter_mut().for_each(|r| *r *= self.reference.weight / of.std);
        }
        clear_lost(&mut weights, &self.fates);
        self.gradients += lanes as u64;
        let step = model.pull_back(&mut self.worker.workspace, &weights, &mut self.worker.gradient);
        self.give_up(&failed_lanes(&step, &self.worker.gradient, lanes), Fate::Failed);
        clear_lost(&mut self.worker.gradient, &self.fates);
    }

    fn watch(&mut self, energies: &[f64]) {
        let diverges = |([low, high], &energy): (&mut [f64; 2], &f64)| {
            (*low, *high) = (low.min(energy), high.max(energy));
            energy.is_nan() || *high - *low > DIVERGENCE
        };
        let diverged: Vec<bool> = self.ranges.iter_mut().zip(energies).map(diverges).collect();
        self.give_up(&diverged, Fate::Diverged);
    }

    /// Parks these lanes at the start, so that the model never sees their wild values again.
    fn give_up(&mut self, is_lost: &[bool], fate: Fate) {
        if !is_lost.contains(&true) {
            return;
        }
        for (l, _) in is_lost.iter().enumerate().filter(|&(_, &is_lost)| is_lost) {
            self.steps[l] = 0.0;
            if self.fates[l] == Fate::Alive {
                self.fates[l] = fate;
            }
        }
        copy_lanes(&mut self.worker.z, self.start, is_lost);
        for values in [&mut self.worker.velocity, &mut self.linear, &mut self.linear_velocity] {
            clear_lost(values, &self.fates);
        }
    }
}

fn clear_lost(values: &mut [f64], fates: &[Fate]) {
    for (l, _) in fates.iter().enumerate().filter(|&(_, &fate)| fate != Fate::Alive) {
        values.iter_mut().skip(l).step_by(fates.len()).for_each(|value| *value = 0.0);
    }
}
