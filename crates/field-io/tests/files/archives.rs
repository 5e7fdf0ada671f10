//! Workbooks and NumPy archives.

use std::io::{Cursor, Write};

use permea_field_io::{DecimalMark, Stack, WellOptions, read_wells};
use permea_grid::Axis;
use zip::CompressionMethod;
use zip::write::{SimpleFileOptions, ZipWriter};

use crate::support::*;

pub fn zipped(entries: &[(impl AsRef<str>, Vec<u8>)]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let options = SimpleFileOptions::default().compression_method(CompressionMethod::Deflated);
    for (name, bytes) in entries {
        zip.start_file(name.as_ref(), options).unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// The XML of a sheet, from rows whose cells are parted by bars.
pub fn sheet(rows: &str) -> String {
    let row = |(row, cells): (usize, &str)| {
        let cell = |(text, column): (&str, char)| match text.parse::<f64>() {
            _ if text.is_empty() => String::new(),
            Ok(_) => format!(r#"<c r="{column}{row}"><v>{text}</v></c>"#),
            _ => format!(r#"<c r="{column}{row}" t="inlineStr"><is><t>{text}</t></is></c>"#),
        };
        format!("<row>{}</row>", cells.split('|').zip('A'..).map(cell).collect::<String>())
    };
    let rows: String = (1..).zip(rows.lines()).map(row).collect();
    format!("<worksheet><sheetData>{rows}</sheetData></worksheet>")
}

/// A workbook with these names and XML of sheets.
pub fn workbook(sheets: &[(&str, impl AsRef<[u8]>)]) -> Vec<u8> {
    let link = |id: &str, kind: &str, target: &str| {
        let kind =
            format!("http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}");
        format!(r#"<Relationship Id="{id}" Type="{kind}" Target="{target}"/>"#)
    };
    let links = |links: String| format!("<Relationships>{links}</Relationships>").into_bytes();
    let (mut entries, mut list, mut targets) = (Vec::new(), String::new(), String::new());
    for (name, xml) in sheets {
        list += &format!(r#"<sheet name="{name}" r:id="{name}"/>"#);
        targets += &link(name, "worksheet", &format!("worksheets/{name}.xml"));
        entries.push((format!("xl/worksheets/{name}.xml"), xml.as_ref().to_vec()));
    }
    let book = format!("<workbook><sheets>{list}</sheets></workbook>").into_bytes();
    entries.push(("_rels/.rels".into(), links(link("book", "officeDocument", "xl/workbook.xml"))));
    entries.push(("xl/workbook.xml".into(), book));
    entries.push(("xl/_rels/workbook.xml.rels".into(), links(targets)));
    zipped(&entries)
}

#[test]
fn a_sheet_is_read_as_its_text_would_be() {
    let bytes = workbook(&[("k", sheet("Site, 2024\n\n|1.234|2|3e-15\n|4|5|6"))]);
    for options in [plain(), plain().decimal(DecimalMark::Comma)] {
        let file = load(&bytes, &options);
        assert_eq!(
            (file.shape(), kx(&file)),
            (shape(&[3, 2]), &[1.234, 2., 3e-15, 4., 5., 6.][..])
        );
    }
    let table = workbook(&[("k", sheet("x|y|Perm, mD\n1|1|1\n2|1|2\n1|2|3\n2|2|4,5"))]);
    assert_eq!(kx(&load(table, &plain())), [1.0, 2.0, 3.0, 4.5]);
    assert_refused(workbook(&[("k", sheet("1|2\n\n3|4"))]), &plain(), &["line 2", "`nodata`"]);
    assert_refused(workbook(&[("k", sheet("1|2\n3|x"))]), &plain(), &["line 2", "`x`"]);
}

#[test]
fn the_sheet_with_a_table_is_found_or_named() {
    let sheets = [
        ("Notes", sheet("Survey|2024")),
        ("Wells", sheet("Well|x|y|k\nA|1.5|2|3\nB|4|5|0.001")),
        ("Old", sheet("x|y|k\n1|1|&lt;0.01\n2|2|7")),
    ];
    let folder = Folder::new();
    let path = folder.put("wells.xlsx", workbook(&sheets));
    let wells = read_wells(&path, &WellOptions::new()).unwrap();
    assert_eq!((wells.values(), wells.lines()), (&[3.0, 0.001][..], &[2, 3][..]));
    assert_mentions(&wells.notes()[0], &["`Wells`", "`sheet`"]);
    let error = |name| read_wells(&path, &WellOptions::new().sheet(name)).unwrap_err().to_string();
    assert_mentions(&error("old"), &["line 2", "`<0.01`", "half the limit"]);
    assert_mentions(&error("New"), &["Notes, Wells, Old"]);
}

#[test]
fn a_cell_far_away_or_a_zip_bomb_is_refused() {
    let far = sheet("1|2\n3|4").replace(r#"r="B2""#, r#"r="XFD1048576""#);
    assert_refused(workbook(&[("k", far)]), &plain(), &["far away"]);
    let array = npy("|u1", false, "(1,)", &vec![0; 1 << 28]);
    assert_refused(zipped(&[("k.npy", array)]), &plain(), &["limit of 268435456"]);
}

pub fn npz(names: &[&str], lengths: &str) -> Vec<u8> {
    let entry = |(name, factor): (&&str, u8)| {
        let values = [1, 2, 3, 4, 5, 6].map(|value| value * factor);
        (format!("{name}.npy"), npy("|u1", false, lengths, &values))
    };
    zipped(&names.iter().zip(1..).map(entry).collect::<Vec<_>>())
}

#[test]
fn an_archive_gives_its_evident_array_or_asks() {
    let archive = |names| npz(names, "(2, 3)");
    assert_eq!(kx(&load(archive(&["arr_0"]), &plain())), ONE_TO_SIX);
    assert_eq!(kx(&load(archive(&["poro", "perm"]), &plain()))[0], 2.0);
    assert_eq!(load(archive(&["ky", "kx"]), &plain()).permeability(Axis::Y).values(), ONE_TO_SIX);
    assert_refused(archive(&["a", "b"]), &plain(), &["a, b", "`variable`"]);
    assert_eq!(kx(&load(archive(&["a", "b"]), &plain().variable("b")))[5], 12.0);
    assert_refused(zipped(&[("k.txt", b"1 2".to_vec())]), &plain(), &["unpack"]);

    let folder = Folder::new();
    let path = folder.put("stack.npz", npz(&["a", "b"], "(3, 1, 2)"));
    let stack = Stack::open(path, &plain().variable("b")).unwrap();
    assert_eq!((stack.realisations(), kx(&stack.member(2).unwrap())), (3, &[10.0, 12.0][..]));
}
