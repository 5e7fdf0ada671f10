//! Memory: the estimates, many wells on large grids, and what a limit may change.

use permea_field_sampling::{
    Covariance, FieldSampler, Kernel, Method, RandomField, SamplingError, Stationary,
};
use permea_grid::{Field, Grid, Number, Pack, Point, Shape};

use crate::conditioning::{kriging, wells};
use crate::statistics::{Samples, assert_mean, lag, matern, rng, square};

/// Wells spread evenly over the unit cube, between the centres of cells.
fn scattered(count: u32, dimension: usize) -> Vec<(Point, f64)> {
    let place = |w: f64| {
        let mut point =
            [0.754_877_666, 0.569_840_291, 0.414_213_562].map(|step| (step * w).fract());
        point[dimension..].fill(0.0);
        point
    };
    (1..=count).map(f64::from).map(|w| (place(w), (7.0 * w).sin())).collect()
}

fn build(
    model: &RandomField,
    fine: &[usize],
    coupled: bool,
) -> Result<FieldSampler, SamplingError> {
    let counts: Vec<_> = fine.iter().map(|n| if coupled { n / 2 } else { *n }).collect();
    let grid = Grid::unit(Shape::new(&counts).unwrap());
    if coupled { model.coupled_sampler(&grid) } else { model.sampler(&grid) }
}

/// The counter does not see buffers that are mapped from the system, so the tori are small or none.
#[test]
fn the_estimate_bounds_what_conditioning_holds_and_what_its_set_up_takes() {
    let (rough, smooth) =
        (matern(0.5, 0.1, 1.0), Stationary::new(Kernel::Gaussian, 1.0, &[2.0]).unwrap());
    let cases: [(&[usize], _, _, _); 6] = [
        (&[8, 8], &rough, 600, 0),
        (&[40, 40], &rough, 5, 0),
        (&[40, 40], &rough, 100, 8),
        (&[8, 8, 6], &rough, 20, 0),
        (&[2000], &rough, 50, 0),
        (&[400, 400], &smooth, 110, 0),
    ];
    for ((counts, covariance, count, modes), coupled) in
        cases.into_iter().flat_map(|c| [(c, false), (c, true)])
    {
        let data = wells(&scattered(count, counts.len()));
        let model = RandomField::new(covariance.clone()).conditioned(data).leading_modes(modes);
        let model = model.memory_limit(60_000_000);
        let estimate = model.memory(&Grid::unit(Shape::new(counts).unwrap()), coupled).unwrap();
        // The first matrix product of a thread makes a buffer that lasts.
        let mut sampler = build(&model, counts, coupled).ok();
        sampler.take();
        let counted = allocation_counter::measure(|| sampler = build(&model, counts, coupled).ok());
        let what = format!("{counts:?}, {count} wells, {coupled}: {estimate:?}, {counted:?}");
        assert!(counted.bytes_current as usize <= estimate.plan, "{what}");
        assert!(
            (estimate.set_up / 3..=estimate.set_up).contains(&(counted.bytes_max as usize)),
            "{what}"
        );
    }
}

#[test]
fn memory_grows_with_the_cells_plus_the_square_of_the_wells() {
    let plan = |count, n| {
        let model =
            RandomField::new(matern(0.5, 0.1, 1.0)).conditioned(wells(&scattered(count, 2)));
        model.memory(&square(n), false).unwrap().plan as f64
    };
    let added_by_wells = |n| plan(2000, n) - plan(1000, n);
    assert!(plan(1000, 1024) < 4e8 && added_by_wells(2048) < 1.2 * added_by_wells(512));
}

