//! One vat's row. Its buttons are never disabled: a vat that leaves a ping unanswered is the very
//! one that the user needs to restart or end.

use super::{engine::engine_notes, grants::Grants, upgrade::UpgradeDialog};
use crate::client::clusters;
use crate::components::format::{bytes, count, duration_us};
use crate::components::{ErrorNotice, Question, Reference, counted, task_error, use_confirm};
use crate::state::{Progress, use_task};
use cooperage_protocol::ids::KRef;
use cooperage_protocol::{inspect::VatOverview, status::VatState};
use yew::prelude::*;

struct Figure {
    heading: &'static str,
    meaning: &'static str,
    of: fn(&VatOverview) -> String,
}

/// A column for each.
const FIGURES: &[Figure] = &[
    Figure {
        heading: "Incarnation",
        meaning: "Rises each time the vat starts with an empty heap",
        of: |vat| count(vat.incarnation),
    },
    Figure {
        heading: "Queue",
        meaning: "Deliveries that wait for the vat",
        of: |vat| count(vat.queue_length),
    },
    Figure {
        heading: "Cranks",
        meaning: "Deliveries handled since the kernel started",
        of: |vat| count(vat.cranks),
    },
    Figure {
        heading: "Time",
        meaning: "Time spent in those cranks",
        of: |vat| duration_us(vat.busy_us),
    },
    Figure {
        heading: "Store",
        meaning: "The size of all that the vat has stored",
        of: |vat| bytes(vat.store_bytes),
    },
];

/// The name, the root, the state and the buttons.
const OTHER_COLUMNS: usize = 4;

pub fn headings() -> Html {
    html! {
        <tr>
            <th scope="col">{ "Vat" }</th>
            <th scope="col">{ "Root object" }</th>
            <th scope="col" class="vat-state">{ "State" }</th>
            { for FIGURES.iter().map(|figure| html! {
                <th scope="col" class="figure" title={figure.meaning}>{ figure.heading }</th>
            }) }
            <th scope="col" class="vat-actions"><span class="visually-hidden">{ "Actions" }</span></th>
        </tr>
    }
}

/// What goes when these vats end, as the rest of a sentence.
pub fn loss(vats: &[VatOverview]) -> String {
    let stored = bytes(vats.iter().map(|vat| vat.store_bytes).sum::<usize>());
    let queued = match vats.iter().map(|vat| vat.queue_length).sum() {
        0 => String::new(),
        queued => format!(", with {} still queued", counted(queued, "message")),
    };
    let their = if vats.len() == 1 { "its" } else { "their" };
    format!(
        "deletes {their} stored data ({stored}){queued}. References and pet names for {their} \
         objects stop working. It cannot be undone."
    )
}

#[derive(PartialEq, Properties)]
pub struct Props {
    pub vat: VatOverview,
    pub services: Vec<String>,
}

#[component]
pub fn VatRow(Props { vat, services }: &Props) -> Html {
    let confirm = use_confirm();
    let task = use_task::<String>();
    let upgrading = use_state(|| false);
    let id = vat.id;
    let on_ping = {
        let task = task.clone();
        move |_| task.run("pinging…", clusters::ping_vat(id))
    };
    let on_restart = {
        let task = task.clone();
        move |_| {
            task.run("restarting…", async move {
                clusters::restart_vat(id).await.map(|()| "restarted".into())
            });
        }
    };
    let on_terminate = {
        let task = task.clone();
        let terminate = move |()| {
            task.run("terminating…", async move {
                clusters::terminate_vat(id).await.map(|()| String::new())
            });
        };
        let question = Question {
            title: format!("Terminate {} ({id})?", vat.name),
            consequence: format!("This ends the vat and {}", loss(std::slice::from_ref(vat))),
            verb: "Terminate",
            on_confirm: terminate.into(),
        };
        move |_| confirm.ask(question.clone())
    };
    let show_upgrade = {
        let (upgrading, task) = (upgrading.setter(), task.clone());
        Callback::from(move |shown| {
            // The dialog shows this task's failure, which must not be an earlier ping's.
            if shown && !task.is_running() {
                task.clearer().emit(());
            }
            upgrading.set(shown);
        })
    };
    let (tone, state) = match vat.state {
        VatState::Starting => ("busy", "starting"),
        VatState::Running => ("good", "running"),
        VatState::Sleeping => ("idle", "sleeping"),
        VatState::Suspended => ("bad", "suspended"),
    };
    let outcome = match &task.progress {
        Progress::Running(doing) => doing.as_str(),
        Progress::Done(outcome) => outcome.as_str(),
        Progress::Idle | Progress::Failed(_) => "",
    };
    let grants = Grants {
        globals: &vat.globals,
        hosts: &vat.allowed_hosts,
        services,
    };
    let has_failed = matches!(task.progress, Progress::Failed(_)) && !*upgrading;
    let keeps_heap = vat.engine.stores_heap();
    let restart_means = match keeps_heap {
        true => "Brings the vat back in a new worker, with its heap as it was",
        false => "Starts the vat again on its baggage, with an empty heap",
    };
    let label = |verb| format!("{verb} {}", vat.name);
    html! {
        <>
            <tr>
                <th scope="row">
                    <bdi>{ &vat.name }</bdi>{ " " }<span class="muted">{ id.to_string() }</span>
                </th>
                <td class="vat-root"><Reference kref={KRef::from(vat.root_kref)} /></td>
                <td class="vat-state"><span class={classes!("state", tone)}>{ state }</span></td>
                { for FIGURES.iter().map(|figure| html! {
                    <td class="figure" data-label={figure.heading}>{ (figure.of)(vat) }</td>
                }) }
                <td class="vat-actions">
                    <div class="row end">
                        <span class="vat-outcome muted" role="status">{ outcome }</span>
                        <button class="button quiet" aria-label={label("Ping")} onclick={on_ping}>{ "Ping" }</button>
                        <button class="button quiet" aria-label={label("Restart")} onclick={on_restart}
                            title={restart_means}>{ "Restart" }</button>
                        <button class="button quiet" aria-label={label("Upgrade")}
                            onclick={show_upgrade.reform(|_| true)}>{ "Upgrade" }</button>
                        <button class="button quiet danger" aria-label={label("Terminate")}
                            onclick={on_terminate}>{ "Terminate" }</button>
                    </div>
                    if *upgrading {
                        <UpgradeDialog {id} name={vat.name.clone()} task={task.clone()}
                            on_closed={show_upgrade.reform(|()| false)} />
                    }
                </td>
            </tr>
            if keeps_heap || !grants.is_empty() || vat.reason.is_some() || has_failed {
                <tr class="vat-notes">
                    <td colspan={(FIGURES.len() + OTHER_COLUMNS).to_string()}>
                        if !grants.is_empty() {
                            { grants.view() }
                        }
                        if keeps_heap {
                            { engine_notes(vat) }
                        }
                        if let Some(reason) = &vat.reason {
                            <ErrorNotice message={format!("Suspended: {reason}")} />
                        }
                        if has_failed {
                            { task_error(&task) }
                        }
                    </td>
                </tr>
            }
        </>
    }
}
