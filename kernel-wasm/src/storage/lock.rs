//! An exclusive Web Lock, held until it is dropped. The browser takes it back from a page that
//! closes or crashes, so there is never a stale one to clean up.

use futures::channel::oneshot;
use futures::future::{Either, select};
use js_sys::Promise;
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::{JsFuture, future_to_promise};

// web-sys has `LockManager` only as an unstable API.
#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(catch, js_namespace = ["navigator", "locks"])]
    fn request(name: &str, while_held: &JsValue) -> Result<Promise, JsValue>;
}

pub struct Lock {
    _release: oneshot::Sender<()>,
}

impl Lock {
    /// Waits for as long as somebody else holds it.
    pub async fn acquire(name: &str) -> Result<Self, JsValue> {
        let (grant, granted) = oneshot::channel();
        let while_held = Closure::once_into_js(move || {
            let (release, released) = oneshot::channel();
            // If nobody waits for the lock any more, this drops it.
            let _ = grant.send(Self { _release: release });
            future_to_promise(async {
                let _ = released.await;
                Ok(JsValue::UNDEFINED)
            })
        });
        let ended = JsFuture::from(request(name, &while_held)?);
        match select(granted, ended).await {
            Either::Left((Ok(lock), _)) => Ok(lock),
            Either::Right((Err(error), _)) => Err(error),
            _ => Err("the lock was never granted".into()),
        }
    }
}
