//! Small files in temporary folders.

use std::io::Write;
use std::path::PathBuf;

use permea_field_io::{FieldFile, ReadOptions, read};
use permea_grid::{Axis, Shape};
use tempfile::TempDir;

pub const ONE_TO_SIX: [f64; 6] = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0];

pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn put(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, bytes).unwrap();
        path
    }

    pub fn entries(&self) -> usize {
        self.0.path().read_dir().unwrap().count()
    }
}

pub fn plain() -> ReadOptions {
    ReadOptions::new()
}

pub fn shape(counts: &[usize]) -> Shape {
    Shape::new(counts).unwrap()
}

pub fn shaped(counts: &[usize]) -> ReadOptions {
    plain().shape(shape(counts))
}

/// Reads bytes from a file whose name says nothing of its format.
#[track_caller]
pub fn load(bytes: impl AsRef<[u8]>, options: &ReadOptions) -> FieldFile {
    match read(Folder::new().put("field.dat", bytes), options) {
        Ok(file) => file,
        Err(error) => panic!("{error}"),
    }
}

pub fn kx(file: &FieldFile) -> &[f64] {
    file.permeability(Axis::X).values()
}

#[track_caller]
pub fn assert_mentions(message: &str, parts: &[&str]) {
    for part in parts {
        assert!(message.contains(part), "`{part}` is not in: {message}");
    }
}

/// The bytes are refused, with a message that names the file and has all the `parts`.
#[track_caller]
pub fn assert_refused(bytes: impl AsRef<[u8]>, options: &ReadOptions, parts: &[&str]) {
    let error = read(Folder::new().put("field.dat", bytes), options).unwrap_err();
    assert_mentions(&error.to_string(), &[parts, &["field.dat"]].concat());
}

pub fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

/// A version 1 `.npy` file, put together without the crate's writer.
pub fn npy(descr: &str, is_fortran: bool, lengths: &str, data: &[u8]) -> Vec<u8> {
    let order = if is_fortran { "True" } else { "False" };
    let header =
        format!("{{'descr': '{descr}', 'fortran_order': {order}, 'shape': {lengths}, }}\n");
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data]
        .concat()
}

pub fn doubles(values: &[f64]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

/// The same text in the encodings and line ends that editors save, and gzipped.
pub fn savings(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    vec![
        text.into(),
        text.trim_end().into(),
        text.replace('\n', "\r").into(),
        text.replace('\n', "  \n\n").into(),
        text.to_uppercase().into(),
        text.to_lowercase().into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
        text.chars().map(|c| c as u8).chain([0x1a]).collect(),
        gzip(&marked),
        marked.into(),
    ]
}
