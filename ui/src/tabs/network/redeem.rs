//! Redeems an ocap URL under a pet name, which keeps the object when the panel has closed.

use super::pieces::{submitting, typed};
use crate::client::{Result, network, objects};
use crate::components::{Reference, moving_question, task_error, use_confirm};
use crate::state::{Progress, use_kernel, use_task};
use cooperage_protocol::ids::KRef;
use yew::prelude::*;

async fn redeem(url: String, name: String) -> Result<KRef> {
    let kref = network::redeem_url(&url).await?.into();
    let named = objects::set_name(name, kref).await;
    objects::release(kref).await?;
    named.map(|()| kref)
}

#[component]
pub fn Redeem() -> Html {
    let (kernel, confirm, task) = (use_kernel(), use_confirm(), use_task());
    let (url, name) = (use_node_ref(), use_node_ref());
    let onsubmit = submitting({
        let (task, url, name) = (task.clone(), url.clone(), name.clone());
        move || {
            let (task, url, name) = (task.clone(), typed(&url), typed(&name));
            let taken = kernel.names().iter().find(|it| it.name == name);
            let go = Callback::from(move |()| {
                task.run("Asking its kernel…", redeem(url.clone(), name.clone()));
            });
            match taken {
                None => go.emit(()),
                Some(taken) => confirm.ask(moving_question(taken, "this URL's object", go)),
            }
        }
    });
    html! {
        <>
            <form class="row network-fields" {onsubmit}>
                <div class="field grow">
                    <label for="network-url">{ "URL to redeem" }</label>
                    <input ref={url} id="network-url" class="input code" placeholder="ocap:…"
                        required=true spellcheck="false" autocomplete="off" />
                </div>
                <div class="field network-short">
                    <label for="network-name">{ "Pet name for it" }</label>
                    <input ref={name} id="network-name" class="input code"
                        required=true spellcheck="false" autocomplete="off" />
                </div>
                <button class="button">{ "Redeem" }</button>
            </form>
            <p role="status" class="network-outcome">{ match &task.progress {
                Progress::Running(doing) => html! { <span class="state busy">{ doing.clone() }</span> },
                Progress::Done(kref) => html! { <>{ "Redeemed as " }<Reference kref={*kref} /></> },
                _ => Html::default(),
            } }</p>
            { task_error(&task) }
        </>
    }
}
