//! The test problem of section 6.

use std::fmt::Display;

use anyhow::Result;
use permea::Darcy;
use permea::chaos::{Method, Relaxation};
use permea::grid::Grid;
use permea::multigrid::Report;
use permea::sampling::{Kernel, Law, RandomField, Stationary, Variables};

use crate::reproduce::Tolerance::Absolute;
use crate::reproduce::{Independent, Plot, Published, Sheet};

pub const DEFAULTS: &str = "Unless stated: 32² cells, 10 variables, degree 2, length 1, COV 0.1, and \
    cycles to a residual of 1e-10. A factor is the mean from the first cycle to the last.";
pub const FASTER: &str =
    "The method as the paper describes it converges faster than the paper says.";
/// The factor of the full cycle in a separate implementation, whatever the degree.
pub const FULL_CYCLE: Independent = Independent(&0.020, Absolute(0.005));

/// A unit drop across a Gaussian permeability with exponential covariance.
#[derive(Debug, Clone, Copy)]
pub struct Case {
    pub cells: [usize; 2],
    /// The length of the domain over its height.
    pub aspect: f64,
    pub variables: usize,
    pub degree: usize,
    pub length: f64,
    pub cov: f64,
}

pub const USUAL: Case =
    Case { cells: [32; 2], aspect: 1.0, variables: 10, degree: 2, length: 1.0, cov: 0.1 };

impl Case {
    pub fn grid(self) -> Result<Grid> {
        Ok(Grid::uniform(&self.cells, &[1.0, 1.0 / self.aspect])?)
    }

    pub fn covariance(self) -> Result<Stationary> {
        Ok(Stationary::new(Kernel::Exponential, self.cov * self.cov, &[self.length])?)
    }

    pub fn solve(self, method: Method) -> Result<Run> {
        let field =
            RandomField::new(self.covariance()?).truncated(self.variables, Variables::Gaussian);
        let problem = Darcy::new(self.grid()?).random(field, Law::Linear).chaos(self.degree)?;
        let solution = problem.method(method).tolerance(1e-10).solve()?;
        Ok(Run { report: solution.report().clone(), terms: solution.basis().len() })
    }

    pub fn relax(self, options: Relaxation) -> Result<Run> {
        self.solve(Method::Relaxation(options))
    }

    /// With the paper's options.
    pub fn run(self) -> Result<Run> {
        self.relax(Relaxation::default())
    }
}

pub struct Run {
    pub report: Report,
    pub terms: usize,
}

impl Run {
    pub fn cycles(&self) -> f64 {
        self.report.iterations as f64
    }

    pub fn factor(&self) -> f64 {
        (self.report.residual / self.report.history[1]).powf(1.0 / (self.cycles() - 1.0))
    }

    pub fn last_factor(&self) -> f64 {
        self.report.residual / self.report.history[self.report.iterations - 1]
    }

    /// The factor is not the published one, even to within 0.02.
    pub fn erratum(&self, sheet: &mut Sheet, case: &str, published: f64, independent: Independent) {
        sheet.erratum(case, Published(published, Absolute(0.02)), self.factor(), independent);
    }

    pub fn draw(&self, plot: &mut Plot, label: impl Display) {
        plot.line(label, (0..).map(f64::from).zip(self.report.history.iter().copied()));
    }
}

pub fn residual_plot(title: &str) -> Plot {
    Plot::new(title, "cycle", "largest residual of a term").logarithmic(false, true)
}
