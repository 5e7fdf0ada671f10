//! Kinds of file that are recognised only to be refused by name.

use crate::ErrorKind;
use crate::error::Result;
use crate::text::{decode_text, header_words, number};

const EXPORT: &str = "export the values as GeoTIFF, ESRI ASCII, .npy or CSV";
const TRANSLATE: &str = "convert it to GeoTIFF, as `gdal_translate` does";
const UNPACK: &str = "unpack it first; of compressed files only gzip is read";
const SAVE: &str = "save the sheet as .xlsx or CSV";
const MODFLOW: &str = "its factors, layers and inactive cells need the whole model, so load that \
    with FloPy, save the array with `numpy.save`, and read that with the `north_first` option";

pub(crate) fn refuse_binary(head: &[u8]) -> Result<()> {
    let starts = |signatures: &[&[u8]]| signatures.iter().any(|start| head.starts_with(start));
    let (kind, remedy) = match head {
        [0xd0, 0xcf, 0x11, 0xe0, ..] => ("an old or encrypted Excel workbook", SAVE),
        [0x89, b'H', b'D', b'F', ..] | [b'C', b'D', b'F', 1..=5, ..] => ("HDF5 or NetCDF", EXPORT),
        [0x1f, 0x8b, ..] | [0xfd, b'7', b'z', ..] | [0x28, 0xb5, 0x2f, 0xfd, ..] => {
            ("compressed data", UNPACK)
        }
        [b'B', b'Z', b'h', b'1'..=b'9', b'1', ..] => ("compressed data", UNPACK),
        _ if starts(&[b"# vtk DataFile", b"<VTKFile"]) => {
            ("a VTK file, which is written but not read", EXPORT)
        }
        _ if starts(&[b"DSBB", b"DSRB"]) => ("a binary Surfer grid", TRANSLATE),
        _ if starts(&[b"EHFA_HEADER"]) => ("an Erdas Imagine raster", TRANSLATE),
        _ if starts(&[b"SQLite format"]) => ("a GeoPackage or other database", EXPORT),
        _ if starts(&[b"roff-"]) => ("a ROFF file of RMS", "export it as GRDECL"),
        [0, 0, 0, 16, b'A'..=b'Z', ..] => ("a binary file of Eclipse", "export it as GRDECL"),
        _ if decode_text(head).contains('\0') => ("binary data of an unknown kind", EXPORT),
        _ => return Ok(()),
    };
    Err(ErrorKind::Foreign { kind, remedy }.into())
}

/// Refuses text whose numbers would pass for a matrix, though its other lines change their meaning.
pub(super) fn refuse_text(text: &str) -> Result<()> {
    let lines = text.lines().map(str::trim).filter(|line| !line.is_empty());
    for (index, line) in lines.enumerate() {
        // Far down, only a line with a word or a Fortran format is worth a look.
        if index >= 8 && !line.starts_with(|c: char| c.is_ascii_alphabetic() || "@#".contains(c)) {
            continue;
        }
        let line = line[..line.floor_char_boundary(200)].to_ascii_uppercase();
        let words: Vec<_> = header_words(&line).flat_map(|word| word.split(',')).collect();
        if let Some((kind, remedy)) = kind_of(index, &line, &words) {
            return Err(ErrorKind::Foreign { kind, remedy }.into());
        }
    }
    Ok(())
}

fn kind_of(index: usize, line: &str, words: &[&str]) -> Option<(&'static str, &'static str)> {
    const BLOCKS: [&str; 5] = ["OPTIONS", "GRIDDATA", "DIMENSIONS", "PACKAGES", "PERIOD"];
    let is_number = |word: &&str| number::plain(word).is_some();
    let is_modflow = match words {
        ["BEGIN", block, ..] => BLOCKS.contains(block),
        ["INTERNAL"] | ["INTERNAL", "FACTOR" | "IPRN", ..] | ["OPEN/CLOSE", _, ..] => true,
        ["INTERNAL" | "EXTERNAL" | "CONSTANT", next, ..] => is_number(next) || has_format(line),
        // The fixed form of an array's control line: `11 0.01(10E12.4) -1`.
        [unit, ..] => is_number(unit) && has_format(line),
        [] => false,
    };
    Some(match words {
        _ if is_modflow => ("an input file of MODFLOW", MODFLOW),
        _ if line.starts_with('@') && words.iter().any(|word| word.trim() == "GRID") => {
            ("a ZMap grid", TRANSLATE)
        }
        ["#POINTS" | "#ROWS"] => ("a GXF grid", TRANSLATE),
        ["FSASCI", ..] => ("a CPS-3 grid", EXPORT),
        ["-996", _, _, _] if index == 0 => ("an Irap grid", EXPORT),
        ["ENVI"] if index == 0 => ("the header of an ENVI raster", TRANSLATE),
        _ => return None,
    })
}

/// Whether a line has a Fortran format such as `(10E12.4)`, or MODFLOW's `(FREE)`.
fn has_format(line: &str) -> bool {
    let Some((format, _)) = line.split_once('(').and_then(|(_, rest)| rest.split_once(')')) else {
        return false;
    };
    let is_descriptor = |pair: &[u8]| b"EFGIS".contains(&pair[0]) && pair[1].is_ascii_digit();
    let is_plain =
        format.bytes().all(|byte| byte.is_ascii_digit() || b"EFGIPSX.,(".contains(&byte));
    matches!(format, "FREE" | "BINARY")
        || (is_plain && format.as_bytes().windows(2).any(is_descriptor))
}
