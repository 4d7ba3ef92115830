//! How the kernel is: always in the status bar, and above every tab when something is wrong.

use crate::components::{ErrorNotice, counted};
use crate::state::use_kernel;
use cooperage_kernel::protocol::status::KernelState;
use yew::prelude::*;

#[component]
pub fn HealthNotice() -> Html {
    let kernel = use_kernel();
    let message = match (&kernel.unreachable, kernel.overview.as_deref()) {
        (Some(failure), _) => format!("The kernel cannot be reached: {}", failure.message),
        (None, Some(status)) => match (status.state, &status.cause) {
            (KernelState::Running, _) => return Html::default(),
            (KernelState::Stopped, _) => "The kernel has been stopped.".into(),
            (KernelState::Failed, Some(cause)) => format!("The kernel has failed: {cause}"),
            (KernelState::Failed, None) => "The kernel has failed.".into(),
        },
        (None, None) => return Html::default(),
    };
    html! { <ErrorNotice {message} /> }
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
            if let Some(status) = &kernel.overview {
                <span>{ counted(status.vats.len(), "vat") }</span>
                <span>{ counted(status.counts.objects, "object") }</span>
                <span>{ counted(status.counts.promises, "promise") }</span>
                <span>{ format!("{} queued", status.counts.queued) }</span>
            }
        </footer>
    }
}
