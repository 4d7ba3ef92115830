//! What can be done to the store as a whole. Import and reset are the way out of a failed kernel,
//! so nothing here depends on one that runs.

use crate::client::{self, Failure, Result, store};
use crate::components::{
    FileButton, Question, counted, download, format::bytes, task_error, use_confirm,
};
use crate::state::{KernelView, Progress, use_kernel, use_task};
use cooperage_protocol::status::KernelState;
use gloo::file::{File, futures::read_as_text};
use yew::prelude::*;

#[component]
pub fn Actions() -> Html {
    let kernel = use_kernel();
    let confirm = use_confirm();
    let task = use_task::<String>();

    let on_export = {
        let task = task.clone();
        move |_| task.run("Exporting…", export())
    };
    let on_collect = {
        let task = task.clone();
        move |_| task.run("Collecting garbage…", collect_garbage())
    };
    let on_files = {
        let (task, confirm, kernel) = (task.clone(), confirm.clone(), kernel.clone());
        move |files: Vec<File>| {
            let Some(file) = files.into_iter().next() else {
                return;
            };
            let task = task.clone();
            confirm.ask(Question {
                title: format!("Replace everything with {}?", file.name()),
                consequence: format!("{} A file that is refused changes nothing.", loss(&kernel)),
                verb: "Import",
                on_confirm: (move |()| task.run("Importing…", import(file.clone()))).into(),
            });
        }
    };
    let on_reset = {
        let task = task.clone();
        move |_| {
            let task = task.clone();
            confirm.ask(Question {
                title: "Reset the kernel?".into(),
                consequence: loss(&kernel),
                verb: "Reset",
                on_confirm: (move |()| task.run("Resetting…", reset())).into(),
            });
        }
    };
    html! {
        <>
            <div class="tool-bar storage-actions">
                <button class="button" onclick={on_export}>{ "Export" }</button>
                <FileButton label="Import…" accept=".json,application/json" {on_files} />
                <button class="button" onclick={on_collect}>{ "Collect garbage" }</button>
                <button class="button danger" onclick={on_reset}>{ "Reset…" }</button>
                <p role="status">{ match &task.progress {
                    Progress::Running(doing) => html! { <span class="state busy">{ doing.clone() }</span> },
                    Progress::Done(outcome) => html! { <span class="state good">{ outcome }</span> },
                    _ => Html::default(),
                } }</p>
            </div>
            { task_error(&task) }
        </>
    }
}

fn loss(kernel: &KernelView) -> String {
    let known = kernel
        .overview
        .as_ref()
        .filter(|it| it.state == KernelState::Running);
    let what = match known.filter(|_| kernel.unreachable.is_none()) {
        Some(overview) => format!(
            "This ends {} in {}, and deletes {} and everything stored ({}).",
            counted(overview.vats.len(), "vat"),
            counted(overview.subclusters.len(), "cluster"),
            counted(overview.names.len(), "pet name"),
            bytes(overview.stored_bytes),
        ),
        None => {
            "This deletes every vat, pet name and stored row, even those that cannot be read now."
                .into()
        }
    };
    let identity = match known.and_then(|it| it.network.peer_id.as_ref()) {
        Some(_) => " Its identity goes too, with its peers and its URLs.",
        None => "",
    };
    format!("{what}{identity} It cannot be undone.")
}

/// What an export says about the secrets in it.
#[derive(serde::Deserialize)]
struct Caveat {
    warning: Option<String>,
}

async fn export() -> Result<String> {
    let json = store::export_state().await?;
    let now = String::from(js_sys::Date::new_0().to_iso_string());
    let name = format!("cooperage-{:.19}Z.json", now.replace(':', "-"));
    download(&name, json.get());
    let Caveat { warning } = serde_json::from_str(json.get()).map_err(Failure::new)?;
    let warning = warning.map(|it| format!(" {it}")).unwrap_or_default();
    Ok(format!(
        "Exported {} to {name}.{warning}",
        bytes(json.get().len())
    ))
}

async fn import(file: File) -> Result<String> {
    let name = file.name();
    let attempt =
        async { store::import_state(&read_as_text(&file).await.map_err(Failure::new)?).await };
    attempt.await.map_err(|failure| failure.within(&name))?;
    Ok(format!("Imported {name}."))
}

async fn collect_garbage() -> Result<String> {
    let before = store::counts().await?;
    store::collect_garbage().await?;
    let after = store::counts().await?;
    let objects = before.objects.saturating_sub(after.objects);
    Ok(
        match (objects, before.promises.saturating_sub(after.promises)) {
            (0, 0) => "No objects or promises were freed.".into(),
            (_, promises) => format!(
                "Freed {} and {}.",
                counted(objects, "object"),
                counted(promises, "promise")
            ),
        },
    )
}

async fn reset() -> Result<String> {
    client::reset().await?;
    Ok("The kernel has been reset.".into())
}
