//! Sampled fields have the covariance asked for, in both roles of a pair.

use permea_field_sampling::{
    Coupling, Covariance, Kernel, Law, Method, RandomField, SamplingError, Stationary, subsample,
    vertex_grid,
};
use permea_grid::{Field, Grid, Shape};

use crate::statistics::{Samples, assert_mean, both_ways, lag, matern, mean, rng, square};

fn between_centres(grid: &Grid, c: &dyn Covariance) -> impl Fn(usize, usize) -> f64 {
    |i, j| c.at(lag(grid.centre(grid.shape().cell(i)), grid.centre(grid.shape().cell(j))))
}

#[test]
fn every_cell_has_variance_four_and_its_exponential_mean_e_squared() {
    for counts in [[8, 10], [7, 9]] {
        let grid = Grid::uniform(&counts, &[1.0, 1.0]).unwrap();
        for coupling in [Coupling::Closest, Coupling::Upscaling] {
            for model in both_ways(RandomField::new(matern(0.5, 0.1, 4.0)).coupling(coupling)) {
                let sampler = model.sampler(&grid).unwrap();
                let mut fields = vec![Field::<f64>::zeros(&grid); 4001];
                sampler.sample_into(&mut fields, &mut rng(0), &mut sampler.scratch());
                let [fine, coarse] =
                    Samples::draw_pairs(&model.coupled_sampler(&grid).unwrap(), &grid, 4000);
                for samples in [Samples::of(&fields), fine, coarse] {
                    (0..samples.0.len()).for_each(|i| assert_mean(samples.products(i, i), 4.0));
                }
                fields.iter_mut().for_each(|z| Law::Lognormal { mean: 0.0 }.apply(z, 1.0).unwrap());
                let average = |k: &Field| mean(k.values().iter().copied()).0;
                assert_mean(fields.iter().map(average), 2f64.exp());
            }
        }
    }
}

#[test]
fn the_ends_of_a_line_do_not_wrap_around() {
    let grid = Grid::uniform(&[64], &[1.0]).unwrap();
    for model in
        both_ways(RandomField::new(Stationary::new(Kernel::Exponential, 1.0, &[0.3]).unwrap()))
    {
        assert_mean(
            Samples::draw(&model.sampler(&grid).unwrap(), &grid, 40_000).products(0, 63),
            0.0376,
        );
    }
}

#[test]
fn each_axis_has_its_own_length() {
    let grid = Grid::with_spacing(Shape::new(&[96, 20]).unwrap(), &[2.0, 1.0]).unwrap();
    let model = RandomField::new(Stationary::new(Kernel::Exponential, 1.0, &[20.0, 2.0]).unwrap());
    let samples = Samples::draw(&model.sampler(&grid).unwrap(), &grid, 2000);
    // Half the mean squared difference has the smaller standard error.
    for (neighbour, correlation) in [(1, 0.9048), (96, 0.6065)] {
        let pairs = samples.0[0].iter().zip(&samples.0[neighbour]);
        assert_mean(pairs.map(|(a, b)| (a - b).powi(2) / 2.0), 1.0 - correlation);
    }
}

#[test]
fn both_fields_of_a_pair_have_their_own_covariance() {
    let stationary = |kernel, lengths: &[f64]| Stationary::new(kernel, 2.0, lengths).unwrap();
    let cases: [(&[usize], Stationary); 9] = [
        (&[1], matern(0.5, 0.3, 1.0)),
        (&[301], matern(1.2, 0.3, 1.0)),
        (&[1, 1], matern(0.5, 0.3, 1.0)),
        (&[13, 11], matern(1.5, 0.3, 1.0)),
        (&[13, 11], stationary(Kernel::Exponential, &[0.5, 0.1]).with_angle(30.0).unwrap()),
        (&[17, 9], stationary(Kernel::Spherical, &[0.3])),
        (&[12, 12], stationary(Kernel::Gaussian, &[1e-9])),
        (&[20, 1, 5], stationary(Kernel::Gaussian, &[0.2, 0.4, 0.3])),
        (&[5, 4, 3], matern(0.5, 0.2, 3.0)),
    ];
    for (counts, covariance) in cases {
        let grid = Grid::unit(Shape::new(counts).unwrap());
        for model in both_ways(RandomField::new(covariance.clone())) {
            let alone = Samples::draw(&model.sampler(&grid).unwrap(), &grid, 2000);
            alone.assert_covariance(between_centres(&grid, &covariance));
            let [fine, coarse] =
                Samples::draw_pairs(&model.coupled_sampler(&grid).unwrap(), &grid, 2000);
            fine.assert_covariance(between_centres(&grid.refined().unwrap(), &covariance));
            coarse.assert_covariance(between_centres(&grid, &covariance));
        }
    }
}

