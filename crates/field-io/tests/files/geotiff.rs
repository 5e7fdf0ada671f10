//! GeoTIFF. GDAL 3.10 wrote the files in `tests/rasters`, as their names say: 19×18 cells of 20×10
//! from (500000, 6700000) in EPSG:32633, whose pixel n, counted from 1, holds n mod 97 + 1 in band
//! 1 and one more in band 2. The first pixel has no data.

use std::path::{Path, PathBuf};

use permea_field_io::{Format, Stack, StackWriter, Variable, read, write_on_map};
use permea_grid::{Axis, Field, Grid};

use crate::support::*;

pub const CODINGS: [&str; 4] = [
    "deflate-float-predictor-tiles",
    "lzw-integer-predictor-big-endian",
    "zstd-bigtiff-point",
    "packbits-mask",
];

pub fn raster(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/rasters/{name}.tif"))
}

fn grid() -> Grid {
    Grid::uniform(&[19, 18], &[380.0, 180.0]).unwrap().with_origin(&[5e5, 6.7e6]).unwrap()
}

fn expected(value: impl Fn(f64) -> f64) -> Field {
    Field::from_fn(&grid(), |[i, j, _]| match 19 * (17 - j) + i + 1 {
        1 => 0.0,
        pixel => value((pixel % 97 + 1) as f64),
    })
}

#[test]
fn every_coding_gives_the_values_in_their_place() {
    for name in CODINGS {
        let file = read(raster(name), &plain()).unwrap();
        assert_eq!((file.format(), file.grid()), (Format::GeoTiff, Some(&grid())), "{name}");
        assert_eq!(file.permeability(Axis::X), &expected(|value| value), "{name}");
    }
}

#[test]
fn bands_are_scaled_and_are_chosen_or_are_realisations() {
    let path = raster("two-bands-scaled");
    assert_mentions(&read(&path, &plain()).unwrap_err().to_string(), &["band 2", "`variable`"]);
    let second = expected(|value| 0.5 * (value + 1.0) + 3.0);
    assert_eq!(kx(&read(&path, &plain().variable("2")).unwrap()), second.values());
    let stack = Stack::open(&path, &plain()).unwrap();
    assert_eq!((stack.realisations(), kx(&stack.member(1).unwrap())), (2, second.values()));
}

#[test]
fn a_raster_that_is_rotated_or_in_degrees_is_pointed_out() {
    assert_mentions(&read(raster("rotated"), &plain()).unwrap_err().to_string(), &["rotated"]);
    assert_mentions(&read(raster("degrees"), &plain()).unwrap().notes()[0], &["degrees"]);
}

#[test]
fn a_map_is_written_in_the_place_and_system_of_its_source() {
    let (folder, source) = (Folder::new(), read(raster(CODINGS[2]), &plain()).unwrap());
    let (system, path) = (source.coordinate_system(), folder.path("map.tif"));
    let mut fields = [expected(|value| value), expected(f64::sqrt)];
    fields[1][[0, 17, 0]] = f64::NAN;
    write_on_map(&path, &grid(), system, &[Variable::vector("flux", &fields)]).unwrap();
    let copy = read(&path, &plain().variable("flux_y")).unwrap();
    assert!(system.is_some());
    assert_eq!((copy.grid(), copy.coordinate_system()), (Some(&grid()), system));
    assert_eq!(copy.permeability(Axis::X), &expected(f64::sqrt));

    let mut writer = StackWriter::create_on_map(&path, &grid(), system, 2).unwrap();
    fields.iter().for_each(|field| writer.push(field).unwrap());
    writer.finish().unwrap();
    let last = Stack::open(&path, &plain()).unwrap().last().unwrap().unwrap();
    assert_eq!((kx(&last), last.coordinate_system()), (kx(&copy), system));
}

#[test]
fn files_in_different_places_are_told_apart() {
    let folder = Folder::new();
    let other = |x: f64| {
        let text = format!("ncols 19\nnrows 18\nxllcorner {x}\nyllcorner 6700000\ndx 20\ndy 10\n");
        read(folder.put("other.asc", text + &"1 ".repeat(19 * 18)), &plain()).unwrap()
    };
    let (file, path) = (read(raster(CODINGS[0]), &plain()).unwrap(), Path::new("other.asc"));
    other(500_000.01).aligned_with(path, &file).unwrap();
    let error = other(500_010.0).aligned_with(path, &file).unwrap_err().to_string();
    assert_mentions(&error, &["other.asc", "x 500010 to 500390", "x 500000 to 500380"]);
    let error = read(raster("degrees"), &plain()).unwrap().aligned_with(path, &file);
    assert_mentions(&error.unwrap_err().to_string(), &["EPSG:4326", "EPSG:32633"]);
}
