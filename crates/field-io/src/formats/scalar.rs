//! Numbers as binary files store them.

#[derive(Clone, Copy)]
pub(crate) enum Kind {
    Float,
    Signed,
    Unsigned,
}

#[derive(Clone, Copy)]
pub(crate) struct Scalar {
    pub kind: Kind,
    /// In bytes: 1, 2, 4 or 8.
    pub size: usize,
    pub is_big_endian: bool,
}

impl Scalar {
    pub fn value(&self, item: &[u8]) -> f64 {
        let append = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
        let bits = if self.is_big_endian {
            item.iter().fold(0, append)
        } else {
            item.iter().rev().fold(0, append)
        };
        let unused = 64 - 8 * self.size;
        match (self.kind, self.size) {
            (Kind::Float, 8) => f64::from_bits(bits),
            (Kind::Float, 4) => f32::from_bits(bits as u32).into(),
            (Kind::Float, _) => half_precision(bits as u16),
            (Kind::Signed, _) => ((bits << unused) as i64 >> unused) as f64,
            (Kind::Unsigned, _) => bits as f64,
        }
    }
}

/// IEEE 754 binary16: a sign, five bits of exponent with bias 15, and ten of fraction.
fn half_precision(bits: u16) -> f64 {
    let fraction = f64::from(bits & 0x3ff) / 1024.0;
    let magnitude = match i32::from(bits >> 10 & 0x1f) {
        0 => fraction * 2f64.powi(-14),
        31 if fraction == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        exponent => (1.0 + fraction) * 2f64.powi(exponent - 15),
    };
    if bits >> 15 == 1 { -magnitude } else { magnitude }
}
