//! Calls about what is stored: reading it, measuring it, and moving it in and out.

use super::{Failure, Result, call, invoke};
use cooperage_protocol::control::StoreQuery;
use cooperage_protocol::ids::{KRef, VatId};
use cooperage_protocol::status::{Counts, Status, StorePage};
use cooperage_protocol::vref::VRef;
use js_sys::{Array, JSON, Reflect};
use serde_json::value::RawValue;
use wasm_bindgen::prelude::*;

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(js_namespace = ["navigator", "storage"], catch)]
    async fn estimate() -> std::result::Result<JsValue, JsValue>;
}

/// The browser's own figures, which include the bundles and its overhead.
#[derive(PartialEq)]
pub struct DiskUse {
    pub used_bytes: u64,
    pub quota_bytes: u64,
}

pub async fn disk_use() -> Result<DiskUse> {
    let estimate = estimate().await?;
    let figure = |name: &str| -> Result<u64> {
        let figure = Reflect::get(&estimate, &name.into())?
            .as_f64()
            .map(|it| it as u64);
        figure.ok_or_else(|| Failure::new(format!("the browser gave no {name}")))
    };
    Ok(DiskUse {
        used_bytes: figure("usage")?,
        quota_bytes: figure("quota")?,
    })
}

pub async fn query_store(prefix: String, after: Option<String>, limit: usize) -> Result<StorePage> {
    let query = StoreQuery {
        prefix: Some(prefix),
        after,
        limit: Some(limit),
    };
    call("queryStore", (query,)).await
}

pub async fn get_krefs(vat: VatId, vrefs: &[VRef]) -> Result<Vec<Option<KRef>>> {
    call("getKrefs", (vat, vrefs)).await
}

pub async fn counts() -> Result<Counts> {
    let status: Status = invoke("getStatus", &Array::new()).await?;
    Ok(status.counts)
}

pub async fn collect_garbage() -> Result<()> {
    invoke("collectGarbage", &Array::new()).await
}

pub async fn export_state() -> Result<Box<RawValue>> {
    invoke("exportState", &Array::new()).await
}

pub async fn import_state(json: &str) -> Result<()> {
    let export = JSON::parse(json).map_err(|thrown| Failure::from(thrown).within("not JSON"))?;
    invoke("importState", &Array::of1(&export)).await
}
