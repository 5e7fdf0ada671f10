//! Decks with sections. The expected values are those of OPM's parser, unless a test says otherwise.

use permea_field_io::{ErrorKind, FieldFile, read};
use permea_grid::Axis;

use crate::mutation::peak_bytes;
use crate::support::*;

pub const DECK: &str = "RUNSPEC\nDIMENS\n2 1 3 /\nWATER\nGRID\nDX\n6*10 /\nDY\n6*10 /\nDZ\n6*2 /
TOPS\n2*1000 /\nPORO\n6*0.2 /\nMULTNUM\n2*1 2*2 2*1 /\nPERMX\n1 2 3 4 5 6 /\n";

/// The deck with more lines, which bars part.
fn extended(lines: &str) -> String {
    format!("{DECK}{}\nPROPS\n", lines.replace('|', "\n"))
}

fn with(lines: &str) -> FieldFile {
    load(extended(lines), &plain())
}

#[test]
fn a_cell_without_pore_volume_is_inactive() {
    for lines in [
        "NTG|2*1 2*0 2*1 /",
        "PORO|2* 2*0 2* /",
        "MULTPV|2*1 2*0 2*1 /|EDIT|MULTPV|6*1 /",
        "EQUALREG|PORO 0 2 M /|/",
        "MULTREGP|2 0 /|/",
        "EDIT|MULTIPLY|PORV 0 4* 2 2 /|/",
        "EDIT|EQUALS|ACTNUM 0 4* 2 2 /|/",
        "ACTNUM|2*1 0 -1 2* /|EDIT|EQUALS|ACTNUM 1 /|/",
        "DZ|2*2 2*0 2*2 /",
    ] {
        assert_eq!(with(lines).permeability(Axis::Z).values(), [1., 2., 0., 0., 5., 6.], "{lines}");
    }
    assert_eq!(kx(&with("PORO|6*0 /|EDIT|PORV|6*1 /")), ONE_TO_SIX);
    assert_refused(extended("DZ|2*2 2*0 2*2 /|PINCH|/"), &plain(), &["PINCH"]);
}

#[test]
fn operations_act_on_boxes_and_regions_in_any_section() {
    for lines in [
        "MULTIREG|PERMX 2 2 M /|/",
        "MULTNUM|* * 2*3 2* /|MULTIREG|PERMX 2 3 M /|/",
        "OPERATE|PERMX 4* 2 2 MULTA PERMX 2 0 /|/",
        "OPERATER|PERMX 2 POLY PERMX 1 1 MULTNUM /|/",
        "MULTIPLY|'PERMX' 2 4* 2 2 // sand|PERMX|1 / /|/",
        "MULTIPLY|PERMX 2 4* 2 2 / /",
        "MULTIPLY  by two|SKIP|PERMX 9 /|ENDSKIP|1*'PERMX',2,1,2,1,1,2,2/|/",
        "PROPS|REGIONS|MULTIPLY|PERMX 2 4* 2 2 /|/",
        "EDIT|PERMX|6*9 /|MULTIPLY|PERMX 2 4* 2 2 /|/",
        // OPM has no arrays of the user's own.
        "KLOGH|2*0 6 8 2*0 /|COPYREG|KLOGH PERMX 2 M /|/",
    ] {
        assert_eq!(kx(&with(lines)), [1.0, 2.0, 6.0, 8.0, 5.0, 6.0], "{lines}");
    }
}

#[test]
fn cells_without_a_value_take_the_simulators_default() {
    let ky = |lines| with(lines).permeability(Axis::Y).values().to_vec();
    assert_eq!(ky("BOX|1 2 1 1 1 1 /|PERMY|100 50 /|ENDBOX"), [100.0, 50.0].repeat(3));
    assert_eq!(ky("PERMY|100 50 4* /"), [100.0, 50.0, 0.0, 0.0, 0.0, 0.0]);
    assert_mentions(&with("PERMY|100 50 4* /").notes().join("\n"), &["PERMY: defaulted"]);
    assert_eq!(kx(&load(DECK.replace("3 4 5 6", "3 3*"), &plain())), [1., 2., 3., 2., 1., 2.]);
    assert_eq!(with("DZ|2*1 2*3 /").grid().unwrap().widths(Axis::Z), [1.0, 3.0, 3.0]);
}

#[test]
fn text_that_looks_like_a_keyword_or_like_data_is_neither() {
    for (old, new) in [
        ("PERMX", "PERMX   in mD"),
        ("PERMX", "PERMX 2024 data"),
        ("DIMENS", "TITLE\n-- c\nRadial flow check\nDIMENS  of the grid"),
        ("DIMENS", "TITLE\nEND\nDIMENS"),
        ("DIMENS", "TITLE\n\nDIMENS"),
        (
            "PORO",
            "FAULTS\nPERMX 1 1 1 1 1 1 X /\nEND 1 1 1 1 1 1 X /\n/\nMULTFLT\nEND 1 /\n/\nPORO",
        ),
    ] {
        assert_eq!(kx(&load(DECK.replace(old, new), &plain())), ONE_TO_SIX, "{new}");
    }
}

