//! Values on their way to and from JavaScript. They travel as JSON text, the one route on which
//! a lone surrogate survives. Nothing here throws, whatever it is given.

use js_sys::{JSON, Reflect};
use serde::{Serialize, de::DeserializeOwned};
use wasm_bindgen::prelude::*;

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(catch, js_name = String)]
    fn coerce_to_string(value: &JsValue) -> Result<String, JsValue>;
}

pub fn to_js(value: &impl Serialize) -> JsValue {
    let text = serde_json::to_string(value).expect("the kernel's types are JSON");
    JSON::parse(&text).expect("serde_json writes JSON")
}

pub fn from_js<T: DeserializeOwned>(value: &JsValue) -> Result<T, String> {
    let text = JSON::stringify(value).map_err(|error| describe(&error))?;
    // `JSON.stringify` gives `undefined` for what JSON has no form of.
    crate::envelope::read_json(text.as_string().as_deref().unwrap_or("null"))
}

/// `undefined` if there is no such property, or no object to have it.
pub fn property(value: &JsValue, name: &str) -> JsValue {
    Reflect::get(value, &name.into()).unwrap_or_default()
}

/// What was thrown, in words.
pub fn describe(thrown: &JsValue) -> String {
    (property(thrown, "message").as_string())
        .filter(|message| !message.is_empty())
        .unwrap_or_else(|| to_text(thrown))
}

/// Gives the text that JavaScript's `String` does, which puts an error's name before its message.
pub fn to_text(value: &JsValue) -> String {
    coerce_to_string(value).unwrap_or_else(|_| "a value that cannot be shown".into())
}
