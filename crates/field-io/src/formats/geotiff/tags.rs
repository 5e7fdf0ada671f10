//! The directories of a TIFF file, each of which describes one image.

use std::collections::HashMap;
use std::io::Cursor;
use std::ops::RangeInclusive;

use tiff::decoder::Decoder;
use tiff::decoder::ifd::Value;
use tiff::tags::Tag;

use crate::ErrorKind;
use crate::error::{Error, Result};

/// Overviews and masks come to a few dozen images.
const MAX_IMAGES: usize = 64;

/// GDAL's XML with the scale, offset and name of each band.
pub(crate) const GDAL_METADATA: u16 = 42112;

/// The tags that are read: the layout of the image, and its place on the map.
const WANTED: [RangeInclusive<u16>; 9] = [
    254..=262,
    273..=284,
    317..=325,
    338..=339,
    33550..=33550,
    33922..=33922,
    34264..=34264,
    34735..=34737,
    GDAL_METADATA..=42113,
];

pub(super) struct Directory {
    values: HashMap<u16, Value>,
    pub is_big_endian: bool,
}

pub(super) fn damaged(fault: impl ToString) -> Error {
    ErrorKind::Damaged { kind: "TIFF file", fault: fault.to_string() }.into()
}

/// The directories in the order of the file; at least one.
pub(super) fn directories(bytes: &[u8]) -> Result<Vec<Directory>> {
    let mut decoder = Decoder::new(Cursor::new(bytes)).map_err(damaged)?;
    let is_wanted = |tag| WANTED.iter().any(|tags| tags.contains(&tag));
    let (mut all, mut next, mut total) = (Vec::new(), decoder.ifd_pointer(), 0u64);
    while let Some(pointer) = next.filter(|_| all.len() < MAX_IMAGES) {
        let directory = decoder.read_directory(pointer).map_err(damaged)?;
        let mut reader = decoder.read_directory_tags(&directory);
        let mut values = HashMap::new();
        for (tag, entry) in directory.iter().filter(|(tag, _)| is_wanted(tag.to_u16())) {
            total = total.saturating_add(entry.count());
            if total > bytes.len() as u64 {
                return Err(damaged("its tags have more values than it has bytes"));
            }
            values.insert(tag.to_u16(), reader.get_tag(tag).map_err(damaged)?);
        }
        all.push(Directory { values, is_big_endian: bytes[0] == b'M' });
        next = directory.next();
    }
    if all.is_empty() { Err(damaged("it has no image")) } else { Ok(all) }
}

impl Directory {
    fn value(&self, tag: Tag) -> Option<Value> {
        self.values.get(&tag.to_u16()).cloned()
    }

    /// None if the tag is absent.
    pub fn counts(&self, tag: Tag) -> Result<Vec<u64>> {
        let items = match self.value(tag) {
            Some(Value::List(items)) => items,
            item => Vec::from_iter(item),
        };
        items.into_iter().map(|item| item.into_u64().map_err(damaged)).collect()
    }

    /// The first of the tag's counts, within 32 bits.
    pub fn count(&self, tag: Tag, default: usize) -> Result<usize> {
        let first = self.counts(tag)?.first().map(|&count| count.min(u32::MAX.into()) as usize);
        Ok(first.unwrap_or(default))
    }

    pub fn reals(&self, tag: Tag) -> Result<Vec<f64>> {
        self.value(tag).map_or(Ok(Vec::new()), Value::into_f64_vec).map_err(damaged)
    }

    pub fn text(&self, tag: Tag) -> Result<String> {
        self.value(tag).map_or(Ok(String::new()), Value::into_string).map_err(damaged)
    }

    /// Bit 0 marks an overview, and bit 2 a mask.
    fn kind(&self) -> usize {
        self.count(Tag::NewSubfileType, 0).unwrap_or(0) & 0b101
    }

    pub fn is_mask(&self) -> bool {
        self.kind() == 0b100
    }

    pub fn is_page(&self) -> bool {
        self.kind() == 0
    }
}
