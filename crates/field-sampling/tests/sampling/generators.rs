//! Normal numbers, the moving average, random jumps and the laws.

use permea_field_sampling::{
    Covariance, Kernel, Law, MovingAverage, Normals, RandomJumps, SamplingError, Stationary,
};
use permea_grid::simd::InstructionSet;
use permea_grid::{Field, Grid, Number, Pack};
use rand::RngExt;

use crate::statistics::{Samples, assert_mean, lag, matern, rng, square};

fn normals(count: usize) -> Vec<f64> {
    let mut values = vec![0.0; count];
    Normals::new(&mut rng(3)).fill(&mut values);
    values
}

#[test]
fn bulk_normals_have_the_law_of_rand_distr() {
    const COUNT: usize = 2_000_000;
    let histogram = |values: &mut dyn Iterator<Item = f64>| {
        let mut counts = [0.0_f64; 80];
        values.for_each(|x| counts[((10.0 * x + 40.0) as usize).min(79)] += 1.0);
        counts
    };
    let ours = histogram(&mut normals(COUNT).into_iter());
    let reference = histogram(&mut rng(4).sample_iter(rand_distr::StandardNormal).take(COUNT));
    let chi_square: f64 = ours.iter().zip(reference).map(|(a, b)| (a - b).powi(2) / (a + b)).sum();
    // It has 79 degrees of freedom, and so the standard deviation √158.
    assert!((chi_square - 79.0).abs() < 4.0 * 158f64.sqrt(), "{chi_square}");
}

#[test]
fn bulk_normals_have_the_right_moments_and_are_independent() {
    let values = normals(1_000_000);
    for (power, moment) in [(1, 0.0), (2, 1.0), (3, 0.0), (4, 3.0), (6, 15.0)] {
        assert_mean(values.iter().map(|x| x.powi(power)), moment);
    }
    // Numbers 128 apart come from one pair of words.
    for gap in [1, 2, 16, 128, 256] {
        let pairs = || values.iter().zip(&values[gap..]);
        assert_mean(pairs().map(|(a, b)| a * b), 0.0);
        assert_mean(pairs().map(|(a, b)| (a * a - 1.0) * (b * b - 1.0)), 0.0);
    }
}

#[test]
fn the_stream_is_the_same_on_every_instruction_set_however_it_is_cut() {
    let whole = normals(2000);
    for set in InstructionSet::available() {
        for piece in [1, 37, 256, 700] {
            let (mut stream, mut values) = (Normals::new(&mut rng(3)), vec![0.0; 2000]);
            set.scope(|| values.chunks_mut(piece).for_each(|piece| stream.fill(piece)));
            assert_eq!(values, whole, "{set}");
        }
    }
}

#[test]
fn the_moving_average_and_its_upscaling_have_exactly_each_levels_covariance() {
    let (coarse, covariance) =
        (Grid::uniform(&[4, 3], &[1.0, 1.0]).unwrap(), matern(0.5, 0.1, 4.0));
    let fine = coarse.refined().unwrap();
    let [on_fine, on_coarse] =
        [&fine, &coarse].map(|g| MovingAverage::new(g, &covariance, 2).unwrap());
    // The map is linear, so its responses to unit impulses give its covariance without sampling.
    let torus = on_fine.torus();
    let impulses = || torus.cells().map(|at| Field::from_fn(torus, |cell| f64::from(cell == at)));
    let direct: Vec<_> = impulses().map(|y| on_fine.field(&y)).collect();
    let upscaled: Vec<_> =
        impulses().map(|y| on_coarse.field(&MovingAverage::upscale(&y))).collect();
    for (grid, responses) in [(fine, direct), (coarse, upscaled)] {
        let (responses, shape) = (Samples::of(&responses), grid.shape());
        for (a, b) in shape.cells().flat_map(|a| shape.cells().map(move |b| (a, b))) {
            let found: f64 = responses.products(shape.index(a), shape.index(b)).sum();
            assert!((found - covariance.at(lag(grid.centre(a), grid.centre(b)))).abs() < 1e-13);
        }
    }
}

#[test]
fn the_moving_average_refuses_an_indefinite_torus_and_gives_its_negative_mass() {
    let covariance = Stationary::new(Kernel::Gaussian, 1.0, &[0.5]).unwrap();
    let refusal = MovingAverage::new(&square(32), &covariance, 2).err();
    let Some(SamplingError::Indefinite { error, .. }) = refusal else { panic!("{refusal:?}") };
    assert!((error - 8.3e-3).abs() < 5e-5, "{error}");
    assert!(MovingAverage::new(&square(32), &covariance, 6).is_ok());
}

#[test]
fn jumps_are_uniform_independent_integers_and_alike_on_every_grid() {
    let draw = |n: usize| {
        let (jumps, mut rng) = (RandomJumps::new(&square(n), &[8, 8], 2).unwrap(), rng(5));
        let mut fields = vec![Field::<Pack<f64>>::zeros(&square(n)); 100];
        fields.iter_mut().for_each(|field| jumps.sample_into(field, &mut rng));
        fields
    };
    let blocks = draw(8);
    assert_eq!(draw(16), blocks.iter().map(|field| field.refined().unwrap()).collect::<Vec<_>>());
    let samples = Samples::of(&blocks);
    for value in [-2.0, -1.0, 0.0, 1.0, 2.0] {
        assert_mean(samples.0.iter().flatten().map(|&z| f64::from(z == value)), 0.2);
    }
    samples.assert_covariance(|i, j| if i == j { 2.0 } else { 0.0 });
}

#[test]
fn the_lognormal_law_matches_the_library_exponential_on_every_instruction_set() {
    let line = Grid::uniform(&[10_001], &[1.0]).unwrap();
    let z = Field::from_fn(&line, |[i, ..]| 0.14 * (i as f64 - 5000.0));
    for set in InstructionSet::available() {
        let mut k = z.clone();
        set.scope(|| Law::Lognormal { mean: 0.25 }.apply(&mut k, 2.0)).unwrap();
        for (k, z) in k.values().iter().zip(z.values()) {
            assert!((k / (2.0 * (z + 0.25).exp()) - 1.0).abs() < 3.0 * f64::EPSILON, "{set}: {z}");
        }
    }
}

#[test]
fn a_factor_that_is_not_positive_is_named_by_lane_and_cell() {
    let cases =
        [(Law::Linear, -1.5), (Law::Linear, f64::NAN), (Law::Lognormal { mean: 0.0 }, 800.0)];
    for (law, value) in cases {
        let mut field = Field::<Pack<f64>>::zeros(&square(4));
        field[[2, 1, 0]].lanes_mut()[5] = value;
        let error = law.apply(&mut field, 1.0).unwrap_err();
        assert_eq!((error.lane, error.cell), (5, [2, 1, 0]));
    }
}
