//! Problems whose answers are known, by one of four arguments.
//!
//! - *Duality.* On a square, the flow along x through `k` and that along y through `1/k` multiply to
//!   one (Keller and Dykhne). If swapping x and y turns the law of `ln k` into that of `−ln k`, then
//!   `ln k_eff` is symmetric about 0. No grid has that symmetry, so each has its bias.
//! - *Series.* On a line, pressures and times are integrals of `1/k`, whose mean is known.
//! - *Scaling.* A field far longer than the domain is one lognormal factor on a known solution.
//! - *Symmetry.* Sides that are alike take equal shares.

use std::f64::consts::PI;

use permea::grid::{Field, Shape};
use permea::study::{Draft, Error};

use super::answers::{Z_95, Z_99, green, integral, kriged_resistivity, resistance_quantiles};

pub struct Case {
    pub name: &'static str,
    pub basis: &'static str,
    /// It has one quantity, `q`.
    pub draft: Draft,
    pub mean: f64,
    /// The requested root-mean-square error.
    pub rmse: f64,
    /// Each probability with its quantile, and each threshold with the chance of exceeding it.
    pub quantiles: Vec<[f64; 2]>,
    pub tails: Vec<[f64; 2]>,
    pub is_quick: bool,
}

impl Case {
    /// `tables` are lines of a problem file, and `quantity` the keys of `q`.
    fn new(
        name: &'static str,
        basis: &'static str,
        tables: &[&str],
        quantity: &str,
        [mean, rmse]: [f64; 2],
    ) -> Result<Self, Error> {
        let text = format!("{}\nquantities.q = {{ {quantity} }}", tables.join("\n"));
        let draft = Draft::parse(name, &text)?.set("method.kind", "mlmc").set("method.rmse", rmse);
        Ok(Self {
            name,
            basis,
            draft,
            mean,
            rmse,
            quantiles: vec![],
            tails: vec![],
            is_quick: false,
        })
    }

    fn dual(name: &'static str, tables: &[&str], rmse: f64) -> Result<Self, Error> {
        let quantity = "kind = 'effective-permeability', transform = 'log'";
        let case = Self::new(name, "duality", tables, quantity, [0.0, rmse])?;
        Ok(case.with_law(&[[0.5, 0.0]], &[[0.0, 0.5]]))
    }

    /// A quantity that is `median` times a lognormal factor, with a relative tolerance.
    fn scaled(
        name: &'static str,
        tables: &[&str],
        quantity: &str,
        [median, share]: [f64; 2],
    ) -> Result<Self, Error> {
        let mean = median * (FACTOR_STD * FACTOR_STD / 2.0).exp();
        let at = |z: f64| median * (FACTOR_STD * z * median.signum()).exp();
        let case = Self::new(
            name,
            "scaling",
            &[tables, &[FACTOR]].concat(),
            quantity,
            [mean, share * mean.abs()],
        )?;
        Ok(case.with_law(&[[0.05, at(-Z_95)], [0.95, at(Z_95)]], &[[at(Z_99), 0.01]]))
    }

    fn with_law(self, quantiles: &[[f64; 2]], tails: &[[f64; 2]]) -> Self {
        let arguments = |pairs: &[[f64; 2]]| pairs.iter().map(|pair| pair[0]).collect::<Vec<_>>();
        let draft = self.draft.set("quantities.q.quantiles", arguments(quantiles));
        let draft = draft.set("quantities.q.exceeds", arguments(tails));
        Self { draft, quantiles: quantiles.into(), tails: tails.into(), ..self }
    }

    fn set(self, key: &str, value: impl Into<permea::study::Value>) -> Self {
        Self { draft: self.draft.set(key, value), ..self }
    }

    fn quick(self) -> Self {
        Self { is_quick: true, ..self }
    }
}

const FACTOR: &str =
    "permeability.random = { covariance = 'gaussian', length = 1e4, variance = 0.25 }";
const FACTOR_STD: f64 = 0.5;
const SMOOTH: &str =
    "permeability.random = { covariance = 'matern', nu = 1.5, length = 0.3, variance = 1 }";
const SQUARE: &str = "domain.cells = [8, 8]";
const CUBE: &str = "domain.cells = [4, 4, 4]";
const HELD: &str = "boundary = { west.pressure = 0, east.pressure = 0 }";

fn field(covariance: &str, length: &str, variance: f64) -> String {
    format!(
        "permeability.random = {{ covariance = {covariance}, length = {length}, variance = {variance} }}"
    )
}

fn formula(text: &str) -> String {
    format!("permeability.formula = '{text}'")
}

pub fn all() -> Result<Vec<Case>, Error> {
    Ok([by_duality()?, in_series()?, by_scaling()?, by_symmetry()?, automatic()?]
        .into_iter()
        .flatten()
        .collect())
}

