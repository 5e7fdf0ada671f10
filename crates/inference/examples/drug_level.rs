//! How much of a drug will be left in a patient's blood after a day?
//!
//! After a dose D by mouth, the level is c(t) = D a (e^(−k t) − e^(−a t)) / (V (a − k)), with the
//! rates a of absorption and k of elimination, and the volume V. These are lognormal among
//! patients. Four blood samples, made up for this example, tell them for one patient.

use std::convert::Infallible;

use permea_inference::{Inference, Model, Observation, Tolerance};

const DOSE: f64 = 300.0;
/// The median of a, k and V, and the standard deviation of its logarithm.
const POPULATION: [(f64, f64); 3] = [(1.5, 0.4), (0.08, 0.3), (32.0, 0.2)];
const HOURS: [f64; 4] = [0.5, 2.0, 4.0, 8.0];
const LEVELS: [Observation; 4] = [
    Observation { value: 3.9, std: 0.3 },
    Observation { value: 7.6, std: 0.3 },
    Observation { value: 7.1, std: 0.3 },
    Observation { value: 4.6, std: 0.3 },
];

/// The level at time `t`, and its derivatives by ln a, ln k and ln V.
fn level([a, k, volume]: [f64; 3], t: f64) -> (f64, [f64; 3]) {
    let (scale, slow, fast) = (DOSE * a / (volume * (a - k)), (-k * t).exp(), (-a * t).exp());
    let c = scale * (slow - fast);
    (c, [scale * a * t * fast - c * k / (a - k), c * k / (a - k) - scale * k * t * slow, -c])
}

struct Patient;

impl Model for Patient {
    /// The latest a, k and V.
    type Workspace = [f64; 3];
    type Error = Infallible;

    fn parameters(&self) -> usize {
        3
    }

    fn observations(&self) -> &[Observation] {
        &LEVELS
    }

    fn quantities(&self) -> usize {
        1
    }

    fn workspace(&self) -> Result<[f64; 3], Infallible> {
        Ok([0.0; 3])
    }

    fn simulate(&self, at: &mut [f64; 3], z: &[f64], levels: &mut [f64]) -> Result<(), Infallible> {
        *at = std::array::from_fn(|i| POPULATION[i].0 * (POPULATION[i].1 * z[i]).exp());
        levels.copy_from_slice(&HOURS.map(|t| level(*at, t).0));
        Ok(())
    }

    fn pull_back(&self, at: &mut [f64; 3], w: &[f64], slope: &mut [f64]) -> Result<(), Infallible> {
        for (i, slope) in slope.iter_mut().enumerate() {
            let terms = HOURS.iter().zip(w).map(|(&t, w)| w * level(*at, t).1[i]);
            *slope = POPULATION[i].1 * terms.sum::<f64>();
        }
        Ok(())
    }

    fn measure(&self, at: &mut [f64; 3], q: &mut [f64], _: &mut [f64]) -> Result<(), Infallible> {
        q[0] = level(*at, 24.0).0;
        Ok(())
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let posterior = Inference::adaptive(Tolerance::Relative(0.005)).seed(1).run(&Patient)?;
    if !posterior.converged() {
        return Err(posterior.outcome.to_string().into());
    }
    let day = &posterior.quantities[0];
    let before = (day.prior.mean().value, day.prior.variance().value.sqrt());
    println!("without the samples: {:.2} mg/l, give or take {:.2}", before.0, before.1);
    println!("with them:           {:.2} mg/l, give or take {:.2}", day.mean, day.std);
    println!("chance of more than 1 mg/l: {:.2}", day.draws.exceedance(1.0).value);
    Ok(())
}

#[test]
fn the_example_runs() {
    main().unwrap();
}
