//! Encodings and line ends.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The text in `bytes`, by the rules of [`read_text`](crate::read_text).
pub(crate) fn decode_text(bytes: &[u8]) -> Cow<'_, str> {
    let text = match bytes {
        [0xff, 0xfe, 0, 0, rest @ ..] => utf32(rest, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, rest @ ..] => utf32(rest, u32::from_be_bytes),
        _ => unmarked_encoding(bytes).decode(bytes).0,
    };
    if !(text.contains('\r') || text.starts_with('\u{feff}') || text.contains('\u{1a}')) {
        return text;
    }
    // `\r\r\n` is what Windows makes of `\r\n` written in text mode.
    let text = text.trim_start_matches('\u{feff}').replace("\r\r\n", "\n");
    text.replace("\r\n", "\n").replace('\r', "\n").replace('\u{1a}', "").into()
}

/// As [`decode_text`], without a copy where the bytes are that text already.
pub(crate) fn into_text(bytes: Vec<u8>) -> String {
    match decode_text(&bytes) {
        Cow::Borrowed(text) if text.len() == bytes.len() => {}
        text => return text.into_owned(),
    }
    String::from_utf8(bytes).expect("text was borrowed from all these bytes")
}

/// The encoding to assume where no byte-order mark overrides it.
fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    let pairs = bytes[..bytes.len().min(512)].as_chunks::<2>().0;
    let is_mostly_ascii = |low: usize| {
        2 * pairs.iter().filter(|pair| pair[low] != 0 && pair[1 - low] == 0).count() > pairs.len()
    };
    if is_mostly_ascii(0) {
        UTF_16LE
    } else if is_mostly_ascii(1) {
        UTF_16BE
    } else if str::from_utf8(bytes).is_ok() {
        UTF_8
    } else {
        WINDOWS_1252
    }
}

fn utf32(bytes: &[u8], word: fn([u8; 4]) -> u32) -> Cow<'_, str> {
    let decode = |&bytes| char::from_u32(word(bytes)).unwrap_or(char::REPLACEMENT_CHARACTER);
    bytes.as_chunks().0.iter().map(decode).collect()
}
