//! The ARIA tab list: one stop for the Tab key, with the arrows, Home and End moving within it.
//! As in the browser's own tools, Ctrl+[ and Ctrl+] move between tabs from anywhere.

use crate::state::{Navigation, use_navigation};
use crate::tabs::Tab;
use gloo::events::{EventListener, EventListenerOptions};
use gloo::utils::document;
use wasm_bindgen::JsCast;
use web_sys::HtmlElement;
use yew::prelude::*;

fn tab_after_key(from: Tab, key: &str) -> Option<Tab> {
    let count = Tab::ALL.len();
    let index = match key {
        "ArrowRight" => from as usize + 1,
        "ArrowLeft" => from as usize + count - 1,
        "Home" => 0,
        "End" => count - 1,
        _ => return None,
    };
    Some(Tab::ALL[index % count])
}

fn focus(tab: Tab) -> Option<()> {
    let button = document().get_element_by_id(&format!("tab-{}", tab.slug()))?;
    button.dyn_ref::<HtmlElement>()?.focus().ok()
}

fn move_by_key(navigation: &Navigation, key: &str, event: &KeyboardEvent) {
    if let Some(tab) = tab_after_key(navigation.tab, key) {
        event.prevent_default();
        navigation.open(tab);
        focus(tab);
    }
}

fn take_shortcut(navigation: &Navigation, event: &KeyboardEvent) {
    // On many keyboards a bracket is typed with AltGr, which Windows reports as Ctrl and Alt.
    if !event.ctrl_key() || event.alt_key() {
        return;
    }
    let arrow = match event.key().as_str() {
        "[" => "ArrowLeft",
        "]" => "ArrowRight",
        _ => return,
    };
    // A modal dialog in a hidden tab would block the page unseen.
    if let Ok(None) = document().query_selector("dialog[open]") {
        move_by_key(navigation, arrow, event);
    }
}

#[component]
pub fn TabBar() -> Html {
    let navigation = use_navigation();
    // Not an effect, since Yew may let the browser take a key between drawing and running those.
    let _shortcuts = use_memo(navigation.clone(), |navigation| {
        let navigation = navigation.clone();
        let options = EventListenerOptions::enable_prevent_default();
        EventListener::new_with_options(&document(), "keydown", options, move |event| {
            take_shortcut(&navigation, event.unchecked_ref());
        })
    });
    let onkeydown = {
        let navigation = navigation.clone();
        move |event: KeyboardEvent| {
            if !(event.alt_key() || event.ctrl_key() || event.meta_key()) {
                move_by_key(&navigation, &event.key(), &event);
            }
        }
    };
    let button = |&tab: &Tab| {
        let selected = tab == navigation.tab;
        let navigation = navigation.clone();
        html! {
            <button class="tab" role="tab" id={format!("tab-{}", tab.slug())}
                aria-controls={format!("panel-{}", tab.slug())} aria-selected={selected.to_string()}
                tabindex={if selected { "0" } else { "-1" }} onclick={move |_| navigation.open(tab)}>
                { tab.title() }
            </button>
        }
    };
    html! {
        <div class="tab-bar" role="tablist" aria-label="Views" {onkeydown}>
            { for Tab::ALL.iter().map(button) }
        </div>
    }
}
