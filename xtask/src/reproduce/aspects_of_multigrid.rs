//! Oosterlee, *Aspects of Multigrid* (slides, 2018).

use anyhow::Result;
use permea::grid::{Point, Shape, Stencil};
use permea::lfa::Window;
use permea::multigrid::{
    Cycle, DirichletProblem, GaussSeidel, Multigrid, RedBlack, Smoother, SparseDirect,
    VertexCentred,
};

use super::Tolerance::{Absolute, Relative};
use super::random_coefficients::experiment::{Scheme, measured_factor};
use super::random_coefficients::jumps::square;
use super::{Independent, Plot, Published, Sheet, Target};

pub(super) const TARGETS: &[Target] = &[
    Target::new("slides-poisson", "V-cycle factors for Poisson's equation", poisson),
    Target::new("slides-fmg", "The errors that full multigrid leaves", full_multigrid),
    Target::new("slides-jumps", "Predicted and measured factors at jumps", jumps),
];

type Solver = Multigrid<Stencil, VertexCentred, Box<dyn Smoother<Stencil>>, SparseDirect>;

/// The five-point Laplacian on the inner vertices of `m × m` cells.
fn laplacian(m: usize) -> Result<Stencil> {
    Ok(DirichletProblem::laplacian(Shape::new(&[m - 1; 2])?))
}

/// Full weighting and bilinear interpolation, down to one unknown.
fn solver<S: Smoother<Stencil> + 'static>(
    a: &Stencil,
    smoother: fn(&Stencil) -> S,
    cycle: Cycle,
) -> Result<Solver> {
    let smoother = |a: &Stencil| -> Box<dyn Smoother<Stencil>> { Box::new(smoother(a)) };
    Ok(Multigrid::new(a.clone(), VertexCentred::default(), smoother, SparseDirect::new, cycle)?)
}

fn poisson(sheet: &mut Sheet) -> Result<()> {
    sheet.note(
        "Vertex-centred, with lexicographic Gauss–Seidel. The slides give one factor for all",
    );
    sheet.note("meshes, but the coarse ones converge faster: there it is an upper bound.");
    let meshes: &[usize] = sheet.size(&[16, 32, 64, 128], &[16, 32, 64, 128, 256, 512]);
    let mut plot =
        Plot::new("Poisson's equation", "1/h", "measured factor").logarithmic(true, false);
    for &(before, published, ref independent) in
        &[(1, 0.19, [0.147, 0.152, 0.180]), (2, 0.12, [0.092, 0.109, 0.112])]
    {
        let mut points = Vec::new();
        for (l, &m) in meshes.iter().enumerate() {
            let a = laplacian(m)?;
            let mut solver = solver(&a, GaussSeidel::new, Cycle::v(before, 1))?;
            let factor = measured_factor(&a, 0, &mut |f, u| solver.cycle(f, u));
            let case = format!("V({before},1), h = 1/{m}");
            if let Some(independent) = independent.get(l) {
                // On 1/64 the factor is as good as the published one.
                if m < 64 {
                    let published = Published(published, Absolute(0.01));
                    sheet.erratum(
                        &case,
                        published,
                        factor,
                        Independent(independent, Absolute(0.03)),
                    );
                } else {
                    sheet
                        .record(&case, Some(published), factor)
                        .independent(*independent, Absolute(0.03));
                }
                sheet.claim(
                    case,
                    format!("at most {published}"),
                    format!("{factor:.3}"),
                    factor <= published,
                );
            } else {
                sheet.compare(case, published, factor, Absolute(0.01));
            }
            points.push((m as f64, factor));
        }
        plot.line(format!("V({before},1)"), points);
        plot.dashed("published", meshes.iter().map(|&m| (m as f64, published)));
    }
    sheet.plot("factors", plot);
    Ok(())
}

