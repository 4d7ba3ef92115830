//! Labelled envelopes: the JSON text of `{ label, content }`, where the label picks the content's
//! type and its handler. Every frame reaches exactly one handler, or else the error handler.
//! Content is read straight from its text, since `serde_json::Value` refuses lone surrogates.

use serde::{Deserialize, de::DeserializeOwned};
use serde_json::value::RawValue;
use std::{borrow::Cow, fmt};

/// Reasons quote what was sent, which may be of any size.
const MAX_QUOTE_CHARS: usize = 300;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Envelope<'a> {
    #[serde(borrow)]
    label: Cow<'a, str>,
    #[serde(borrow)]
    content: &'a RawValue,
}

/// Why a frame reached no handler.
#[derive(Debug, PartialEq, Eq)]
pub enum Refusal<'a> {
    NotAnEnvelope(String),
    UnknownLabel(String),
    /// The label is part of the protocol, but not one that this end takes.
    NoHandler(&'a str),
    WrongContent {
        label: &'a str,
        content: &'a str,
        cause: String,
    },
}

impl fmt::Display for Refusal<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::NotAnEnvelope(cause) => write!(f, "not an envelope: {cause:.MAX_QUOTE_CHARS$}"),
            Self::UnknownLabel(label) => write!(f, "unknown label \"{label:.MAX_QUOTE_CHARS$}\""),
            Self::NoHandler(label) => write!(f, "no handler for label \"{label}\""),
            Self::WrongContent { label, cause, .. } => {
                write!(
                    f,
                    "wrong content for label \"{label}\": {cause:.MAX_QUOTE_CHARS$}"
                )
            }
        }
    }
}

type Handler<R> = Box<dyn Fn(&str) -> Result<R, String>>;

/// The handlers of one end of a stream, each of which makes an `R`.
pub struct Router<R> {
    routes: Vec<(&'static str, Option<Handler<R>>)>,
    on_error: Box<dyn Fn(Refusal) -> R>,
}

impl<R> Router<R> {
    pub fn new(on_error: impl Fn(Refusal) -> R + 'static) -> Self {
        Self {
            routes: Vec::new(),
            on_error: Box::new(on_error),
        }
    }

    #[must_use]
    pub fn on<T: DeserializeOwned>(
        mut self,
        label: &'static str,
        handler: impl Fn(T) -> R + 'static,
    ) -> Self {
        let handler = move |content: &str| read_json(content).map(&handler);
        self.routes.push((label, Some(Box::new(handler))));
        self
    }

    /// Names the rest of the protocol's labels.
    #[must_use]
    pub fn unhandled(mut self, labels: &[&'static str]) -> Self {
        self.routes
            .extend(labels.iter().map(|&label| (label, None)));
        self
    }

    pub fn route(&self, frame: &str) -> R {
        self.try_route(frame)
            .unwrap_or_else(|refusal| self.refuse(refusal))
    }

    pub fn refuse(&self, refusal: Refusal) -> R {
        (self.on_error)(refusal)
    }

    fn try_route<'a>(&self, frame: &'a str) -> Result<R, Refusal<'a>> {
        // serde would also take an array for a struct.
        if !frame.trim_start().starts_with('{') {
            return Err(Refusal::NotAnEnvelope("expected a JSON object".into()));
        }
        let envelope: Envelope = serde_json::from_str(frame)
            .map_err(|error| Refusal::NotAnEnvelope(without_position(&error)))?;
        let content = envelope.content.get();
        match (self.routes.iter()).find(|(label, _)| *label == envelope.label) {
            None => Err(Refusal::UnknownLabel(envelope.label.into_owned())),
            Some((label, None)) => Err(Refusal::NoHandler(label)),
            Some((label, Some(handler))) => {
                handler(content).map_err(|cause| Refusal::WrongContent {
                    label,
                    content,
                    cause,
                })
            }
        }
    }
}

