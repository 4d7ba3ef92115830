//! The theme: the system's, until the user chooses one. The choice is kept in `localStorage`.

use gloo::utils::{document_element, window};
use web_sys::Storage;
use yew::prelude::*;

const KEY: &str = "theme";

/// In the order that the button goes through them, each with its icon's filled and drawn parts.
const THEMES: [(&str, &str, &str); 3] = [
    (
        "system",
        "M8 2.5a5.5 5.5 0 0 1 0 11z",
        "M8 2.5a5.5 5.5 0 0 0 0 11a5.5 5.5 0 0 0 0-11z",
    ),
    (
        "light",
        "M8 5a3 3 0 0 0 0 6a3 3 0 0 0 0-6z",
        "M8 1v2M8 13v2M1 8h2M13 8h2M3 3l1.5 1.5M11.5 11.5L13 13M3 13l1.5-1.5M11.5 4.5L13 3",
    ),
    ("dark", "M7 2a6 6 0 1 0 7 7a5 5 0 0 1-7-7z", "M0 0"),
];

fn storage() -> Option<Storage> {
    window().local_storage().ok()?
}

fn stored_index() -> Option<usize> {
    let name = storage()?.get_item(KEY).ok()??;
    THEMES.iter().position(|theme| theme.0 == name)
}

#[component]
pub fn ThemeButton() -> Html {
    let index = use_state(|| stored_index().unwrap_or(0));
    let (name, filled, drawn) = THEMES[*index];
    use_effect_with(name, |name| {
        let set = document_element().set_attribute("data-theme", name);
        set.expect("`data-theme` is an attribute name");
    });
    let next = (*index + 1) % THEMES.len();
    let onclick = move |_| {
        // Should the browser refuse, the choice still holds until the page is closed.
        let _ = storage().map(|it| it.set_item(KEY, THEMES[next].0));
        index.set(next);
    };
    html! {
        <button class="theme-button" aria-label={format!("Theme: {name}")}
            title={format!("Theme: {name}. Select for {}.", THEMES[next].0)} {onclick}>
            <svg viewBox="0 0 16 16" width="16" height="16" aria-hidden="true">
                <path d={filled} fill="currentColor" />
                <path d={drawn} fill="none" stroke="currentColor" stroke-width="1.3" />
            </svg>
        </button>
    }
}
