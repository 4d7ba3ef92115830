//! Steps through a list that the kernel gives a page at a time.

use yew::prelude::*;

#[derive(PartialEq, Properties)]
pub struct Props {
    pub pages_before: usize,
    pub on_previous: Callback<()>,
    /// `None` on the last page.
    pub on_next: Option<Callback<()>>,
}

/// The buttons stay focusable at either end, so that paging by keyboard never loses its place.
#[component]
pub fn Pager(props: &Props) -> Html {
    let step = |label: &str, go: Option<&Callback<()>>| {
        html! {
            <button class="button quiet" aria-disabled={go.is_none().to_string()}
                onclick={go.map(|go| go.reform(drop))}>{ label }</button>
        }
    };
    html! {
        if props.pages_before > 0 || props.on_next.is_some() {
            <div class="pager">
                { step("Previous", (props.pages_before > 0).then_some(&props.on_previous)) }
                <span class="muted">{ format!("Page {}", props.pages_before + 1) }</span>
                { step("Next", props.on_next.as_ref()) }
            </div>
        }
    }
}
