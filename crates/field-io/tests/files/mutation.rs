//! Any bytes give a result or an error: never a panic, a hang or a huge allocation.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::path::Path;

use permea_field_io::{DecimalMark, Format, Stack, WellOptions, read, read_wells};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{RngSeed, TestRunner};

use crate::support::*;
use crate::{decks, rasters, wells};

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
fn edit() -> impl Strategy<Value = (Index, usize, Vec<u8>)> {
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
    let config = ProptestConfig {
        rng_seed: RngSeed::Fixed(3),
        failure_persistence: None,
        cases: ProptestConfig::default().cases * 8,
        ..ProptestConfig::default()
    };
    let (folder, cases, accepted) = (Folder::new(), config.cases, Cell::new(0));
    let mutants = (prop::collection::vec(edit(), 0..4), 0..8usize);
    let outcome = TestRunner::new(config).run(&mutants, |(edits, variant)| {
        let mut bytes = sample.as_ref().to_vec();
        for (place, cut, piece) in edits {
            let start = place.index(bytes.len() + 1);
            bytes.splice(start..bytes.len().min(start + cut), piece);
        }
        let path = folder.put("mutant", &bytes);
        let peak = peak_bytes(|| accepted.update(|n| n + u32::from(is_accepted(&path, variant))));
        // A new file is quicker to make than an old one is to truncate.
        std::fs::remove_file(path).unwrap();
        prop_assert!(peak < 1 << 20, "{peak} bytes for {}", bytes.escape_ascii());
        Ok(())
    });
    outcome.unwrap();
    assert!((cases / 20..cases).contains(&accepted.get()), "{} accepted", accepted.get());
}

fn field_survives(sample: impl AsRef<[u8]>, format: Format) {
    survives(sample, |path, variant| {
        let options = match variant {
            0 => plain().format(format),
            1 => shaped(&[3, 2]).transpose(true),
            2 => plain().nodata(f64::NAN).layer(1),
            3 => plain().decimal(DecimalMark::Comma),
            4 => plain().variable("k"),
            _ => plain(),
        };
        let Ok(file) = read(path, &options) else { return false };
        assert!(file.grid().is_none_or(|grid| grid.shape() == file.shape()));
        for axis in file.shape().axes() {
            assert!(file.permeability(axis).values().iter().all(|k| k.is_finite() && *k >= 0.0));
        }
        true
    });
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
fn esri_survives_mutation() {
    field_survives(rasters::ESRI, Format::Esri);
}

#[test]
fn gslib_survives_mutation() {
    field_survives("2 1 1\n2\nkx\nky\n1 2\n3 4\n", Format::Gslib);
    field_survives("title\ngrid\n2 1\n0 0\n1 1\n1\nk\n1\n2\n", Format::Gslib);
}

#[test]
fn decks_survive_mutation() {
    field_survives(decks::FULL, Format::Eclipse);
    field_survives(decks::CORNER_POINT, Format::Eclipse);
}

#[test]
fn wells_survive_mutation() {
    for sample in [wells::GEOEAS, "Title\nid,x,y,z,k\n\"a\",1,2,3,4\nb,5,6,7,8.5\n"] {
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
