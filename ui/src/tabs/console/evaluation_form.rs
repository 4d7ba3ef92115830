//! The form for an expression. Enter runs it, and Shift+Enter starts a new line.

use super::draft::use_draft;
use super::request::{Evaluation, Request};
use crate::components::ErrorNotice;
use web_sys::HtmlTextAreaElement;
use yew::prelude::*;

#[derive(PartialEq, Properties)]
pub struct Props {
    pub on_request: Callback<Request>,
}

#[component]
pub fn EvaluationForm(props: &Props) -> Html {
    let draft = use_draft::<Evaluation>();
    let refusal = use_state_eq(|| None::<String>);
    let run = {
        let (draft, refusal, on_request) =
            (draft.clone(), refusal.setter(), props.on_request.clone());
        Callback::from(move |event: Event| {
            event.prevent_default();
            let evaluation = draft.get();
            let fault = evaluation.check().err();
            if fault.is_none() {
                draft.remember(evaluation.clone());
                on_request.emit(Request::Evaluation(evaluation));
            }
            refusal.set(fault);
        })
    };
    let onkeydown = {
        let (draft, run) = (draft.clone(), run.clone());
        move |event: KeyboardEvent| {
            if event.key() == "Enter" && !event.shift_key() && !event.is_composing() {
                run.emit(event.into());
            } else if is_on_edge_line(&event.target_unchecked_into(), event.key() == "ArrowUp") {
                draft.recall(&event);
            }
        }
    };
    let (shown, set_refusal) = (draft.get(), refusal.setter());
    html! {
        <>
            <form class="evaluation-form" aria-label="Evaluation" onsubmit={run.reform(Event::from)}>
                <div class="field">
                    <label for="console-source">{ "Expression" }</label>
                    <textarea id="console-source" class="input code" spellcheck="false" {onkeydown}
                        placeholder="E(alice).balance()" value={shown.source}
                        oninput={draft.on_input(|it| &mut it.source)} />
                </div>
                <div class="field">
                    <label for="console-variables">{ "Variables" }</label>
                    <input id="console-variables" class="input code" spellcheck="false" autocomplete="off"
                        placeholder="bank, alice = bank.accounts.alice" value={shown.variables}
                        oninput={draft.on_input(|it| &mut it.variables)} />
                </div>
                <div class="field">
                    <label for="console-result">{ "Name the result" }</label>
                    <input id="console-result" class="input code" spellcheck="false" autocomplete="off"
                        placeholder="optional" value={shown.result_name}
                        oninput={draft.on_input(|it| &mut it.result_name)} />
                </div>
                <button class="button primary">{ "Run" }</button>
            </form>
            <p class="muted">
                { "It runs in a vat of its own, which has E, Far and these variables, and can reach nothing else." }
            </p>
            if let Some(message) = (*refusal).clone() {
                <ErrorNotice {message} on_dismiss={Callback::from(move |()| set_refusal.set(None))} />
            }
        </>
    }
}

/// Anywhere else, an arrow key is needed to move the caret.
fn is_on_edge_line(area: &HtmlTextAreaElement, top: bool) -> bool {
    let caret = area.selection_start().ok().flatten().unwrap_or_default() as usize;
    let units: Vec<_> = area.value().encode_utf16().collect();
    let (before, after) = units.split_at(caret.min(units.len()));
    !(if top { before } else { after }).contains(&u16::from(b'\n'))
}
