//! Fields that are not permeabilities.

use permea_field_io::{FieldFile, ReadOptions};
use permea_grid::Field;

use crate::support::{assert_mentions, assert_refused, doubles, kx, load, npy, plain, shape};

const VALUES: [f64; 4] = [-99.25, 0.0, f64::NAN, 7.0];

fn signed() -> ReadOptions {
    plain().signed()
}

#[test]
fn every_format_keeps_signs_and_gives_nan_for_missing_values() {
    let files: [&[u8]; 7] = [
        b"-99.25,0\n,7\n",
        b"-99.25 0\n-1e30 7\n",
        b"ncols 2\nnrows 2\ncellsize 1\nNODATA_value -99\n-99 7\n-99.25 0\n",
        b"x,y,z\n0,0,-99.25\n1,0,0\n0,1,NA\n1,1,7\n",
        b"2 2 1\n1\ntop\n-99.25\n0\nnan\n7\n",
        b"DIMENS\n2 2 1 /\nACTNUM\n1 1 0 1 /\nHEAD\n-99.25 0 3 7 /\n",
        &npy("<f8", false, "(2, 2)", &doubles(&VALUES)),
    ];
    let array = Field::from_values(shape(&[2, 2]), &VALUES).unwrap();
    let from_array = FieldFile::from_array("top", &array, &signed()).unwrap();
    for file in files.iter().map(|bytes| load(bytes, &signed())).chain([from_array.clone()]) {
        let file = file.aligned_with("top".as_ref(), &from_array).unwrap();
        assert_eq!(format!("{:?}", file.into_fields()[0].values()), format!("{VALUES:?}"));
    }
}

#[test]
fn nothing_is_guessed_from_the_habits_of_permeabilities() {
    assert_refused("x,y,k,top\n0,0,1,2\n1,0,1,2\n", &signed(), &["`variable`"]);
    assert_refused("1 2 3 4 5 6 7 8\n", &signed().shape(shape(&[2, 2])), &["need 4", "are 8"]);
    assert_refused("1 inf\n2 3\n", &signed(), &["(x 1, y 0)", "finite"]);
    let file = load("1 -9999\n2 3\n", &signed());
    assert_eq!(kx(&file), [1.0, -9999.0, 2.0, 3.0]);
    assert_mentions(&file.notes()[0], &["-9999", "marker"]);
}
