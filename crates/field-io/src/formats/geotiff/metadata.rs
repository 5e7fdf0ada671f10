//! What GeoTIFF's and GDAL's tags, and the files beside a raster, say of its cells and values.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use permea_grid::Grid;
use tiff::tags::Tag;

use super::tags::{Directory, GDAL_METADATA, damaged};
use crate::contents::Contents;
use crate::error::{Error, Locate, Result};
use crate::text::number;
use crate::{CoordinateSystem, ErrorKind, read_text};

pub(super) struct Metadata {
    pub nodata: Option<f64>,
    /// GDAL's items by their role and band.
    items: HashMap<(String, usize), String>,
}

/// The file whose name is that of the raster and an ending, if there is one.
pub(super) fn sidecar(raster: &Path, ending: &str) -> Option<PathBuf> {
    let mut name = raster.as_os_str().to_owned();
    name.push(ending);
    Some(PathBuf::from(name)).filter(|path| path.is_file())
}

/// The attributes and text of each element of that name. GDAL writes XML plainly enough for this.
fn elements<'a>(xml: &'a str, name: &'a str) -> impl Iterator<Item = (&'a str, &'a str)> {
    let starts = xml.split('<').filter_map(move |tag| tag.strip_prefix(name)?.split_once('>'));
    starts.filter(|(attributes, _)| attributes.is_empty() || attributes.starts_with(' '))
}

fn attribute<'a>(attributes: &'a str, name: &str) -> Option<&'a str> {
    attributes.split_once(&format!(" {name}=\""))?.1.split('"').next()
}

impl Metadata {
    pub fn new(raster: &Path, tags: &Directory) -> Result<Self> {
        let xml = tags.text(Tag::from_u16_exhaustive(GDAL_METADATA))?;
        let item = |(attributes, text): (&str, &str)| {
            let band = attribute(attributes, "sample")?.parse().ok()?;
            Some(((attribute(attributes, "role")?.into(), band), text.trim().into()))
        };
        let items = elements(&xml, "Item").filter_map(item).collect();
        let mut nodata = tags.text(Tag::GdalNodata)?;
        if let Some(path) = sidecar(raster, ".aux.xml") {
            let xml = read_text(&path)?;
            let has = |name| elements(&xml, name).next().is_some();
            if has("Scale") || has("Offset") || has("GeoTransform") {
                let what =
                    "a scale or place in a file beside the raster; `gdal_translate` merges them";
                return Err(Error::from(ErrorKind::Unsupported(what)).in_file(&path));
            }
            nodata = elements(&xml, "NoDataValue").next().map_or(nodata, |(_, text)| text.into());
        }
        let nodata = match nodata.trim() {
            "" => None,
            text => Some(number::ungrouped(text).ok_or_else(|| Error::expected("NODATA", text))?),
        };
        Ok(Self { nodata, items })
    }

    fn item(&self, role: &str, band: usize) -> Option<&String> {
        self.items.get(&(role.into(), band))
    }

    pub fn name(&self, band: usize) -> String {
        self.item("description", band).cloned().unwrap_or_else(|| format!("band {}", band + 1))
    }

    /// The factor and the term that turn a band's stored numbers into its values.
    pub fn scaling(&self, band: usize) -> (f64, f64) {
        let real = |role, default| {
            self.item(role, band).map_or(default, |text| number::plain(text).unwrap_or(f64::NAN))
        };
        (real("scale", 1.0), real("offset", 0.0))
    }
}

/// Gives the contents their grid and coordinate system. Returns, for x and y, whether the
/// coordinate falls from one pixel to the next.
pub(super) fn place(raster: &Path, tags: &Directory, contents: &mut Contents) -> Result<[bool; 2]> {
    let keys = tags.counts(Tag::GeoKeyDirectoryTag)?.iter().map(|&key| key as u16).collect();
    let (numbers, text) =
        (tags.reals(Tag::GeoDoubleParamsTag)?, tags.text(Tag::GeoAsciiParamsTag)?);
    let (system, is_centred) = CoordinateSystem::from_keys(keys, numbers, &text);
    contents.coordinate_system = Some(system).filter(|system| system.keys.len() >= 8);

    // x = x₀ + a·column + b·row and y = y₀ + c·column + d·row, as [a, c, b, d, x₀, y₀].
    let (scale, ties) = (tags.reals(Tag::ModelPixelScaleTag)?, tags.reals(Tag::ModelTiepointTag)?);
    let (map, is_centred) =
        match (&scale[..], &ties[..], &tags.reals(Tag::ModelTransformationTag)?[..]) {
            (&[dx, dy, ..], &[column, row, _, x, y, ..], _) => {
                ([dx, 0.0, 0.0, -dy.abs(), x - column * dx, y + row * dy.abs()], is_centred)
            }
            (_, _, &[a, b, _, x, c, d, _, y, ..]) => ([a, c, b, d, x, y], is_centred),
            _ => match world_file(raster)? {
                Some(map) => (map, true),
                None => {
                    let note =
                        "the raster does not say where it lies; its first row is taken as north";
                    contents.notes.push(note.into());
                    return Ok([false, true]);
                }
            },
        };
    let [dx, skew_y, skew_x, dy, x, y] = map;
    if skew_x.abs() > 1e-9 * dx.abs() || skew_y.abs() > 1e-9 * dy.abs() {
        Err(ErrorKind::Unsupported(
            "a rotated raster; align it with the axes, as `gdalwarp` does",
        ))?;
    }
    let [columns, rows, _] = contents.shape.counts();
    let lowest = |first: f64, step: f64, count: usize| {
        first - if is_centred { step / 2.0 } else { 0.0 } + (step * count as f64).min(0.0)
    };
    let grid = Grid::with_spacing(contents.shape, &[dx.abs(), dy.abs()]).map_err(damaged)?;
    contents.grid = Some(grid.with_origin(&[lowest(x, dx, columns), lowest(y, dy, rows)])?);
    Ok([dx < 0.0, dy < 0.0])
}

fn world_file(raster: &Path) -> Result<Option<[f64; 6]>> {
    let paths = ["tfw", "TFW", "tifw", "wld"].map(|extension| raster.with_extension(extension));
    let Some(path) = paths.iter().find(|path| path.is_file()) else { return Ok(None) };
    let text = read_text(path)?;
    let numbers: Option<Vec<_>> = text.split_whitespace().map(number::ungrouped).collect();
    let map = numbers.and_then(|numbers| numbers.try_into().ok());
    map.map(Some).ok_or_else(|| Error::expected("six numbers", &text).in_file(path))
}
