//! A checksum of the values that a problem takes from its files.

/// It lets a checkpoint tell when they have changed.
#[derive(Default)]
pub struct Digest(crc32fast::Hasher);

impl Digest {
    /// Single precision keeps the last bit of a converted logarithm out of the sum.
    pub fn add(&mut self, values: impl Iterator<Item = f64>) {
        let bytes: Vec<u8> = values.flat_map(|value| (value as f32).to_le_bytes()).collect();
        self.0.update(&bytes);
    }

    pub fn add_text(&mut self, text: &str) {
        self.0.update(text.as_bytes());
    }

    pub fn finish(self) -> u32 {
        self.0.finalize()
    }
}
