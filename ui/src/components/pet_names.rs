//! Gives and removes pet names. A name may be all that keeps its object alive, so the user is
//! asked before one is removed or moved.

use super::{Question, task_error, use_confirm};
use crate::client::objects;
use crate::state::{use_kernel, use_task};
use cooperage_protocol::ids::KRef;
use cooperage_protocol::inspect::NamedRef;
use web_sys::HtmlInputElement;
use yew::prelude::*;

const MOST_NAMES: usize = 20;

fn loss_of(kref: KRef) -> String {
    format!("If nothing else holds {kref}, it will be collected and cannot be had back.")
}

/// Asked before a name that is in use is given to `heir`.
pub fn moving_question(taken: &NamedRef, heir: &str, on_confirm: Callback<()>) -> Question {
    let NamedRef { name, kref } = taken;
    Question {
        title: format!("Move the name “{name}” from {kref} to {heir}?"),
        consequence: loss_of(*kref),
        verb: "Move",
        on_confirm,
    }
}

#[derive(PartialEq, Properties)]
pub struct RemovalProps {
    pub named: NamedRef,
    pub class: &'static str,
    pub children: Html,
}

#[component]
pub fn RemoveName(props: &RemovalProps) -> Html {
    let (confirm, task) = (use_confirm(), use_task::<()>());
    let NamedRef { name, kref } = &props.named;
    let question = Question {
        title: format!("Remove the name “{name}”?"),
        consequence: loss_of(*kref),
        verb: "Remove",
        on_confirm: {
            let (task, name) = (task.clone(), name.clone());
            (move |()| task.run("Removing…", objects::remove_name(name.clone()))).into()
        },
    };
    let label = format!("Remove the name {name}");
    html! {
        <>
            <button type="button" class={props.class} aria-label={label.clone()} title={label}
                onclick={move |_| confirm.ask(question.clone())}>{ props.children.clone() }</button>
            { task_error(&task) }
        </>
    }
}

#[derive(PartialEq, Properties)]
pub struct Props {
    pub kref: KRef,
}

/// A reference's names, and a field for one more.
#[component]
pub fn PetNames(&Props { kref }: &Props) -> Html {
    let (kernel, confirm) = (use_kernel(), use_confirm());
    let (task, field) = (use_task::<()>(), use_node_ref());
    let onsubmit = {
        let (kernel, task, field) = (kernel.clone(), task.clone(), field.clone());
        move |event: SubmitEvent| {
            event.prevent_default();
            let Some(input) = field.cast::<HtmlInputElement>() else {
                return;
            };
            let (name, task) = (input.value().trim().to_owned(), task.clone());
            let taken = kernel.names().iter().find(|it| it.name == name);
            let give = Callback::from(move |()| {
                let (name, input) = (name.clone(), input.clone());
                task.run("Naming…", async move {
                    objects::set_name(name.clone(), kref).await?;
                    // The user may have begun on the next name already.
                    if input.value().trim() == name {
                        input.set_value("");
                    }
                    Ok(())
                });
            });
            match taken.filter(|it| it.kref != kref) {
                None => give.emit(()),
                Some(taken) => confirm.ask(moving_question(taken, &kref.to_string(), give)),
            }
        }
    };
    let chip = |named: &NamedRef| {
        html! {
            <RemoveName key={named.name.as_str()} named={named.clone()} class="chip">
                <bdi>{ &named.name }</bdi>{ " ×" }
            </RemoveName>
        }
    };
    let own = kernel.names().iter().filter(|it| it.kref == kref);
    html! {
        <form class="chips pet-names" {onsubmit}>
            <>{ for own.take(MOST_NAMES).map(chip) }</>
            <input ref={field} class="input code" aria-label="New pet name" placeholder="Pet name"
                required=true spellcheck="false" autocomplete="off" />
            <button class="button">{ "Add name" }</button>
            { task_error(&task) }
        </form>
    }
}
