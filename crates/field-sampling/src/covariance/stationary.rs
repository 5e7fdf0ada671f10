//! The built-in covariances.

use permea_grid::{Point, Shape};

use super::Covariance;
use super::matern::Matern;
use super::mixture::{self, Gaussians};
use crate::SamplingError;
use crate::error::within;
use crate::lattice::Lattice;
use crate::long_range::Ranges;

/// A correlation as a function of `r`, the distance in units of the correlation length.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Kernel {
    /// `2^(1−ν) x^ν K_ν(x) / Γ(ν)`, where `x` is `r` times the factor of `scaling`.
    Matern {
        /// The smoothness ν, from 0.01 to 1e12.
        nu: f64,
        /// The convention for the length.
        scaling: Scaling,
    },
    /// `exp(−r)`.
    Exponential,
    /// `exp(−r²)`.
    Gaussian,
    /// `1 − 3r/2 + r³/2` up to `r = 1`, and 0 beyond.
    Spherical,
}

/// The argument of the Matérn kernel's Bessel function, over `r`. Authors differ.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Scaling {
    /// `√(2ν)`, for which ν = ½ gives `exp(−r)`.
    #[default]
    SqrtTwoNu,
    /// `2√ν`, which tends to `exp(−r²)` as ν grows.
    TwoSqrtNu,
    /// `√ν`.
    SqrtNu,
    /// 1.
    None,
}

impl Scaling {
    pub(super) fn factor(self, nu: f64) -> f64 {
        match self {
            Self::SqrtTwoNu => (2.0 * nu).sqrt(),
            Self::TwoSqrtNu => 2.0 * nu.sqrt(),
            Self::SqrtNu => nu.sqrt(),
            Self::None => 1.0,
        }
    }
}

/// The covariance `variance · kernel(r)`, with `r² = Σ (lag along principal axis / its length)²`.
#[derive(Debug, Clone, PartialEq)]
pub struct Stationary {
    kernel: Kernel,
    variance: f64,
    lengths: Point,
    given_lengths: usize,
    /// Sine and cosine of the angle from the x axis to the first principal axis.
    turn: (f64, f64),
    /// Unused by the other kernels.
    matern: Matern,
    /// In a part of a covariance, the terms that stand in for the kernel.
    part: Option<Gaussians>,
}

impl Stationary {
    /// A covariance with one correlation length for all axes, or one per axis, x first.
    ///
    /// # Errors
    /// If the variance is negative, a length is not positive, ν is out of range, or there are not
    /// one to three lengths.
    pub fn new(kernel: Kernel, variance: f64, lengths: &[f64]) -> Result<Self, SamplingError> {
        let mut matern = Matern::default();
        if let Kernel::Matern { nu, .. } = kernel {
            matern =
                Matern::new(within("the smoothness nu", nu, 0.01..=1e12, "from 0.01 to 1e12")?);
        }
        within("the variance", variance, 0.0..=1e100, "from 0 to 1e100")?;
        let given_lengths = lengths.len();
        if !(1..=3).contains(&given_lengths) {
            return Err(SamplingError::LengthCount { given: given_lengths, axes: 3 });
        }
        for &length in lengths {
            within("a correlation length", length, 1e-60..=1e60, "positive, from 1e-60 to 1e60")?;
        }
        let lengths = std::array::from_fn(|axis| lengths[axis.min(given_lengths - 1)]);
        Ok(Self { kernel, variance, lengths, given_lengths, turn: (0.0, 1.0), matern, part: None })
    }

    /// Sets the angle of the first principal axis, in degrees anticlockwise from x, about z.
    ///
    /// # Errors
    /// If the angle is not finite.
    pub fn with_angle(mut self, degrees: f64) -> Result<Self, SamplingError> {
        within("the angle", degrees, f64::MIN..=f64::MAX, "finite")?;
        let (sin, cos) = (degrees % 360.0).to_radians().sin_cos();
        self.turn = if degrees % 90.0 == 0.0 { (sin.round(), cos.round()) } else { (sin, cos) };
        Ok(self)
    }

    /// The shape of the correlation.
    pub fn kernel(&self) -> Kernel {
        self.kernel
    }

    /// The correlation lengths, as they were given.
    pub fn lengths(&self) -> &[f64] {
        &self.lengths[..self.given_lengths]
    }

