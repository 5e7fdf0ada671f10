//! Realisations that follow one another in a GSLIB file, or are the bands of a GeoTIFF. The file is
//! parsed once, and its values wait in a temporary file.

use std::io::{BufWriter, Write};
use std::sync::{Mutex, PoisonError};

use super::seekable::Seekable;
use crate::contents::Contents;
use crate::error::Result;
use crate::{FieldFile, Format, ReadOptions};

pub(super) struct Bundle {
    format: Format,
    /// What the realisations share: the contents without their values.
    frame: Contents,
    /// For each realisation, its arrays and then a byte for each cell that says if it is active.
    data: Mutex<Seekable>,
}

impl Bundle {
    pub fn new(format: Format, mut frame: Contents) -> Result<Self> {
        let (cells, active) = (frame.shape.len(), frame.active.take());
        let mut file = BufWriter::new(tempfile::tempfile()?);
        for part in (0..frame.members).map(|member| member * cells..(member + 1) * cells) {
            for value in frame.arrays.iter().flat_map(|array| &array.values[part.clone()]) {
                file.write_all(&value.to_ne_bytes())?;
            }
            for cell in part {
                file.write_all(&[active.as_ref().is_none_or(|active| active[cell]).into()])?;
            }
        }
        frame.arrays.iter_mut().for_each(|array| array.values = Vec::new());
        let file = file.into_inner().map_err(std::io::Error::from)?;
        Ok(Self { format, frame, data: Mutex::new(Seekable::File { file, start: 0 }) })
    }

    pub fn count(&self) -> usize {
        self.frame.members
    }

    pub fn read(&self, index: usize, options: &ReadOptions) -> Result<FieldFile> {
        let cells = self.frame.shape.len();
        let length = ((8 * self.frame.arrays.len() + 1) * cells) as u64;
        let mut data = self.data.lock().unwrap_or_else(PoisonError::into_inner);
        let bytes = data.read(index as u64 * length, length)?;
        drop(data);
        let (values, flags) = bytes.split_at(bytes.len().saturating_sub(cells));
        let active = Some(flags.iter().map(|&flag| flag != 0).collect());
        let mut contents = Contents { members: 1, active, ..self.frame.clone() };
        for (array, bytes) in contents.arrays.iter_mut().zip(values.chunks(8 * cells)) {
            array.values =
                bytes.as_chunks().0.iter().map(|&item| f64::from_ne_bytes(item)).collect();
        }
        FieldFile::new(self.format, contents, options)
    }
}
