//! The globally best scheme, by cutting planes.
//!
//! `|P(κ)| ≤ t` is convex in the coefficients of `P`: it is the intersection of the half-spaces
//! `Re(ū P(κ)) ≤ t` over all unit numbers `u`. A linear programme in `(t, P)` takes in the most
//! violated half-space until none is left, and its value bounds the optimum from below.

use num_complex::Complex64;

use super::basis::Basis;
use super::simplex::{Cut, Vertex};
use crate::{
    Amplifier, Band, Optimum, RungeKutta, SmootherError, SymbolRange, UpwindSymbol, error,
};

/// Searches of the whole range for new peaks.
const MAX_ROUNDS: usize = 60;
/// Exchanges in one round, for each unknown.
const MAX_EXCHANGES: usize = 200;
/// Low frequencies are held this far inside `|P| ≤ 1`, times the scaled real part of the symbol,
/// so that rounding cannot carry them out.
const MARGIN: f64 = 1e-9;

/// Solves (6.10): the [`RungeKutta`] scheme with the smallest smoothing factor on a symbol's range.
///
/// The problem is convex, so the optimum is global, and it comes with a lower bound. The stage
/// coefficients are not confined to `[0, 1]`, though for upwind symbols they usually fall there.
///
/// ```
/// use permea_glt_smoothers::{Complex64, Minimax, SymbolRange};
///
/// // One stage on the 1-D Laplacian is Jacobi with damping 2/3 and smoothing factor 1/3.
/// let range = SymbolRange::new(|_, theta: f64| Complex64::from(1.0 - theta.cos()))?;
/// let optimum = Minimax::new(1).optimize(&range)?;
/// assert!((optimum.scheme.c() - 2.0 / 3.0).abs() < 1e-9);
/// assert!((optimum.amplification - 1.0 / 3.0).abs() < 1e-9);
/// # Ok::<(), permea_glt_smoothers::SmootherError>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Minimax {
    stages: usize,
    is_stable: bool,
}

/// A value of the symbol at which `|P|` is bounded.
struct Point {
    basis: Vec<Complex64>,
    /// The bound is `weight · t + limit`.
    weight: f64,
    limit: f64,
}

impl Minimax {
    /// The most stages that can be optimised. Beyond, the nested form of `P` loses its digits.
    pub const MAX_STAGES: usize = 16;

    /// For schemes of this many stages.
    pub fn new(stages: usize) -> Self {
        Self { stages, is_stable: false }
    }

    /// Also asks for `|P| ≤ 1` at the low frequencies.
    #[must_use]
    pub fn stable(self) -> Self {
        Self { is_stable: true, ..self }
    }

    /// The best scheme for `range`.
    ///
    /// # Errors
    /// If there are no stages or more than [`Minimax::MAX_STAGES`], no scheme damps all high
    /// frequencies, or the search ends over 1e-6 from its lower bound.
    pub fn optimize(&self, range: &SymbolRange) -> Result<Optimum, SmootherError> {
        error::stages(self.stages, Self::MAX_STAGES)?;
        let bands = &[Band::High, Band::Low][..1 + usize::from(self.is_stable)];
        let samples: Vec<Complex64> = bands.iter().flat_map(|&band| range.points(band)).collect();
        let basis = Basis::new(&samples, self.stages);

        // The unknowns are t and the coefficients q. As |P − 1| ≤ 2 on the samples, |qₖ| ≤ 2.
        let mut vertex = Vertex::corner(&[vec![0.0], vec![-2.0; basis.len()]].concat());
        let mut points = Vec::new();
        for _ in 0..MAX_ROUNDS {
            let scheme = basis.scheme(&vertex.x()[1..], self.stages);
            for &band in bands {
                let peaks = range.peaks(band, &|kappa| scheme.amplify(kappa).norm_sqr());
                points.extend(peaks.into_iter().map(|kappa| Point::new(&basis, kappa, band)));
            }
            let exchanges = (0..MAX_EXCHANGES * vertex.x().len())
                .take_while(|_| worst_cut(&points, vertex.x()).is_some_and(|c| vertex.exchange(c)));
            if exchanges.count() == 0 {
                break;
            }
        }

        let optimum = Optimum::measure(basis.scheme(&vertex.x()[1..], self.stages), range);
        self.check(&optimum, vertex.x()[0])?;
        // A shortened basis bounds only the polynomials that it spans.
        let bound = if basis.len() == self.stages { vertex.x()[0] } else { 0.0 };
        Ok(Optimum { lower_bound: Some(bound.clamp(0.0, optimum.amplification)), ..optimum })
    }

    /// The best scheme for each of `levels` grids, from that of `symbol` down.
    ///
    /// # Errors
    /// As [`Minimax::optimize`].
    pub fn per_level(
        &self,
        symbol: &UpwindSymbol,
        levels: usize,
    ) -> Result<Vec<RungeKutta>, SmootherError> {
        let symbols = std::iter::successors(Some(*symbol), |symbol| Some(symbol.coarsened()));
        symbols.take(levels).map(|symbol| Ok(self.optimize(&symbol.range())?.scheme)).collect()
    }

    fn check(&self, optimum: &Optimum, bound: f64) -> Result<(), SmootherError> {
        let is_unstable = self.is_stable && optimum.overall_amplification > 1.0 + 1e-9;
        if optimum.amplification >= 1.0 {
            Err(SmootherError::NoDamping { stages: self.stages })
        } else if is_unstable || optimum.amplification > bound + 1e-6 {
            Err(SmootherError::NoConvergence("the minimax search"))
        } else {
            Ok(())
        }
    }
}

impl Point {
    fn new(basis: &Basis, kappa: Complex64, band: Band) -> Self {
        let (weight, limit) = match band {
            Band::High => (1.0, 0.0),
            Band::Low => (0.0, 1.0 - MARGIN * basis.scaled(kappa).re.clamp(0.0, 1.0)),
        };
        Self { basis: basis.at(kappa), weight, limit }
    }

    fn polynomial(&self, q: &[f64]) -> Complex64 {
        1.0 + self.basis.iter().zip(q).map(|(phi, q)| phi * q).sum::<Complex64>()
    }
}

/// The half-space that `x = (t, q)` violates most, if any does so beyond the tolerance.
fn worst_cut(points: &[Point], x: &[f64]) -> Option<Cut> {
    let (t, q) = (x[0], &x[1..]);
    // Digits count from whichever of 0 and 1 the factor is close to.
    let tolerance = 1e-9 * t.min(1.0 - t).max(0.0) + 1e-14;
    let excess = |point: &Point| {
        let allowed = point.weight * (t + tolerance) + point.limit * (1.0 + 1e-13);
        point.polynomial(q).norm_sqr().sqrt() - allowed
    };
    let excesses = points.iter().map(|point| (excess(point), point));
    let (_, point) = excesses.filter(|(e, _)| *e > 0.0).max_by(|a, b| a.0.total_cmp(&b.0))?;
    let p = point.polynomial(q);
    let turn = p.conj() / p.norm();
    let slopes = point.basis.iter().map(|phi| -(turn * phi).re);
    Some(Cut {
        normal: [point.weight].into_iter().chain(slopes).collect(),
        bound: turn.re - point.limit,
    })
}
