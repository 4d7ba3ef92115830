//! The form for a message. What was typed stays after a send or a refusal, ready to be changed.

use super::draft::use_draft;
use super::picker::Picker;
use super::request::{Message, Request};
use super::target::TargetDetails;
use crate::components::ErrorNotice;
use crate::state::Holds;
use crate::state::{KernelView, use_kernel};
use cooperage_protocol::ids::KRef;
use std::rc::Rc;
use web_sys::HtmlInputElement;
use yew::prelude::*;

#[derive(PartialEq, Properties)]
pub struct Props {
    pub on_request: Callback<Request>,
    pub holds: Holds,
    /// The references in the answers, the newest first.
    pub answered: Rc<[KRef]>,
    /// The reference that was last followed, and a number that rises each time.
    pub followed: Option<(KRef, u32)>,
    pub clear_count: u32,
    pub visible: bool,
}

fn newest_bootstrap_root(kernel: &KernelView) -> Option<KRef> {
    let clusters = kernel.subclusters().iter().filter(|it| !it.evaluation);
    clusters.rev().find_map(|cluster| {
        let members = kernel.vats_of(cluster);
        let vat = members.min_by_key(|vat| vat.name != cluster.bootstrap)?;
        Some(vat.root_kref.into())
    })
}

fn focus(node: &NodeRef) {
    if let Some(input) = node.cast::<HtmlInputElement>() {
        let _ = input.focus();
        input.select();
    }
}

#[component]
pub fn MessageForm(props: &Props) -> Html {
    let kernel = use_kernel();
    let draft = use_draft::<Message>();
    // Following a path sends messages, so one that is still being typed is not followed.
    let aimed = use_state_eq(String::new);
    let refusal = use_state_eq(|| None::<String>);
    let (method_node, arguments_node) = (use_node_ref(), use_node_ref());
    let fallback = newest_bootstrap_root(&kernel)
        .map(|it| it.to_string())
        .unwrap_or_default();

    let aim = {
        let (draft, aimed) = (draft.clone(), aimed.setter());
        Callback::from(move |target: String| {
            aimed.set(target.trim().into());
            draft.edit(|it| it.target = target);
        })
    };
    use_effect_with(props.followed, {
        let (aim, method_node) = (aim.clone(), method_node.clone());
        move |followed| {
            if let Some((kref, _)) = followed {
                aim.emit(kref.to_string());
                focus(&method_node);
            }
        }
    });
    use_effect_with(props.clear_count, {
        let is_lasting =
            |kref| kernel.vat_with_root(kref).is_some() || kernel.name_of(kref).is_some();
        let (aim, is_released) = (
            aim.clone(),
            aimed.parse().is_ok_and(|kref| !is_lasting(kref)),
        );
        move |_| {
            if is_released {
                aim.emit(String::new());
            }
        }
    });

    let onsubmit = {
        let (draft, aim, fallback) = (draft.clone(), aim.clone(), fallback.clone());
        let (refusal, on_request) = (refusal.setter(), props.on_request.clone());
        move |event: SubmitEvent| {
            event.prevent_default();
            let typed = draft.get();
            let target = Some(typed.target.trim()).filter(|it| !it.is_empty());
            let message = Message {
                target: target.unwrap_or(&fallback).into(),
                method: typed.method.trim().into(),
                arguments: typed.arguments.trim().into(),
            };
            let fault = message.check().err();
            if fault.is_none() {
                aim.emit(typed.target.clone());
                draft.remember(typed);
                on_request.emit(Request::Message(message));
            }
            refusal.set(fault);
        }
    };
    let onkeydown = {
        let (draft, aim) = (draft.clone(), aim.clone());
        Callback::from(move |event: KeyboardEvent| {
            if draft.recall(&event) {
                aim.emit(draft.get().target);
            }
        })
    };
    let on_method = {
        let (draft, arguments_node) = (draft.clone(), arguments_node.clone());
        Callback::from(move |method| {
            draft.edit(|it| it.method = method);
            focus(&arguments_node);
        })
    };
    let onchange =
        aim.reform(|event: Event| event.target_unchecked_into::<HtmlInputElement>().value());
    let path = if aimed.is_empty() { &fallback } else { &*aimed };
    let (shown, set_refusal) = (draft.get(), refusal.setter());
    html! {
        <>
            <form class="message-form" aria-label="Message" {onsubmit}>
                <div class="field">
                    <label for="console-target">{ "Target" }</label>
                    <div class="target-input">
                        <input id="console-target" class="input code grow" spellcheck="false" autocomplete="off"
                            placeholder={if fallback.is_empty() { "kref, name or path".into() } else { fallback.clone() }}
                            value={shown.target} oninput={draft.on_input(|it| &mut it.target)} {onchange} />
                        if props.visible {
                            <Picker answered={props.answered.clone()} on_pick={aim} />
                        }
                    </div>
                </div>
                <div class="field">
                    <label for="console-method">{ "Method" }</label>
                    <input ref={method_node} id="console-method" class="input code" placeholder="hello"
                        spellcheck="false" autocomplete="off" value={shown.method}
                        oninput={draft.on_input(|it| &mut it.method)} onkeydown={onkeydown.clone()} />
                </div>
                <div class="field">
                    <label for="console-arguments">{ "Arguments (JSON array)" }</label>
                    <input ref={arguments_node} id="console-arguments" class="input code"
                        placeholder={r#"["text", 5n, @ko3, @name]"#} spellcheck="false" autocomplete="off"
                        value={shown.arguments} oninput={draft.on_input(|it| &mut it.arguments)} {onkeydown} />
                </div>
                <button class="button primary">{ "Send" }</button>
            </form>
            <div class="target-details">
                if props.visible && !path.is_empty() {
                    <TargetDetails key={path.as_str()} path={path.clone()} holds={props.holds.clone()} {on_method} />
                }
            </div>
            if let Some(message) = (*refusal).clone() {
                <ErrorNotice {message} on_dismiss={Callback::from(move |()| set_refusal.set(None))} />
            }
        </>
    }
}
