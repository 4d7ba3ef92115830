//! The host in a real browser: real ports, real IndexedDB, real Web Locks.
//! One binary, because each costs a link and a start of the browser.

mod channel;
mod kernel_effects;
mod kernel_storage;
mod rig;
mod store;
mod stream;
mod support;

wasm_bindgen_test::wasm_bindgen_test_configure!(run_in_browser);
