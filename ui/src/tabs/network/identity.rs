//! The peer id, and the phrase behind it. The phrase is asked of the kernel only when the user
//! wants it, and leaves the page when the tab does.

use super::pieces::{Copyable, Props, submitting, typed};
use super::settings::present_options;
use crate::client::network;
use crate::components::{Question, counted, task_error, use_confirm};
use crate::state::{Progress, use_tab_visible, use_task};
use crate::tabs::Tab;
use cooperage_protocol::error::Code;
use cooperage_protocol::remote::RemoteCommsOptions;
use yew::prelude::*;

#[derive(Clone, Copy, PartialEq)]
enum Open {
    Backup,
    Recovery,
}

#[component]
pub fn Identity(Props { network }: &Props) -> Html {
    let visible = use_tab_visible(Tab::Network);
    let open = use_state_eq(|| None::<Open>);
    // A recovery stays open while the user fetches the phrase from another window.
    let hidden = !visible && *open == Some(Open::Backup);
    use_effect_with((hidden, network.peer_id.clone()), {
        let open = open.setter();
        move |_| open.set(None)
    });
    let toggle = |part: Open, label: &'static str| {
        let (open, is_open) = (open.clone(), *open == Some(part));
        html! {
            <button class="button" aria-expanded={is_open.to_string()}
                onclick={move |_| open.set((!is_open).then_some(part))}>{ label }</button>
        }
    };
    html! {
        <>
            if let Some(text) = network.peer_id.clone() {
                <Copyable what="peer id" {text} />
            } else {
                <p class="muted">{ "This kernel gets a peer id when remote comms are first turned on." }</p>
            }
            <div class="chips">
                if network.peer_id.is_some() {
                    { toggle(Open::Backup, "Show the recovery phrase") }
                }
                { toggle(Open::Recovery, "Recover an identity") }
            </div>
            if *open == Some(Open::Backup) {
                <Backup />
            } else if *open == Some(Open::Recovery) {
                <Recovery network={network.clone()} />
            }
        </>
    }
}

#[component]
fn Backup() -> Html {
    let task = use_task::<String>();
    use_effect_with((), {
        let task = task.clone();
        move |()| task.run("Reading…", network::get_mnemonic())
    });
    html! {
        <>
            if let Progress::Done(phrase) = &task.progress {
                <Copyable what="recovery phrase" text={phrase.clone()} />
                <p class="muted">
                    { "Whoever has these words can pass for this kernel. They bring back its peer id. " }
                    { "To keep its vats and URLs too, export from the Storage tab." }
                </p>
            }
            { task_error(&task) }
        </>
    }
}

#[component]
fn Recovery(Props { network }: &Props) -> Html {
    let (confirm, field) = (use_confirm(), use_node_ref());
    // Done with `true` if the phrase was taken.
    let task = use_task::<bool>();
    let onsubmit = submitting({
        let (task, field, network) = (task.clone(), field.clone(), network.clone());
        move || {
            let options = RemoteCommsOptions {
                mnemonic: Some(typed(&field)),
                ..present_options(&network)
            };
            let replacing = RemoteCommsOptions {
                replace_identity: Some(true),
                ..options.clone()
            };
            let question = Question {
                title: "Replace this kernel's identity?".into(),
                consequence: format!(
                    "The phrase is of another peer id. The URLs of {} will stop working, and all references to and from {} will break. The present identity is lost unless you have its phrase.",
                    counted(network.urls, "object"),
                    counted(network.peers.len(), "peer"),
                ),
                verb: "Replace",
                on_confirm: Callback::from({
                    let task = task.clone();
                    move |()| {
                        let replace = network::init_remote_comms(replacing.clone());
                        task.run("Recovering…", async { replace.await.map(|()| true) });
                    }
                }),
            };
            let confirm = confirm.clone();
            task.run("Recovering…", async move {
                match network::init_remote_comms(options).await {
                    Err(failure) if failure.code == Some(Code::IdentityConflict) => {
                        confirm.ask(question);
                        Ok(false)
                    }
                    outcome => outcome.map(|()| true),
                }
            });
        }
    });
    html! {
        <form class="stack" {onsubmit}>
            <div class="field">
                <label for="network-phrase">{ "Phrase to recover from" }</label>
                <textarea ref={field} id="network-phrase" class="input code" required=true
                    spellcheck="false" autocomplete="off" />
            </div>
            <div class="row">
                <button class="button">{ "Recover and turn on" }</button>
                <p role="status">
                    if task.progress == Progress::Done(true) {
                        { "That is this kernel's phrase." }
                    }
                </p>
            </div>
            { task_error(&task) }
        </form>
    }
}
