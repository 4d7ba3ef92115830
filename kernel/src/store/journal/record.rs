//! The bytes of a stored record: its payload, then a CRC-32 of its key and payload.
//! The payload of a log record or a page is a run of rows. Numbers are little-endian.

use cooperage_protocol::error::{Code, Error, Result};

/// In queue of a value's length, marks a removed row.
const REMOVED: u32 = u32::MAX;

pub fn damaged(cause: impl Into<String>) -> Error {
    Error::new(Code::Damaged, cause)
}

fn checksum(key: &str, payload: &[u8]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(key.as_bytes());
    hasher.update(payload);
    hasher.finalize().to_le_bytes()
}

pub fn seal(key: &str, mut payload: Vec<u8>) -> Vec<u8> {
    payload.extend(checksum(key, &payload));
    payload
}

pub fn unseal<'a>(key: &str, record: &'a [u8]) -> Result<&'a [u8]> {
    match record.split_last_chunk() {
        Some((payload, sum)) if *sum == checksum(key, payload) => Ok(payload),
        _ => Err(damaged("its checksum does not match")),
    }
}

pub fn write_row(payload: &mut Vec<u8>, key: &str, value: Option<&str>) {
    for text in [Some(key), value] {
        // The limits on messages and stores keep every row far below 4 GiB.
        payload.extend(text.map_or(REMOVED, |text| text.len() as u32).to_le_bytes());
        payload.extend(text.unwrap_or_default().as_bytes());
    }
}

fn read_text<'a>(payload: &mut &'a [u8]) -> Result<Option<&'a str>> {
    let cut_short = || damaged("it ends in the middle of a row");
    let (length, rest) = payload.split_first_chunk().ok_or_else(cut_short)?;
    *payload = rest;
    let length = u32::from_le_bytes(*length);
    if length == REMOVED {
        return Ok(None);
    }
    let text = payload.split_off(..length as usize).ok_or_else(cut_short)?;
    str::from_utf8(text)
        .map(Some)
        .map_err(|_| damaged("a row is not UTF-8"))
}

pub fn read_rows(
    mut payload: &[u8],
    mut visit: impl FnMut(&str, Option<&str>) -> Result<()>,
) -> Result<()> {
    while !payload.is_empty() {
        let key = read_text(&mut payload)?.ok_or_else(|| damaged("a row has no key"))?;
        visit(key, read_text(&mut payload)?)?;
    }
    Ok(())
}
