//! Writing fields, in the format that the extension names.

mod geotiff;
mod npy;
mod stack;
mod text;
mod vtk;

use std::path::Path;

use permea_grid::{Axis, Field, Grid};

pub use self::stack::StackWriter;
use crate::error::{Error, Locate};
use crate::{AtomicFile, CoordinateSystem, ErrorKind};

/// A named scalar or vector field to [`write()`], with its values at the cell centres.
#[derive(Debug, Clone, Copy)]
pub struct Variable<'a> {
    name: &'a str,
    components: &'a [Field],
    is_vector: bool,
}

impl<'a> Variable<'a> {
    /// One value per cell.
    pub fn scalar(name: &'a str, field: &'a Field) -> Self {
        Self { name, components: std::slice::from_ref(field), is_vector: false }
    }

    /// One component per axis, x first.
    pub fn vector(name: &'a str, components: &'a [Field]) -> Self {
        Self { name, components, is_vector: true }
    }

    /// The name of a scalar, or `name_x` and so on for a vector.
    fn component_names(&self) -> Vec<String> {
        let axes = Axis::ALL.iter().take(self.components.len());
        match self.is_vector {
            true => axes.map(|axis| format!("{}_{axis}", self.name)).collect(),
            false => vec![self.name.into()],
        }
    }

    /// `width` values for each cell in turn, with zeros for the components that it lacks.
    fn interleaved(&self, width: usize) -> impl Iterator<Item = f64> {
        let value =
            |cell, axis| self.components.get(axis).map_or(0.0, |c: &Field| c.values()[cell]);
        let cells = 0..self.components[0].shape().len();
        cells.flat_map(move |cell| (0..width).map(move |axis| value(cell, axis)))
    }
}

/// A format that [`write()`] produces.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum OutputFormat {
    /// `.npy`: one variable, indexed `[y, x]` or `[z, y, x]`; a vector has a last axis more.
    Npy,
    /// `.csv`: a matrix with one row per y for one scalar on a plane; otherwise a table with one
    /// row per cell, and its centre in the first columns.
    Csv,
    /// `.asc`: one variable on a plane of even cells. A vector takes a file per component, with
    /// `_x` or `_y` added to the name.
    Esri,
    /// `.vtk`: a rectilinear grid in the legacy format.
    Vtk,
    /// `.vtr`: a rectilinear grid in the XML format.
    VtkRectilinear,
    /// `.vti`: an image in the XML format, for even cells.
    VtkImage,
    /// `.tif`: a band for each scalar or component, on a plane of even cells.
    GeoTiff,
}

impl OutputFormat {
    /// The format that the extension of `path` names. Call this before a long computation.
    ///
    /// # Errors
    /// If the extension is unknown, or the format cannot describe `grid`.
    pub fn for_grid(path: impl AsRef<Path>, grid: &Grid) -> Result<Self, Error> {
        let path = path.as_ref();
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let is_even_plane = grid.is_even() && grid.shape().count(Axis::Z) == 1;
        let fault = match extension.as_str() {
            "npy" => return Ok(Self::Npy),
            "csv" => return Ok(Self::Csv),
            "asc" if is_even_plane => return Ok(Self::Esri),
            "tif" | "tiff" if is_even_plane => return Ok(Self::GeoTiff),
            "vtk" => return Ok(Self::Vtk),
            "vtr" => return Ok(Self::VtkRectilinear),
            "vti" if grid.is_even() => return Ok(Self::VtkImage),
            "asc" => "an ESRI grid holds one layer of even cells; write .vtk, .csv or .npy",
            "tif" | "tiff" => "a GeoTIFF holds one layer of even cells; write .vtk, .csv or .npy",
            "vti" => "a VTK image has even cells; write .vtr or .vtk",
            _ => "the extension must be .npy, .csv, .asc, .tif, .vtk, .vtr or .vti",
        };
        Err(Error::from(ErrorKind::Unwritable(fault)).in_file(path))
    }

    /// Whether one file can hold several variables.
    pub fn holds_many(self) -> bool {
        !matches!(self, Self::Npy | Self::Esri)
    }
}

/// Writes variables on `grid` in the [`OutputFormat`] of `path`, through an [`AtomicFile`].
/// Every value reads back exactly. NaN is NODATA in a raster, and NaN elsewhere.
///
/// # Errors
/// If the format is unknown or cannot hold the variables, or the file cannot be written.
///
/// # Panics
/// If there is no variable, a field's shape is not the grid's, or a vector does not have one
/// component per axis.
pub fn write(path: impl AsRef<Path>, grid: &Grid, variables: &[Variable]) -> Result<(), Error> {
    write_on_map(path, grid, None, variables)
}

/// As [`write()`], and a GeoTIFF names the coordinate system, so that a GIS can place it.
///
/// # Errors
/// As [`write()`].
///
/// # Panics
/// As [`write()`].
pub fn write_on_map(
    path: impl AsRef<Path>,
    grid: &Grid,
    system: Option<&CoordinateSystem>,
    variables: &[Variable],
) -> Result<(), Error> {
    write_to(path.as_ref(), grid, system, variables).in_file(path.as_ref())
}

fn write_to(
    path: &Path,
    grid: &Grid,
    system: Option<&CoordinateSystem>,
    variables: &[Variable],
) -> Result<(), Error> {
    let first = variables.first().expect("something to write");
    for Variable { name, components, is_vector } in variables {
        assert!(!is_vector || components.len() == grid.shape().dimension(), "components of {name}");
        assert!(components.iter().all(|field| field.shape() == grid.shape()), "shape of {name}");
    }
    let format = OutputFormat::for_grid(path, grid)?;
    if variables.len() > 1 && !format.holds_many() {
        Err(ErrorKind::Unwritable("this format holds one variable; write .vtk or .csv"))?;
    }
    if format == OutputFormat::Esri && first.is_vector {
        return write_esri_components(path, grid, first.components);
    }
    let mut file = AtomicFile::create(path)?;
    match format {
        OutputFormat::Npy => npy::write(&mut file, first),
        OutputFormat::Csv => text::write_csv(&mut file, grid, variables),
        OutputFormat::Esri => text::write_esri(&mut file, grid, &first.components[0]),
        OutputFormat::Vtk => vtk::write_legacy(&mut file, grid, variables),
        OutputFormat::VtkRectilinear => vtk::write_xml(&mut file, grid, variables, false),
        OutputFormat::VtkImage => vtk::write_xml(&mut file, grid, variables, true),
        OutputFormat::GeoTiff => Ok(geotiff::write(&mut file, grid, system, variables)?),
    }?;
    file.commit()
}

/// No component takes its name until all are written.
fn write_esri_components(path: &Path, grid: &Grid, components: &[Field]) -> Result<(), Error> {
    let mut files = Vec::new();
    for (axis, field) in Axis::ALL.iter().zip(components) {
        let mut name = path.file_stem().unwrap_or_default().to_owned();
        name.push(format!("_{axis}.asc"));
        let mut file = AtomicFile::create(path.with_file_name(name))?;
        text::write_esri(&mut file, grid, field)?;
        files.push(file);
    }
    files.into_iter().try_for_each(AtomicFile::commit)
}
