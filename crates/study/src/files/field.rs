//! Permeabilities from files, or from arrays in their place.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use permea_darcy::fv::Permeability;
use permea_darcy::grid::{Axis, Field, Grid};
use permea_field_io::{self as io, CoordinateSystem, ErrorKind, FieldFile, Format, ReadOptions};

use crate::error::{Error, Result};
use crate::machine;

/// A file, or an array or a text with a name for messages.
#[derive(Debug, Clone)]
pub enum Input {
    File(PathBuf),
    Array(String, Arc<Field>),
    Text(String, String),
}

impl Input {
    pub fn read(&self, options: &ReadOptions) -> Result<FieldFile> {
        match self {
            Self::File(path) => io::read(path, options),
            Self::Array(name, values) => FieldFile::from_array(name, values, options),
            Self::Text(name, text) => FieldFile::from_text(name, text, options),
        }
        .map_err(|error| self.explain(error))
    }

    /// The options with this as their mask.
    pub fn as_mask(&self, options: ReadOptions) -> Result<ReadOptions> {
        match self {
            Self::File(path) => options.mask(path),
            Self::Array(name, values) => options.mask_from_array(name, values),
            Self::Text(name, _) => {
                let file = self.read(&read_options().signed())?;
                options.mask_from_array(name, file.permeability(Axis::X))
            }
        }
        .map_err(|error| self.explain(error))
    }

    fn explain(&self, error: io::Error) -> Error {
        const REMEDY: &str = "use fewer cells or one `layer`, or raise PERMEA_MEMORY_GB";
        match error.kind() {
            ErrorKind::Memory { .. } => Error::unfit(self.name(), format!("{error}; {REMEDY}")),
            _ => error.into(),
        }
    }

    pub fn name(&self) -> &Path {
        match self {
            Self::File(path) => path,
            Self::Array(name, _) | Self::Text(name, _) => name.as_ref(),
        }
    }
}

/// The defaults, within the memory that this computer has for reading a field and solving on it.
pub fn read_options() -> ReadOptions {
    ReadOptions::new().memory(machine::memory(), machine::SOLVE_BYTES as usize)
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
    /// That of a deck's top, which the grid has at z = 0.
    pub depth: Option<f64>,
    pub is_deck: bool,
    pub coordinate_system: Option<CoordinateSystem>,
    pub notes: Vec<String>,
}

impl FieldFiles {
    pub fn read(&self, input: &Input) -> Result<Medium> {
        self.complete(input.name(), input.read(&self.options.clone().with_face_data())?)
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
        let (depth, coordinate_system) = (file.depth(), file.coordinate_system().cloned());

        let (is_deck, mut others) = (file.format() == Format::Eclipse, Vec::new());
        for (axis, input) in [Axis::Y, Axis::Z].into_iter().zip(&self.others) {
            let Some(input) = input else { continue };
            let (other, name) = (input.read(&self.options)?, input.name());
            notes.extend(noted(name, &other));
            let (first, found) = (path.display(), other.shape());
            if found != shape {
                let fault =
                    format!("{} has {found} cells, but {first} has {shape}", name.display());
                return Err(Error::unfit(name, fault));
            }
            let other = other.aligned_with(name, &file)?;
            if axis.index() < shape.dimension() {
                others.push((axis, other.permeability(axis).clone()));
                is_isotropic = false;
            } else if !self.is_layer {
                let fault = format!("{first} has {shape} cells, so it has no use for k{axis}");
                return Err(Error::unfit(name, fault));
            }
        }
        let permeability =
            others.into_iter().fold(permeability_of(file), |k, (axis, field)| k.along(axis, field));
        Ok(Medium {
            permeability,
            is_isotropic,
            grid,
            has_own_grid,
            depth,
            is_deck,
            coordinate_system,
            notes,
        })
    }
}

/// With a deck's factors on faces, and its uneven layers.
pub fn permeability_of(file: FieldFile) -> Permeability {
    let factors =
        Axis::ALL.map(|axis| file.face_factors(axis).map(|factors| (axis, factors.clone())));
    let thicknesses = file.thicknesses().cloned();
    let mut fields = Axis::ALL.into_iter().zip(file.into_fields());
    let first = Permeability::from(fields.next().expect("a file holds a field").1);
    let k = fields.fold(first, |k, (axis, field)| k.along(axis, field));
    let k =
        factors.into_iter().flatten().fold(k, |k, (axis, factors)| k.face_factors(axis, factors));
    thicknesses.into_iter().fold(k, Permeability::thicknesses)
}