#[test]
fn a_record_on_its_keywords_line_is_a_comment_only_to_a_simulator() {
    let file = with("MULTIPLY PERMX 2 /|/");
    assert_eq!(kx(&file), ONE_TO_SIX);
    assert_mentions(&file.notes().join("\n"), &["`PERMX 2 /` is taken as a comment"]);
    assert_eq!(kx(&load("DIMENS 2 1\n1 /\nEQUALS PERMX 5 /\n/\n", &plain())), [5.0; 2]);
}

#[test]
fn a_stray_record_or_missing_physics_is_refused() {
    for (lines, parts) in [
        ("EQUALS|'PERMX' 50 /|/|'PERMZ' 1 /|/", &["line 23", "'PERMZ' 1"][..]),
        ("7 8 /", &["line 20", "7 8"]),
        ("EQUAL|'PERMX' 50 /|/", &["EQUAL: "]),
        ("MULTIPLY|PERMX 2 /|COPY|PERMX PERMY /|/", &["MULTIPLY", "line 22", "`COPY`"]),
        ("MULTZ|6*0.01 /|EDIT|MULTZ|6*1 /", &["MULTZ"]),
        ("DUALPORO|/", &["DUALPORO"]),
        ("EQUALREG|PERMX 1 1 /|/", &["FLUXNUM"]),
    ] {
        assert_refused(extended(lines), &plain(), parts);
    }
    assert_eq!(kx(&with("MULTZ|6*0.5 /|EDIT|MULTZ|6*2 /")), ONE_TO_SIX);
}

#[test]
fn lengths_are_in_the_unit_of_the_deck() {
    let feet = with("GRIDUNIT|'FEET' /");
    assert_eq!((feet.grid().unwrap().widths(Axis::X)[0], feet.depth()), (3.048, Some(304.8)));
    assert_mentions(&feet.notes().join("\n"), &["feet to metres"]);
    let field = load(extended("GRIDUNIT|FEET /").replace("WATER", "FIELD"), &plain());
    assert_eq!(field.grid(), with("").grid());
}

#[test]
fn cells_follow_their_coordinates_where_those_fall() {
    let deck = "SPECGRID\n1 2 1 1 F /\nCOORD\n5 30 0 5 30 9  6 30 0 6 30 9  5 20 0 5 20 9
        6 20 0 6 20 9  5 18 0 5 18 9  6 18 0 6 18 9 /\nZCORN\n8*100 8*103 /\nPERMX\n1 2 /\n";
    let file = load(deck, &plain());
    let grid = file.grid().unwrap();
    assert_eq!((kx(&file), grid.widths(Axis::Y)), (&[2.0, 1.0][..], &[2.0, 10.0][..]));
    assert_eq!((grid.origin(), file.depth()), ([5.0, 18.0, 0.0], Some(100.0)));

    // The files that go with the deck list their cells in its order.
    let folder = Folder::new();
    let (whole, part) = (folder.put("deck", deck), folder.put("part", "PERMX\n0 7 /"));
    let lone = || read(&part, &shaped(&[1, 2, 1])).unwrap();
    assert_eq!(kx(&lone().aligned_with(&part, &file).unwrap()), [7.0, 0.0]);
    assert_eq!(kx(&file.clone().aligned_with(&whole, &lone()).unwrap()), [1.0, 2.0]);
    assert_eq!(kx(&read(&part, &plain().mask(&whole).unwrap()).unwrap()), [7.0, 0.0]);
    let masked = shaped(&[1, 2, 1]).mask(folder.put("mask", "ACTNUM\n0 1 /")).unwrap();
    assert_eq!(kx(&read(&whole, &masked).unwrap()), [2.0, 0.0]);
}

#[test]
fn an_array_of_any_name_can_be_asked_for() {
    let named = "SPECGRID\n3 2 1 1 F /\nPERM_sand_case\n1 2 3 4 5 6 /\n";
    assert_eq!(kx(&load(named, &plain().variable("PERM_sand_case"))), ONE_TO_SIX);
    assert_refused(named, &plain(), &["PERM_SAND_CASE", "`variable`"]);
    let lone = "KLOGH in mD\n1 2 3\n4 5 6 /\n";
    assert_eq!(kx(&load(lone, &shaped(&[3, 2]).variable("klogh"))), ONE_TO_SIX);
    assert_refused(lone, &plain().variable("klogh"), &["`shape`"]);
}

#[test]
fn a_deck_past_the_memory_limit_is_refused_before_any_array_is_made() {
    let folder = Folder::new();
    let path = folder.put("deck", "DIMENS\n100 100 100 /\nPORO\n1000000*1 /\nPERMX\n1000000*1 /\n");
    for (limit, per_cell) in [(20_000_000, 0), (100_000_000, 120)] {
        let peak = peak_bytes(|| {
            let error = read(&path, &plain().memory(limit, per_cell)).unwrap_err();
            assert!(matches!(error.kind(), ErrorKind::Memory { .. }), "{error}");
        });
        assert!(peak < 100_000, "{peak}");
    }
    let peak = peak_bytes(|| drop(read(&path, &plain().memory(50_000_000, 120).layer(1)).unwrap()));
    assert!(peak < 50_000_000, "{peak}");
}
