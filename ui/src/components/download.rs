//! Hands the user a file made in the page.

use gloo::file::{Blob, ObjectUrl};
use gloo::timers::callback::Timeout;
use wasm_bindgen::JsCast;
use web_sys::HtmlAnchorElement;

/// The browser reads the URL some time after the click, and does not say when it has.
const URL_LIFE_MS: u32 = 60_000;

pub fn download(file_name: &str, text: &str) {
    let url = ObjectUrl::from(Blob::new_with_options(
        text,
        Some("application/octet-stream"),
    ));
    let link = gloo::utils::document().create_element("a");
    let link: HtmlAnchorElement = link.expect("`a` is a tag name").unchecked_into();
    link.set_href(&url);
    link.set_download(file_name);
    link.click();
    Timeout::new(URL_LIFE_MS, move || drop(url)).forget();
}
