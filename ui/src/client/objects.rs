//! Calls about objects: messages to them, their pet names, and what holds them.
//! A kref in an answer is held until it is released. Looking at the tables holds nothing.

use super::{Failure, Result, call, invoke};
use cooperage_protocol::capdata::CapData;
use cooperage_protocol::ids::{KRef, ObjectId};
use cooperage_protocol::inspect::{Explanation, Graph, RefPage, RefQuery};
use js_sys::{Array, JSON};
use serde_json::{Map, Value as Json};
use wasm_bindgen::prelude::*;

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(js_namespace = kernel, catch)]
    fn kunser(data: &JsValue) -> std::result::Result<JsValue, JsValue>;
}

pub async fn send(target: KRef, method: &str, arguments: &CapData<KRef>) -> Result<CapData<KRef>> {
    let json = serde_json::to_string(arguments).map_err(Failure::new)?;
    let arguments = kunser(&JSON::parse(&json)?)?;
    let parameters = Array::of3(&target.to_string().into(), &method.into(), &arguments);
    invoke("queueMessage", &parameters).await
}

pub async fn lookup(path: &str) -> Result<CapData<KRef>> {
    call("lookup", (path,)).await
}

pub async fn evaluate(
    source: &str,
    variables: &Map<String, Json>,
    result_name: Option<&str>,
) -> Result<CapData<KRef>> {
    call("evaluate", (source, variables, result_name)).await
}

pub async fn set_name(name: String, kref: KRef) -> Result<()> {
    call("setName", (name, kref)).await
}

pub async fn remove_name(name: String) -> Result<()> {
    call("removeName", (name,)).await
}

pub async fn release(kref: KRef) -> Result<()> {
    call("release", (kref,)).await
}

pub async fn revoke(object: ObjectId) -> Result<()> {
    call("revoke", (object,)).await
}

pub async fn get_graph() -> Result<Graph> {
    invoke("getGraph", &Array::new()).await
}

pub async fn query_refs(query: RefQuery) -> Result<RefPage> {
    call("queryRefs", (query,)).await
}

pub async fn explain(kref: KRef) -> Result<Explanation> {
    call("explain", (kref,)).await
}
