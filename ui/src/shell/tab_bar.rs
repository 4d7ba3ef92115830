//! The ARIA tab list: one stop for the Tab key, with the arrows, Home and End moving within it.

use crate::state::use_navigation;
use crate::tabs::Tab;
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
    let button = gloo::utils::document().get_element_by_id(&format!("tab-{}", tab.slug()))?;
    button.dyn_ref::<HtmlElement>()?.focus().ok()
}

#[component]
pub fn TabBar() -> Html {
    let navigation = use_navigation();
    let onkeydown = {
        let navigation = navigation.clone();
        move |event: KeyboardEvent| {
            let is_shortcut = event.alt_key() || event.ctrl_key() || event.meta_key();
            if let Some(tab) = tab_after_key(navigation.tab, &event.key()).filter(|_| !is_shortcut)
            {
                event.prevent_default();
                navigation.open(tab);
                focus(tab);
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
