//! One object or promise: what it is, what keeps it alive, and what can be done with it.
//! The pane takes the focus when it opens, and gives it back when it is closed.

use super::choice::{Choose, Chooser};
use super::holds::holds;
use super::roster::{Roster, describe, holder_counts};
use crate::client::objects;
use crate::components::{ErrorNotice, PetNames, Question, counted, fact, task_error, use_confirm};
use crate::state::{use_live, use_navigation, use_task};
use cooperage_protocol::inspect::{Party, RefRow, RefState};
use cooperage_protocol::{error::Code, ids::KRef};
use std::rc::Rc;
use wasm_bindgen::JsCast;
use web_sys::HtmlElement;
use yew::prelude::*;

#[derive(PartialEq, Properties)]
pub struct Props {
    pub kref: KRef,
    pub roster: Rc<Roster>,
    pub chooser: Chooser,
}

#[component]
pub fn Details(
    Props {
        kref,
        roster,
        chooser,
    }: &Props,
) -> Html {
    let kref = *kref;
    let pane = use_node_ref();
    let opener = use_mut_ref(|| None::<HtmlElement>);
    use_effect_with(kref, {
        let (pane, opener) = (pane.clone(), opener.clone());
        move |_| {
            let Some(pane) = pane.cast::<HtmlElement>() else {
                return;
            };
            // A link within the pane has gone by now, and has left the focus on the body.
            let active = gloo::utils::document().active_element();
            if let Some(button) = active.filter(|it| it.tag_name() == "BUTTON") {
                *opener.borrow_mut() = button.dyn_into().ok();
            }
            let _ = pane.focus();
        }
    });
    let close = {
        let chooser = chooser.clone();
        Callback::from(move |()| {
            let button = opener.take();
            if let Some(button) = button {
                let _ = button.focus();
            }
            chooser.dispatch(Choose::Inspect(None));
        })
    };
    let onkeydown = {
        let close = close.clone();
        move |event: KeyboardEvent| {
            if event.key() == "Escape" {
                close.emit(());
            }
        }
    };
    let kind = if kref.as_object().is_some() {
        "Object"
    } else {
        "Promise"
    };
    html! {
        <section ref={pane} class="objects-details" aria-labelledby="objects-inspected" tabindex="-1" {onkeydown}>
            <div class="row spread objects-heading">
                <h2 id="objects-inspected">{ format!("{kind} {}", roster.title(kref)) }</h2>
                <button class="button quiet" onclick={close.reform(drop)}>{ "Close" }</button>
            </div>
            <div>
                <Explained key={kref.to_string()} {kref} roster={roster.clone()} chooser={chooser.clone()} />
            </div>
        </section>
    }
}

fn facts(row: &RefRow, roster: &Roster) -> Html {
    let (tone, state, meaning) = describe(row.state);
    let recognizers = row
        .recognizers
        .iter()
        .map(|&vat| html! { <>{ roster.label(&Party::Vat(vat)) }{ " " }</> });
    html! {
        <dl class="facts">
            if let Some(interface) = &row.interface {
                { fact("Calls itself", html! { <bdi class="objects-alleged">{ interface.to_string() }</bdi> }) }
            }
            if row.kref.as_object().is_some() {
                { fact("Owner", roster.label(&row.owner)) }
            } else if row.state == RefState::Pending {
                { fact("Decider", roster.label(&row.owner)) }
                { fact("Waiting on it", counted(row.queued, "message").into()) }
            }
            { fact("State", html! {
                <><span class={classes!("state", tone)}>{ state }</span><div class="muted">{ meaning }</div></>
            }) }
            if !row.recognizers.is_empty() {
                { fact("Weak key in", recognizers.collect()) }
            }
        </dl>
    }
}

#[component]
fn Explained(
    Props {
        kref,
        roster,
        chooser,
    }: &Props,
) -> Html {
    let kref = *kref;
    let answer = use_live(kref, objects::explain);
    let navigation = use_navigation();
    let confirm = use_confirm();
    let task = use_task::<()>();
    let explanation = match answer.as_ref().map(|answer| &answer.outcome) {
        None => return Html::default(),
        Some(Ok(explanation)) => explanation,
        Some(Err(failure)) if failure.code == Some(Code::NotFound) => {
            return html! { <p class="objects-note" role="status">{ "It has been collected." }</p> };
        }
        Some(Err(failure)) => return html! { <ErrorNotice message={failure.message.clone()} /> },
    };
    let row = &explanation.row;
    let revoked = row.state == RefState::Revoked;
    let on_revoke = kref.as_object().filter(|_| !revoked).map(|object| {
        let task = task.clone();
        let question = Question {
            title: format!("Revoke {} of {}?", roster.title(kref), roster.text(&row.owner)),
            consequence: format!(
                "Every message to it will be rejected, whoever sends it. It is held by {}. This cannot be undone.",
                holder_counts(row),
            ),
            verb: "Revoke",
            on_confirm: Callback::from(move |()| task.run("Revoking…", objects::revoke(object))),
        };
        Callback::from(move |_: MouseEvent| confirm.ask(question.clone()))
    });
    html! {
        <div class="stack objects-explained">
            { facts(row, roster) }
            <div class="row">
                <button class="button" onclick={move |_| navigation.follow(kref)}>{ "Send a message" }</button>
                if kref.as_object().is_some() {
                    <button class="button danger" aria-disabled={revoked.to_string()} onclick={on_revoke}>{ "Revoke" }</button>
                }
            </div>
            { task_error(&task) }
            { holds(explanation, roster, chooser) }
            <div>
                <h3>{ "Pet names" }</h3>
                <PetNames {kref} />
            </div>
        </div>
    }
}
