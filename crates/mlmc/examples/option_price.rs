//! Prices a European call by multilevel Monte Carlo, and compares with Black and Scholes's formula.

use std::convert::Infallible;

use permea_mlmc::{Batch, EstimateError, Estimator, Failure, Generator, Sampler, Tolerance};
use rand::RngExt;
use rand_distr::StandardNormal;
use spec_math::cephes64::ndtr;

/// The right to buy, a year from now, a share that follows dS = S·(rate·dt + volatility·dW).
struct Call {
    spot: f64,
    strike: f64,
    rate: f64,
    volatility: f64,
}

const CALL: Call = Call { spot: 100.0, strike: 100.0, rate: 0.05, volatility: 0.2 };

impl Call {
    /// The factor by which one step of Milstein's scheme multiplies the price.
    fn step(&self, dt: f64, dw: f64) -> f64 {
        1.0 + self.rate * dt + self.volatility * dw + 0.5 * self.volatility.powi(2) * (dw * dw - dt)
    }

    fn payoff(&self, price: f64) -> f64 {
        (-self.rate).exp() * (price - self.strike).max(0.0)
    }

    fn exact(&self) -> f64 {
        let d = ((self.spot / self.strike).ln() + self.rate) / self.volatility;
        let half = 0.5 * self.volatility;
        self.spot * ndtr(d + half) - self.strike * (-self.rate).exp() * ndtr(d - half)
    }
}

/// Level ℓ takes 2^ℓ steps. The coarse path takes each two of them as one.
impl Sampler for Call {
    type Workspace = Vec<f64>;
    type Error = Infallible;

    fn quantities(&self) -> usize {
        1
    }

    fn levels(&self) -> usize {
        20
    }

    fn batch_size(&self, level: usize) -> usize {
        (256 >> level).max(1)
    }

    fn workspace(&self, level: usize, _coupled: bool) -> Result<Vec<f64>, Infallible> {
        Ok(vec![0.0; 1 << level])
    }

    fn sample(
        &self,
        increments: &mut Vec<f64>,
        generator: &mut Generator,
        batch: &mut Batch,
    ) -> Result<f64, Failure<Infallible>> {
        let dt = 1.0 / increments.len() as f64;
        for i in 0..batch.samples() {
            increments.fill_with(|| dt.sqrt() * generator.sample::<f64, _>(StandardNormal));
            for level in batch.levels() {
                let steps = increments.chunks(1 << (batch.level() - level));
                let factors = steps.map(|dw| self.step(dt * dw.len() as f64, dw.iter().sum()));
                batch.values(level, 0)[i] = self.payoff(self.spot * factors.product::<f64>());
            }
        }
        Ok((batch.samples() * increments.len()) as f64)
    }
}

fn main() -> Result<(), EstimateError<Infallible>> {
    let report = Estimator::adaptive(Tolerance::Absolute(0.005)).run(&CALL)?;
    let price = &report.quantities[0];
    println!("steps    samples   correction     variance");
    for (level, statistics) in report.levels.iter().zip(&price.levels) {
        let (steps, samples) = (1 << level.level, level.samples);
        println!("{steps:5} {samples:10} {:12.5} {:12.3e}", statistics.mean, statistics.variance);
    }
    println!("price {:.4} ± {:.4}, exactly {:.4}", price.mean, price.rmse, CALL.exact());
    Ok(())
}

#[test]
fn the_price_is_that_of_black_and_scholes() {
    let report = Estimator::adaptive(Tolerance::Absolute(0.01)).run(&CALL).unwrap();
    assert!((CALL.exact() - 10.4506).abs() < 5e-5);
    assert!(report.converged() && (report.quantities[0].mean - CALL.exact()).abs() < 0.03);
}
