//! A button that opens the browser's file chooser.

use gloo::file::{File, FileList};
use web_sys::HtmlInputElement;
use yew::prelude::*;

#[derive(PartialEq, Properties)]
pub struct Props {
    pub label: AttrValue,
    #[prop_or_default]
    pub multiple: bool,
    #[prop_or_default]
    pub accept: Option<AttrValue>,
    /// Given at least one file.
    pub on_files: Callback<Vec<File>>,
}

#[component]
pub fn FileButton(props: &Props) -> Html {
    let node = use_node_ref();
    let onclick = {
        let node = node.clone();
        move |_| {
            if let Some(input) = node.cast::<HtmlInputElement>() {
                input.click();
            }
        }
    };
    let on_files = props.on_files.clone();
    let onchange = move |event: Event| {
        let input: HtmlInputElement = event.target_unchecked_into();
        let files = input.files().map(|list| FileList::from(list).to_vec());
        // Otherwise choosing the same files again, once mended, would be no change.
        input.set_value("");
        if let Some(files) = files.filter(|files| !files.is_empty()) {
            on_files.emit(files);
        }
    };
    html! {
        <>
            <button type="button" class="button" {onclick}>{ props.label.clone() }</button>
            <input ref={node} type="file" hidden=true multiple={props.multiple}
                accept={props.accept.clone()} {onchange} />
        </>
    }
}
