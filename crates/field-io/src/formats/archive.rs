//! Zip archives: telling NumPy's `.npz` from a workbook, and taking arrays from it.

use std::io::{self, Cursor, Read, Seek, Write};

use zip::ZipArchive;

use super::columns::evident_columns;
use super::npy;
use crate::contents::{Array, Contents};
use crate::error::{Error, Locate, Result, list};
use crate::source::expansion_limit;
use crate::text::{find_name, logarithm_note};
use crate::{ErrorKind, ReadOptions};

pub(crate) trait Bytes: Read + Seek {}

impl<T: Read + Seek> Bytes for T {}

pub(crate) struct Archive<'a> {
    zip: ZipArchive<&'a mut dyn Bytes>,
    names: Vec<String>,
}

fn damaged(fault: impl ToString) -> Error {
    ErrorKind::Damaged { kind: "zip archive", fault: fault.to_string() }.into()
}

impl<'a> Archive<'a> {
    pub fn open(bytes: &'a mut dyn Bytes) -> Result<Self> {
        let zip = ZipArchive::new(bytes).map_err(damaged)?;
        let names = zip.file_names_raw().map(|name| String::from_utf8_lossy(name).into()).collect();
        Ok(Self { zip, names })
    }

    /// Refuses what is neither a workbook nor an archive of arrays.
    pub fn is_workbook(&self) -> Result<bool> {
        let has = |end: &str| self.names.iter().any(|name| name.to_lowercase().ends_with(end));
        let (kind, remedy) = match () {
            () if has("workbook.xml") => return Ok(true),
            () if has(".npy") => return Ok(false),
            () if has("workbook.bin") || has("content.xml") => {
                ("an .xlsb or OpenDocument file", "save the sheet as .xlsx or CSV")
            }
            () => ("a zip archive that is neither .npz nor .xlsx", "unpack it first"),
        };
        Err(ErrorKind::Foreign { kind, remedy }.into())
    }

    /// Unpacks an entry, and returns its length, which may be one past `most` if it is longer.
    pub fn unpack(&mut self, entry: usize, most: u64, out: &mut dyn Write) -> Result<u64> {
        let file = self.zip.by_index(entry).map_err(damaged)?;
        io::copy(&mut file.take(most.saturating_add(1)), out).map_err(damaged)
    }

    /// Checks that some entries of an archive of `stored` bytes expand within the limits.
    pub fn check_size(&mut self, entries: &[usize], stored: usize) -> Result<usize> {
        let (limit, mut total) = (expansion_limit(stored as u64), 0);
        for &entry in entries {
            total += self.unpack(entry, limit - total, &mut io::sink())?;
            if total > limit {
                let what = "bytes to which a zip archive of this size may expand";
                Err(ErrorKind::Limit { what, limit })?;
            }
        }
        Ok(total as usize)
    }

    pub fn entries(&self) -> Vec<usize> {
        (0..self.names.len()).collect()
    }

    /// The entry and name of the array that was asked for, or of one for each axis such as `kx`
    /// and `ky`, or of the evident one.
    pub fn choose(
        &self,
        options: &ReadOptions,
        notes: &mut Vec<String>,
    ) -> Result<Vec<(usize, String)>> {
        let arrays = self.names.iter().enumerate();
        let (entries, names): (Vec<_>, Vec<String>) =
            arrays.filter_map(|(at, name)| Some((at, name.strip_suffix(".npy")?.into()))).unzip();
        let chosen = match &options.variable {
            Some(name) => vec![find_name(&names, name)?],
            None => evident_columns(&names, &[], options)?,
        };
        let taken: Vec<_> = chosen.iter().map(|&index| &names[index]).collect();
        if options.variable.is_none() && taken.len() < names.len() {
            notes.push(format!("read as the permeability: {}, of {}", list(&taken), list(&names)));
        }
        notes.extend(
            logarithm_note(taken[0]).filter(|_| options.log.is_none() && !options.is_signed),
        );
        Ok(chosen.iter().map(|&index| (entries[index], names[index].clone())).collect())
    }
}

pub(super) fn parse_npz(bytes: &[u8], options: &ReadOptions) -> Result<Contents> {
    let (mut cursor, mut notes) = (Cursor::new(bytes), Vec::new());
    let mut archive = Archive::open(&mut cursor)?;
    let chosen = archive.choose(options, &mut notes)?;
    let entries: Vec<_> = chosen.iter().map(|&(entry, _)| entry).collect();
    options.check_memory(None, bytes.len() + 2 * archive.check_size(&entries, bytes.len())?)?;

    let mut read = |(entry, name): &(usize, String)| {
        let mut array = Vec::new();
        archive.unpack(*entry, u64::MAX, &mut array)?;
        npy::parse(&array, options).under_key(name)
    };
    let mut contents = read(&chosen[0])?;
    if chosen.len() > 1 && chosen.len() < contents.shape.dimension() {
        Err(ErrorKind::NeedsVariable(chosen.iter().map(|(_, name)| name.clone()).collect()))?;
    }
    for other in chosen.iter().take(contents.shape.dimension()).skip(1) {
        let Contents { shape, arrays, .. } = read(other)?;
        if shape != contents.shape || arrays.len() > 1 {
            let found = format!("{shape} cells in {} for {}", other.1, contents.shape);
            Err(ErrorKind::Expected { expected: "one shape for all axes", found })?;
        }
        contents.arrays.extend(arrays);
    }
    for (Array { name, .. }, (_, chosen)) in contents.arrays.iter_mut().zip(chosen) {
        name.get_or_insert(chosen);
    }
    contents.notes.append(&mut notes);
    Ok(contents)
}
