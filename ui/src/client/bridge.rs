//! Calls a method of the global `kernel`.
//! Values cross as JSON text, the only form in which the kernel's types keep lone surrogates.

use super::{Failure, Result};
use js_sys::{Array, Function, JSON, Promise, Reflect};
use serde::{Serialize, de::DeserializeOwned};
use wasm_bindgen::{JsCast, JsValue};
use wasm_bindgen_futures::JsFuture;

/// `arguments` is a tuple with at least one member.
pub async fn call<T: DeserializeOwned>(method: &str, arguments: impl Serialize) -> Result<T> {
    let text = serde_json::to_string(&arguments).map_err(Failure::new)?;
    invoke(method, JSON::parse(&text)?.unchecked_ref()).await
}

pub async fn invoke<T: DeserializeOwned>(method: &str, arguments: &Array) -> Result<T> {
    let kernel = Reflect::get(&js_sys::global(), &"kernel".into())?;
    let function: Function = Reflect::get(&kernel, &method.into())
        .and_then(JsCast::dyn_into)
        .map_err(|_| Failure::new(format!("this page has no kernel.{method}")))?;
    let answer = JsFuture::from(Promise::resolve(&function.apply(&kernel, arguments)?)).await?;
    decode(&answer).map_err(|failure| failure.within(format!("the answer to {method}")))
}

/// Reads `undefined` as `null`.
pub fn decode<T: DeserializeOwned>(value: &JsValue) -> Result<T> {
    let text = JSON::stringify(value)?.as_string();
    serde_json::from_str(text.as_deref().unwrap_or("null")).map_err(Failure::new)
}
