//! The covariance functions against exact values.

use permea_field_sampling::{Covariance, Kernel, RandomField, SamplingError, Scaling, Stationary};

use crate::statistics::{matern, square};

#[test]
fn each_matern_scaling_has_its_own_value_at_one_length() {
    let cases = [
        (Scaling::SqrtTwoNu, 0.48336),
        (Scaling::SqrtNu, 0.65370),
        (Scaling::None, 0.73576),
        (Scaling::TwoSqrtNu, (1.0 + 6f64.sqrt()) * (-6f64.sqrt()).exp()),
    ];
    for (scaling, exact) in cases {
        let c = Stationary::new(Kernel::Matern { nu: 1.5, scaling }, 1.0, &[0.3]).unwrap();
        assert!((c.at([0.0, 0.3, 0.0]) - exact).abs() < 5e-6, "{scaling:?}");
    }
}

#[test]
fn matern_is_continuous_in_nu_where_its_formula_changes() {
    for nu in [0.5, 1.5, 2.5, 7.5, 20.0] {
        for r in [0.0, 1e-30, 1e-8, 1e-3, 0.3, 1.0, 4.0, 20.0, 1e9] {
            let [at, above] = [nu, nu + 1e-13].map(|nu| matern(nu, 1.0, 1.0).at([r, 0.0, 0.0]));
            assert!((at - above).abs() < 1e-12, "ν = {nu}, r = {r}: {at} and {above}");
        }
    }
}

#[test]
fn interpolated_matern_matches_the_bessel_function() {
    for nu in [0.01, 0.3, 1.0, 2.2, 9.9, 20.0] {
        let kernel = Kernel::Matern { nu, scaling: Scaling::None };
        let c = Stationary::new(kernel, 1.0, &[1.0]).unwrap();
        for x in (-800..530).map(|i| (0.01 * f64::from(i)).exp()) {
            let exact = 2.0 * (x / 2.0).powf(nu) * puruspe::Inu_Knu(nu, x).1 / puruspe::gamma(nu);
            assert!((c.at([x, 0.0, 0.0]) - exact).abs() < 1e-13, "ν = {nu}, x = {x}");
        }
    }
}

#[test]
fn matern_tends_to_the_gaussian_like_one_over_nu() {
    for nu in [50.0, 1e3, 1e6, 1e12] {
        for r in [0.01_f64, 0.5, 1.0, 3.0] {
            let difference = matern(nu, 1.0, 1.0).at([r, 0.0, 0.0]) - (-r * r).exp();
            assert!(difference.abs() < 0.25 / nu, "ν = {nu}, r = {r}");
        }
    }
}

#[test]
fn the_angle_turns_the_long_axis_anticlockwise() {
    let c =
        Stationary::new(Kernel::Exponential, 1.0, &[2.0, 0.1]).unwrap().with_angle(30.0).unwrap();
    let (sin, cos) = 30f64.to_radians().sin_cos();
    assert!((c.at([cos, sin, 0.0]) - (-0.5f64).exp()).abs() < 1e-14);
    assert!((c.at([-sin, cos, 0.0]) - (-10f64).exp()).abs() < 1e-14);
}

#[test]
fn bad_parameters_are_named() {
    let message = |kernel, variance, length| {
        Stationary::new(kernel, variance, &[length]).unwrap_err().to_string()
    };
    assert!(message(Kernel::Gaussian, -1.0, 1.0).contains("variance is -1,"));
    assert!(message(Kernel::Gaussian, 1.0, 0.0).contains("length is 0,"));
    assert!(message(Kernel::Gaussian, 1.0, f64::NAN).contains("length is NaN"));
    assert!(message(Kernel::Matern { nu: 0.0, scaling: Scaling::None }, 1.0, 1.0).contains("nu"));
    let three = RandomField::new(Stationary::new(Kernel::Gaussian, 1.0, &[1.0; 3]).unwrap());
    let error = three.sampler(&square(4)).unwrap_err();
    assert_eq!(error, SamplingError::LengthCount { given: 3, axes: 2 });
}
