//! Reads the key of a collection's entry, which Endo's `encodePassable` wrote so that it sorts.
//! A key comes out as smallcaps, to be drawn like any value; one that makes no sense stays as it is.

use cooperage_protocol::{capdata::CapData, vref::VRef};
use serde_json::{Value as Json, json};

pub fn text_key(text: &str) -> CapData<VRef> {
    smallcaps(&format!("!{text}").into(), Vec::new())
}

pub fn undecoded(text: &str) -> CapData<VRef> {
    CapData {
        body: text.into(),
        slots: Vec::new(),
    }
}

pub fn decode_key(encoded: &str) -> CapData<VRef> {
    read(encoded).unwrap_or_else(|| undecoded(encoded))
}

fn smallcaps(json: &Json, slots: Vec<VRef>) -> CapData<VRef> {
    let body = format!("#{json}").as_str().into();
    CapData { body, slots }
}

fn read(encoded: &str) -> Option<CapData<VRef>> {
    let (tag, rest) = encoded.split_at_checked(1)?;
    let after_colon = || Some(rest.split_once(':')?.1);
    let json = match tag {
        "s" => return Some(text_key(rest)),
        "r" => return Some(smallcaps(&json!("$0"), vec![after_colon()?.parse().ok()?])),
        "f" => number(u64::from_str_radix(rest, 16).ok()?)?,
        "p" => format!("+{}", after_colon()?).into(),
        "n" => format!("-{}", tens_complement(after_colon()?)?).into(),
        "b" => rest.parse::<bool>().ok()?.into(),
        "y" => format!("%{rest}").into(),
        "v" => Json::Null,
        "z" => json!("#undefined"),
        _ => return None,
    };
    Some(smallcaps(&json, Vec::new()))
}

/// A negative number has all its bits flipped, any other only its sign.
fn number(bits: u64) -> Option<Json> {
    const SIGN: u64 = 1 << 63;
    let number = f64::from_bits(if bits & SIGN == 0 { !bits } else { bits ^ SIGN });
    Some(match number {
        f64::INFINITY => json!("#Infinity"),
        f64::NEG_INFINITY => json!("#-Infinity"),
        _ if number.is_nan() => json!("#NaN"),
        // By way of its text, so that a whole number has no `.0`.
        _ => serde_json::from_str(&number.to_string()).ok()?,
    })
}

fn tens_complement(digits: &str) -> Option<String> {
    let significant = digits.trim_end_matches('0');
    let complement = |(index, digit): (usize, char)| {
        let from = if index + 1 == significant.len() {
            10
        } else {
            9
        };
        char::from_digit(from - digit.to_digit(10)?, 10)
    };
    let head: Option<String> = significant.char_indices().map(complement).collect();
    Some(head? + &digits[significant.len()..])
}
