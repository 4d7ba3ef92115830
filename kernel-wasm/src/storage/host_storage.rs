//! A storage that the host supplies as a JavaScript object: `HostStorage` in
//! `sdk/src/host/platform.ts`. Whatever it throws or wrongly returns is that request's failure.

use super::{Records, Storage};
use crate::js::describe;
use crate::platform::{settle, warn_if_thrown};
use cooperage_kernel::io::Commit;
use js_sys::{Array, Uint8Array};
use wasm_bindgen::prelude::*;

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(typescript_type = "HostStorage")]
    pub type HostStorage;

    #[wasm_bindgen(method, catch, js_name = loadRecords)]
    fn js_load_records(this: &HostStorage) -> Result<JsValue, JsValue>;
    #[wasm_bindgen(method, catch, js_name = loadBlob)]
    fn js_load_blob(this: &HostStorage, key: &str) -> Result<JsValue, JsValue>;
    #[wasm_bindgen(method, catch, js_name = commit)]
    fn js_commit(
        this: &HostStorage,
        clear: bool,
        records: &Array,
        blobs: &Array,
    ) -> Result<JsValue, JsValue>;
    #[wasm_bindgen(method, catch)]
    fn close(this: &HostStorage) -> Result<(), JsValue>;
}

/// Dropping it closes the storage.
pub struct Supplied(pub HostStorage);

impl Drop for Supplied {
    fn drop(&mut self) {
        warn_if_thrown("closing the storage", self.0.close());
    }
}

async fn answer(returned: Result<JsValue, JsValue>) -> Result<JsValue, String> {
    settle(returned).await.map_err(|error| describe(&error))
}

fn bytes_of(key: &str, value: &JsValue) -> Result<Vec<u8>, String> {
    value
        .dyn_ref()
        .map(Uint8Array::to_vec)
        .ok_or_else(|| format!("{key} is damaged: it is not bytes"))
}

fn pairs(writes: &[(String, Option<impl AsRef<[u8]>>)]) -> Array {
    let pair = |(key, value): &(String, Option<_>)| {
        let bytes = value
            .as_ref()
            .map(|value| Uint8Array::from(AsRef::<[u8]>::as_ref(value)));
        Array::of2(&key.into(), &bytes.map_or(JsValue::NULL, JsValue::from))
    };
    writes.iter().map(pair).collect()
}

impl Storage for Supplied {
    async fn load_records(&self) -> Result<Records, String> {
        let wrong = "loadRecords gave no list of keys and values";
        let records: Array = answer(self.0.js_load_records())
            .await?
            .dyn_into()
            .map_err(|_| wrong)?;
        let record = |pair: JsValue| {
            let pair: Array = pair.dyn_into().map_err(|_| wrong)?;
            let key = pair.get(0).as_string().ok_or(wrong)?;
            let bytes = bytes_of(&key, &pair.get(1))?;
            Ok((key, bytes))
        };
        records.iter().map(record).collect()
    }

    async fn load_blob(&self, key: &str) -> Result<Option<Vec<u8>>, String> {
        let blob = answer(self.0.js_load_blob(key)).await?;
        (!blob.is_undefined())
            .then(|| bytes_of(key, &blob))
            .transpose()
    }

    async fn commit(&self, commit: Commit) -> Result<(), String> {
        let (records, blobs) = (pairs(&commit.records), pairs(&commit.blobs));
        answer(self.0.js_commit(commit.clear, &records, &blobs))
            .await
            .map(drop)
    }
}
