//! What is written reads back, and appears whole or not at all.

use std::fs;
use std::io::Write;

use permea_field_io::{AtomicFile, Variable, escape_csv_cell, read, write, write_atomically};
use permea_grid::{Field, Grid};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::support::*;

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 32,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_value_reads_back_exactly(
        counts in prop::collection::vec(1..5usize, 1..=3),
        values in prop::collection::vec(prop::num::f64::POSITIVE | prop::num::f64::NORMAL, 64),
    ) {
        let (folder, grid) = (Folder::new(), Grid::unit(shape(&counts)));
        let field = Field::from_values(&grid, &values[..grid.shape().len()]).unwrap();
        for name in ["k.npy", "k.csv", "k.asc"].iter().take(if counts.len() < 3 { 3 } else { 2 }) {
            write(folder.path(name), &grid, &[Variable::scalar("k", &field)]).unwrap();
            let file = read(folder.path(name), &plain()).unwrap();
            prop_assert_eq!(file.shape().counts(), grid.shape().counts());
            prop_assert_eq!(kx(&file), field.values());
        }
    }
}

fn pair() -> (Grid, [Field; 2]) {
    let grid = Grid::uniform(&[2, 1], &[4.0, 1.0]).unwrap().with_origin(&[10.0, 20.0]).unwrap();
    let fields = [[1.0, 2.0], [3.0, 4.0]].map(|values| Field::from_values(&grid, &values).unwrap());
    (grid, fields)
}

#[test]
fn a_vector_has_a_last_axis_a_column_or_a_file_per_component() {
    let (folder, (grid, fields)) = (Folder::new(), pair());
    for name in ["v.npy", "v.csv", "v.asc"] {
        write(folder.path(name), &grid, &[Variable::vector("=1+1", &fields)]).unwrap();
    }
    let array = read(folder.path("v.npy"), &plain()).unwrap();
    assert_eq!((array.shape(), kx(&array)), (shape(&[2, 2, 1]), &[1.0, 3.0, 2.0, 4.0][..]));
    let table = fs::read_to_string(folder.path("v.csv")).unwrap();
    assert_eq!(table, "x,y,'=1+1_x,'=1+1_y\n11.0,20.5,1.0,3.0\n13.0,20.5,2.0,4.0\n");
    let component = read(folder.path("v_y.asc"), &plain()).unwrap();
    assert_eq!((kx(&component), component.grid()), (&[3.0, 4.0][..], Some(&grid)));
}

#[test]
fn vtk_files_are_laid_out_as_their_specification_says() {
    let (folder, (grid, fields)) = (Folder::new(), pair());
    let written = |name| {
        write(folder.path(name), &grid, &[Variable::vector("<a b>", &fields)]).unwrap();
        fs::read(folder.path(name)).unwrap()
    };
    let has = |bytes: &[u8], part: &[u8]| bytes.windows(part.len()).any(|window| window == part);
    let big = |values: &[f64]| values.iter().flat_map(|v| v.to_be_bytes()).collect::<Vec<_>>();
    let tuples = [1.0, 3.0, 0.0, 2.0, 4.0, 0.0];

    let legacy = written("v.vtk");
    let faces = [&b"DIMENSIONS 3 2 1\nX_COORDINATES 3 double\n"[..], &big(&[10.0, 12.0, 14.0])];
    assert!(has(&legacy, &faces.concat()));
    assert!(has(&legacy, &[&b"CELL_DATA 2\nVECTORS <a%20b> double\n"[..], &big(&tuples)].concat()));

    let xml = written("v.vtr");
    assert!(has(&xml, br#"Name="&#60;a b&#62;""#) && has(&xml, br#"offset="56""#));
    assert!(has(&xml, &[&b"_"[..], &48u64.to_le_bytes(), &doubles(&tuples)].concat()));
    assert!(has(&written("v.vti"), br#"Origin="10.0 20.0 0.0" Spacing="2.0 1.0 1.0""#));
}

#[test]
fn a_format_that_cannot_hold_the_data_is_refused_before_writing() {
    let folder = Folder::new();
    let grid = Grid::from_widths(vec![vec![1.0, 2.0], vec![1.0]]).unwrap();
    let field = Field::zeros(&grid);
    for (name, count, advice) in [
        ("p.asc", 1, "even cells"),
        ("p.vti", 1, ".vtr"),
        ("p.png", 1, ".npy"),
        ("p.npy", 2, "one variable"),
        ("absent/p.npy", 1, "absent"),
    ] {
        let variables = vec![Variable::scalar("p", &field); count];
        let error = write(folder.path(name), &grid, &variables).unwrap_err();
        assert_mentions(&error.to_string(), &[name, advice]);
    }
    assert_eq!(folder.entries(), 0);
}

#[test]
fn an_older_file_survives_until_the_new_one_is_complete() {
    let folder = Folder::new();
    let path = folder.put("result", "old");
    let mut file = AtomicFile::create(&path).unwrap();
    file.write_all(&[0; 100_000]).unwrap();
    assert_eq!(fs::read(&path).unwrap(), b"old");
    drop(file);
    write_atomically(&path, "new").unwrap();
    assert_eq!((fs::read(&path).unwrap(), folder.entries()), (b"new".to_vec(), 1));
}

#[test]
fn text_that_a_spreadsheet_would_run_stays_text() {
    for (text, cell) in [
        ("outflow", "outflow"),
        ("<script>", "<script>"),
        (" @SUM(A1)", "' @SUM(A1)"),
        ("-2+3", "'-2+3"),
        ("a;=1", "\"a;=1\""),
        ("=f(\"a\")", "\"'=f(\"\"a\"\")\""),
    ] {
        assert_eq!(escape_csv_cell(text), cell);
    }
}