    /// The parts of long and of short range, if most of the variance has a long range along
    /// these axes of `lattice`.
    pub(crate) fn ranges(&self, lattice: &Lattice, long_axes: &[usize]) -> Option<Ranges> {
        let axes = lattice.cells.dimension();
        let along =
            |a: usize, distance: f64| self.r([0, 1, 2].map(|b| f64::from(a == b) * distance));
        let width =
            |a: usize| if long_axes.contains(&a) { along(a, lattice.span()[a]) } else { 0.0 };
        let widths: Vec<f64> = (0..axes).map(width).collect();
        // Pointwise pairs have lags of half a cell, and a turned lattice has shorter ones still.
        let longest = self.lengths.into_iter().fold(0.0, f64::max);
        let nearest =
            (0..axes).map(|a| lattice.step(a)).fold(f64::INFINITY, f64::min) / 2.0 / longest;
        let terms = mixture::gaussians(self.kernel, nearest)?;
        // A shorter cut needs more Chebyshev points, and a longer one a larger torus.
        let cut =
            [0.25, 0.3, 0.6][long_axes.len() - 1] * widths.iter().copied().fold(0.0, f64::max);
        let (long, short) =
            terms.split_at(terms.partition_point(|(_, rate)| rate * cut * cut <= 1.0));
        if cut == 0.0 || mixture::variance(long) < 0.5 {
            return None;
        }
        let part = |terms: &[(f64, f64)]| {
            let share = mixture::variance(terms);
            let part = Some(terms.iter().map(|(weight, rate)| (weight / share, *rate)).collect());
            Self { variance: share * self.variance, part, ..self.clone() }
        };
        let points = |&width: &f64| mixture::chebyshev_points(long, width, 1e-12);
        Some(Ranges {
            long: part(long),
            nodes: Shape::new(&widths.iter().map(points).collect::<Vec<_>>()).ok()?,
            short: (mixture::variance(short) > 1e-12).then(|| part(short)),
        })
    }

    /// The variance and the correlation of each Gaussian in a part of a covariance.
    pub(crate) fn terms(&self) -> impl Iterator<Item = (f64, Self)> {
        self.part.iter().flatten().map(|&(weight, rate)| {
            let part = Some(vec![(1.0, rate)]);
            (weight * self.variance, Self { variance: 1.0, part, ..self.clone() })
        })
    }

    /// The length of a lag, in correlation lengths.
    fn r(&self, [x, y, z]: Point) -> f64 {
        let ((sin, cos), [a, b, c]) = (self.turn, self.lengths);
        let [u, v, w] = [(cos * x + sin * y) / a, (cos * y - sin * x) / b, z / c];
        (u * u + v * v + w * w).sqrt()
    }

    fn correlation(&self, r: f64) -> f64 {
        if let Some(terms) = &self.part {
            return mixture::correlation(terms, r);
        }
        match self.kernel {
            Kernel::Matern { nu, scaling } => self.matern.correlation(scaling.factor(nu) * r),
            Kernel::Exponential => (-r).exp(),
            Kernel::Gaussian => (-r * r).exp(),
            Kernel::Spherical if r < 1.0 => (1.0 - r) * (1.0 - r) * (1.0 + r / 2.0),
            Kernel::Spherical => 0.0,
        }
    }

    /// The `r` at which the correlation has fallen to `fraction`, by bisection.
    fn radius(&self, fraction: f64) -> f64 {
        let (mut near, mut far) = (1e-120_f64, 1e12_f64);
        for _ in 0..36 {
            let middle = (near * far).sqrt();
            *(if self.correlation(middle) > fraction { &mut near } else { &mut far }) = middle;
        }
        far
    }
}

impl Covariance for Stationary {
    fn at(&self, lag: Point) -> f64 {
        self.variance * self.correlation(self.r(lag))
    }

    fn as_stationary(&self) -> Option<&Stationary> {
        Some(self)
    }

    fn reach(&self, fraction: f64) -> Point {
        let ((sin, cos), [a, b, c]) = (self.turn, self.lengths);
        let r = self.radius(fraction);
        [(a * cos).hypot(b * sin), (a * sin).hypot(b * cos), c].map(|half_width| r * half_width)
    }

    fn is_mirror_symmetric(&self) -> bool {
        self.turn.0 * self.turn.1 == 0.0 || self.lengths[0] == self.lengths[1]
    }

    fn check_dimension(&self, axes: usize) -> Result<(), SamplingError> {
        let given = self.given_lengths;
        if given == 1 || given == axes {
            Ok(())
        } else {
            Err(SamplingError::LengthCount { given, axes })
        }
    }
}
