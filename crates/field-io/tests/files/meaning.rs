//! Text that changes the meaning of numbers is never skipped, and a marker is never rock.

use permea_field_io::{Logarithm, read};

use crate::support::*;

const ROWS: &str = "1 2 3\n4 5 7\n";

#[test]
fn other_programs_grids_are_named() {
    for (header, name) in [
        ("BEGIN OPTIONS\nEND OPTIONS\nBEGIN GRIDDATA\n K\n INTERNAL FACTOR 0.01\n", "MODFLOW"),
        ("internal 0.01 (free) -1 hk layer 1\n", "MODFLOW"),
        ("        11      0.01(3E12.4)    -1\n", "MODFLOW"),
        ("# LPF\n53 -1e30 0\n1\nCONSTANT 0.5\n", "MODFLOW"),
        (
            "! by Petrel\n@k HEADER, GRID, 3\n15, 1e30, , 4, 1\n2, 3, 0, 2, 0, 1\n0, 0, 0\n@\n",
            "ZMap",
        ),
        ("-996 2 10 10\n0 20 0 10\n3 0 0 0\n0 0 0 0 0 0 0\n", "Irap"),
        ("#POINTS\n3\n#ROWS\n2\n#GRID\n", "GXF"),
        ("DSRB", "Surfer"),
    ] {
        for options in [plain(), shaped(&[3, 2])] {
            assert_refused(format!("{header}{ROWS}"), &options, &[name]);
        }
    }
}

#[test]
fn a_title_that_scales_the_values_or_names_their_marker_is_heeded() {
    for title in
        ["FACTOR 0.01", "# multiplier = 1e-3", "Values times 100", "offset: 2", "scaled by 10"]
    {
        assert_refused(format!("{title}\n{ROWS}"), &plain(), &["line 1", "factor or offset"]);
    }
    for title in ["# NoData = 7", "Undefined value: 7"] {
        assert_refused(format!("{title}\n{ROWS}"), &plain(), &["line 1", "`nodata`"]);
        assert_eq!(kx(&load(format!("{title}\n{ROWS}"), &plain().nodata(7.0)))[5], 0.0);
    }
    assert_refused(format!("3*1.5\n{ROWS}"), &plain(), &["line 1", "`3*1.5`"]);
    for (title, note) in [
        ("# log10 of K", "logarithms"),
        ("# k in 1e-15 m2", "may scale"),
        ("Conductivity, values x 1000", "may scale"),
        ("K in units of 0.01 m/d", "may scale"),
    ] {
        assert_mentions(&load(format!("{title}\n{ROWS}"), &plain()).notes().join("\n"), &[note]);
    }
    for harmless in ["# factor 1", "# nodata -9999", "# Map at scale 1:5000", "# 10 x 100"] {
        assert_eq!(load(format!("{harmless}\n4 1 9"), &plain()), load("4 1 9", &plain()));
    }
}

#[test]
fn an_evident_marker_is_refused_until_nodata_says_what_it_is() {
    let markers = "1.000000e+33 1e30 1e20 1.70141e38 3.4028235e38 9.96921e36 1.7976931348623157e308 \
                   99999 9999900 999999999 32767 2147483647";
    for marker in markers.split_whitespace() {
        let value: f64 = marker.parse().unwrap();
        for text in
            [format!("50 {marker} 50\n"), format!("DIMENS\n3 1 1 /\nPERMX\n50 {marker} 50 /")]
        {
            assert_refused(&text, &plain(), &["(x 1, y 0)", &format!("{value:?}"), "`nodata`"]);
            assert_eq!(kx(&load(&text, &plain().nodata(value))), [50.0, 0.0, 50.0]);
            assert_eq!(kx(&load(&text, &plain().nodata(0.0)))[1], value);
        }
    }
    assert_refused("-2 -99 -3", &plain().log(Logarithm::Base10), &["-99.0", "`nodata`"]);
    assert_mentions(&load("5000 9999", &plain()).notes()[0], &["9999.0", "`nodata`"]);
    assert_eq!(kx(&load("1e20 1e22", &plain())), [1e20, 1e22]);
    assert!(load("1 100000 990 9900", &plain()).notes().is_empty());
}

