//! Eclipse decks and GRDECL files.

use permea_field_io::{DecimalMark, Format, limits, read};
use permea_grid::Axis;

use crate::support::*;

pub const FULL: &str = "\
RUNSPEC
TITLE
PERMX is no keyword here
DIMENS
 3 1 2 /
OIL
GRID ==========
RPTGRID
 DX PERMX /
DXV
 1 2 3 /
DY
 3*10 / the top layer will do
DZ
 3*0.5 3*1.5D0 /
TOPS
 3*100 /
PERMX
 1 2 3
 4 5 6 /
COPY
 'PERMX' 'PERMY' /
 PERMX PERMZ /
/
MULTIPLY
 PERMZ 0.5 2* 2* 2 2 /
 PERMY 2 /
/
BOX
 2 2 1 1 1 2 /
PERMY
 1* 70 /
ENDBOX
EQUALS
 PORO 0.2 /
 ACTNUM 0 3 3 1 1 1 1 /
/
PROPS
INCLUDE
 'absent.inc' /
END
";

const SMALL: &str = "DIMENS\n3 2 1 /\nPERMX\n1 2 3 4 5 6 /\n";

#[test]
fn comments_repeats_and_a_touching_slash_are_understood() {
    let file = load("PERMX -- a/b\n2*10 .5 3*1e2/\n", &shaped(&[3, 2]));
    assert_eq!(kx(&file), [10.0, 10.0, 0.5, 100.0, 100.0, 100.0]);
    assert_refused("PERMX -- a/b\n2*10 .5 3*1e2/\n", &plain(), &["line 1", "`shape`"]);
}

#[test]
fn a_wrong_count_is_refused_with_both_counts() {
    assert_refused(SMALL.replace("5 6", "5"), &plain(), &["line 3", "PERMX", "need 6", "are 5"]);
    assert_refused(SMALL.replace("5 6", "99999999999*1"), &plain(), &["are 100000000003"]);
    assert_refused(SMALL.replace("5 6", "99999999999999999999*1"), &plain(), &["repeat count"]);
    assert_refused(SMALL.replace("3 2 1", "9999 9999 9999"), &plain(), &["DIMENS", "limit"]);
}

#[test]
fn the_origin_of_a_deck_is_its_first_cell() {
    let file = load(SMALL, &plain());
    assert_eq!((file.format(), file.shape()), (Format::Eclipse, shape(&[3, 2])));
    assert_eq!(kx(&file), ONE_TO_SIX);
    assert!(file.is_isotropic());
    assert_eq!(file.notes(), ["there is no PERMY, so PERMX stands for it"]);
}

#[test]
fn a_title_does_not_end_a_deck() {
    for title in ["End of year model", "Summary of the field"] {
        assert_eq!(load(format!("{title}\n{SMALL}"), &plain()), load(SMALL, &plain()));
    }
}

#[test]
fn operations_apply_in_order_within_their_boxes() {
    for bytes in savings(&FULL.replace("TITLE\nPERMX is no keyword here\n", ""))
        .iter()
        .map(Vec::as_slice)
        .chain([FULL.as_bytes()])
    {
        let file = load(bytes, &plain());
        assert_eq!(kx(&file), [1.0, 2.0, 0.0, 4.0, 5.0, 6.0]);
        // The second record of MULTIPLY has no box, so it keeps that of the first.
        assert_eq!(file.permeability(Axis::Y).values(), [1.0, 2.0, 0.0, 8.0, 70.0, 12.0]);
        assert_eq!(file.permeability(Axis::Z).values(), [1.0, 2.0, 0.0, 2.0, 2.5, 3.0]);
        let widths = Axis::ALL.map(|axis| file.grid().unwrap().widths(axis));
        assert_eq!(widths, [&[1.0, 2.0, 3.0][..], &[10.0], &[0.5, 1.5]]);
        assert_mentions(&file.notes().join("\n"), &["TOPS is ignored", "1 of 6"]);
    }
}

#[test]
fn a_layer_or_one_array_can_be_taken() {
    let layer = load(FULL, &plain().layer(2));
    assert_eq!(layer.permeability(Axis::Y).values(), [8.0, 70.0, 12.0]);
    assert_eq!(layer.grid().unwrap().shape(), shape(&[3, 1]));
    assert_eq!(kx(&load(FULL, &plain().variable("permz").layer(2))), [2.0, 2.5, 3.0]);
}

#[test]
fn what_would_change_the_answer_is_never_passed_over_in_silence() {
    for (addition, name) in [
        ("MULTZ\n6*0.5 /", "MULTZ"),
        ("EQUALS\nMULTX- 0 /\n/", "MULTX-"),
        ("MULTIPLY\nTRANX 2 /\n/", "TRANX"),
        ("MULTFLT\nF1 0.1 /\n/", "MULTFLT"),
        ("NNC\n1 1 1 3 2 1 5 /\n/", "NNC"),
        ("CARFIN\nLGR1 1 1 1 1 1 1 2 2 2 /", "CARFIN"),
        ("COPYBOX\nPERMX 1 1 1 1 1 1 2 2 1 1 1 1 /\n/", "COPYBOX"),
        ("MULTIREG\nPERMX 2 1 M /\n/", "MULTIREG"),
        ("COPY\nFLUXNUM PERMY /\n/", "FLUXNUM"),
        ("MULTIPLY\nPERMZ 2 /\n/", "PERMZ"),
        ("DX\n1 1 1 2 1 1 /\nDY\n6*1 /", "DX"),
    ] {
        assert_refused(format!("{SMALL}{addition}\n"), &plain(), &[name]);
    }
    for (addition, name) in [
        ("MINPV\n10 /", "MINPV"),
        ("PERMYX_\n6*1 /", "PERMYX_"),
        ("SKIP\nMULTIPLY\nPERMX 2 /\n/", "no ENDSKIP"),
        ("SCHEDULE\nMULTX\n6*2 /", "MULTX"),
    ] {
        let file = load(format!("{SMALL}{addition}\n"), &plain());
        assert_eq!(kx(&file), ONE_TO_SIX);
        assert_mentions(&file.notes().join("\n"), &[name]);
    }
    let harmless =
        "MULTX\n6*1 /\nNNC\n/\nEQUALREG\nSATNUM 2 1 M /\n/\nSKIP\nTRANX\n6*1 /\nENDSKIP\n";
    assert_eq!(load(format!("{SMALL}{harmless}"), &plain()), load(SMALL, &plain()));
}

