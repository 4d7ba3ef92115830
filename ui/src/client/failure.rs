//! Anything that went wrong, in the kernel or in the page, in a form that can be shown.

use super::bridge::decode;
use cooperage_protocol::error::{Code, Position};
use cooperage_protocol::{capdata::CapData, ids::KRef};
use js_sys::Reflect;
use std::fmt::Display;
use wasm_bindgen::JsValue;

#[derive(Clone, Debug, PartialEq)]
pub struct Failure {
    pub message: String,
    /// `None` for a failure in the page.
    pub code: Option<Code>,
    /// Where the fault is, when it is in a file.
    pub position: Option<Position>,
    /// The value that a vat rejected with.
    pub rejection: Option<CapData<KRef>>,
}

pub type Result<T> = std::result::Result<T, Failure>;

impl Failure {
    pub fn new(message: impl Display) -> Self {
        Self {
            message: message.to_string(),
            code: None,
            position: None,
            rejection: None,
        }
    }

    /// Says where it happened: `not JSON` becomes `cluster.json: not JSON`.
    #[must_use]
    pub fn within(mut self, label: impl Display) -> Self {
        self.message = format!("{label}: {}", self.message);
        self
    }
}

impl From<JsValue> for Failure {
    fn from(thrown: JsValue) -> Self {
        let field = |name: &str| Reflect::get(&thrown, &name.into()).unwrap_or_default();
        let message = field("message").as_string().or_else(|| thrown.as_string());
        Self {
            message: message.unwrap_or_else(|| format!("{thrown:?}")),
            code: decode(&field("code")).ok(),
            position: decode(&field("position")).ok(),
            rejection: decode(&field("data")).ok(),
        }
    }
}
