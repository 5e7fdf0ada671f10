//! ESRI ASCII and GSLIB grids.

use permea_field_io::{Format, Logarithm};
use permea_grid::{Axis, Grid};

use crate::support::*;

pub const ESRI: &str = "ncols 3\nnrows 2\nxllcorner 10\nyllcorner 20\ncellsize 0.5\n1 2 3\n4 5 6\n";

#[test]
fn the_origin_of_an_esri_grid_is_in_its_last_row() {
    let grid = Grid::uniform(&[3, 2], &[1.5, 1.0]).unwrap().with_origin(&[10.0, 20.0]).unwrap();
    for text in [
        ESRI.into(),
        format!("Exported raster\n{ESRI}"),
        ESRI.replace("0.5", "0,5").replace("5 6", "5,0 6"),
        ESRI.replace(' ', ","),
        ESRI.replace("3\n4", "\n3 4"),
        ESRI.replace("xllcorner 10", "xllcenter 10.25").replace("cellsize", "dx 0.5\ndy"),
    ] {
        for bytes in savings(&text) {
            let file = load(bytes, &plain());
            assert_eq!(kx(&file), [4.0, 5.0, 6.0, 1.0, 2.0, 3.0], "{text}");
            assert_eq!((file.format(), file.grid()), (Format::Esri, Some(&grid)));
        }
    }
}

#[test]
fn esri_nodata_is_inactive_even_among_logarithms() {
    assert_eq!(kx(&load(ESRI.replace("4 5", "-9999 5"), &plain()))[0], 0.0);
    let declared = ESRI.replace("0.5\n", "0.5\nNODATA_value 4\n");
    assert_eq!(kx(&load(declared, &plain().log(Logarithm::Base10)))[..2], [0.0, 1e5]);
}

#[test]
fn a_declared_marker_may_be_a_word_or_be_rounded_in_the_cells() {
    for (declared, stored) in [
        ("null", "null"),
        ("NaN", "nan"),
        ("*", "*"),
        ("-3.4028234663852886e+38", "-3.4e38"),
        ("1.70141e+38", "1.701410009187828e38"),
        ("-9999.99", "-10000"),
        ("123456.789", "123457"),
    ] {
        let header = format!("0.5\nNODATA_value {declared}\n{stored} 2");
        let file = load(ESRI.replace("0.5\n1 2", &header), &plain());
        assert_eq!(kx(&file), [4.0, 5.0, 6.0, 0.0, 2.0, 3.0], "{declared}");
    }
}

pub const GRASS: &str = "north: 21\nsouth: 20\neast: 11.5\nwest: 10\nrows: 2\ncols: 3\nmultiplier: 2\n* 1 1.5\n2 2.5 3\n";

pub const SURFER: &str = "DSAA\n3 2\n10.25 11.25\n20.25 20.75\n2 6\n4 5\n6\n\n1.70141e+038 2\n3\n";

#[test]
fn grass_and_surfer_grids_are_read_in_their_place() {
    let esri = load(ESRI.replace("1 2 3", "-9999 2 3"), &plain());
    for (text, format) in [(GRASS, Format::Grass), (SURFER, Format::Surfer)] {
        for bytes in savings(text) {
            let file = load(bytes, &plain());
            assert_eq!((file.format(), kx(&file), file.grid()), (format, kx(&esri), esri.grid()));
        }
    }
}

#[test]
fn a_faulty_esri_header_is_named() {
    assert_refused(ESRI.replace("nrows 2", "nrows 9000"), &plain(), &["need 27000", "are 6"]);
    assert_refused(ESRI.replace("nrows 2", "nrows two"), &plain(), &["line 2", "nrows"]);
    assert_refused(ESRI.replace("cellsize 0.5\n", ""), &plain(), &["cellsize"]);
    assert_refused(ESRI.replace("0.5", "-1"), &plain(), &["width"]);
    assert_refused(ESRI.replace("5 6", "5 x"), &plain(), &["line 7", "`x`"]);
}

#[test]
fn gslib_is_read_under_each_style_of_header() {
    for header in [
        "3 2 1\n1\n",
        "realisation (3x2x1)\n1\n",
        "title\n1 3 2 1\n",
        "title\ngrid\n3 2\n0.0 0.0\n1.0 1.0\n1\n",
    ] {
        for bytes in savings(&format!("{header}PERMX\n1\n2\n3\n4\n5\n6\n")) {
            let file = load(bytes, &plain());
            assert_eq!((file.shape(), kx(&file)), (shape(&[3, 2]), &ONE_TO_SIX[..]), "{header}");
            assert_eq!(file.format(), Format::Gslib);
        }
    }
}

#[test]
fn an_extended_gslib_header_gives_the_grid() {
    let file = load("title\ngrid\n1 1 2\n5 6 7\n0.5 2 3\n1\nk\n1\n2\n", &plain());
    let grid = file.grid().unwrap();
    assert_eq!(grid.origin(), [5.0, 6.0, 7.0]);
    assert_eq!(Axis::ALL.map(|axis| grid.size(axis)), [0.5, 2.0, 6.0]);
}

#[test]
fn gslib_says_which_option_it_lacks() {
    let text = "title\n2\nfirst\nsecond\n1 2\n3 4\n";
    assert_refused(text, &plain(), &["first, second", "`variable`"]);
    assert_refused(text, &plain().variable("third"), &["`third`", "first, second"]);
    assert_refused(text, &plain().variable("second"), &["2 cells", "`shape`"]);
    assert_eq!(kx(&load(text, &shaped(&[2, 1]).variable("SECOND"))), [2.0, 4.0]);
    assert_refused(text.replace("3 4", "3"), &shaped(&[2]).variable("first"), &["line 6"]);
}
