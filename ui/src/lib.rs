//! The control panel: a Yew application that drives the page's global `kernel` client.
//! Text from vats and configs reaches the page only as text nodes and attribute values.
//!
//! - `client`: typed calls to the kernel.
//! - `state`: what the tabs share, each behind a hook.
//! - `components`, `value`: what the tabs are built from.
//! - `shell`: the frame around the tabs.
//! - `tabs`: one folder a tab. Tabs never import each other.

mod client;
mod components;
mod shell;
mod state;
mod tabs;
mod value;

/// Draws the panel as soon as the module has loaded. The unit tests have no page to draw it on.
#[cfg_attr(not(test), wasm_bindgen::prelude::wasm_bindgen(start))]
pub fn start() {
    yew::Renderer::<shell::Panel>::new().render();
}