fn full_multigrid(sheet: &mut Sheet) -> Result<()> {
    sheet.note("The largest error for u = exp(xy), with red-black Gauss–Seidel, bicubic starting");
    sheet
        .note("guesses and one cycle a level. The slides state none of these; they fit the table.");
    let exact = |[x, y, _]: Point| (x * y).exp();
    let source = |point @ [x, y, _]: Point| -(x * x + y * y) * exact(point);
    let meshes = [32, 64, 128, 256];
    let mut plot = Plot::new("Full multigrid", "1/h", "largest error").logarithmic(true, true);
    for (name, cycle, cycles, published) in [
        ("solved fully", Cycle::f(1, 1), 6, [3.1e-6, 7.7e-7, 1.9e-7, 4.8e-8]),
        ("V(0,1)", Cycle::v(0, 1), 1, [2.6e-5, 8.3e-6, 2.7e-6, 8.7e-7]),
        ("V(1,1)", Cycle::v(1, 1), 1, [4.7e-6, 1.2e-6, 3.1e-7, 7.8e-8]),
        ("F(0,1)", Cycle::f(0, 1), 1, [8.6e-6, 1.3e-6, 2.0e-7, 4.8e-8]),
        ("F(1,1)", Cycle::f(1, 1), 1, [3.2e-6, 7.7e-7, 1.9e-7, 4.8e-8]),
    ] {
        let mut errors = Vec::new();
        for (m, published) in meshes.into_iter().zip(published) {
            let (mut problem, inner) =
                (DirichletProblem::new(&source, &exact), Shape::new(&[m - 1; 2])?);
            let u = solver(&laplacian(m)?, RedBlack::new, cycle)?.full_cycle(&mut problem, cycles);
            let gaps = inner
                .cells()
                .zip(u)
                .map(|(c, u)| (u - exact(DirichletProblem::vertex(inner, c))).abs());
            let error = gaps.max_by(f64::total_cmp).unwrap_or(f64::NAN);
            sheet.compare(format!("{name}, {m}²"), published, error, Relative(0.03));
            errors.push((m as f64, error));
        }
        plot.line(name, errors);
        plot.dashed("published", meshes.map(|m| m as f64).into_iter().zip(published));
    }
    sheet.plot("errors", plot);
    Ok(())
}

/// One row of the table of jumps.
struct Jump {
    name: &'static str,
    /// The coefficient of cell `(i, j)` among `m × m`.
    k: fn(m: usize, i: usize, j: usize) -> f64,
    /// The predicted factors and then the measured ones, for W(1,0), W(1,1) and W(2,2).
    published: [[f64; 3]; 2],
    /// Their tolerances, if the geometry is known.
    tolerances: Option<[f64; 2]>,
}

const JUMPS: [Jump; 4] = [
    Jump {
        name: "vertical jump",
        k: |m, i, _| if i >= m / 2 { 1e3 } else { 1.0 },
        published: [[0.44, 0.19, 0.05], [0.45, 0.20, 0.04]],
        tolerances: Some([0.015, 0.02]),
    },
    Jump {
        name: "four corners",
        k: |m, i, j| [[1e4, 1e-4], [1.0, 1e-2]][2 * j / m][2 * i / m],
        published: [[0.42, 0.17, 0.04], [0.44, 0.17, 0.04]],
        tolerances: Some([0.01, 0.035]),
    },
    Jump {
        name: "chessboard",
        k: |_, i, j| if (i + j) % 2 == 1 { 1e3 } else { 1.0 },
        published: [[0.44, 0.20, 0.04], [0.45, 0.20, 0.04]],
        tolerances: None,
    },
    Jump {
        name: "square",
        k: |m, i, j| if [i, j].iter().all(|n| n.abs_diff(m / 2) <= 1) { 1e2 } else { 1.0 },
        published: [[0.47, 0.26, 0.15], [0.54, 0.30, 0.16]],
        tolerances: None,
    },
];

fn jumps(sheet: &mut Sheet) -> Result<()> {
    sheet.note(
        "Predicted on 8×8 windows; measured with W-cycles on 128² cells. Interfaces lie at ½.",
    );
    sheet
        .note("The chessboard and the square were given only as pictures. Guesses (squares of one");
    sheet.note("cell; 3×3 cells of 100) miss the measured factors, so these rows are not checked.");
    let mut plot = Plot::new("Jumps", "published factor", "computed factor");
    plot.dashed("agreement", [(0.0, 0.0), (0.7, 0.7)]);
    for Jump { name, k, published, tolerances } in JUMPS {
        let [window, field] = [8, 128].map(|m| square(m, |i, j| k(m, i, j)));
        let mut points = Vec::new();
        for (s, scheme) in [[1, 0], [1, 1], [2, 2]].map(Scheme::standard).into_iter().enumerate() {
            let predicted = scheme.analysis().factor(&Window::new(&window)?, 16)?.value();
            let factors = [("predicted", predicted), ("measured", scheme.measure(&field, 4, 0)?)];
            for (index, (kind, factor)) in factors.into_iter().enumerate() {
                let (case, published) = (format!("{name}, W{scheme} {kind}"), published[index][s]);
                match tolerances {
                    Some(tolerances) => {
                        sheet.compare(case, published, factor, Absolute(tolerances[index]))
                    }
                    None => sheet.record(case, Some(published), factor),
                };
                points.push((published, factor));
            }
        }
        plot.points(name, points);
    }
    sheet.plot("factors", plot);
    Ok(())
}
