//! The relays and their state, and the form that turns remote comms on or changes their settings.

use super::pieces::{Props, fill, link_cause, link_state, submitting, typed};
use crate::client::network;
use crate::components::task_error;
use crate::state::use_task;
use cooperage_protocol::remote::{NetworkStatus, RelayStatus, RemoteCommsOptions};
use yew::prelude::*;

fn addresses(network: &NetworkStatus) -> Vec<String> {
    network.relays.iter().map(|it| it.address.clone()).collect()
}

/// `initRemoteComms` replaces every setting, so a change to one starts from these.
pub fn present_options(network: &NetworkStatus) -> RemoteCommsOptions {
    RemoteCommsOptions {
        relays: Some(addresses(network)),
        allowed_ws_hosts: Some(network.allowed_ws_hosts.clone()),
        max_queue: Some(network.max_queue).filter(|&most| most > 0),
        direct_listen_addresses: Some(network.direct_listen_addresses.clone()),
        ..RemoteCommsOptions::default()
    }
}

fn list_in(field: &NodeRef) -> Vec<String> {
    let text = typed(field).replace(',', " ");
    text.split_whitespace().map(String::from).collect()
}

fn relay(relay: &RelayStatus) -> Html {
    html! {
        <li key={relay.address.as_str()}>
            <div class="row network-link">
                <span class="code grow">{ &relay.address }</span>
                { link_state(relay.state) }
            </div>
            { link_cause(relay.state, relay.cause.as_deref()) }
        </li>
    }
}

#[component]
pub fn Settings(Props { network }: &Props) -> Html {
    let task = use_task::<()>();
    let (relays, hosts, queue) = (use_node_ref(), use_node_ref(), use_node_ref());
    let options = present_options(network);
    let stored = [
        (relays.clone(), addresses(network).join("\n")),
        (hosts.clone(), network.allowed_ws_hosts.join(", ")),
        (
            queue.clone(),
            options
                .max_queue
                .map(|it| it.to_string())
                .unwrap_or_default(),
        ),
    ];
    // Only a change of the settings takes the place of what is being typed.
    use_effect_with(stored, |stored| {
        for (field, text) in stored {
            fill(field, text);
        }
    });
    let onsubmit = submitting({
        let (task, relays, hosts, queue) =
            (task.clone(), relays.clone(), hosts.clone(), queue.clone());
        move || {
            let options = RemoteCommsOptions {
                relays: Some(list_in(&relays)),
                allowed_ws_hosts: Some(list_in(&hosts)),
                // A number field takes `1e3` too.
                max_queue: typed(&queue).parse::<f64>().ok().map(|it| it as usize),
                ..options.clone()
            };
            task.run("Applying…", network::init_remote_comms(options));
        }
    });
    html! {
        <>
            if !network.on {
                <p class="muted">
                    { "Browsers reach each other through a relay, which cannot read what it carries. " }
                    { "There is no default one. Run " }<span class="code">{ "cooperage relay" }</span>
                    { ", and paste the address that it prints." }
                </p>
            } else if !network.relays.is_empty() {
                <ul class="stack">{ for network.relays.iter().map(relay) }</ul>
            }
            <form class="stack" {onsubmit}>
                <div class="field">
                    <label for="network-relays">{ "Relay addresses, one on each line" }</label>
                    <textarea ref={relays} id="network-relays" class="input code" spellcheck="false"
                        placeholder="/ip4/127.0.0.1/tcp/9001/ws/p2p/12D3KooW…" />
                </div>
                <div class="row network-fields">
                    <div class="field grow">
                        <label for="network-hosts">{ "Public hosts allowed plain ws" }</label>
                        <input ref={hosts} id="network-hosts" class="input code" spellcheck="false" autocomplete="off" />
                    </div>
                    <div class="field network-short">
                        <label for="network-queue">{ "Backlog limit" }</label>
                        <input ref={queue} id="network-queue" class="input code" type="number" min="1" />
                    </div>
                    <button class={classes!("button", (!network.on).then_some("primary"))}>
                        { if network.on { "Apply" } else { "Turn on" } }
                    </button>
                </div>
                { task_error(&task) }
            </form>
        </>
    }
}
