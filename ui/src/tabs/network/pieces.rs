//! What the cards of the Network tab are built from.

use crate::client::Failure;
use crate::components::task_error;
use crate::state::{Progress, use_task};
use cooperage_protocol::remote::{LinkState, NetworkStatus};
use std::rc::Rc;
use wasm_bindgen::prelude::*;
use web_sys::HtmlInputElement;
use yew::prelude::*;

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(js_namespace = ["navigator", "clipboard"], js_name = writeText, catch)]
    async fn write_text(text: String) -> Result<JsValue, JsValue>;
}

#[derive(PartialEq, Properties)]
pub struct Props {
    pub network: Rc<NetworkStatus>,
}

pub fn card(title: &'static str, content: Html) -> Html {
    html! {
        <section class="card" aria-label={title}>
            <h2 class="card-header">{ title }</h2>
            <div class="stack network-card">{ content }</div>
        </section>
    }
}

pub fn link_state(state: LinkState) -> Html {
    let (tone, word) = match state {
        LinkState::Connected => ("good", "connected"),
        LinkState::Connecting => ("busy", "connecting"),
        LinkState::Waiting => ("bad", "unreachable"),
        LinkState::Idle => ("", "idle"),
    };
    html! { <span class={classes!("state", tone)}>{ word }</span> }
}

/// Why a link is down. The last reason is of no interest once it is up again.
pub fn link_cause(state: LinkState, cause: Option<&str>) -> Html {
    html! {
        if let Some(cause) = cause.filter(|_| state != LinkState::Connected) {
            <p class="muted">{ format!("{cause:.600}") }</p>
        }
    }
}

pub fn submitting(action: impl Fn() + 'static) -> Callback<SubmitEvent> {
    Callback::from(move |event: SubmitEvent| {
        event.prevent_default();
        action();
    })
}

/// What is in an input or a text area, without the spaces that pasting leaves round it.
pub fn typed(field: &NodeRef) -> String {
    let field = field.cast::<HtmlInputElement>();
    field.map_or_else(String::new, |it| it.value().trim().into())
}

pub fn fill(field: &NodeRef, text: &str) {
    if let Some(field) = field.cast::<HtmlInputElement>() {
        field.set_value(text);
    }
}

#[derive(PartialEq, Properties)]
pub struct CopyProps {
    pub what: &'static str,
    pub text: String,
}

#[component]
pub fn Copyable(CopyProps { what, text }: &CopyProps) -> Html {
    let task = use_task::<String>();
    let onclick = {
        let (task, text) = (task.clone(), text.clone());
        move |_| {
            let text = text.clone();
            task.run("Copying…", async move {
                let copied = write_text(text.clone()).await;
                copied.map(|_| text).map_err(Failure::from)
            });
        }
    };
    let copied = matches!(&task.progress, Progress::Done(copied) if copied == text);
    let verb = if copied { "Copied" } else { "Copy" };
    html! {
        <>
            <div class="row">
                <output class="code grow network-text" aria-label={*what}>{ text }</output>
                <button type="button" class="button" aria-label={format!("{verb} {what}")} {onclick}>{ verb }</button>
            </div>
            { task_error(&task) }
        </>
    }
}
