//! Phrases, the peer ids that follow from them, settings, and where secrets may not appear.

use crate::remote::net::*;
use crate::support::host::*;
use cooperage_protocol::error::Code;
use serde_json::{Value, json};

pub const PHRASE: &str =
    "abandon abandon abandon abandon abandon abandon abandon abandon abandon abandon abandon about";
pub const PEER_ID: &str = "12D3KooWP7CwQswqLKZbwvYd9wrEynnL9F2aKVP1X9huNASBTuqj";

fn unconfigured() -> Net {
    let mut net = Net::default();
    net.hosts.push(seeded(Disk::default(), json!({}), 1));
    net
}

fn peer_id(net: &mut Net) -> Value {
    net.hosts[0].status()["remoteComms"]["peerId"].take()
}

#[test]
fn a_phrase_gives_its_peer_id_in_any_case_and_spacing() {
    let mut net = unconfigured();
    let typed = format!(" {}\r\n", PHRASE.to_uppercase().replace(' ', " \u{a0}\t\n"));
    assert_eq!(net.call(0, "isValidMnemonic", json!([typed])), true);
    net.call(0, "initRemoteComms", json!([{ "mnemonic": typed }]));
    net.crash(0);
    net.run();
    let expected = json!({ "isInitialized": true, "state": "connected", "peerId": PEER_ID });
    assert_eq!(net.hosts[0].status()["remoteComms"], expected);
    assert_eq!(net.call(0, "getMnemonic", json!([])), PHRASE);
    assert!(net.dials.is_empty());
}

#[test]
fn a_wrong_phrase_is_explained_and_changes_nothing() {
    let mut net = unconfigured();
    for (phrase, cause) in [
        (PHRASE.replace("about", "abuot"), "word 12, \"abuot\","),
        (PHRASE.replace("about", "abandon"), "checksum"),
        (PHRASE.replace(" about", ""), "11 words"),
        (String::new(), "0 words"),
    ] {
        assert_eq!(net.call(0, "isValidMnemonic", json!([phrase])), false);
        let message = net.refusal(0, "initRemoteComms", json!([{ "mnemonic": phrase }]));
        assert!(
            message.contains(cause) && !message.contains("abandon"),
            "{message}"
        );
    }
    net.hosts[0].assert_empty();
}

#[test]
fn generated_phrases_are_valid_and_differ() {
    let mut net = unconfigured();
    let phrases = [json!([]), json!([]), json!([256])]
        .map(|params| text(&net.call(0, "generateMnemonic", params)));
    assert_eq!(
        phrases.each_ref().map(|it| it.split(' ').count()),
        [12, 12, 24]
    );
    assert_ne!(phrases[0], phrases[1]);
    assert_eq!(net.call(0, "isValidMnemonic", json!([phrases[2]])), true);
    assert!(
        net.refusal(0, "generateMnemonic", json!([129]))
            .contains("128, 160")
    );
    let unseeded = Host::new().refusal("generateMnemonic", json!([]));
    assert_eq!(unseeded.code, Code::RemoteUnavailable);
}

#[test]
fn an_identity_is_replaced_only_when_that_is_asked_for() {
    let mut net = Net::pair();
    net.url(0);
    let mut options = json!({ "relays": [RELAY], "mnemonic": PHRASE });
    let refusal = net.hosts[0].refusal("initRemoteComms", json!([options]));
    assert_eq!(refusal.code, Code::IdentityConflict);
    assert_eq!(peer_id(&mut net), net.ids[0]);

    options["replaceIdentity"] = true.into();
    net.call(0, "initRemoteComms", json!([options]));
    let network = net.call(0, "getNetwork", json!([]));
    assert_eq!(
        (&network["peerId"], &network["urls"]),
        (&json!(PEER_ID), &json!(0))
    );
    assert_eq!(network["peers"][0]["references"], 0);
}

