//! Any bytes give a result or an error: never a panic, a hang or a huge allocation.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::path::Path;

use permea_field_io::{
    DecimalMark, Format, Stack, TableOptions, WellOptions, read, read_table, read_wells,
};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{RngSeed, TestRunner};

use crate::support::*;
use crate::{archives, decks, faces, geotiff, rasters, simulator, wells};

thread_local! {
    /// The bytes that this thread holds, and the most that it has held.
    static HELD: Cell<(isize, isize)> = const { Cell::new((0, 0)) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: each call goes unchanged to the system's allocator, and counting allocates nothing.
#[expect(unsafe_code, reason = "an allocator cannot be written without it")]
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let now = HELD.get().0 + layout.size() as isize;
        HELD.set((now, now.max(HELD.get().1)));
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        HELD.set((HELD.get().0 - layout.size() as isize, HELD.get().1));
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// The most memory that `work` holds at once.
pub fn peak_bytes(work: impl FnOnce()) -> isize {
    HELD.set((0, 0));
    work();
    HELD.get().1
}

/// Pieces that mean something to one parser or another.
const PIECES: &str = "0|-|.|,|;|\t|\n| |\"|'|/|*|--|#|é|nan|inf|1e999|99999999999|\
    18446744073709551615|4000000000*|(|)|\nBOX\n|\nINCLUDE\n|\ngrid\n|sep=";

/// A place, the number of bytes to cut there, and what to put in.
type Edit = (Index, usize, Vec<u8>);

fn edit() -> impl Strategy<Value = Edit> {
    let pieces: Vec<Vec<u8>> = PIECES.split('|').map(Vec::from).collect();
    let cut = prop_oneof![4 => 0..2usize, 1 => 0..30usize];
    (
        any::<Index>(),
        cut,
        prop_oneof![3 => select(pieces), 1 => prop::collection::vec(any::<u8>(), 0..3)],
    )
}

/// Runs `is_accepted` on mutants of `sample`, of which some must pass and some fail.
fn survives(sample: impl AsRef<[u8]>, is_accepted: impl Fn(&Path, usize) -> bool) {
    let splice = |edits: Vec<Edit>| spliced(sample.as_ref(), edits);
    survives_as(splice, 1 << 20, is_accepted);
}

fn spliced(sample: &[u8], edits: Vec<Edit>) -> Vec<u8> {
    let mut bytes = sample.to_vec();
    for (place, cut, piece) in edits {
        let start = place.index(bytes.len() + 1);
        bytes.splice(start..bytes.len().min(start + cut), piece);
    }
    bytes
}

/// Edits that keep the offsets of a binary file.
fn overwritten(sample: &[u8], edits: Vec<Edit>) -> Vec<u8> {
    let mut bytes = sample.to_vec();
    for (place, _, piece) in edits {
        bytes[place.index(sample.len())..].iter_mut().zip(piece).for_each(|(old, new)| *old = new);
    }
    bytes
}

/// The same for the files that `mutate` makes, none of which may take more than `most` bytes.
fn survives_as(
    mutate: impl Fn(Vec<Edit>) -> Vec<u8>,
    most: isize,
    is_accepted: impl Fn(&Path, usize) -> bool,
) {
    let config = ProptestConfig {
        rng_seed: RngSeed::Fixed(3),
        failure_persistence: None,
        cases: ProptestConfig::default().cases * 8,
        ..ProptestConfig::default()
    };
    let (folder, cases, accepted) = (Folder::new(), config.cases, Cell::new(0));
    let mutants = (prop::collection::vec(edit(), 0..4), 0..8usize);
    let outcome = TestRunner::new(config).run(&mutants, |(edits, variant)| {
        let bytes = mutate(edits);
        let path = folder.put("mutant", &bytes);
        let peak = peak_bytes(|| accepted.update(|n| n + u32::from(is_accepted(&path, variant))));
        // A new file is quicker to make than an old one is to truncate.
        std::fs::remove_file(path).unwrap();
        prop_assert!(peak < most, "{peak} bytes for {}", bytes.escape_ascii());
        Ok(())
    });
    outcome.unwrap();
    assert!((cases / 20..cases).contains(&accepted.get()), "{} accepted", accepted.get());
}

fn field_survives(sample: impl AsRef<[u8]>, format: Format) {
    survives(sample, is_field(format));
}

fn is_field(format: Format) -> impl Fn(&Path, usize) -> bool {
    move |path, variant| {
        let options = match variant {
            0 => plain().format(format),
            1 => shaped(&[3, 2]).transpose(true),
            2 => plain().nodata(f64::NAN).layer(1),
            3 => plain().decimal(DecimalMark::Comma),
            4 => plain().variable("k"),
            5 => plain().signed(),
            _ => plain(),
        };
        let Ok(file) = read(path, &options) else { return false };
        assert!(file.grid().is_none_or(|grid| grid.shape() == file.shape()));
        for axis in file.shape().axes() {
            let is_sound = |k: &f64| match variant {
                5 => !k.is_infinite(),
                _ => k.is_finite() && *k >= 0.0,
            };
            assert!(file.permeability(axis).values().iter().all(is_sound));
        }
        true
    }
}

#[test]
fn npy_survives_mutation() {
    let sample = npy("<i2", true, "(2, 3)", &[1; 12]);
    field_survives(gzip(&sample), Format::Npy);
    field_survives(&sample, Format::Npy);
    survives(&sample, |path, _| {
        Stack::open(path, &plain()).is_ok_and(|mut s| s.all(|k| k.is_ok()))
    });
}

#[test]
fn text_survives_mutation() {
    field_survives("title\n1.5 2 3\n4 5 6e1\n", Format::Text);
    field_survives(",0,1\n0,\"1,5\",2\n1,3,4\n", Format::Text);
    field_survives("x;y;k\n0;0;1\n1;0;2\n0;1;3\n1;1;4,5\n", Format::Text);
}

#[test]
fn text_rasters_survive_mutation() {
    field_survives(rasters::ESRI, Format::Esri);
    field_survives(rasters::GRASS, Format::Grass);
    field_survives(rasters::SURFER, Format::Surfer);
}

/// The `tiff` crate reserves up to 256 MiB for the values of a tag, and so may a sparse image.
#[test]
fn geotiff_survives_mutation() {
    for name in geotiff::CODINGS {
        let sample = std::fs::read(geotiff::raster(name)).unwrap();
        survives_as(|edits| overwritten(&sample, edits), 1 << 29, is_field(Format::GeoTiff));
    }
}

#[test]
fn archives_survive_mutation() {
    let npz = archives::npz(&["k"], "(2, 3)");
    survives_as(|edits| overwritten(&npz, edits), 1 << 20, is_field(Format::Npy));
    let xml = archives::sheet("title\n1.5|2|3\n4|5|6");
    let workbook = |xml: &[u8]| archives::workbook(&[("k", xml)]);
    survives_as(|edits| workbook(&spliced(xml.as_bytes(), edits)), 1 << 26, is_field(Format::Text));
    let whole = workbook(xml.as_bytes());
    survives_as(|edits| overwritten(&whole, edits), 1 << 20, is_field(Format::Text));
}

#[test]
fn gslib_survives_mutation() {
    field_survives("2 1 1\n2\nkx\nky\n1 2\n3 4\n", Format::Gslib);
    field_survives("title\ngrid\n2 1\n0 0\n1 1\n1\nk\n1\n2\n", Format::Gslib);
    survives("title\n2 2 1 1\nk1\nk2\n1 2\n3 4\n5 6\n7 8\n", |path, _| {
        Stack::open(path, &plain()).is_ok_and(|mut s| s.all(|k| k.is_ok()))
    });
}

#[test]
fn decks_survive_mutation() {
    field_survives(decks::FULL, Format::Eclipse);
    field_survives(decks::CORNER_POINT, Format::Eclipse);
    let more = "OPERATE\nPERMX 6* MULTA PORO 2 1 //\n/\nMULTREGP\n2 0 /\n/\nPINCH\n/\nEDIT\n\
                EQUALREG\nPORV 1 2 M /\n/\nBOX\n1 1 1 1 1 1 /\nMULTPV\n0 /\nPROPS\n";
    field_survives(format!("{}{more}", simulator::DECK), Format::Eclipse);
}

#[test]
fn the_faces_of_decks_survive_mutation() {
    let factors =
        "MULTX|2 3 4*1 /|FAULTS|A 1 1 1 1 1 2 X /|/|MULTFLT|'A*' 0.5 /|/|EDIT|MULTZ-|6*2 /";
    let corners = faces::corner_points([[0.0; 4], [0.0, 2.0, 4.0, 6.0], [7.0; 4]]);
    for grid in [&corners, "DXV|3*1 /|DYV|1 /|DZ|1 3 0 3*4 /|"] {
        survives(faces::deck(&format!("{grid}{factors}")), |path, variant| {
            let options = plain().with_face_data().transpose(variant == 0);
            let Ok(file) = read(path, &options.layer((variant == 1).then_some(2))) else {
                return false;
            };
            let factors = file.shape().axes().filter_map(|axis| file.face_factors(axis));
            for field in factors.chain(file.thicknesses()) {
                assert_eq!(field.shape(), file.shape());
                assert!(field.values().iter().all(|value| value.is_finite() && *value >= 0.0));
            }
            true
        });
    }
}

#[test]
fn tables_survive_mutation() {
    let sheet = "River\nname;row;Head (m)\n\"a\";3;1,5\n# b\nMax;4;NA\nc;5;2\nTotal;12;3,5\n";
    for sample in [wells::GEOEAS, sheet, "row head [m]\n3 1.5\n4 2 # dry\n"] {
        survives(sample, |path, _| {
            let options = TableOptions::new().expecting(&["row", "head"]);
            let Ok(table) = read_table(path, &options) else { return false };
            for column in 0..table.names().len() {
                assert_eq!(table.texts(column).len(), table.rows());
                let numbers = table.numbers(column).unwrap_or_default();
                assert!(numbers.into_iter().flatten().all(f64::is_finite));
            }
            true
        });
    }
}

#[test]
fn wells_survive_mutation() {
    for sample in [wells::GEOEAS, "Title\nid,x,y,z,k\n\"a\",1,2,3,4\nMax,5,6,7,8.5\nc,-999,0,0,1\n"]
    {
        survives(sample, |path, variant| {
            let options = WellOptions::new().x((variant == 0).then_some("x"));
            let Ok(wells) = read_wells(path, &options) else { return false };
            assert!(wells.values().iter().all(|k| k.is_finite() && *k > 0.0));
            assert!(wells.points().as_flattened().iter().all(|x| x.is_finite()));
            true
        });
    }
}

#[test]
fn a_header_alone_reserves_no_memory() {
    for text in [
        "DIMENS\n500 500 500 /\nPERMX\n124999999*1 /\n",
        "DIMENS\n500 500 500 /\nZCORN\n1 /\n",
        "ncols 10000\nnrows 10000\ncellsize 1\n1\n",
        "500 500 500\n1\nk\n1\n",
    ] {
        let peak = peak_bytes(|| assert_refused(text, &plain(), &[]));
        assert!(peak < 1 << 20, "{peak} bytes for {text}");
    }
}
