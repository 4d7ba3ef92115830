//! What the tests share.

use cooperage_kernel_wasm::stream::Duplex;
use futures::StreamExt;
use futures::channel::mpsc;
use gloo_events::EventListener;
use js_sys::{Function, JSON};
use wasm_bindgen::prelude::*;
use web_sys::{MessageChannel, MessageEvent, MessagePort};

#[wasm_bindgen(module = "/tests/browser/database.js")]
extern "C" {
    #[wasm_bindgen(js_name = putRaw)]
    pub async fn put_raw(name: &str, store: &str, key: JsValue, value: JsValue);
    pub async fn dump(name: &str) -> JsValue;
    #[wasm_bindgen(js_name = setLayoutVersion)]
    pub async fn set_layout_version(name: &str, version: u32);
    #[wasm_bindgen(js_name = deleteDatabase)]
    pub async fn delete_database(name: &str);
    #[wasm_bindgen(js_name = lockIsAwaited)]
    pub async fn lock_is_awaited(name: &str);
    #[wasm_bindgen(js_name = watchWrites)]
    pub fn watch_writes() -> Function;
    #[wasm_bindgen(js_name = failPut)]
    pub fn fail_put(key: &str, at_once: bool);
}

#[track_caller]
pub fn assert_contains(text: &str, part: &str) {
    assert!(text.contains(part), "{text:?} does not contain {part:?}");
}

pub fn ports() -> (MessagePort, MessagePort) {
    let channel = MessageChannel::new().unwrap();
    (channel.port1(), channel.port2())
}

pub fn stream_pair() -> (Duplex, Duplex) {
    let (near, far) = ports();
    (Duplex::new(near), Duplex::new(far))
}

pub const HELLO: &str = r#"{"stream":"hello","version":1,"window":1024}"#;

/// The other end of a stream, with no rules of its own. Frames are written as their JSON.
pub struct RawPeer {
    pub port: MessagePort,
    frames: mpsc::UnboundedReceiver<String>,
    _listener: EventListener,
}

impl RawPeer {
    pub fn new(port: MessagePort) -> Self {
        let (sender, frames) = mpsc::unbounded();
        let listener = EventListener::new(&port, "message", move |event| {
            let frame = JSON::stringify(&event.unchecked_ref::<MessageEvent>().data());
            sender.unbounded_send(frame.unwrap().into()).unwrap();
        });
        port.start();
        Self {
            port,
            frames,
            _listener: listener,
        }
    }

    pub fn post(&self, json: &str) {
        self.port.post_message(&JSON::parse(json).unwrap()).unwrap();
    }

    pub async fn next(&mut self) -> String {
        self.frames.next().await.unwrap()
    }
}

pub fn property(object: &JsValue, name: &str) -> JsValue {
    js_sys::Reflect::get(object, &name.into()).unwrap()
}
