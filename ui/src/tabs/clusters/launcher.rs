//! Launches a packaged example, chosen files or a URL, one at a time, and shows how it went.

use super::sources::{Source, packaged_examples};
use crate::client;
use crate::components::{ErrorNotice, task_error};
use crate::state::{Progress, Task, use_kernel, use_task};
use crate::value::ValueView;
use cooperage_kernel::protocol::status::Launched;
use gloo::file::FileList;
use web_sys::HtmlInputElement;
use yew::{prelude::*, suspense::use_future};

#[component]
pub fn Launcher() -> Html {
    let task = use_task::<Launched>();
    let busy = task.is_running();
    let launch = {
        let task = task.clone();
        Callback::from(move |source: Source| {
            if !busy {
                task.run("Launching…", async {
                    client::launch_subcluster(&source.load().await?).await
                });
            }
        })
    };
    let form = yew::props!(FormProps { launch, busy });
    html! {
        <section class="launcher stack" aria-labelledby="launch-title">
            <h2 id="launch-title">{ "Launch" }</h2>
            <Outcome task={task.clone()} />
            { task_error(&task) }
            <Suspense><Examples ..form.clone() /></Suspense>
            <FilePicker ..form.clone() />
            <UrlForm ..form />
        </section>
    }
}

#[derive(PartialEq, Properties)]
struct OutcomeProps {
    task: Task<Launched>,
}

#[component]
fn Outcome(OutcomeProps { task }: &OutcomeProps) -> Html {
    let kernel = use_kernel();
    let is_running = |id| kernel.subclusters().iter().any(|it| it.id == id);
    let content = match &task.progress {
        Progress::Running(doing) => html! {
            <div class="notice"><span class="state busy">{ doing.clone() }</span></div>
        },
        Progress::Done(launched) if is_running(launched.subcluster_id) => html! {
            <div class="notice success">
                <div>
                    <p>{ format!("Launched {}. Its bootstrap answered:", launched.subcluster_id) }</p>
                    <ValueView data={launched.bootstrap_result.clone()} />
                </div>
            </div>
        },
        _ => Html::default(),
    };
    html! { <div class="launch-outcome" role="status">{ content }</div> }
}

/// A busy button is `aria-disabled`: a `disabled` one would drop the keyboard's focus.
#[derive(Clone, PartialEq, Properties)]
struct FormProps {
    launch: Callback<Source>,
    busy: bool,
}

#[component]
fn Examples(props: &FormProps) -> HtmlResult {
    let examples = use_future(packaged_examples)?;
    Ok(match &*examples {
        Err(failure) => html! { <ErrorNotice message={failure.message.clone()} /> },
        Ok(examples) => html! {
            <ul class="examples card" aria-label="Examples">
                { for examples.iter().map(|example| {
                    let name = example.name.clone();
                    html! {
                        <li class="row">
                            <div class="grow">
                                <h3>{ &example.name }</h3>
                                <p class="muted">{ &example.description }</p>
                            </div>
                            <button class="button primary" aria-label={format!("Launch {name}")}
                                aria-disabled={props.busy.to_string()}
                                onclick={props.launch.reform(move |_| Source::Example(name.clone()))}>
                                { "Launch" }
                            </button>
                        </li>
                    }
                }) }
            </ul>
        },
    })
}

#[component]
fn FilePicker(props: &FormProps) -> Html {
    let launch = props.launch.clone();
    let onchange = move |event: Event| {
        let input: HtmlInputElement = event.target_unchecked_into();
        let files = input.files().map(|list| FileList::from(list).to_vec());
        // Otherwise choosing the same files again, once mended, would be no change.
        input.set_value("");
        if let Some(files) = files.filter(|files| !files.is_empty()) {
            launch.emit(Source::Files(files));
        }
    };
    let busy = props.busy;
    let onclick = move |event: MouseEvent| {
        if busy {
            event.prevent_default();
        }
    };
    html! {
        <div class="field">
            <label for="launch-files">{ "Cluster file and its bundles" }</label>
            <input id="launch-files" class="file-input" type="file" multiple=true
                aria-disabled={busy.to_string()} {onchange} {onclick} />
        </div>
    }
}

#[component]
fn UrlForm(props: &FormProps) -> Html {
    let input = use_node_ref();
    let onsubmit = {
        let (input, launch) = (input.clone(), props.launch.clone());
        move |event: SubmitEvent| {
            event.prevent_default();
            if let Some(input) = input.cast::<HtmlInputElement>() {
                launch.emit(Source::Url(input.value().trim().into()));
            }
        }
    };
    html! {
        <form class="field" {onsubmit}>
            <label for="launch-url">{ "Cluster file URL" }</label>
            <div class="row">
                <input ref={input} id="launch-url" class="input grow" inputmode="url" required=true
                    spellcheck="false" placeholder="http://localhost:3000/cluster.json" />
                <button class="button" aria-label="Launch from URL" aria-disabled={props.busy.to_string()}>
                    { "Launch" }
                </button>
            </div>
        </form>
    }
}
