//! Many realisations in one array or in a folder.

use std::path::PathBuf;

use permea_field_io::{Stack, StackWriter};
use permea_grid::Field;

use crate::mutation::peak_bytes;
use crate::support::*;

fn values(path: PathBuf) -> Result<Vec<Vec<f64>>, String> {
    let stack = Stack::open(path, &plain()).map_err(|error| error.to_string())?;
    stack.map(|file| file.map(|file| kx(&file).to_vec()).map_err(|e| e.to_string())).collect()
}

#[test]
fn a_stack_is_written_and_read_in_memory_that_does_not_grow() {
    let (folder, cells) = (Folder::new(), shape(&[8, 4]));
    let field = |index: usize| Field::from_fn(cells, |[i, j, _]| (1 + index + 7 * i + j) as f64);
    let peak = |count: usize| {
        peak_bytes(|| {
            let mut writer = StackWriter::create(folder.path("k.npy"), cells, count).unwrap();
            (0..count).for_each(|index| writer.push(&field(index)).unwrap());
            writer.finish().unwrap();
            let stack = Stack::open(folder.path("k.npy"), &plain()).unwrap();
            assert_eq!((stack.realisations(), stack.shape()), (count, cells));
            assert!(
                stack.map(|file| file.unwrap().into_fields().remove(0)).eq((0..count).map(field))
            );
        })
    };
    // A thousand more realisations would take 256,000 bytes to hold.
    assert!(peak(1003) < peak(3) + 1000);
}

#[test]
fn every_storage_of_a_stack_gives_the_same_realisations() {
    let folder = Folder::new();
    let c_order = npy("|u1", false, "(3, 2, 2)", &[1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]);
    let fortran = npy("|u1", true, "(3, 2, 2)", &[1, 5, 9, 3, 7, 11, 2, 6, 10, 4, 8, 12]);
    folder.put("many/k10.csv", "9,10\n11,12");
    folder.put("many/k2.gz", gzip("5 6\n7 8"));
    folder.put("many/k1.txt", "1 2\n3 4");
    folder.put("many/README.txt", "not a field");
    let expected = [[1.0, 2.0, 3.0, 4.0], [5.0, 6.0, 7.0, 8.0], [9.0, 10.0, 11.0, 12.0]];
    let files = [("c", c_order.clone()), ("fortran", fortran), ("gzipped", gzip(c_order))];
    for path in
        files.map(|(name, bytes)| folder.put(name, bytes)).into_iter().chain([folder.path("many")])
    {
        let stack = Stack::open(&path, &plain()).unwrap();
        let ask = |order: [usize; 5]| {
            order.iter().for_each(|&i| assert_eq!(kx(&stack.member(i).unwrap()), expected[i]));
        };
        std::thread::scope(|scope| {
            scope.spawn(|| ask([2, 1, 0, 2, 1]));
            ask([1, 1, 2, 0, 2]);
        });
        assert_eq!(values(path).unwrap(), expected);
    }
}

#[test]
fn realisations_are_found_in_subfolders_by_a_pattern_or_in_a_gslib_file() {
    let folder = Folder::new();
    for (run, value) in [(1, 1), (10, 5), (2, 3)] {
        let deck = format!("DIMENS\n2 1 1 /\nPERMX\n{value} {} /", value + 1);
        folder.put(&format!("[runs]/r{run}/iter-0/PERM.INC"), deck);
    }
    folder.put("[runs]/r3/README", "failed");
    folder.put("rows", "SGSIM\n1 2 1 1\nk\n1\n2\n3\n4\n5\n6\n");
    folder.put("columns", "k (2x1x1)\n3\nk__real0\nk__real1\nk__real2\n1 3 5\n2 4 6\n");
    for name in ["[runs]", "[runs]/*/iter-0/PERM.INC", "[runs]/r*", "rows", "columns"] {
        assert_eq!(values(folder.path(name)).unwrap(), [[1., 2.], [3., 4.], [5., 6.]], "{name}");
    }
    for name in ["[runs]", "[runs]/*/iter-0/PERM.INC"] {
        assert_mentions(&Stack::open(folder.path(name), &plain()).unwrap().notes()[0], &["r3"]);
    }
    let error = permea_field_io::read(folder.path("rows"), &plain()).unwrap_err();
    assert_mentions(&error.to_string(), &["3 realisations"]);
    folder.put("[runs]/r2/PORO.INC", "");
    assert_mentions(&values(folder.path("[runs]")).unwrap_err(), &["PORO.INC", "pattern"]);
    assert_mentions(&values(folder.path("[runs]/*/absent")).unwrap_err(), &["no realisation"]);
}

#[test]
fn a_fortran_stack_larger_than_one_block_is_read_in_order() {
    let (count, cells) = (70, 1 << 16);
    let stored: Vec<_> = (0..count * cells).map(|index| index as f64).collect();
    let bytes = npy("<f8", true, &format!("({count}, {cells})"), &doubles(&stored));
    let folder = Folder::new();
    let mut stack = Stack::open(folder.put("k.npy", bytes), &plain()).unwrap();
    for index in 0..count {
        assert!(
            kx(&stack.next().unwrap().unwrap()).iter().eq(stored[index..].iter().step_by(count))
        );
    }
    for index in [3, 69, 0, 64, 63] {
        assert!(kx(&stack.member(index).unwrap()).iter().eq(stored[index..].iter().step_by(count)));
    }
}

#[test]
fn a_faulty_realisation_is_named_and_never_dropped() {
    let folder = Folder::new();
    let negative = npy("|i1", false, "(2, 1, 2)", &[1, 2, 3, 255]);
    let error = values(folder.put("a", negative)).unwrap_err();
    assert_mentions(&error, &["realisation 1", "(x 1, y 0)"]);
    let short = npy("|i1", false, "(3, 1, 2)", &[1, 2, 3, 4]);
    assert_mentions(&values(folder.put("b", &short)).unwrap_err(), &["2 of 3"]);
    assert_mentions(&values(folder.put("c", gzip(short))).unwrap_err(), &["realisation 2"]);
    folder.put("many/1", "1 2");
    folder.put("many/2", "1 2 3");
    assert_mentions(&values(folder.path("many")).unwrap_err(), &["3×1", "2×1"]);
}

#[test]
fn an_unfinished_stack_leaves_no_file() {
    let folder = Folder::new();
    let mut writer = StackWriter::create(folder.path("k.npy"), shape(&[2]), 2).unwrap();
    writer.push(&Field::zeros(shape(&[2]))).unwrap();
    drop(writer);
    assert_eq!(folder.entries(), 0);
}
