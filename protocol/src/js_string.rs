//! A JavaScript string, kept as the JSON literal it arrived in.
//! Rust's `String` cannot hold a lone surrogate; the literal can, and passing it on costs no
//! decoding or encoding.

use serde::{Deserialize, Deserializer, Serialize, de};
use serde_json::value::RawValue;
use std::{cmp::Ordering, fmt, rc::Rc};

/// Compares by its escaped text, which is not JavaScript's order. Works only with `serde_json`,
/// and not inside an untagged or internally tagged enum.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(ts_rs::TS), ts(type = "string"))]
pub struct JsString(Rc<RawValue>);

impl JsString {
    /// The literal without its quotes.
    pub fn escaped(&self) -> &str {
        let literal = self.0.get();
        &literal[1..literal.len() - 1]
    }

    pub fn from_escaped(escaped: &str) -> Option<Self> {
        serde_json::from_str(&format!("\"{escaped}\"")).ok()
    }

    /// About the first `bytes` of the string, and whether there is more.
    pub fn beginning(&self, bytes: usize) -> (String, bool) {
        if self.size_bytes() <= bytes {
            return (self.to_string(), false);
        }
        // The cut may fall inside a character or an escape, and then moves back.
        let prefix = (0..=bytes)
            .rev()
            .find_map(|end| Self::from_escaped(self.escaped().get(..end)?));
        (
            prefix.map(|prefix| prefix.to_string()).unwrap_or_default(),
            true,
        )
    }

    /// The size that limits count: UTF-8 bytes, with escapes as written.
    pub fn size_bytes(&self) -> usize {
        self.escaped().len()
    }
}

impl From<&str> for JsString {
    fn from(text: &str) -> Self {
        Self(
            serde_json::value::to_raw_value(text)
                .expect("a string is JSON")
                .into(),
        )
    }
}

/// Shows a lone surrogate as U+FFFD.
impl fmt::Display for JsString {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        struct Lossy;
        impl de::Visitor<'_> for Lossy {
            type Value = String;
            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("a string")
            }
            fn visit_bytes<E>(self, bytes: &[u8]) -> Result<String, E> {
                // A lone surrogate comes as three bytes that are each invalid.
                Ok(String::from_utf8_lossy(bytes).replace("\u{fffd}\u{fffd}\u{fffd}", "\u{fffd}"))
            }
        }
        let text = serde_json::Deserializer::from_str(self.0.get()).deserialize_bytes(Lossy);
        f.write_str(text.as_deref().unwrap_or(self.escaped()))
    }
}

impl<'de> Deserialize<'de> for JsString {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let raw = Box::<RawValue>::deserialize(deserializer)?;
        if raw.get().starts_with('"') {
            Ok(Self(raw.into()))
        } else {
            Err(de::Error::custom("expected a string"))
        }
    }
}

impl Ord for JsString {
    fn cmp(&self, other: &Self) -> Ordering {
        self.escaped().cmp(other.escaped())
    }
}

impl PartialOrd for JsString {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for JsString {
    fn eq(&self, other: &Self) -> bool {
        self.escaped() == other.escaped()
    }
}

impl Eq for JsString {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lone_surrogates_and_nul_pass_through_unchanged() {
        let literal = r#""a\ud800\u0000b""#;
        let string: JsString = serde_json::from_str(literal).unwrap();
        assert_eq!(serde_json::to_string(&string).unwrap(), literal);
        assert_eq!(
            JsString::from_escaped(string.escaped()),
            Some(string.clone())
        );
        assert_eq!(string.to_string(), "a\u{fffd}\0b");
    }

    #[test]
    fn other_json_values_are_refused() {
        assert!(serde_json::from_str::<JsString>("[\"a\"]").is_err());
        assert_eq!(JsString::from_escaped("a\",\"b"), None);
    }
}