#[test]
fn uneven_cells_have_one_law_in_both_roles() {
    let widths = (0..14).map(|i| 0.01 * 1.3f64.powi(i)).collect();
    let grid = Grid::from_widths(vec![widths, vec![0.1, 0.3, 0.1, 0.2, 0.1, 0.1, 0.4]]).unwrap();
    let covariance = matern(0.5, 0.3, 1.0);
    for model in both_ways(RandomField::new(covariance.clone())) {
        let sampler = model.sampler(&grid).unwrap();
        let auxiliary = sampler.report().mapping.unwrap().auxiliary;
        let size: Vec<f64> = auxiliary.axes().map(|axis| grid.size(axis)).collect();
        let even = Grid::uniform(&auxiliary.counts()[..2], &size).unwrap();
        let site = |i| even.centre(even.locate(grid.centre(grid.shape().cell(i))).unwrap());
        let [_, coarse] = Samples::draw_pairs(&model.coupled_sampler(&grid).unwrap(), &grid, 4000);
        for samples in [Samples::draw(&sampler, &grid, 4000), coarse] {
            samples.assert_covariance(|i, j| covariance.at(lag(site(i), site(j))));
        }
    }
}

#[test]
fn the_closest_coupling_beats_upscaling() {
    let grid = square(16);
    let [closest, upscaling] = [Coupling::Closest, Coupling::Upscaling].map(|coupling| {
        let model = RandomField::new(matern(1.5, 0.1, 1.0)).coupling(coupling);
        let [fine, coarse] =
            Samples::draw_pairs(&model.coupled_sampler(&grid).unwrap(), &grid, 2000);
        let average = |s: usize| [0, 1, 32, 33].map(|i| fine.0[i][s]).iter().sum::<f64>() / 4.0;
        mean((0..2000).map(|s| (average(s) - coarse.0[0][s]).powi(2)))
    });
    assert!(
        closest.0 + 5.0 * closest.1 < upscaling.0 && upscaling.0 < 0.1,
        "{closest:?} {upscaling:?}"
    );
}

#[test]
fn subsampled_vertices_have_the_coarse_vertices_law() {
    let grid = Grid::uniform(&[3, 4], &[1.0, 2.0]).unwrap();
    let fine = vertex_grid(&grid.refined().unwrap().refined().unwrap()).unwrap();
    let coarse = vertex_grid(&grid).unwrap();
    let corner = coarse.centre([6, 8, 0]);
    assert!((corner[0] - 1.0).abs() + (corner[1] - 2.0).abs() < 1e-14);
    let covariance = matern(2.5, 0.3, 1.0);
    let sampler = RandomField::new(covariance.clone()).sampler(&fine).unwrap();
    let (mut rng, mut fields) = (rng(0), vec![Field::zeros(&coarse); 1000]);
    fields.iter_mut().for_each(|field| subsample(&sampler.sample(&mut rng), field));
    Samples::of(&fields).assert_covariance(between_centres(&coarse, &covariance));
}

#[test]
fn variance_zero_gives_zeros() {
    let model = RandomField::new(matern(0.5, 0.1, 0.0));
    let sampler = model.sampler(&square(5)).unwrap();
    assert!(model.is_deterministic() && sampler.report().method == Method::Constant);
    assert_eq!(sampler.sample(&mut rng(0)), Field::zeros(&square(5)));
}

