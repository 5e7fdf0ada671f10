//! GeoTIFF, as GDAL reads it: bands of real numbers, with their place, NODATA, scale and mask.

mod codecs;
mod image;
mod metadata;
mod tags;

use std::path::Path;

use permea_grid::Axis;

use self::image::Image;
use self::metadata::Metadata;
pub(crate) use self::tags::GDAL_METADATA;
use crate::contents::{Array, Contents, bounded_shape};
use crate::error::{Locate, Result};
use crate::markers::is_marker;
use crate::source::Source;
use crate::text::find_name;
use crate::{ErrorKind, ReadOptions};

pub(super) fn parse(path: &Path, bytes: &[u8], options: &ReadOptions) -> Result<Contents> {
    let mut directories = tags::directories(bytes)?.into_iter();
    let first = directories.next().ok_or(ErrorKind::Missing("image in the TIFF file"))?;
    let (image, metadata) = (Image::new(&first)?, Metadata::new(path, &first)?);
    let shape = bounded_shape(&[image.width, image.height])?;

    let bands = choose_bands(&image, &metadata, options)?;
    bounded_shape(&[shape.len(), bands.len()])?;
    options.check_memory(Some(shape), bytes.len() + 8 * (bands.len() + 2) * shape.len())?;
    let values = image.read(bytes, bands.clone())?;
    // The band is chosen, so it goes by the name that the user gave it.
    let name = options.variable.clone().filter(|_| image.samples > 1);
    let mut contents = Contents::of_arrays(shape, vec![Array { name, values }]);
    contents.members = bands.len();

    let is_present = |&value: &f64| !metadata.nodata.is_some_and(|nodata| is_marker(value, nodata));
    let mut active: Vec<_> = contents.arrays[0].values.iter().map(is_present).collect();
    let mut mask = |values: Vec<f64>| {
        active.iter_mut().zip(values.iter().cycle()).for_each(|(a, &value)| *a &= value != 0.0);
    };
    if image.has_alpha {
        mask(image.read(bytes, image.samples - 1..image.samples)?);
    }
    for directory in directories {
        if directory.is_mask() {
            mask(image.read_mask(&Image::new(&directory)?, bytes)?);
        } else if directory.is_page() {
            contents.notes = vec!["the TIFF file has several images, and the first is read".into()];
        }
    }
    if let Some(path) = metadata::sidecar(path, ".msk") {
        let read = || {
            let bytes = Source::open(&path)?.load(options)?;
            image.read_mask(&Image::new(&tags::directories(&bytes)?[0])?, &bytes)
        };
        mask(read().in_file(&path)?);
    }
    contents.active = Some(active);

    if bands.clone().any(|band| metadata.scaling(band) != metadata.scaling(bands.start)) {
        Err(ErrorKind::Unsupported("realisations in bands of different scales"))?;
    }
    let (scale, offset) = metadata.scaling(bands.start);
    contents.rescale(scale, offset, options);
    if image.has_palette {
        contents.notes.push("the numbers of the raster's colours are read as its values".into());
    }
    let [falls_x, falls_y] = metadata::place(path, &first, &mut contents)?;
    for (axis, _) in [(Axis::X, falls_x), (Axis::Y, falls_y)].into_iter().filter(|pair| pair.1) {
        contents.reverse(axis);
    }
    contents.is_oriented = true;
    Ok(contents)
}

/// The band that `variable` names or numbers, or the only one, or all as realisations.
fn choose_bands(
    image: &Image,
    metadata: &Metadata,
    options: &ReadOptions,
) -> Result<std::ops::Range<usize>> {
    let count = image.samples - usize::from(image.has_alpha);
    let names: Vec<_> = (0..count).map(|band| metadata.name(band)).collect();
    let band = match &options.variable {
        _ if count == 1 => 0,
        Some(name) => match name.parse::<usize>() {
            Ok(number) if (1..=count).contains(&number) => number - 1,
            _ => find_name(&names, name)?,
        },
        None if options.is_stack => return Ok(0..count),
        None => Err(ErrorKind::NeedsVariable(names))?,
    };
    Ok(band..band + 1)
}
