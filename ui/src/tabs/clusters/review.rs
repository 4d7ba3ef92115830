//! The step before a launch: what each vat asks for, beside the cluster file that says so.
//! The kernel checks the text after every edit, and only a text that has passed can be launched.

use super::draft::Draft;
use super::editor::{Editor, go_to};
use super::grants::Grants;
use crate::client::Result;
use crate::components::{FileButton, use_modal};
use crate::state::use_kernel;
use cooperage_protocol::config::{ClusterConfig, CodeSpec, VatConfig};
use gloo::{file::File, timers::future::TimeoutFuture};
use std::{cell::Cell, rc::Rc};
use yew::{platform::spawn_local, prelude::*};

const TYPING_PAUSE_MS: u32 = 200;
const SHOWN_SPEC_CHARS: usize = 200;

#[derive(PartialEq, Properties)]
pub struct Props {
    pub draft: Draft,
    /// Whether the user came here to write.
    pub editing: bool,
    /// What went wrong with files that were to be added.
    pub notice: Html,
    pub on_edit: Callback<Draft>,
    pub on_files: Callback<Vec<File>>,
    pub on_launch: Callback<Draft>,
    pub on_closed: Callback<()>,
}

/// The last verdict, with the draft that it is about.
#[hook]
fn use_verdict(draft: &Draft) -> UseStateHandle<Option<(Draft, Result<ClusterConfig>)>> {
    let verdict = use_state(|| None);
    let pause_ms = if verdict.is_some() {
        TYPING_PAUSE_MS
    } else {
        0
    };
    let set_verdict = verdict.setter();
    // A draft that could not be checked for want of a kernel is tried again with the next one.
    let epoch = use_kernel().epoch;
    use_effect_with((draft.clone(), epoch), move |(draft, _)| {
        let stale = Rc::new(Cell::new(false));
        let (draft, is_stale) = (draft.clone(), stale.clone());
        spawn_local(async move {
            TimeoutFuture::new(pause_ms).await;
            if !is_stale.get() {
                let outcome = draft.check().await;
                if !is_stale.get() {
                    set_verdict.set(Some((draft, outcome)));
                }
            }
        });
        move || stale.set(true)
    });
    verdict
}

#[component]
pub fn Review(props: &Props) -> Html {
    let modal = use_modal(props.on_closed.clone());
    let area = use_node_ref();
    let draft = &props.draft;
    let verdict = use_verdict(draft);
    let fresh = verdict.as_ref().filter(|it| it.0 == *draft).map(|it| &it.1);
    let is_ready = fresh.is_some_and(Result::is_ok);
    let launch = {
        let (close, on_launch, draft) =
            (modal.close.clone(), props.on_launch.clone(), draft.clone());
        Callback::from(move |()| {
            if is_ready {
                close.emit(());
                on_launch.emit(draft.clone());
            }
        })
    };
    let onkeydown = {
        let launch = launch.clone();
        move |event: KeyboardEvent| {
            if event.key() == "Enter" && (event.ctrl_key() || event.meta_key()) {
                event.prevent_default();
                launch.emit(());
            }
        }
    };
    let on_edit = {
        let draft = draft.clone();
        props.on_edit.reform(move |text: String| Draft {
            text: text.into(),
            ..draft.clone()
        })
    };
    let findings = match &*verdict {
        None => html! { <p class="muted">{ "Checking…" }</p> },
        Some((_, Ok(config))) => asks(config),
        Some((checked, Err(fault))) => {
            let (area, text, placed) = (area.clone(), checked.text.clone(), fault.clone());
            let onclick = move |_| {
                go_to(&area, &text, &placed);
            };
            html! {
                <div class="notice error">
                    <p role="alert" id="review-fault">{ &fault.message }</p>
                    if let Some(position) = fault.position {
                        <button class="button" {onclick}>{ format!("Go to line {}", position.line) }</button>
                    }
                </div>
            }
        }
    };
    let added: Vec<_> = draft.bundles.iter().map(|file| &*file.name).collect();
    html! {
        <dialog ref={modal.node} class="dialog review" aria-labelledby="review-title"
            oncancel={modal.oncancel} {onkeydown}>
            <h2 id="review-title" tabindex="-1" autofocus={!props.editing}>
                { "Launch " }<bdi>{ draft.title.clone() }</bdi>
            </h2>
            <div class="review-body">
                <section class="review-asks stack" aria-label="What it asks for" tabindex="0">
                    { props.notice.clone() }
                    { findings }
                    if !added.is_empty() {
                        <p class="muted">{ format!("Bundles added: {}", added.join(", ")) }</p>
                    }
                </section>
                <Editor text={draft.text.clone()} fault={fresh.and_then(|it| it.clone().err())}
                    described_by="review-fault" autofocus={props.editing} node={area} {on_edit} />
            </div>
            <div class="row">
                <FileButton label="Add bundles…" multiple=true on_files={props.on_files.clone()} />
                <span class="grow" />
                <button class="button" onclick={modal.close.reform(drop)}>{ "Cancel" }</button>
                // A `disabled` button would drop the keyboard's focus.
                <button class="button primary" title="Ctrl+Enter" aria-disabled={(!is_ready).to_string()}
                    onclick={launch.reform(drop)}>{ "Launch" }</button>
            </div>
        </dialog>
    }
}

fn asks(config: &ClusterConfig) -> Html {
    let vat = |(name, vat): (&String, &VatConfig)| {
        let is_bootstrap = *name == config.bootstrap;
        let grants = Grants {
            globals: vat.globals(),
            hosts: vat.allowed_hosts(),
            services: if is_bootstrap { config.services() } else { &[] },
        };
        html! {
            <li>
                <h3>
                    <bdi>{ name }</bdi>
                    if is_bootstrap {
                        { " " }<span class="badge">{ "bootstrap" }</span>
                    }
                </h3>
                if let Some(CodeSpec::BundleSpec(spec) | CodeSpec::SourceSpec(spec)) = config.code_of(vat) {
                    <p class="muted code">{ shortened(&spec) }</p>
                }
                if grants.is_empty() {
                    <p class="muted">{ "Asks for no globals, hosts or services." }</p>
                } else {
                    { grants.view() }
                }
            </li>
        }
    };
    html! {
        <ul class="card">
            { for config.vats.iter().map(vat) }
            if config.bundles().next().is_some() {
                <li>
                    <h3>{ "Named bundles" }</h3>
                    { for config.bundles().map(|(name, bundle)| html! {
                        <p class="muted code">{ format!("{name}: {}", shortened(&bundle.bundle_spec)) }</p>
                    }) }
                </li>
            }
        </ul>
    }
}

/// A `data:` URL holds a whole bundle.
fn shortened(spec: &str) -> String {
    match spec.char_indices().nth(SHOWN_SPEC_CHARS) {
        Some((end, _)) => format!("{}…", &spec[..end]),
        None => spec.into(),
    }
}
