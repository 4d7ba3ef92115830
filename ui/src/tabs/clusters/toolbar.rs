//! The ways to bring a cluster file of one's own.

use crate::components::FileButton;
use gloo::file::File;
use web_sys::HtmlInputElement;
use yew::prelude::*;

#[derive(PartialEq, Properties)]
pub struct Props {
    pub on_url: Callback<String>,
    pub on_files: Callback<Vec<File>>,
    pub on_write: Callback<()>,
}

#[component]
pub fn Toolbar(props: &Props) -> Html {
    let input = use_node_ref();
    let onsubmit = {
        let (input, on_url) = (input.clone(), props.on_url.clone());
        move |event: SubmitEvent| {
            event.prevent_default();
            if let Some(input) = input.cast::<HtmlInputElement>() {
                on_url.emit(input.value().trim().into());
            }
        }
    };
    html! {
        <div class="tool-bar">
            <form class="row" {onsubmit}>
                <input ref={input} class="input grow" aria-label="Cluster file URL" inputmode="url"
                    required=true spellcheck="false" placeholder="URL of a cluster file" />
                <button class="button">{ "Open URL" }</button>
            </form>
            <FileButton label="Open files…" multiple=true on_files={props.on_files.clone()} />
            <button class="button" onclick={props.on_write.reform(drop)}>{ "Open editor" }</button>
            <span class="muted">{ "or drop files here" }</span>
        </div>
    }
}
