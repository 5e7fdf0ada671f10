//! Scrambled Sobol points.

use std::sync::{Arc, Mutex};

use permea_mlmc::Estimator;

use crate::models::*;

fn smooth(level: usize, z: Inputs) -> f64 {
    (0.5 * second_order(level, z)).exp()
}

#[test]
fn each_scrambling_is_a_net_of_its_own() {
    let stored = Arc::new(Mutex::new(vec![Vec::new(); 4]));
    let store = Arc::clone(&stored);
    let model = Model::new(smooth).with(|m| m.batch_size = 7).hook(move |batch| {
        for i in 0..batch.samples() {
            let scrambling = (batch.first_sample() as usize + i) % 4;
            store.lock().unwrap()[scrambling].push(batch.uniforms(i).to_vec());
        }
        Ok(())
    });
    Estimator::fixed([4 * 256]).scramblings(4).run(&model).unwrap();
    let stored = stored.lock().unwrap();
    for points in stored.iter() {
        // One point in each box of these shapes.
        for boxes in [[256, 1, 1], [1, 256, 1], [1, 1, 256], [16, 16, 1], [4, 64, 1]] {
            let place = |x: &Vec<f64>| [0, 1, 2].map(|d| (x[d] * f64::from(boxes[d])) as u32);
            assert_eq!(
                points.iter().map(place).collect::<std::collections::HashSet<_>>().len(),
                256
            );
        }
    }
    assert!(stored[0].iter().all(|point| !stored[1].contains(point)));
}

#[test]
fn error_bars_are_true_and_fall_faster_than_those_of_random_points() {
    let exact = (0.5 + (0.6f64.powi(2) + 0.15f64.powi(2)) / 2.0).exp();
    let [few, many] = [16 * 8, 16 * 256].map(|samples| {
        let reports = over_seeds(&Estimator::fixed([samples]).quasi(), &Model::new(smooth));
        let observed = average(&reports, |r| (r.quantities[0].mean - exact).powi(2)).sqrt();
        let estimated = average(&reports, |r| r.quantities[0].standard_error.powi(2)).sqrt();
        // Four standard errors of a deviation from 200 seeds.
        assert!((observed / estimated - 1.0).abs() < 0.2, "{observed} against {estimated}");
        observed
    });
    assert!(few / many > 32f64.powf(0.75), "{few} against {many}");
}

#[test]
fn quasi_error_is_as_requested_for_a_fraction_of_the_work() {
    let model = Model::new(smooth);
    let work = assert_true_error("Sobol, smooth", &to(0.002).quasi(), &model, 0.125f64.exp());
    let random = to(0.002).run(&model).unwrap().work;
    println!("random points: work {random:.2e}");
    assert!(work < random / 3.0);
    assert_true_error("Sobol, slow start", &to(0.01).quasi(), &Model::new(slow_start), 0.0);
    let jump = Model::new(|l, z| f64::from(first_order(l, z) + z[1] > 0.0));
    assert_true_error("Sobol, indicator", &to(0.02).quasi(), &jump, 0.5);
}
