//! Issues an ocap URL for an object. One that is given by name is located, so that the URL is of
//! the kernel where it lives.

use super::pieces::{Copyable, submitting, typed};
use crate::client::{Result, network};
use crate::components::task_error;
use crate::state::{Progress, use_directory, use_task};
use cooperage_protocol::ids::ObjectId;
use yew::prelude::*;

const MOST_SUGGESTIONS: usize = 200;

async fn issue(target: String) -> Result<(String, String)> {
    let url = match target.parse::<ObjectId>() {
        Ok(object) => network::issue_url(object).await?,
        Err(_) => network::locate(&target).await?,
    };
    Ok((target, url))
}

#[component]
pub fn Issue() -> Html {
    let (directory, task, field) = (use_directory(), use_task(), use_node_ref());
    let onsubmit = submitting({
        let (task, field) = (task.clone(), field.clone());
        move || task.run("Issuing…", issue(typed(&field)))
    });
    let names = directory.pet_names.iter();
    let names = names.map(|(kref, name)| (name.to_string(), kref.to_string()));
    let roots = directory.roots.iter();
    let roots =
        roots.map(|(kref, (id, name))| (kref.to_string(), format!("root of {name:.60} {id}")));
    let suggestion = |(value, text): (String, String)| html! { <option {value}>{ text }</option> };
    html! {
        <>
            <form class="row network-fields" {onsubmit}>
                <div class="field grow">
                    <label for="network-object">{ "Pet name, path or kref" }</label>
                    <input ref={field} id="network-object" class="input code" list="network-objects"
                        required=true spellcheck="false" autocomplete="off" />
                    <datalist id="network-objects">
                        { for names.chain(roots).take(MOST_SUGGESTIONS).map(suggestion) }
                    </datalist>
                </div>
                <button class="button">{ "Issue a URL" }</button>
            </form>
            if let Progress::Running(doing) = &task.progress {
                <p class="state busy">{ doing.clone() }</p>
            } else if let Progress::Done((target, url)) = &task.progress {
                <Copyable what="ocap URL" text={url.clone()} />
                <p class="muted">
                    { "Whoever has this can use " }<bdi class="code">{ target }</bdi>
                    { ", until the object is revoked." }
                </p>
            }
            { task_error(&task) }
        </>
    }
}
