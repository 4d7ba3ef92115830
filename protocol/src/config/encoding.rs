//! The text in a file's bytes: UTF-8 or UTF-16, with or without a byte-order mark.
//! JSON begins with an ASCII character, so the first bytes tell the encoding without guessing.

use std::borrow::Cow;

pub struct Undecodable {
    /// The text up to the fault.
    pub before: String,
    pub cause: &'static str,
}

pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, Undecodable> {
    match bytes {
        [0xff, 0xfe, 0, 0, ..]
        | [0, 0, 0xfe, 0xff, ..]
        | [1..0x80, 0, 0, 0, ..]
        | [0, 0, 0, 1..0x80, ..] => Err(Undecodable {
            before: String::new(),
            cause: "the file is in UTF-32: save it as UTF-8",
        }),
        [0xff, 0xfe, ..] | [1..0x80, 0, ..] => utf16(bytes, u16::from_le_bytes).map(Cow::Owned),
        [0xfe, 0xff, ..] | [0, 1..0x80, ..] => utf16(bytes, u16::from_be_bytes).map(Cow::Owned),
        _ => str::from_utf8(bytes)
            .map(Cow::Borrowed)
            .map_err(|error| Undecodable {
                before: String::from_utf8_lossy(&bytes[..error.valid_up_to()]).into(),
                cause: "the file is not UTF-8 or UTF-16: save it as UTF-8",
            }),
    }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, Undecodable> {
    let broken = |before| Undecodable {
        before,
        cause: "the file begins as UTF-16 but has half a character: save it as UTF-8",
    };
    let (pairs, odd_byte) = bytes.as_chunks();
    let mut text = String::new();
    for decoded in char::decode_utf16(pairs.iter().copied().map(unit)) {
        match decoded {
            Ok(character) => text.push(character),
            Err(_) => return Err(broken(text)),
        }
    }
    match odd_byte {
        [] => Ok(text),
        _ => Err(broken(text)),
    }
}