/// An error names the path to the part at fault.
pub(crate) fn read_json<T: DeserializeOwned>(text: &str) -> Result<T, String> {
    serde_json::from_str(text).map_err(|error| {
        // Tracking the path allocates for every key, so only a second reading does it.
        let mut reader = serde_json::Deserializer::from_str(text);
        match serde_path_to_error::deserialize::<_, T>(&mut reader) {
            Err(located) if located.path().iter().len() > 0 => {
                format!("{}: {}", located.path(), without_position(&error))
            }
            _ => without_position(&error),
        }
    })
}

/// A position in text that the sender never saw would only mislead.
fn without_position(error: &serde_json::Error) -> String {
    let text = error.to_string();
    let position = format!(" at line {} column {}", error.line(), error.column());
    text.strip_suffix(&position).unwrap_or(&text).into()
}

#[cfg(test)]
mod tests {
    use super::*;
    use cooperage_protocol::js_string::JsString;

    #[derive(Deserialize)]
    struct Sum {
        terms: Vec<u32>,
    }

    fn route(frame: &str) -> String {
        Router::new(|refusal| format!("refused: {refusal}"))
            .on("sum", |sum: Sum| sum.terms.iter().sum::<u32>().to_string())
            .on("echo", |text: JsString| text.escaped().into())
            .unhandled(&["total"])
            .route(frame)
    }

    #[test]
    fn each_label_reaches_its_own_handler_with_typed_content() {
        assert_eq!(route(r#"{"label":"sum","content":{"terms":[1,2]}}"#), "3");
        assert_eq!(route(r#" {"content":"hi","label":"\u0065cho"}"#), "hi");
    }

    #[test]
    fn lone_surrogates_and_nul_reach_the_handler() {
        let frame = r#"{"label":"echo","content":"\udc00\u0000\ud800"}"#;
        assert_eq!(route(frame), r"\udc00\u0000\ud800");
    }

    #[test]
    fn what_is_no_envelope_is_refused_with_the_cause() {
        for (frame, cause) in [
            ("", "expected a JSON object"),
            ("null", "expected a JSON object"),
            (r#"["echo","hi"]"#, "expected a JSON object"),
            (r#"{"label":"echo""#, "EOF"),
            (r#"{"label":"echo"}"#, "missing field `content`"),
            (r#"{"content":1}"#, "missing field `label`"),
            (r#"{"label":7,"content":1}"#, "expected a string"),
            (r#"{"label":"echo","content":"a","x":1}"#, "field `x`"),
            (r#"{"label":"echo","label":"sum"}"#, "duplicate field"),
            (r#"{"label":"echo","content":"a"} 1"#, "trailing"),
        ] {
            let outcome = route(frame);
            assert!(
                outcome.starts_with("refused: not an envelope: "),
                "{outcome}"
            );
            assert!(outcome.contains(cause), "{frame} gave {outcome}");
        }
    }

    #[test]
    fn an_unknown_label_is_told_from_one_without_a_handler() {
        assert_eq!(
            route(r#"{"label":"nope","content":1}"#),
            r#"refused: unknown label "nope""#
        );
        assert_eq!(
            route(r#"{"label":"total","content":1}"#),
            r#"refused: no handler for label "total""#
        );
    }

    #[test]
    fn wrong_content_is_refused_with_its_path() {
        assert_eq!(
            route(r#"{"label":"sum","content":{"terms":[1,true]}}"#),
            "refused: wrong content for label \"sum\": terms[1]: \
             invalid type: boolean `true`, expected u32"
        );
    }

    #[test]
    fn a_reason_stays_short_however_much_was_sent() {
        let long = "é".repeat(100_000);
        for frame in [
            format!(r#"{{"{long}":1}}"#),
            format!(r#"{{"label":"{long}","content":1}}"#),
            format!(r#"{{"label":"sum","content":"{long}"}}"#),
        ] {
            let outcome = route(&frame);
            assert!(outcome.starts_with("refused") && outcome.len() < 1000);
        }
    }

    #[test]
    fn deep_nesting_does_not_overflow_the_stack() {
        let deep = "[".repeat(1_000_000) + &"]".repeat(1_000_000);
        let outcome = route(&format!(r#"{{"label":"echo","content":{deep}}}"#));
        assert!(outcome.contains("expected a string"), "{outcome}");
    }
}
