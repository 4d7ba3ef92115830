//! One vat's row. Its buttons are never disabled: a vat that leaves a ping unanswered is the very
//! one that the user needs to restart or end.

use crate::client;
use crate::components::{ErrorNotice, Question, Reference, task_error, use_confirm};
use crate::state::{Progress, use_task};
use cooperage_kernel::ids::KRef;
use cooperage_kernel::protocol::{inspect::VatOverview, status::VatState};
use yew::prelude::*;

#[derive(PartialEq, Properties)]
pub struct Props {
    pub vat: VatOverview,
    pub is_bootstrap: bool,
}

#[component]
pub fn VatRow(Props { vat, is_bootstrap }: &Props) -> Html {
    let confirm = use_confirm();
    let task = use_task::<String>();
    let id = vat.id;
    let on_ping = {
        let task = task.clone();
        move |_| task.run("pinging…", client::ping_vat(id))
    };
    let on_restart = {
        let task = task.clone();
        move |_| {
            task.run("restarting…", async move {
                client::restart_vat(id).await.map(|()| "restarted".into())
            });
        }
    };
    let on_terminate = {
        let task = task.clone();
        let terminate = move |()| {
            task.run("terminating…", async move {
                client::terminate_vat(id).await.map(|()| String::new())
            });
        };
        let question = Question {
            title: format!("Terminate {} ({id})?", vat.name),
            consequence: "This ends the vat and deletes all that it stored. Messages to its \
                          objects will be rejected. It cannot be undone."
                .into(),
            verb: "Terminate",
            on_confirm: terminate.into(),
        };
        move |_| confirm.ask(question.clone())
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
    let label = |verb| format!("{verb} {}", vat.name);
    html! {
        <>
            <tr>
                <th scope="row">
                    <bdi>{ &vat.name }</bdi>{ " " }
                    <span class="muted">{ id.to_string() }</span>
                    if *is_bootstrap {
                        { " " }<span class="badge">{ "bootstrap" }</span>
                    }
                </th>
                <td><span class={classes!("state", tone)}>{ state }</span></td>
                <td data-label="incarnation">{ vat.incarnation }</td>
                <td><Reference kref={KRef::from(vat.root_kref)} /></td>
                <td class="vat-actions">
                    <div class="row end">
                        <span class="vat-outcome muted" role="status">{ outcome }</span>
                        <button class="button" aria-label={label("Ping")} onclick={on_ping}>{ "Ping" }</button>
                        <button class="button" aria-label={label("Restart")} onclick={on_restart}>
                            { "Restart" }
                        </button>
                        <button class="button danger" aria-label={label("Terminate")} onclick={on_terminate}>
                            { "Terminate" }
                        </button>
                    </div>
                </td>
            </tr>
            if vat.reason.is_some() || matches!(task.progress, Progress::Failed(_)) {
                <tr class="vat-notices">
                    <td colspan="5">
                        if let Some(reason) = &vat.reason {
                            <ErrorNotice message={format!("Suspended: {reason}")} />
                        }
                        { task_error(&task) }
                    </td>
                </tr>
            }
        </>
    }
}
