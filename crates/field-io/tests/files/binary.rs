//! NumPy arrays, gzip, and the options that apply to every format.

use permea_field_io::{Format, Logarithm};

use crate::support::*;

fn matrix(values: &[f64]) -> Vec<u8> {
    npy("<f8", false, "(2, 3)", &doubles(values))
}

#[test]
fn fortran_order_equals_c_order() {
    let c_order = load(matrix(&ONE_TO_SIX), &plain());
    assert_eq!((c_order.shape(), kx(&c_order)), (shape(&[3, 2]), &ONE_TO_SIX[..]));
    let by_column = doubles(&[1.0, 4.0, 2.0, 5.0, 3.0, 6.0]);
    assert_eq!(load(npy("<f8", true, "(2, 3)", &by_column), &plain()), c_order);

    // a[z, y, x] = 100 z + 10 y + x + 1, stored with z fastest.
    let stored = shape(&[2, 3, 4]).cells().map(|[z, y, x]| (100 * z + 10 * y + x + 1) as u8);
    let file = load(npy("|u1", true, "(2, 3, 4)", &stored.collect::<Vec<_>>()), &plain());
    let expected = shape(&[4, 3, 2]).cells().map(|[x, y, z]| (100 * z + 10 * y + x + 1) as f64);
    assert_eq!(kx(&file), expected.collect::<Vec<_>>());
}

#[test]
fn every_real_type_is_read_in_both_byte_orders() {
    let cases: [(&str, &[u8], f64); 9] = [
        ("f8", &1.5f64.to_le_bytes(), 1.5),
        ("f4", &1.5f32.to_le_bytes(), 1.5),
        ("f2", &[0x00, 0x3e], 1.5),
        ("f2", &[0x01, 0x00], 2f64.powi(-24)),
        ("i2", &300i16.to_le_bytes(), 300.0),
        ("i8", &(1i64 << 40).to_le_bytes(), 2f64.powi(40)),
        ("u1", &[200], 200.0),
        ("u4", &u32::MAX.to_le_bytes(), 4_294_967_295.0),
        ("b1", &[1], 1.0),
    ];
    for (kind, little, expected) in cases {
        let big: Vec<_> = little.iter().rev().copied().collect();
        for (order, bytes) in [('<', little), ('>', &big)] {
            let file = load(npy(&format!("{order}{kind}"), false, "(1,)", bytes), &plain());
            assert_eq!(kx(&file), [expected], "{order}{kind}");
        }
    }
    assert_refused(npy("<i2", false, "(1,)", &(-3i16).to_le_bytes()), &plain(), &["-3.0"]);
    for kind in ["<c16", "|O", "<U4"] {
        assert_refused(npy(kind, false, "(1,)", &[0; 16]), &plain(), &["descr", kind]);
    }
}

#[test]
fn a_bad_value_is_an_error_that_names_its_cell() {
    for (bad, remedy) in [(-1.0, "`log`"), (f64::NAN, "`nodata`"), (f64::INFINITY, "finite")] {
        let bytes = matrix(&[1.0, 2.0, 3.0, 4.0, 5.0, bad]);
        assert_refused(&bytes, &plain(), &["cell (x 2, y 1)", remedy]);
        assert_eq!(kx(&load(&bytes, &plain().nodata(bad))), [1.0, 2.0, 3.0, 4.0, 5.0, 0.0]);
    }
}

#[test]
fn nodata_matches_after_rounding_to_single_precision() {
    let bytes = [(-999.9f32).to_le_bytes(), 2f32.to_le_bytes()].concat();
    assert_eq!(kx(&load(npy("<f4", false, "(2,)", &bytes), &plain().nodata(-999.9))), [0.0, 2.0]);
    assert_eq!(kx(&load("0 1e-60", &plain().nodata(0.0))), [0.0, 1e-60]);
}

#[test]
fn logarithms_are_inverted_and_markers_are_not_mistaken_for_them() {
    assert_eq!(kx(&load("0 2", &plain().log(Logarithm::Base10))), [1.0, 100.0]);
    let natural = plain().log(Logarithm::Natural);
    assert_eq!(kx(&load("0 -2", &natural)), [1.0, (-2f64).exp()]);
    assert_refused("0 -9999", &natural, &["(x 1, y 0)", "`nodata`"]);
    assert_eq!(kx(&load("0 -9999", &natural.nodata(-9999.0))), [1.0, 0.0]);
}

#[test]
fn a_layer_is_counted_from_one_after_transposing() {
    let bytes = npy("|u1", false, "(2, 1, 3)", &[1, 2, 3, 4, 5, 6]);
    let second = load(&bytes, &plain().layer(2));
    assert_eq!((second.shape(), kx(&second)), (shape(&[3, 1]), &[4.0, 5.0, 6.0][..]));
    assert_eq!(kx(&load(&bytes, &plain().transpose(true).layer(2))), [2.0, 5.0]);
    for layer in [0, 3] {
        assert_refused(&bytes, &plain().layer(layer), &["no layer", "3×1×2"]);
    }
}

#[test]
fn a_flat_array_takes_a_shape_and_a_shaped_one_must_agree() {
    let flat = npy("<f8", false, "(6,)", &doubles(&ONE_TO_SIX));
    assert_eq!(load(flat, &shaped(&[3, 2])).shape(), shape(&[3, 2]));
    assert_refused(matrix(&ONE_TO_SIX), &shaped(&[2, 3]), &["3×2", "2×3"]);
}

#[test]
fn a_lying_header_is_refused() {
    assert_refused(npy("<f8", false, "(9000, 9000)", &[0; 16]), &plain(), &["81000000", "are 2"]);
    assert_refused(npy("<f8", false, "(4294967296, 4294967296)", &[]), &plain(), &["limit"]);
    assert_refused(npy("<f8", false, "(1, 1, 1, 1)", &[0; 8]), &plain(), &["1, 2 or 3 axes"]);
    assert_refused(b"\x93NUMPY\x02\x00\xff\xff\xff\xff", &plain(), &["limit"]);
}

#[test]
fn gzip_is_seen_through_and_damage_is_reported() {
    let packed = gzip(matrix(&ONE_TO_SIX));
    let file = load(&packed, &plain());
    assert_eq!((file.format(), kx(&file)), (Format::Npy, &ONE_TO_SIX[..]));
    assert_refused(&packed[..packed.len() - 9], &plain(), &["gzip"]);
    assert_eq!(kx(&load([gzip("1 2 3\n"), gzip("4 5 6\n")].concat(), &plain())), ONE_TO_SIX);
}

#[test]
fn a_gzip_bomb_is_refused() {
    // 300 members of 1 MiB each: the size at the end of the file tells of the last one only.
    assert_refused(gzip("1 ".repeat(1 << 19)).repeat(300), &plain(), &["limit of 268435456"]);
}

#[test]
fn other_kinds_of_file_are_named() {
    assert_refused(b"PK\x03\x04", &plain(), &["zip"]);
    assert_refused(b"II*\x00", &plain(), &["TIFF"]);
    assert_refused([0; 100], &plain(), &["binary"]);
    assert_refused("", &plain(), &["no number"]);
    assert_refused("1 2", &plain().format(Format::Npy), &[".npy"]);
}