/// Wells on cell centres have no noise of their own, so a conditional field is the unconditional
/// one of the same seed plus the kriged residuals.
#[test]
fn many_wells_on_a_large_grid_give_the_kriged_field_in_little_memory() {
    let (grid, covariance) = (square(384), matern(0.5, 0.2, 1.0));
    let cell = |point| grid.locate(point).unwrap();
    let data: Vec<_> =
        scattered(120, 2).iter().map(|&(at, z)| (grid.centre(cell(at)), z)).collect();
    let free = RandomField::new(covariance.clone());
    let z = free.sampler(&grid).unwrap().sample(&mut rng(0));
    let residuals: Vec<_> = data.iter().map(|&(at, value)| (at, value - z[cell(at)])).collect();

    // A field for each well would take 142 MB.
    let [ample, tight] = [usize::MAX, 40_000_000].map(|bytes| {
        free.clone().conditioned(wells(&data)).memory_limit(bytes).sampler(&grid).unwrap()
    });
    let conditioned = tight.sample(&mut rng(0));
    assert!(conditioned == ample.sample(&mut rng(0)) && tight.report().work == ample.report().work);
    assert!(data.iter().all(|&(at, value)| (conditioned[cell(at)] - value).abs() < 1e-10));
    for cell in grid.shape().cells().step_by(1499) {
        let [mean, _] = kriging(&covariance, &residuals, 0.0, grid.centre(cell), [0.0; 3]);
        assert!((conditioned[cell] - z[cell] - mean).abs() < 1e-10);
    }

    let (mut pack, mut scratch) = ([Field::<Pack<f64>>::zeros(&grid)], tight.scratch());
    let counted =
        allocation_counter::measure(|| tight.sample_into(&mut pack, &mut rng(0), &mut scratch));
    assert_eq!(counted.count_total, 0);
    let is_met = |&(at, value): &(Point, f64)| {
        Pack::lanes(&pack[0][cell(at)]).iter().all(|z: &f64| (z - value).abs() < 1e-10)
    };
    assert!(data.iter().all(is_met));
}

#[test]
fn driven_pairs_on_a_large_grid_meet_the_wells_of_both_levels() {
    let grids = [square(384), square(192)];
    let cell = |w: usize, at| grids[w % 2].locate(at).unwrap();
    let on_centre = |(w, (at, z)): (usize, _)| (grids[w % 2].centre(cell(w, at)), z);
    let data: Vec<_> = scattered(120, 2).into_iter().enumerate().map(on_centre).collect();
    let model = RandomField::new(matern(0.5, 0.2, 1.0)).conditioned(wells(&data)).leading_modes(2);
    let sampler = model.coupled_sampler(&grids[1]).unwrap();
    let [mut fine, mut coarse] = grids.each_ref().map(|grid| [Field::<f64>::zeros(grid)]);
    sampler.sample_driven_into(
        &mut fine,
        &mut coarse,
        &[0.99, 0.01],
        &mut rng(0),
        &mut sampler.scratch(),
    );
    for (w, &(at, value)) in data.iter().enumerate() {
        assert!(([&fine, &coarse][w % 2][0][cell(w, at)] - value).abs() < 1e-9);
    }
}

#[test]
fn a_limit_changes_no_bit_unless_the_report_says_so() {
    let exponential = |lengths: &[f64]| Stationary::new(Kernel::Exponential, 1.0, lengths).unwrap();
    let cases: [(&[usize], _); 5] = [
        (&[16, 16], exponential(&[0.3])),
        (&[8, 8, 6], exponential(&[2.0, 2.0, 0.05])),
        (&[80, 80], matern(1.5, 3.0, 1.0)),
        (&[128, 96], matern(2.5, 0.3, 1.0)),
        (&[300], matern(1.5, 0.5, 1.0)),
    ];
    let (mut steered, mut refused) = (0, 0);
    for ((counts, covariance), coupled) in
        cases.iter().flat_map(|case| [(case, false), (case, true)])
    {
        let limited = |bytes| {
            build(&RandomField::new(covariance.clone()).memory_limit(bytes), counts, coupled)
        };
        let usual = limited(usize::MAX).unwrap();
        for sampler in (16..28).map(|power| limited(1 << power)) {
            match sampler {
                Ok(sampler) if sampler.report().is_steered_by_memory => steered += 1,
                Ok(sampler) => assert!(sampler.sample(&mut rng(0)) == usual.sample(&mut rng(0))),
                Err(_) => refused += 1,
            }
        }
        assert!(!limited(1 << 27).unwrap().report().is_steered_by_memory);
    }
    assert!(steered > 0 && refused > 0);
}

#[test]
fn a_method_that_memory_steers_has_the_same_law() {
    let (grid, covariance) = (square(16), matern(0.5, 0.4, 1.0));
    let sampler =
        RandomField::new(covariance.clone()).memory_limit(1 << 20).sampler(&grid).unwrap();
    assert!(sampler.report().is_steered_by_memory && sampler.report().method != Method::Cholesky);
    let (samples, centre) =
        (Samples::draw(&sampler, &grid, 1600), |i| grid.centre(grid.shape().cell(i)));
    for i in [0, 1, 100, 255] {
        assert_mean(samples.products(0, i), covariance.at(lag(centre(0), centre(i))));
    }
}