fn by_duality() -> Result<Vec<Case>, Error> {
    let short = field("'gaussian'", "0.02", 1.0);
    // A quarter turn, which serves as well as a swap, exchanges the two rocks.
    let chequers = Field::from_fn(Shape::new(&[6, 6]).expect("it is valid"), |[i, j, _]| {
        if (i / 3 + j / 3) % 2 == 0 { 3.0 } else { 1.0 / 3.0 }
    });
    let wells = [[0.2, 0.6, 8.0], [0.6, 0.2, 0.125], [0.45, 0.9, 0.3], [0.9, 0.45, 1.0 / 0.3]];
    let lenses = "30^((hypot(x - 0.31, y - 0.67) < 0.17) - (hypot(x - 0.67, y - 0.31) < 0.17))";
    let cross = "50^((abs(y - 0.43) < 0.01) - (abs(x - 0.43) < 0.01))";
    let diagonals = "10^((abs(x - 2*y + 0.3) < 0.15) - (abs(y - 2*x + 0.3) < 0.15))";
    Ok(vec![
        Case::dual("Smooth field", &["domain.cells = [4, 4]", SMOOTH], 0.02)?.quick(),
        Case::dual("Rough field", &[SQUARE, &field("'exponential'", "0.15", 2.0)], 0.05)?,
        Case::dual("Long range", &[SQUARE, &field("'exponential'", "3", 1.0)], 0.02)?.quick(),
        Case::dual("Short range", &["domain.cells = [4, 4]", &short], 0.04)?.quick(),
        Case::dual(
            "Short range, rough",
            &["domain.cells = [4, 4]", &field("'exponential'", "0.015", 1.0)],
            0.05,
        )?,
        Case::dual("Short range, `fmg-mlmc`", &["domain.cells = [4, 4]", &short], 0.04)?
            .set("method.kind", "fmg-mlmc"),
        Case::dual("Short range, `mlqmc`", &["domain.cells = [4, 4]", &short], 0.04)?
            .set("method.kind", "mlqmc"),
        Case::dual("Smooth field, `mlqmc`", &[SQUARE, SMOOTH], 0.01)?.set("method.kind", "mlqmc"),
        Case::dual(
            "Fourth order",
            &[SQUARE, &field("'gaussian'", "0.4", 0.5), "scheme.order = 4"],
            0.02,
        )?,
        Case::dual("Round lenses", &[SQUARE, SMOOTH, &formula(lenses)], 0.03)?,
        Case::dual("Thin wall and conduit", &[SQUARE, SMOOTH, &formula(cross)], 0.03)?,
        Case::dual("Oblique bands", &[SQUARE, SMOOTH, &formula(diagonals)], 0.04)?,
        Case::dual("Chequered array", &[SMOOTH], 0.04)?.set("permeability.file", chequers).quick(),
        Case::dual("Conditioned on wells", &[SQUARE, SMOOTH], 0.02)?
            .set("permeability.random.wells.points", wells),
    ])
}

fn in_series() -> Result<Vec<Case>, Error> {
    let (line, fed) = ("domain.cells = [8]", "boundary = { west.inflow = 1, east.pressure = 0 }");
    let (rough, mean) = (field("'exponential'", "0.1", 1.0), 0.5f64.exp());
    let series = |name, tables: &[&str], quantity, answer| {
        Case::new(name, "series", &[tables, &[line]].concat(), quantity, answer)
    };
    let (time, inlet) =
        ("kind = 'travel-time', from = [0], porosity = 1", "kind = 'pressure', at = [0]");
    let [low, median, high, rare] = resistance_quantiles(0.1, [0.05, 0.5, 0.95, 0.99]);
    let narrow = resistance_quantiles(0.005, [0.05, 0.95, 0.99]);
    let data = [(0.27, 1.5), (0.6, -1.0)];
    let kriged = integral(|x| kriged_resistivity(x, 0.1, data));
    let strip = "source.formula = '100 * (abs(x - 0.37) < 0.005)'";
    Ok(vec![
        series("Travel time on a line", &[&rough], time, [mean, 0.015])?
            .with_law(&[[0.05, low], [0.5, median], [0.95, high]], &[[rare, 0.01]])
            .quick(),
        series(
            "Short range on a line",
            &[&field("'exponential'", "0.002", 1.0)],
            time,
            [mean, 0.01],
        )?
        .quick(),
        series(
            "Tails of a short range",
            &[&field("'exponential'", "0.005", 1.0)],
            time,
            [mean, 0.06],
        )?
        .with_law(&[[0.05, narrow[0]], [0.95, narrow[1]]], &[[narrow[2], 0.01]])
        .quick(),
        series(
            "Thin wall on a line",
            &[&rough, fed, &formula("1 - 0.99*(abs(x - 0.5) < 0.004)")],
            inlet,
            [mean * 1.792, 0.04],
        )?
        .quick(),
        series(
            "Narrow source on a line",
            &[&rough, "boundary.east.pressure = 0", strip],
            "kind = 'mean-pressure'",
            [mean * (1.0 - 0.37 * 0.37 - 1e-4 / 12.0) / 2.0, 0.01],
        )?
        .quick(),
        series("Conditioned line", &[&rough, fed], inlet, [kriged, 0.01])?
            .set("permeability.random.wells.points", data.map(|(x, z)| [x, z.exp()]))
            .quick(),
    ])
}