#[test]
fn an_oversized_grid_is_refused_before_allocating() {
    let model = RandomField::new(matern(0.5, 0.1, 1.0));
    assert!(matches!(model.sampler(&square(30_000)), Err(SamplingError::TooLarge { .. })));
    assert!(matches!(model.memory(&square(30_000), false), Err(SamplingError::TooLarge { .. })));
}

#[test]
fn an_indefinite_embedding_is_padded_and_approximated_only_on_request() {
    let covariance = Stationary::new(Kernel::Gaussian, 1.0, &[0.5]).unwrap();
    let (grid, model) = (square(32), RandomField::new(covariance.clone()).always_embed());
    let exact = model.sampler(&grid).unwrap();
    assert!(exact.report().covariance_error <= 1e-10);
    Samples::draw(&exact, &grid, 800).assert_covariance(between_centres(&grid, &covariance));
    let rough = model.allow_error(0.01).sampler(&grid).unwrap();
    assert!((1e-3..0.01).contains(&rough.report().covariance_error), "{rough:?}");
    assert!(rough.report().work < exact.report().work);
}

/// A covariance of the user's own, without a known reach.
struct Own(fn([f64; 3]) -> f64);

impl Covariance for Own {
    fn at(&self, lag: [f64; 3]) -> f64 {
        self.0(lag)
    }

    fn reach(&self, _: f64) -> [f64; 3] {
        [f64::INFINITY; 3]
    }
}

#[test]
fn a_users_covariance_is_sampled_and_an_invalid_one_refused() {
    let wavy = || Own(|[x, y, _]| (-4.0 * (x.abs() + y.abs())).exp() * (9.0 * x + 5.0 * y).cos());
    let grid = Grid::uniform(&[7, 6], &[1.0, 1.0]).unwrap();
    for model in both_ways(RandomField::new(wavy())) {
        let sampler = model.coupled_sampler(&grid).unwrap();
        let [fine, coarse] = Samples::draw_pairs(&sampler, &grid, 4000);
        fine.assert_covariance(between_centres(&grid.refined().unwrap(), &wavy()));
        coarse.assert_covariance(between_centres(&grid, &wavy()));
    }

    use SamplingError::{Indefinite, InvalidCovariance};
    let errors = |c| {
        both_ways(RandomField::new(c).memory_limit(1 << 20)).map(|m| m.sampler(&grid).unwrap_err())
    };
    let (growing, top_hat) = (Own(|[x, ..]| 1.0 + x * x), Own(|[x, ..]| f64::from(x.abs() < 0.4)));
    assert!(matches!(errors(growing), [InvalidCovariance(_), InvalidCovariance(_)]));
    assert!(matches!(errors(top_hat), [InvalidCovariance(_), Indefinite { .. }]));
}

#[test]
fn embedded_packs_hold_the_same_samples_as_single_fields_whatever_the_scratch_served() {
    let grid = Grid::uniform(&[5, 3], &[1.0, 1.0]).unwrap();
    let grids = [&grid.refined().unwrap(), &grid];
    let sampler =
        RandomField::new(matern(0.5, 0.1, 1.0)).always_embed().coupled_sampler(&grid).unwrap();
    let mut scratch = sampler.scratch();
    let [mut fine, mut coarse] = grids.map(|grid| vec![Field::<f64>::zeros(grid); 32]);
    sampler.sample_pairs_into(&mut fine, &mut coarse, &mut rng(2), &mut scratch);
    sampler.sample_pairs_into(&mut fine, &mut coarse, &mut rng(2), &mut scratch);
    let packs = Samples::draw_pairs(&sampler, &grid, 32);
    assert!(packs[0].0 == Samples::of(&fine).0 && packs[1].0 == Samples::of(&coarse).0);
}