#[test]
fn a_hosts_phrase_is_taken_only_by_a_kernel_with_no_other() {
    let options = json!({ "mnemonic": PHRASE });
    let status = Host::open(Disk::default(), options.clone()).status();
    let expected = json!({ "isInitialized": false, "state": "identity-only", "peerId": PEER_ID });
    assert_eq!(status["remoteComms"], expected);

    let mut net = Net::new(1);
    net.hosts[0].options = options;
    net.crash(0);
    assert_eq!(peer_id(&mut net), net.ids[0]);
    assert!(
        net.hosts[0]
            .logs
            .concat()
            .contains("the host's mnemonic is not used")
    );
    assert!(
        net.refusal(0, "initRemoteComms", json!([]))
            .contains("replaceIdentity")
    );
}

#[test]
fn settings_that_are_wrong_or_do_not_start_leave_the_old_ones_in_force() {
    let mut net = Net::pair();
    let public = RELAY.replace("127.0.0.1", "203.0.113.5");
    for (options, cause) in [
        (
            json!({ "relays": ["ws://127.0.0.1:9001"] }),
            "not a WebSocket multiaddr",
        ),
        (
            json!({ "relays": ["/ip4/127.0.0.1/tcp/9001/ws"] }),
            "the relay's peer id",
        ),
        (
            json!({ "relays": [public] }),
            "add \"203.0.113.5\" to allowedWsHosts",
        ),
        (
            json!({ "allowedWsHosts": ["ws://a.example"] }),
            "has a scheme",
        ),
        (json!({ "maxQueue": 0 }), "1 or more"),
        (json!({ "relay": [] }), "unknown field"),
    ] {
        let message = net.refusal(0, "initRemoteComms", json!([options]));
        assert!(message.contains(cause), "{message}");
    }
    net.start_failure = Some("the port is in use");
    let options = json!({ "directListenAddresses": ["/ip4/127.0.0.1/tcp/80/ws"] });
    assert!(
        net.refusal(0, "initRemoteComms", json!([options]))
            .contains("port is in use")
    );
    net.have(0, &[send("o-2", "still", &[], None)]);
    assert_eq!(net.serve_all(1), ["still"]);

    net.start_failure = Some("the port is in use");
    net.crash(0);
    net.run();
    assert!(text(&net.call(0, "getNetwork", json!([]))["cause"]).contains("port is in use"));
    net.wait(1000);
    assert_eq!(net.peers(0)[0]["state"], "connected");
}

#[test]
fn secrets_are_shown_only_by_an_export_which_says_so() {
    let mut net = Net::with(1, &json!({}), &json!({ "mnemonic": PHRASE }));
    let url = net.url(0);
    let host = &mut net.hosts[0];
    host.call("setTracing", json!([true]));
    let mut cluster = config(&["other"]);
    cluster["vats"]["other"]["parameters"] = json!({ "url": url });
    host.launch(cluster);
    let methargs = data(json!(["take", [url]]), &[]);
    for _ in 0..2 {
        host.begin("queueMessage", json!(["ko1", methargs]));
    }
    let crank = json!({ "writes": [[url, url]], "logs": [["log", url]] });
    host.crank_text(VAT, &crank.to_string());

    let mut shown = vec![
        host.logs.concat(),
        host.call("getSubcluster", json!(["s2"])).to_string(),
    ];
    for method in [
        "getStatus",
        "getSubclusters",
        "watch",
        "getTrace",
        "queryStore",
    ] {
        shown.push(host.call(method, json!([])).to_string());
    }
    let secret = &url[5..37];
    for text in shown {
        assert!(text.contains("ocap:[hidden]@"), "{text}");
        assert!(
            !text.contains(secret) && !text.contains("abandon"),
            "{text}"
        );
    }
    let export = host.call("exportState", json!([]));
    assert!(text(&export["warning"]).contains("holds secrets"));
    assert!(export.to_string().contains(PHRASE));
    let without_identity = Host::new().call("exportState", json!([]));
    assert!(!text(&without_identity["warning"]).contains("phrase"));
}
