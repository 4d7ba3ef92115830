//! How the kernel is: always in the status bar, and above every tab when something is wrong.

use crate::client::restart_kernel;
use crate::components::{counted, format::count, task_error};
use crate::state::{use_kernel, use_navigation, use_task};
use crate::tabs::Tab;
use cooperage_protocol::status::KernelState;
use yew::prelude::*;

#[component]
pub fn HealthNotice() -> Html {
    let kernel = use_kernel();
    let (message, remedy) = match (&kernel.unreachable, kernel.overview.as_deref()) {
        (Some(failure), _) => (
            format!("The kernel cannot be reached ({}).", failure.message),
            html! { <span class="state busy">{ "Reconnecting…" }</span> },
        ),
        (None, Some(status)) if status.state == KernelState::Stopped => (
            "The kernel has been stopped.".into(),
            html! { <Remedies has_failed=false /> },
        ),
        (None, Some(status)) if status.state == KernelState::Failed => (
            (status.cause.as_ref()).map_or("The kernel has failed.".into(), |cause| {
                format!("The kernel has failed: {cause}")
            }),
            html! { <Remedies has_failed=true /> },
        ),
        _ => return Html::default(),
    };
    html! {
        <div class="health notice error">
            // A panic's cause can be long enough to scroll, so the keyboard must reach it.
            <p role="alert" tabindex="0">{ message }</p>
            { remedy }
        </div>
    }
}

#[derive(PartialEq, Properties)]
struct RemediesProps {
    has_failed: bool,
}

#[component]
fn Remedies(props: &RemediesProps) -> Html {
    let navigation = use_navigation();
    let task = use_task::<()>();
    let on_restart = {
        let task = task.clone();
        move |_| task.run("Restarting…", restart_kernel())
    };
    html! {
        <>
            <div class="row">
                <button class="button" title="Starts a new kernel on what is stored"
                    aria-disabled={task.is_running().to_string()} onclick={on_restart}>{ "Restart kernel" }</button>
                if props.has_failed {
                    <button class="button" onclick={move |_| navigation.open(Tab::Storage)}>
                        { "Go to Storage" }
                    </button>
                }
            </div>
            { task_error(&task) }
        </>
    }
}

#[component]
pub fn StatusBar() -> Html {
    let kernel = use_kernel();
    let (tone, words) = match kernel.overview.as_ref().map(|status| status.state) {
        _ if kernel.unreachable.is_some() => ("bad", "Kernel unreachable"),
        None => ("busy", "Connecting…"),
        Some(KernelState::Running) => ("good", "Kernel running"),
        Some(KernelState::Failed) => ("bad", "Kernel failed"),
        Some(KernelState::Stopped) => ("bad", "Kernel stopped"),
    };
    html! {
        <footer class="status-bar">
            <span class={classes!("state", tone)}>{ words }</span>
            if let Some(status) = kernel.overview.filter(|it| it.state == KernelState::Running) {
                <span>{ counted(status.vats.len(), "vat") }</span>
                <span>{ counted(status.counts.objects, "object") }</span>
                <span>{ counted(status.counts.promises, "promise") }</span>
                <span>{ format!("{} queued", count(status.counts.queued)) }</span>
            }
        </footer>
    }
}
