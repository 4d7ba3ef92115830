//! The Network tab: this kernel's identity, its relays and peers, and ocap URLs.

mod identity;
mod issue;
mod peers;
mod pieces;
mod redeem;
mod settings;

use super::Tab;
use crate::client::network;
use crate::components::{ErrorNotice, empty_view, task_error};
use crate::state::{use_kernel, use_tab_visible, use_task};
use cooperage_protocol::remote::{LinkState, NetworkStatus};
use cooperage_protocol::status::KernelState;
use identity::Identity;
use issue::Issue;
use peers::Peers;
use pieces::{Props, card};
use redeem::Redeem;
use settings::Settings;
use std::rc::Rc;
use yew::prelude::*;

#[component]
pub fn NetworkTab() -> Html {
    let kernel = use_kernel();
    let visible = use_tab_visible(Tab::Network);
    let Some(overview) = &kernel.overview else {
        return Html::default();
    };
    if overview.state != KernelState::Running {
        return empty_view(
            "The network cannot be shown",
            "Only a running kernel talks to others.",
        );
    }
    let network = Rc::new(overview.network.clone());
    html! {
        <div class="tool" key={kernel.epoch}>
            <Summary network={network.clone()} />
            <div class="network-body">
                <div class="stack">
                    if network.on {
                        // A URL that is on show names the identity that issued it.
                        <div class="stack" key={network.peer_id.clone().unwrap_or_default()}>
                            { card("Share an object", html! { <Issue /> }) }
                            { card("Redeem a URL", html! { <Redeem /> }) }
                        </div>
                    }
                    if visible && (network.on || !network.peers.is_empty()) {
                        { card("Peers", html! { <Peers network={network.clone()} /> }) }
                    }
                </div>
                <div class="stack">
                    { card("Relays", html! { <Settings network={network.clone()} /> }) }
                    { card("Identity", html! { <Identity network={network.clone()} /> }) }
                </div>
            </div>
        </div>
    }
}

/// The tone of the dot, and the words.
fn summary(network: &NetworkStatus) -> (&'static str, &'static str) {
    let mut relays = network.relays.iter();
    if !network.on {
        ("", "Off. This kernel talks to no other.")
    } else if relays.any(|relay| relay.state == LinkState::Connected) {
        ("good", "On. Other kernels can reach this one.")
    } else if network.relays.is_empty() {
        ("busy", "On, with no relay. It can only dial out.")
    } else {
        ("busy", "On, and waiting for a relay.")
    }
}

#[component]
fn Summary(Props { network }: &Props) -> Html {
    let task = use_task::<()>();
    let (tone, words) = summary(network);
    let onclick = {
        let task = task.clone();
        move |_| task.run("Turning off…", network::stop_remote_comms())
    };
    html! {
        <>
            <div class="tool-bar network-summary">
                <p role="status" aria-label="Remote comms" class={classes!("grow", "state", tone)}>{ words }</p>
                if network.on {
                    <button class="button" {onclick}>{ "Turn off" }</button>
                }
            </div>
            if let Some(cause) = network.cause.clone() {
                <ErrorNotice message={cause} />
            }
            { task_error(&task) }
        </>
    }
}
