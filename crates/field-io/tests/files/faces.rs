//! Multipliers, faults and uneven layers in decks.

use permea_field_io::{FieldFile, ReadOptions};
use permea_grid::{Axis, Field};

use crate::support::{Folder, assert_mentions, assert_refused, kx, load, plain, shaped};

const DECK: &str = "DIMENS\n3 1 2 /\nPERMX\n6*1 /\n";
const WIDTHS: &str = "DX|6*1 /|DY|6*1 /|";

pub fn deck(lines: &str) -> String {
    format!("{DECK}{}\n", lines.replace('|', "\n"))
}

fn faces() -> ReadOptions {
    plain().with_face_data()
}

fn factors(file: &FieldFile, axis: Axis) -> Option<&[f64]> {
    file.face_factors(axis).map(Field::values)
}

/// Pillars on which x falls as I rises, with these depths on each of the three surfaces.
pub fn corner_points(surfaces: [[f64; 4]; 3]) -> String {
    let pillars = [0, 1].map(|y| [3, 2, 1, 0].map(|x| format!("{x} {y} 0 {x} {y} 9 ")).concat());
    let rows = [0, 1, 1, 2].map(|k| [0, 1, 1, 2, 2, 3].map(|i| format!("{} ", surfaces[k][i])));
    format!("COORD|{}/|ZCORN|{}/|", pillars.concat(), rows.map(|r| r.concat().repeat(2)).concat())
}

#[test]
fn all_multipliers_on_a_face_multiply() {
    let text =
        deck("MULTX|2 1 9 3*1 /|MULTX-|9 3 5 3*1 /|EDIT|MULTIPLY|MULTX 7 1 1 /|MULTZ 0.5 /|/");
    let file = load(&text, &faces());
    assert_eq!(factors(&file, Axis::X).unwrap(), [42.0, 5.0, 1.0, 7.0, 1.0, 1.0]);
    assert_eq!(factors(&file, Axis::Y), None);
    assert_eq!(factors(&file, Axis::Z).unwrap(), [0.5, 1.0, 1.0, 1.0, 1.0, 1.0]);
    assert_refused(&text, &plain(), &["MULTX"]);

    let layer = load(&text, &faces().layer(2));
    assert_eq!(factors(&layer, Axis::X).unwrap(), [7.0, 1.0, 1.0]);
    assert_eq!(factors(&layer, Axis::Z), None);
    let turned = load(&text, &faces().transpose(true));
    assert_eq!(factors(&turned, Axis::Z).unwrap(), [42.0, 7.0, 5.0, 1.0, 1.0, 1.0]);
}

#[test]
fn a_fault_has_its_last_factor_in_grid_times_its_last_in_edit() {
    let faults = "FAULTS|A1 1 1 1 1 1 2 X /|A2 3 3 1 1 1 1 I- /|B 9 9 1 1 1 1 X /|/|";
    let lines = "MULTFLT|A1 9 /|'A*' 0.5 /|C 2 /|/|EDIT|MULTFLT|A2 9 /|A2 3 /|/";
    let file = load(deck(&format!("{faults}{lines}")), &faces());
    assert_eq!(factors(&file, Axis::X).unwrap(), [0.5, 1.5, 1.0, 0.5, 1.0, 1.0]);
    assert_mentions(&file.notes().concat(), &["`C`: no such fault"]);
    assert_refused(deck(&format!("{faults}MULTFLT|B 0 /|/")), &faces(), &["line 8", "FAULTS"]);
    assert_refused(deck(&format!("{faults}MULTFLT|A1 -1 /|/")), &faces(), &["line 11"]);
    assert_refused(deck("MULTZ|6*-1 /"), &faces(), &["MULTZ", "(x 0, y 0, z 0)"]);
}

#[test]
fn uneven_layers_give_each_cell_its_thickness() {
    let text = deck(&format!("{WIDTHS}DZ|1 3 0 3*4 /"));
    let file = load(&text, &faces());
    assert_eq!(file.thicknesses().unwrap().values(), [1.0, 3.0, 2.0, 4.0, 4.0, 4.0]);
    assert_eq!(file.grid().unwrap().widths(Axis::Z), [2.0, 4.0]);
    assert_eq!(kx(&file), [1.0, 1.0, 0.0, 1.0, 1.0, 1.0]);
    assert_eq!(load(&text, &faces().layer(1)).thicknesses().unwrap().values(), [1.0, 3.0, 2.0]);
    assert_eq!(load(&text, &faces().layer(2)).thicknesses(), None);
    assert_refused(&text, &plain(), &["DZ"]);
    assert_refused(deck(&format!("{WIDTHS}DZ|1 -3 4*4 /")), &faces(), &["DZ", "(x 1, y 0, z 0)"]);

    let folder = Folder::new();
    let masked = shaped(&[3, 1, 2]).with_face_data().mask(folder.put("grid", &text)).unwrap();
    assert_eq!(load("1 2 3 4 5 6\n", &masked).thicknesses(), file.thicknesses());
}

#[test]
fn faces_and_thicknesses_follow_cells_that_are_reversed() {
    let grid = corner_points([[0.0; 4], [0.0, 2.0, 4.0, 6.0], [7.0; 4]]);
    let file = load(deck(&format!("{grid}MULTX|2 3 4*1 /")), &faces());
    assert_eq!(file.thicknesses().unwrap().values(), [5.0, 3.0, 1.0, 2.0, 4.0, 6.0]);
    assert_eq!(factors(&file, Axis::X).unwrap(), [3.0, 2.0, 1.0, 1.0, 1.0, 1.0]);
    assert_refused(deck(&grid), &plain(), &["ZCORN"]);
    assert_refused(deck(&grid.replace("0 2 2 4", "0 2 3 4")), &faces(), &["ZCORN", "faulted"]);
}
