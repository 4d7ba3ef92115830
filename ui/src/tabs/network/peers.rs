//! The kernels that this one knows: how the link to each is, and what waits for it.

use super::pieces::{Props, link_cause, link_state};
use crate::client::network;
use crate::components::format::{bytes, count};
use crate::components::{Question, counted, party_text, task_error, use_confirm};
use crate::state::use_task;
use cooperage_protocol::{inspect::Party, remote::PeerStatus};
use std::cmp::Reverse;
use yew::prelude::*;

const PEERS_PER_STEP: usize = 50;

fn backlog(peer: &PeerStatus) -> String {
    match peer.backlog {
        0 => "nothing waiting".into(),
        waiting => format!(
            "{} waiting ({})",
            counted(waiting, "message"),
            bytes(peer.backlog_bytes)
        ),
    }
}

#[component]
pub fn Peers(Props { network }: &Props) -> Html {
    let (confirm, task) = (use_confirm(), use_task::<()>());
    let limit = use_state(|| PEERS_PER_STEP);
    if network.peers.is_empty() {
        return html! {
            <p class="muted">{ "None yet. A kernel shows here once either has redeemed a URL of the other's." }</p>
        };
    }
    let item = |peer: &PeerStatus| {
        let name = party_text(&Party::Peer(peer.peer_id.clone()), None);
        let question = Question {
            title: format!("Forget {name}?"),
            consequence: format!(
                "This breaks {} and drops {}. It can still redeem any URL that it has.",
                counted(peer.references, "shared reference"),
                counted(peer.backlog, "waiting message"),
            ),
            verb: "Forget",
            on_confirm: Callback::from({
                let (task, id) = (task.clone(), peer.peer_id.clone());
                move |()| task.run("Forgetting…", network::forget_peer(id.clone()))
            }),
        };
        let confirm = confirm.clone();
        html! {
            <li key={peer.peer_id.as_str()}>
                <div class="row network-link">
                    <span class="code grow">{ &peer.peer_id }</span>
                    { link_state(peer.state) }
                </div>
                <div class="row spread">
                    <p>{ format!("{}, {}", counted(peer.references, "shared reference"), backlog(peer)) }</p>
                    <button class="button quiet danger" aria-label={format!("Forget {name}")}
                        onclick={move |_| confirm.ask(question.clone())}>{ "Forget" }</button>
                </div>
                { link_cause(peer.state, peer.cause.as_deref()) }
            </li>
        }
    };
    let shown_count = *limit;
    let mut peers: Vec<_> = network.peers.iter().collect();
    // In a list that is cut short, those that are behind must not be the ones left out.
    if peers.len() > shown_count {
        peers.sort_by_key(|peer| Reverse(peer.backlog > 0));
    }
    html! {
        <>
            <ul class="stack">{ for peers.iter().copied().take(shown_count).map(item) }</ul>
            if peers.len() > shown_count {
                <button class="text-button" onclick={move |_| limit.set(shown_count + PEERS_PER_STEP)}>
                    { format!("… {} more", count(peers.len() - shown_count)) }
                </button>
            }
            { task_error(&task) }
        </>
    }
}
