//! Makes a long list one stop for the Tab key, with the arrows, Home and End moving within it.
//! Each member has the id that `stop_id` gives it, and the list gives one of them `tabindex="0"`.

use wasm_bindgen::JsCast;
use web_sys::{Element, HtmlElement};
use yew::prelude::*;

pub fn stop_id(list: &str, index: usize) -> String {
    format!("objects-{list}-{index}")
}

pub fn tab_index(is_stop: bool) -> &'static str {
    if is_stop { "0" } else { "-1" }
}

/// The first `left_count` of the members are in one column, and the others beside them.
pub fn rove(list: &'static str, left_count: usize, count: usize) -> Callback<KeyboardEvent> {
    let step = move |event: &KeyboardEvent| {
        let id = event.target_dyn_into::<Element>()?.id();
        let from = (0..count).find(|&index| stop_id(list, index) == id)?;
        let to = match event.key().as_str() {
            _ if event.alt_key() || event.ctrl_key() || event.meta_key() => return None,
            "ArrowDown" => from + 1,
            "ArrowUp" => from.saturating_sub(1),
            "ArrowRight" if from < left_count && left_count < count => from + left_count,
            "ArrowLeft" if from >= left_count => {
                (from - left_count).min(left_count.checked_sub(1)?)
            }
            "Home" => 0,
            "End" => count,
            _ => return None,
        };
        event.prevent_default();
        let next = gloo::utils::document().get_element_by_id(&stop_id(list, to.min(count - 1)))?;
        next.dyn_ref::<HtmlElement>()?.focus().ok()
    };
    Callback::from(move |event| {
        step(&event);
    })
}
