//! Table 1: two-grid factors on six patterns of jumps, predicted and measured.

use anyhow::Result;
use permea::lfa::{Transfer, Window};
use rayon::prelude::*;

use super::experiment::{Relaxation, Scheme};
use super::jumps::Pattern;
use crate::reproduce::Tolerance::Absolute;
use crate::reproduce::{Independent, Plot, Published, Sheet};

/// For each of [`SWEEPS`]: the predicted factor as published, in hundredths, and as computed by an
/// independent dense program, in thousandths; then the measured factor likewise.
type Line = [[u16; 3]; 4];

const SWEEPS: [[usize; 2]; 3] = [[1, 0], [1, 1], [2, 2]];
const METHODS: [&str; 4] = ["GS (CP,CR)", "GS (CP,WR)", "Jacobi (CP,CR)", "Jacobi (CP,WR)"];

#[rustfmt::skip]
const TABLE: [(&str, Pattern, [Line; 4]); 6] = [
    ("vertical", Pattern::Vertical, [
        [[42, 18, 4], [424, 175, 45], [42, 19, 3], [438, 197, 39]],
        [[41, 19, 7], [413, 190, 67], [37, 16, 11], [391, 170, 104]],
        [[65, 43, 19], [647, 421, 183], [65, 42, 19], [649, 425, 186]],
        [[63, 40, 19], [628, 398, 190], [59, 35, 19], [592, 357, 211]],
    ]),
    ("corner", Pattern::Corner, [
        [[42, 15, 4], [413, 149, 35], [37, 12, 3], [371, 140, 29]],
        [[40, 16, 9], [404, 164, 94], [39, 16, 9], [392, 159, 87]],
        [[63, 40, 16], [629, 398, 165], [61, 39, 16], [612, 384, 158]],
        [[62, 40, 19], [624, 405, 188], [62, 40, 18], [625, 401, 184]],
    ]),
    ("inclusion 1e4", Pattern::Inclusion(1e4), [
        [[45, 21, 4], [454, 206, 44], [44, 19, 4], [438, 197, 40]],
        [[41, 18, 11], [408, 182, 110], [40, 17, 11], [391, 172, 104]],
        [[60, 36, 13], [604, 367, 136], [65, 42, 19], [650, 425, 187]],
        [[60, 38, 22], [605, 381, 221], [62, 37, 21], [589, 369, 211]],
    ]),
    ("inclusion 1e-4", Pattern::Inclusion(1e-4), [
        [[46, 21, 5], [459, 211, 53], [45, 20, 5], [438, 197, 40]],
        [[41, 19, 12], [414, 192, 119], [40, 19, 12], [391, 178, 104]],
        [[61, 38, 15], [613, 378, 147], [65, 42, 19], [650, 425, 187]],
        [[61, 39, 23], [612, 397, 232], [59, 39, 23], [589, 387, 224]],
    ]),
    ("squares", Pattern::Squares, [
        [[64, 43, 41], [638, 434, 414], [61, 42, 41], [627, 424, 412]],
        [[62, 43, 41], [624, 427, 416], [61, 41, 40], [612, 421, 413]],
        [[81, 66, 44], [815, 664, 445], [78, 65, 46], [773, 654, 462]],
        [[81, 66, 44], [815, 664, 441], [80, 65, 43], [804, 655, 433]],
    ]),
    ("L-shapes", Pattern::LShapes, [
        [[50, 32, 21], [500, 317, 215], [50, 26, 21], [499, 295, 208]],
        [[54, 40, 30], [543, 401, 303], [53, 40, 30], [532, 397, 298]],
        [[71, 54, 36], [714, 540, 361], [63, 48, 35], [666, 483, 354]],
        [[71, 56, 42], [716, 560, 422], [71, 56, 42], [708, 557, 421]],
    ]),
];

pub fn run(sheet: &mut Sheet) -> Result<()> {
    sheet.note("Predicted on 8×8 windows at 16² phases; measured with two grids on 128² cells.");
    sheet.note("The rows that the paper labels (WP,CR) are those of (CP,WR); see the last rows.");
    sheet.note("The measured corner values are those of the window repeated over the grid.");
    let mut plot = Plot::new("Table 1", "published factor", "computed factor");
    let (mut predictions, mut measurements) = (Vec::new(), Vec::new());
    for (p, (name, pattern, lines)) in TABLE.into_iter().enumerate() {
        let (window, k) = (Window::new(&pattern.field(8))?, pattern.field(128));
        // A quick run measures each method once on each pattern, and takes the sweeps in turn.
        let stride = sheet.size(3, 1);
        let results = (0..12).into_par_iter().map(|case| {
            let (m, s) = (case / 3, case % 3);
            let relaxation = [Relaxation::GaussSeidel, Relaxation::Jacobi][m / 2];
            let scheme = Scheme { relaxation, wesseling: m % 2 == 1, sweeps: SWEEPS[s] };
            let predicted = scheme.analysis().factor(&window, 16)?.value();
            let measured = ((p + m + s) % stride == 0).then(|| scheme.measure(&k, 64, 0));
            Ok((m, s, scheme, predicted, measured.transpose()?))
        });
        for (m, s, scheme, predicted, measured) in results.collect::<Result<Vec<_>>>()? {
            let case = format!("{name}, {} {scheme}", METHODS[m]);
            let value = |column: usize| f64::from(lines[m][column][s]) / [1e2, 1e3][column % 2];
            sheet
                .compare(format!("{case}, predicted"), value(0), predicted, Absolute(0.01))
                .independent(value(1), Absolute(0.001));
            predictions.push((value(0), predicted));
            if let Some(measured) = measured {
                sheet
                    .compare(format!("{case}, measured"), value(2), measured, Absolute(0.045))
                    .independent(value(3), Absolute(0.03));
                measurements.push((value(2), measured));
            }
        }
    }
    as_labelled(sheet)?;
    plot.dashed("agreement", [(0.0, 0.0), (0.85, 0.85)]);
    plot.points("measured", measurements);
    plot.points("predicted", predictions);
    sheet.plot("factors", plot);
    Ok(())
}

/// Wesseling's prolongation with the constant restriction, as the paper labels its rows.
fn as_labelled(sheet: &mut Sheet) -> Result<()> {
    for &(p, ref independent) in
        &[(0, [0.404, 0.170, 0.101]), (1, [0.417, 0.172, 0.070]), (5, [0.563, 0.403, 0.296])]
    {
        let (name, pattern, lines) = TABLE[p];
        for (s, scheme) in SWEEPS.map(Scheme::standard).into_iter().enumerate() {
            let method = scheme.analysis().prolongation(Transfer::Wesseling);
            let factor = method.factor(&Window::new(&pattern.field(8))?, 16)?.value();
            let (case, published) = (
                format!("{name}, GS (WP,CR) {scheme}, predicted"),
                f64::from(lines[1][0][s]) / 1e2,
            );
            let (agreement, tolerance) = (0.01, Absolute(0.001));
            // Where the two pairs of transfers give like factors, the wrong label does not show.
            if (independent[s] - published).abs() <= agreement {
                sheet
                    .compare(case, published, factor, Absolute(agreement))
                    .independent(independent[s], tolerance);
            } else {
                let published = Published(published, Absolute(agreement));
                sheet.erratum(case, published, factor, Independent(&independent[s], tolerance));
            }
        }
    }
    Ok(())
}
