//! Pictures as SVG.

mod chart;
mod colours;
mod scale;

pub use chart::Chart;
pub use colours::{BLUE, GREY, ORANGE, Raster};
pub use scale::Scale;

/// Text that stays text inside HTML or SVG.
pub fn escape(text: &str) -> String {
    let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
    entities.iter().fold(text.into(), |text: String, (from, to)| text.replace(*from, to))
}
