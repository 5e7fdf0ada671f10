//! Where on Earth a field lies.

use std::path::Path;

use crate::read_text;

const MODEL_TYPE: u16 = 1024;
const RASTER_TYPE: u16 = 1025;
const GEOGRAPHIC_CODE: u16 = 2048;
const PROJECTED_CODE: u16 = 3072;
const PROJECTED_CITATION: u16 = 3073;
const USER_DEFINED: u16 = 32767;
/// The TIFF tag that holds the text of keys.
const ASCII_TAG: u16 = 34737;

/// The map projection of a raster. It is not interpreted, but carried from a GeoTIFF or a `.prj`
/// file to the GeoTIFFs that [`write_on_map`](crate::write_on_map) makes.
#[derive(Debug, Clone, PartialEq)]
pub struct CoordinateSystem {
    /// GeoTIFF's key directory: a header, then `key, tag, count, value` for each key.
    pub(crate) keys: Vec<u16>,
    pub(crate) numbers: Vec<f64>,
    pub(crate) text: String,
}

impl CoordinateSystem {
    /// Also says whether coordinates were those of cell centres. Ours are those of corners.
    pub(crate) fn from_keys(mut keys: Vec<u16>, numbers: Vec<f64>, text: &str) -> (Self, bool) {
        let entries = keys.as_chunks_mut::<4>().0.iter_mut().skip(1);
        let is_centred = entries
            .filter(|entry| entry[..2] == [RASTER_TYPE, 0])
            .any(|entry| std::mem::replace(&mut entry[3], 1) == 2);
        let is_plain = |byte: u8| byte.is_ascii() && byte != 0;
        let text = text.bytes().map(|b| if is_plain(b) { char::from(b) } else { '?' }).collect();
        (Self { keys, numbers, text }, is_centred)
    }

    /// That of the `.prj` file beside a raster, in the citation where ESRI and GDAL look for it.
    pub(crate) fn beside(raster: &Path) -> Option<Self> {
        let paths = ["prj", "PRJ"].map(|extension| raster.with_extension(extension));
        let text = read_text(paths.iter().find(|path| path.is_file())?).ok()?;
        let text = format!("ESRI PE String = {}|", text.trim().replace(['\n', '|'], ""));
        let length = u16::try_from(text.len()).ok().filter(|_| text.contains('['))?;
        let keys = [
            [1, 1, 0, 3],
            [MODEL_TYPE, 0, 1, USER_DEFINED],
            [RASTER_TYPE, 0, 1, 1],
            [PROJECTED_CITATION, ASCII_TAG, length, 0],
        ];
        Some(Self::from_keys(keys.concat(), Vec::new(), &text).0)
    }

    fn key(&self, key: u16) -> Option<u16> {
        let mut entries = self.keys.as_chunks::<4>().0.iter().skip(1);
        entries.find(|entry| entry[..2] == [key, 0]).map(|entry| entry[3])
    }

    /// The EPSG code.
    pub(crate) fn code(&self) -> Option<u16> {
        let code = self.key(PROJECTED_CODE).or(self.key(GEOGRAPHIC_CODE));
        code.filter(|&code| code != USER_DEFINED)
    }

    /// What to tell the user of a raster in longitude and latitude.
    pub(crate) fn note(&self) -> Option<String> {
        let note = "the coordinates are degrees, which are taken as lengths; project the raster \
                    first, as `gdalwarp -t_srs` does";
        let is_geographic = self.key(MODEL_TYPE) == Some(2) || self.text.contains("= GEOGCS");
        is_geographic.then(|| note.into())
    }
}
