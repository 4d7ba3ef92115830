//! What travels on a stream's port: a string is data, and `{ stream: kind, … }` is control.

use crate::js::property;
use serde::Serialize;
use wasm_bindgen::{JsCast, JsValue};

pub const VERSION: u32 = 1;

#[derive(Serialize)]
#[serde(tag = "stream", rename_all = "camelCase")]
pub enum Control {
    Hello { version: u32, window: u32 },
    Credit { count: u32 },
    Close,
    Error { reason: String },
}

pub enum Frame {
    /// The text is left in JavaScript's heap until it is read.
    Data(js_sys::JsString),
    Control(Control),
}

impl Control {
    pub fn to_js(&self) -> JsValue {
        serde_wasm_bindgen::to_value(self).expect("a control frame is a plain object")
    }
}

impl Frame {
    /// Looks at the named properties and no deeper. The value may be cyclic, on which a general
    /// deserializer would overflow the stack, if only to describe it in an error.
    pub fn read(value: JsValue) -> Result<Self, String> {
        let value = match value.dyn_into() {
            Ok(text) => return Ok(Self::Data(text)),
            Err(value) => value,
        };
        let Some(kind) = property(&value, "stream").as_string() else {
            return Err("a frame is neither a string nor a control frame".into());
        };
        let positive = |name: &str| {
            (property(&value, name).as_f64())
                .filter(|number| *number >= 1.0 && number.fract() == 0.0)
                .map(|number| number as u32)
                .ok_or_else(|| format!("the {name} of a {kind} frame is not a positive integer"))
        };
        Ok(Self::Control(match kind.as_str() {
            "hello" => Control::Hello {
                version: positive("version")?,
                window: positive("window")?,
            },
            "credit" => Control::Credit {
                count: positive("count")?,
            },
            "close" => Control::Close,
            "error" => Control::Error {
                reason: (property(&value, "reason").as_string())
                    .ok_or("the reason of an error frame is not a string")?,
            },
            _ => return Err(format!("unknown control frame \"{kind:.100}\"")),
        }))
    }
}
