//! The names of the files in an output folder.

pub const RESULT: &str = "result.json";
pub const CHECKPOINT: &str = "checkpoint.bin";
/// The checkpoint of a run that will replace another, until its results do.
pub const NEXT_CHECKPOINT: &str = ".checkpoint-next.bin";
pub const REPORT: &str = "report.html";
pub const RESOLVED: &str = "resolved.toml";
pub const QUANTITIES: &str = "quantities.csv";
pub const DISTRIBUTIONS: &str = "distributions.csv";
pub const HISTORY: &str = "history.csv";
pub const FIT: &str = "observation_fit.csv";
pub const FIELDS: &str = "fields.vtr";
pub const KNOWN_MAPS: [&str; 2] = ["permeability.npy", "pressure.npy"];
pub const RANDOM_MAPS: [&str; 3] =
    ["permeability_sample.npy", "pressure_mean.npy", "pressure_std.npy"];

/// The files that show a folder to be in use, and that no input may be.
pub fn usual() -> impl Iterator<Item = &'static str> {
    let texts = [RESULT, CHECKPOINT, REPORT, RESOLVED, QUANTITIES, DISTRIBUTIONS, HISTORY, FIELDS];
    texts.into_iter().chain(KNOWN_MAPS).chain(RANDOM_MAPS)
}

/// The GeoTIFFs beside the maps of a plane. No input may be one of these either.
pub fn rasters() -> impl Iterator<Item = String> {
    KNOWN_MAPS.into_iter().chain(RANDOM_MAPS).map(|name| name.replace(".npy", ".tif"))
}