#[test]
fn a_doubtful_marker_gets_a_note() {
    for (text, options) in [
        ("4 9999 -1", plain().nodata(-1.0)),
        ("0.4 99 0.6", plain()),
        ("1e-5 8888 7e-5 2e-5", plain()),
    ] {
        assert_mentions(&load(text, &options).notes().concat(), &["(x 1, y 0)", "read as rock"]);
    }
    assert!(load("1 1e8 1 0.1", &plain()).notes().is_empty());
}

#[test]
fn operations_in_a_deck_do_not_hide_a_marker() {
    let deck = "DIMENS\n2 1 1 /\nPERMX\n8 -999 /\nMULTIPLY\nPERMX 0.5 /\n/\nNTG\n2*0.5 /\n";
    assert_eq!(kx(&load(deck, &plain().nodata(-999.0))), [2.0, 0.0]);
    assert_refused(deck.replace("-999", "1e33"), &plain(), &["`nodata`"]);
}

#[test]
fn an_empty_row_among_the_values_is_never_dropped() {
    let text = "1,2,3\n,,\n4,5,7\n";
    for options in [plain(), shaped(&[3, 3])] {
        assert_refused(text, &options, &["line 2", "`nodata`"]);
    }
    assert_eq!(kx(&load(text, &plain().nodata(f64::NAN)))[2..7], [3.0, 0.0, 0.0, 0.0, 4.0]);
    assert_eq!(load(text, &shaped(&[3, 1, 2])).shape(), shape(&[3, 1, 2]));
    assert_mentions(&load("1,2,3\n4,5,7\n,,\n", &plain()).notes()[0], &["empty rows", "line 3"]);
}

#[test]
fn a_row_or_column_that_may_be_labels_is_pointed_out() {
    for first in ["1,2,3,4", "10,20,30,40", "2021,2022,2023,2024"] {
        let notes = load(format!("{first}\n4,650,27,1\n"), &plain()).notes().join("\n");
        assert_mentions(&notes, &["line 1", "numbers the columns"]);
    }
    assert_mentions(&load("5 1.5\n15 9\n25 2\n", &plain()).notes()[0], &["numbers the rows"]);
}

#[test]
fn north_comes_first_if_an_option_or_the_labels_say_so() {
    let expected = [4.0, 5.0, 7.0, 1.0, 2.0, 3.0];
    assert_eq!(kx(&load(ROWS, &plain().north_first(true))), expected);
    assert_eq!(kx(&load("1 4\n2 5\n3 7\n", &plain().transpose(true).north_first(true))), expected);
    assert_eq!(kx(&load("1 2 3 4", &shaped(&[1, 2, 2]).north_first(true))), [2.0, 1.0, 4.0, 3.0]);
    for options in [plain(), plain().north_first(true)] {
        assert_eq!(kx(&load("y\\x,10,20,30\n15,1,2,3\n5,4,5,7\n", &options)), expected);
        assert_eq!(kx(&load(format!("ncols 3\nnrows 2\ncellsize 1\n{ROWS}"), &options)), expected);
    }
}

#[test]
fn a_mask_switches_cells_off_whatever_they_hold() {
    let folder = Folder::new();
    let field = folder.put("k.inc", "PERMX\n1 2 1e33 4 5 -1 /\n");
    let deck = "DIMENS\n3 2 1 /\nDXV\n3*10 /\nDYV\n2*5 /\nACTNUM\n2*1 0 2*1 0 /\n";
    for (mask, has_grid) in [("1,1,0\n1,1,NA\n", false), (deck, true)] {
        let options = shaped(&[3, 2]).mask(folder.put("mask", mask)).unwrap();
        let file = read(&field, &options).unwrap();
        assert_eq!((kx(&file), file.grid().is_some()), (&[1., 2., 0., 4., 5., 0.][..], has_grid));
    }
    let options = plain().mask(folder.put("mask", "1 1\n1 0\n")).unwrap();
    assert_refused(ROWS, &options, &["mask", "2×2", "3×2"]);
}
