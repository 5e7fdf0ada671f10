//! Colours, and images made of them.

use base64::Engine;

pub const BLUE: &str = "#1f5fa8";
pub const ORANGE: &str = "#d9730d";
pub const GREY: &str = "#777";
const NO_VALUE: [u8; 3] = [200; 3];

/// Values from 0 to 1 on a lattice, row by row from the bottom. NaN stands for no value.
pub struct Raster {
    pub columns: usize,
    pub shares: Vec<f64>,
}

impl Raster {
    /// A PNG image in the viridis colours, as a `data:` address.
    pub(super) fn address(&self) -> String {
        let colour = |share: &f64| match share.is_nan() {
            true => NO_VALUE,
            false => colorous::VIRIDIS.eval_continuous(share.clamp(0.0, 1.0)).into_array(),
        };
        let rows = self.shares.chunks(self.columns).rev();
        let (height, pixels): (_, Vec<u8>) =
            (rows.len(), rows.flatten().flat_map(colour).collect());
        let mut image = Vec::new();
        let mut encoder = png::Encoder::new(&mut image, self.columns as u32, height as u32);
        encoder.set_color(png::ColorType::Rgb);
        let written =
            encoder.write_header().and_then(|mut writer| writer.write_image_data(&pixels));
        written.expect("the pixels fill the image, and memory takes them");
        format!("data:image/png;base64,{}", base64::engine::general_purpose::STANDARD.encode(image))
    }
}