#[test]
fn the_two_fields_of_one_transform_are_independent() {
    let sampler =
        RandomField::new(matern(1.5, 0.3, 1.0)).always_embed().sampler(&square(6)).unwrap();
    let samples = Samples::draw(&sampler, &square(6), 8000);
    for other in &samples.0 {
        assert_mean((0..4000).map(|s| samples.0[7][2 * s] * other[2 * s + 1]), 0.0);
    }
}

#[test]
fn the_memory_estimate_is_near_what_the_sampler_reports() {
    for (counts, nu) in [(&[100, 60][..], 0.5), (&[64, 64], 1.5), (&[12, 12, 12], 0.5)] {
        let (grid, model) =
            (Grid::unit(Shape::new(counts).unwrap()), RandomField::new(matern(nu, 0.2, 1.0)));
        let estimate = model.memory(&grid.refined().unwrap(), true).unwrap();
        let actual = model.coupled_sampler(&grid).unwrap().report().memory;
        let ratio =
            (estimate.plan + estimate.scratch) as f64 / (actual.plan + actual.scratch) as f64;
        assert!((0.5..=2.0).contains(&ratio), "{counts:?}: {ratio}");
    }
}

#[test]
fn small_grids_and_endless_lengths_take_a_factor_that_couples_as_closely() {
    let mean_square_difference = |model: RandomField| {
        let [fine, coarse] =
            Samples::draw_pairs(&model.coupled_sampler(&square(6)).unwrap(), &square(6), 2000);
        let difference = |s: usize, [i, j, _]: [usize; 3]| {
            let children = [0, 1, 12, 13].map(|child| fine.0[2 * i + 24 * j + child][s]);
            children.iter().sum::<f64>() / 4.0 - coarse.0[i + 6 * j][s]
        };
        mean((0..2000).map(|s| square(6).shape().cells().map(|c| difference(s, c).powi(2)).sum()))
    };
    for covariance in [matern(0.5, 0.1, 1e-8), matern(4.0, 0.5, 1.0)] {
        let [factored, embedded] =
            both_ways(RandomField::new(covariance)).map(mean_square_difference);
        assert!(factored.0 < embedded.0 + 5.0 * embedded.1, "{factored:?} against {embedded:?}");
    }
    for kernel in [Kernel::Exponential, Kernel::Gaussian] {
        let (grid, covariance) = (square(24), Stationary::new(kernel, 2.0, &[1e3]).unwrap());
        let sampler = RandomField::new(covariance.clone()).sampler(&grid).unwrap();
        assert!(
            sampler.report().method == Method::Cholesky
                && sampler.report().covariance_error < 1e-10
        );
        let samples = Samples::draw(&sampler, &grid, 1600);
        let increments =
            samples.0[0].iter().zip(&samples.0[575]).map(|(a, b)| (a - b).powi(2) / 2.0);
        assert_mean(increments, 2.0 - between_centres(&grid, &covariance)(0, 575));
        assert_mean(samples.products(9, 9), 2.0);
    }
}

#[test]
fn a_very_smooth_field_skips_its_short_waves_and_keeps_its_law() {
    for counts in [&[40, 6][..], &[14, 12, 2]] {
        let grid = Grid::unit(Shape::new(counts).unwrap());
        let covariance = Stationary::new(Kernel::Gaussian, 2.0, &[0.25]).unwrap();
        let [upscaling, others @ ..] =
            [Coupling::Upscaling, Coupling::Closest, Coupling::Pointwise].map(|coupling| {
                let model = RandomField::new(covariance.clone()).always_embed().coupling(coupling);
                let sampler = model.coupled_sampler(&grid).unwrap();
                let [fine, coarse] = Samples::draw_pairs(&sampler, &grid, 480);
                fine.assert_covariance(between_centres(&grid.refined().unwrap(), &covariance));
                coarse.assert_covariance(between_centres(&grid, &covariance));
                sampler.report().work
            });
        assert!(others.iter().all(|&work| work < 0.7 * upscaling), "{others:?} {upscaling}");
    }
}