#[test]
fn net_to_gross_scales_only_the_flow_along_layers() {
    let file = load("DIMENS\n1 1 2 /\nPERMX\n2*8 /\nNTG\n0.5 1 /\n", &plain());
    assert_eq!(Axis::ALL.map(|axis| file.permeability(axis).values()[0]), [4.0, 4.0, 8.0]);
}

#[test]
fn slips_of_syntax_name_their_line() {
    assert_refused(SMALL.replace("6 /", "6\nPERMY\n6*1 /"), &plain(), &["line 5", "closing `/`"]);
    assert_refused(SMALL.replace("6 /", "6"), &plain(), &["line 4", "closing `/`"]);
    assert_refused(format!("{SMALL}BOX\n1 4 1 1 1 1 /"), &plain(), &["1 to 4 of 3 along I"]);
    assert_refused(format!("{SMALL}MULTIPLY\nPERMX 2\nPERMX 3 /\n/"), &plain(), &["line 6"]);
    assert_refused(SMALL.replace("5 6", "5 1*"), &plain(), &["PERMX", "(x 2, y 1) has no value"]);
    assert_refused(SMALL.replace("5 6", "5 -6"), &plain(), &["PERMX", "(x 2, y 1)", "negative"]);
}

#[test]
fn a_comma_parts_numbers_only_where_it_cannot_be_a_decimal_mark() {
    assert_eq!(kx(&load(SMALL.replace("1 2 3 4 5", "1,2,3, 4, 5,"), &plain())), ONE_TO_SIX);
    let deck = format!("{SMALL}MULTIPLY\nPERMX 0,5 /\n/\n");
    assert_refused(&deck, &plain(), &["line 6", "`0,5`", "`decimal`"]);
    assert_eq!(kx(&load(&deck, &plain().decimal(DecimalMark::Comma)))[5], 3.0);
}

pub const CORNER_POINT: &str = "SPECGRID\n2 1 1 1 F /\nCOORD
5 0 0 5 0 9  6 0 0 6 0 9  8 0 0 8 0 9
5 4 0 5 4 9  6 4 0 6 4 9  8 4 0 8 4 9 /
ZCORN\n8*100 8*103 /\nPERMX\n1 2 /\n";

#[test]
fn a_corner_point_grid_is_read_only_if_it_is_cartesian() {
    let file = load(CORNER_POINT, &plain());
    let grid = file.grid().unwrap();
    assert_eq!(Axis::ALL.map(|axis| grid.widths(axis)), [&[1.0, 2.0][..], &[4.0], &[3.0]]);
    assert_eq!(grid.origin(), [5.0, 0.0, 0.0]);
    assert_refused(CORNER_POINT.replace("8*103", "7*103 104"), &plain(), &["ZCORN"]);
    assert_refused(CORNER_POINT.replace("8 4 9", "9 4 9"), &plain(), &["COORD"]);
    assert_refused(CORNER_POINT.replace(" F ", " T "), &plain(), &["radial"]);
}

#[test]
fn includes_are_found_as_other_systems_name_them() {
    let folder = Folder::new();
    folder.put("grid/outer.inc", "INCLUDE\n'inner.inc' /\n");
    folder.put("grid/inner.inc", gzip("PERMX\n1 2 3 4 5 6 /\n"));
    for name in
        ["'grid/outer.inc' /", "grid/outer.inc/", "'GRID\\Outer.INC'\n/", "'$G/inner.inc' /"]
    {
        let deck = format!("DIMENS\n3 2 1 /\nPATHS\nG 'grid' /\n/\nINCLUDE\n{name}\n");
        assert_eq!(kx(&read(folder.put("deck", deck), &plain()).unwrap()), ONE_TO_SIX, "{name}");
    }
    folder.put("grid/inner.inc", "\nPERMX\n1 x /\n");
    let error = read(folder.path("deck"), &plain()).unwrap_err();
    assert_mentions(&error.to_string(), &["inner.inc, line 3: PERMX"]);
    assert_refused("INCLUDE\n'absent.inc' /", &plain(), &["line 1", "absent.inc"]);
    assert_refused("INCLUDE\n'.' /", &plain(), &["not an ordinary file"]);
}

#[test]
fn includes_that_cycle_nest_or_multiply_are_refused() {
    assert_refused("INCLUDE\n'field.dat' /", &plain(), &["cycle"]);
    let chain = |depth: usize, copies: usize| {
        let folder = Folder::new();
        for level in 0..depth {
            folder.put(&level.to_string(), format!("INCLUDE\n'{}' /\n", level + 1).repeat(copies));
        }
        folder.put(&depth.to_string(), SMALL);
        read(folder.path("0"), &plain()).map_err(|error| error.to_string())
    };
    assert!(chain(limits::MAX_INCLUDE_DEPTH, 1).is_ok());
    assert_mentions(&chain(limits::MAX_INCLUDE_DEPTH + 1, 1).unwrap_err(), &["32 levels"]);
    assert_mentions(&chain(30, 10).unwrap_err(), &["2000 included files"]);
}