fn by_scaling() -> Result<Vec<Case>, Error> {
    let well =
        |control: &str| format!("wells.w = {{ at = [0.37, 0.58], radius = 1e-4, {control} }}");
    let from_well = |point| green(point, [0.37, 0.58]);
    let (bore, pump) = (from_well([0.37, 0.5801]), well("rate = 1"));
    let other = "wells.v = { at = [0.36, 0.605], radius = 1e-4, rate = -1 }";
    let doublet = from_well([0.365, 0.57]) - green([0.365, 0.57], [0.36, 0.605]);
    let disc = "source.formula = '1000 * (hypot(x - 0.37, y - 0.58) < 0.02)'";
    let slab = formula("1 - 0.98*(abs(x - 0.43) < 0.15)");
    let ripple = formula("2 + cos(2*pi*64*x)");
    let (flux, outflow) = ("kind = 'flux', at = [0.3, 0.6], axis = 'x'", "kind = 'outflow'");
    Ok(vec![
        Case::scaled(
            "Pressure in a well",
            &[SQUARE, HELD, &pump],
            "kind = 'well-pressure', well = 'w'",
            [bore, 0.01],
        )?,
        Case::scaled(
            "Rate of a well",
            &[SQUARE, HELD, &well("pressure = 1")],
            "kind = 'well-rate', well = 'w'",
            [1.0 / bore, 0.01],
        )?,
        Case::scaled(
            "Point beside a doublet",
            &[SQUARE, HELD, &pump, other],
            "kind = 'pressure', at = [0.365, 0.57]",
            [doublet, 0.1],
        )?,
        Case::scaled(
            "Small round source",
            &[SQUARE, HELD, disc],
            "kind = 'pressure', at = [0.7, 0.3]",
            [0.4 * PI * from_well([0.7, 0.3]), 0.02],
        )?,
        Case::scaled("Ripples finer than cells", &[SQUARE, &ripple], outflow, [3f64.sqrt(), 0.02])?,
        Case::scaled("Slab in a cube", &[CUBE, &slab], outflow, [1.0 / 15.7, 0.02])?,
        Case::scaled(
            "Flux in a curved profile",
            &[SQUARE, &formula("exp(3*x - y)")],
            flux,
            [3.0 * (-0.6f64).exp() / (1.0 - (-3f64).exp()), 0.01],
        )?
        .quick(),
    ])
}

fn by_symmetry() -> Result<Vec<Case>, Error> {
    let sides = ["west", "east", "south", "north", "bottom", "top"];
    let held = sides.map(|side| format!("boundary.{side}.pressure = 0")).join("\n");
    let ball = "source.formula = '100 * (hypot(hypot(x - 0.5, y - 0.5), z - 0.5) < 0.2)'";
    let share = 100.0 * 4.0 / 3.0 * PI * 0.008 / 6.0;
    let rough = field("'exponential'", "0.3", 1.0);
    Ok(vec![
        Case::new(
            "Ball source in a cube",
            "symmetry",
            &[CUBE, SMOOTH, &held, ball],
            "kind = 'outflow'",
            [share, 0.02 * share],
        )?,
        Case::new(
            "Centre of a rough cube",
            "symmetry",
            &[CUBE, &rough],
            "kind = 'pressure', at = [0.5, 0.5, 0.5]",
            [0.5, 0.01],
        )?
        .with_law(&[[0.5, 0.5]], &[[0.5, 0.5]]),
        Case::dual(
            "Pillars in a cube",
            &[CUBE, &field("'gaussian'", "[0.3, 0.3, 1e4]", 1.0)],
            0.03,
        )?
        .set("permeability.random.covariance_error", 1e-4),
    ])
}

/// Odd counts make the blocks lopsided, so the coarse models lack the symmetry that gives the answer.
fn automatic() -> Result<Vec<Case>, Error> {
    let rough = field("'exponential'", "0.3", 1.0);
    let centre = |name, tables: &[&str], rmse| {
        let case =
            Case::new(name, "symmetry", tables, "kind = 'pressure', at = [0.5, 0.5]", [0.5, rmse])?;
        Ok::<_, Error>(case.with_law(&[[0.5, 0.5]], &[[0.5, 0.5]]).set("method.refine", false))
    };
    let channel = formula("1 + 100 * (abs(y - 0.5 - 0.3*cos(12*(x - 0.5))) < 0.1)");
    let cases = [
        Case::dual("Smooth field, `auto`", &["domain.cells = [15, 15]", SMOOTH], 0.01)?,
        centre("Centre of a rough square, `auto`", &["domain.cells = [27, 27]", &rough], 0.003)?
            .quick(),
        centre(
            "Beside a winding channel, `auto`",
            &["domain.cells = [35, 29]", &rough, &channel],
            0.003,
        )?,
    ];
    Ok(cases.map(|case| case.set("method.kind", "auto")).into())
}
