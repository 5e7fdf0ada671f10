//! Permeabilities from files, or from arrays in their place.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use permea_darcy::fv::Permeability;
use permea_darcy::grid::{Axis, Field, Grid};
use permea_field_io::{self as io, FieldFile, ReadOptions};

use crate::error::{Error, Result};

/// A file, or an array with the name of its key.
#[derive(Debug, Clone)]
pub enum Input {
    File(PathBuf),
    Array(String, Arc<Field>),
}

impl Input {
    pub fn read(&self, options: &ReadOptions) -> Result<FieldFile> {
        Ok(match self {
            Self::File(path) => io::read(path, options)?,
            Self::Array(name, values) => FieldFile::from_array(name, values, options)?,
        })
    }

    pub fn name(&self) -> &Path {
        match self {
            Self::File(path) => path,
            Self::Array(name, _) => name.as_ref(),
        }
    }
}

/// How to read a permeability.
pub struct FieldFiles {
    pub options: ReadOptions,
    /// Those along y and z, if they differ.
    pub others: [Option<Input>; 2],
    /// Whether the options take one layer, so that one for z has no use but does no harm.
    pub is_layer: bool,
}

/// What one or more files say.
pub struct Medium {
    pub permeability: Permeability,
    pub is_isotropic: bool,
    /// The file's own grid, or else the unit square or cube.
    pub grid: Grid,
    pub has_own_grid: bool,
    pub notes: Vec<String>,
}

impl FieldFiles {
    pub fn read(&self, input: &Input) -> Result<Medium> {
        self.complete(input.name(), input.read(&self.options)?)
    }

    /// The medium of a file that has been read from `path`, with the files for other axes.
    pub fn complete(&self, path: &Path, file: FieldFile) -> Result<Medium> {
        let noted = |path: &Path, file: &FieldFile| {
            file.notes()
                .iter()
                .map(|note| format!("{}: {note}", path.display()))
                .collect::<Vec<_>>()
        };
        let mut notes = noted(path, &file);
        let (shape, mut is_isotropic) = (file.shape(), file.is_isotropic());
        let has_own_grid = file.grid().is_some();
        let grid = file.grid().cloned().unwrap_or_else(|| Grid::unit(shape));
        let mut permeability = permeability_of(file);

        for (axis, other) in [Axis::Y, Axis::Z].into_iter().zip(&self.others) {
            let Some(other) = other else { continue };
            let (file, other) = (other.read(&self.options)?, other.name());
            notes.extend(noted(other, &file));
            let (name, first_name) = (other.display(), path.display());
            if file.shape() != shape {
                let fault =
                    format!("{name} has {} cells, but {first_name} has {shape}", file.shape());
                return Err(Error::unfit(other, fault));
            } else if axis.index() < shape.dimension() {
                permeability = permeability.along(axis, file.permeability(axis).clone());
                is_isotropic = false;
            } else if !self.is_layer {
                let fault = format!("{first_name} has {shape} cells, so it has no use for k{axis}");
                return Err(Error::unfit(other, fault));
            }
        }
        Ok(Medium { permeability, is_isotropic, grid, has_own_grid, notes })
    }
}

pub fn permeability_of(file: FieldFile) -> Permeability {
    let mut fields = Axis::ALL.into_iter().zip(file.into_fields());
    let first = Permeability::from(fields.next().expect("a file holds a field").1);
    fields.fold(first, |k, (axis, field)| k.along(axis, field))
}
