//! Issuing and redeeming, by clients and by vats, and where a URL's hints may lead.

use crate::remote::identity::PEER_ID;
use crate::remote::net::*;
use crate::support::host::*;
use serde_json::{Value, json};

const SECRET: &str = "ocap:000102030405060708090a0b0c0d0e0f";

/// Launches a vat that has the issuer and the redeemer, and returns its names for them.
fn launch_user(host: &mut Host, name: &str, allowed_hosts: &[&str]) -> [String; 2] {
    let mut cluster = config(&[name]);
    cluster["services"] = json!(["ocapURLIssuerService", "ocapURLRedemptionService"]);
    if !allowed_hosts.is_empty() {
        cluster["vats"][name]["globals"] = json!(["fetch"]);
        cluster["vats"][name]["network"] = json!({ "allowedHosts": allowed_hosts });
    }
    host.launch(cluster);
    ["o-1".into(), "o-2".into()]
}

/// Has the vat call a service and listen for the result.
fn invoke(net: &mut Net, at: usize, name: &str, service: &str, methargs: Value) {
    let send = json!({ "send": { "target": service, "methargs": methargs, "result": "p+1" } });
    net.hosts[at].have(name, &[send, json!({ "subscribe": "p+1" })]);
    net.run();
}

fn redeem(url: &str) -> Value {
    data(json!(["redeem", [url]]), &[])
}

fn outcome(host: &mut Host, name: &str) -> Value {
    host.crank(name, &[])["notify"][0][2].take()
}

#[test]
fn a_url_lasts_keeps_its_object_alive_and_ends_when_that_is_revoked() {
    let mut net = Net::new(2);
    let [issuer, _] = launch_user(&mut net.hosts[1], "owner", &[]);
    let [_, redeemer] = launch_user(&mut net.hosts[0], "user", &[]);
    invoke(
        &mut net,
        1,
        "owner",
        &issuer,
        data(json!(["issue", ["$0"]]), &["o+d1/1"]),
    );
    let body = text(&outcome(&mut net.hosts[1], "owner")["body"]);
    let url = body[1..].trim_matches('"');
    assert!(url.ends_with(&format!("@{},{RELAY}", net.ids[1])), "{url}");

    net.wait(200);
    net.crash(1);
    invoke(&mut net, 0, "user", &redeemer, redeem(url));
    net.wait(500);
    let object = text(&outcome(&mut net.hosts[0], "user")["slots"][0]);
    net.hosts[0].have("user", &[send(&object, "use", &[], None)]);
    net.run();
    assert_eq!(
        net.hosts[1].serve("owner", &[])["message"]["target"],
        "o+d1/1"
    );

    let kref = net.call(1, "redeemOcapURL", json!([url]));
    assert_eq!(net.call(1, "issueOcapURL", json!([kref])), url);
    net.call(1, "revoke", json!([kref]));
    for at in [0, 1] {
        assert!(
            net.refusal(at, "redeemOcapURL", json!([url]))
                .contains("revoked")
        );
    }
    assert!(
        net.refusal(1, "issueOcapURL", json!([kref]))
            .contains("revoked")
    );
    assert_eq!(net.call(1, "getNetwork", json!([]))["urls"], 0);
    net.finish();
}

#[test]
fn a_guessed_url_is_refused_and_neither_side_keeps_anything() {
    let mut net = Net::new(2);
    let good = net.url(1);
    let guess = format!("{SECRET}@{}", net.ids[1]);
    let written = net.hosts[1].written_bytes;
    assert!(
        net.refusal(0, "redeemOcapURL", json!([guess]))
            .contains("did not issue it")
    );
    net.wait(500);
    assert_eq!(
        (net.peers(0), net.hosts[1].written_bytes),
        (json!([]), written)
    );

    let calls = [guess, good].map(|url| net.hosts[0].begin("redeemOcapURL", json!([url])));
    net.wait(500);
    net.hosts[0].error(calls[0]);
    net.hosts[0].result(calls[1]);
    net.finish();
}

#[test]
fn what_is_not_a_url_is_explained() {
    let mut net = Net::new(1);
    for (url, cause) in [
        ("https://example.com".into(), "does not begin with ocap:"),
        (format!("ocap:ko1@{PEER_ID}"), "32 hexadecimal digits"),
        (format!("{SECRET}@12D3"), "peer id"),
        (SECRET.into(), "peer id"),
    ] {
        let message = net.refusal(0, "redeemOcapURL", json!([url]));
        assert!(
            message.contains(cause) && !message.contains(SECRET),
            "{message}"
        );
    }
    net.call(0, "stopRemoteComms", json!([]));
    assert!(
        net.refusal(0, "issueOcapURL", json!(["ko1"]))
            .contains("initRemoteComms")
    );
}

#[test]
fn a_kernel_that_does_not_answer_is_given_up_and_only_the_user_is_told_why() {
    let mut net = Net::new(1);
    let [_, redeemer] = launch_user(&mut net.hosts[0], "user", &[]);
    let url = format!("{SECRET}@{PEER_ID}");
    let call = net.begin(0, "redeemOcapURL", json!([url]));
    invoke(&mut net, 0, "user", &redeemer, redeem(&url));
    net.wait(30_000);
    assert!(
        net.hosts[0]
            .error(call)
            .message
            .ends_with("in 30 s: no route")
    );
    let told = text(&outcome(&mut net.hosts[0], "user")["body"]);
    assert!(
        told.contains("in 30 s") && !told.contains("no route"),
        "{told}"
    );
    assert_eq!(net.peers(0), json!([]));
    net.finish();
}

#[test]
fn hints_lead_only_where_their_redeemer_may_go() {
    let comms = json!({ "allowedWsHosts": ["ws.example.com", "127.0.0.1"] });
    let mut net = Net::with(1, &json!({}), &comms);
    let [_, redeemer] = launch_user(&mut net.hosts[0], "plain", &[]);
    launch_user(&mut net.hosts[0], "granted", &["127.0.0.1"]);
    for (hint, allowed) in [
        ("/dns4/relay.example.com/tcp/443/wss", [true, true, true]),
        ("/dns4/WS.example.com/tcp/80/ws", [true, true, true]),
        ("/dns4/relay.example.com/tcp/80/ws", [false, false, false]),
        ("/ip4/203.0.113.5/tcp/80/ws", [false, false, false]),
        (
            "/dns4/localhost.example.com/tcp/80/ws",
            [false, false, false],
        ),
        ("/ip4/127.0.0.1/tcp/22/ws", [true, false, true]),
        ("/dns4/127.0.0.1/tcp/22/tls/ws", [true, false, true]),
        ("/ip4/0.0.0.0/tcp/22/wss", [true, false, false]),
        ("/ip4/192.168.1.1/tcp/22/ws", [true, false, false]),
        ("/ip6/::1/tcp/22/ws", [true, false, false]),
        ("/ip6/::ffff:127.0.0.1/tcp/22/wss", [true, false, false]),
        ("/dns/a.LOCALHOST./tcp/22/wss", [true, false, false]),
        ("/dns/printer/tcp/22/wss", [true, false, false]),
        ("/dns/printer.local/tcp/22/wss", [true, false, false]),
        ("/dns4/0x7f.1/tcp/22/wss", [false, false, false]),
        (
            "/dns4/a.example@127.0.0.1/tcp/22/wss",
            [false, false, false],
        ),
        (
            "/ip4/203.0.113.5/tcp/1/tls/sni/localhost/ws",
            [true, false, false],
        ),
        (
            "/ip4/203.0.113.5/tcp/1/tls/sni/127.0.0.1/ws",
            [true, false, true],
        ),
        (
            "/ip4/203.0.113.5/tcp/443/tls/sni/relay.example.com/ws",
            [true, true, true],
        ),
        (
            "/ip4/203.0.113.5/tcp/1/tls/sni/0x7f.1/ws",
            [false, false, false],
        ),
        (
            "/ip4/203.0.113.5/tcp/1/tls/sni/a.example@localhost/ws",
            [false, false, false],
        ),
        ("/ip4/127.0.0.1/tcp/22", [false, false, false]),
    ] {
        let url = format!("{SECRET}@{PEER_ID},{hint}");
        for (vat, allowed) in [None, Some("plain"), Some("granted")]
            .into_iter()
            .zip(allowed)
        {
            match vat {
                None => drop(net.begin(0, "redeemOcapURL", json!([url]))),
                Some(vat) => invoke(&mut net, 0, vat, &redeemer, redeem(&url)),
            }
            let dialled: Vec<_> = net.dials.drain(..).flat_map(|dial| dial.2).collect();
            let expected = allowed.then(|| format!("{hint}/p2p/{PEER_ID}"));
            assert_eq!(dialled, Vec::from_iter(expected), "{hint} for {vat:?}");
            net.begin(0, "forgetPeer", json!([PEER_ID]));
            vat.map(|vat| outcome(&mut net.hosts[0], vat));
        }
    }
}

#[test]
fn a_relay_may_be_named_in_any_spelling_of_a_websocket_address() {
    let mut net = Net::new(1);
    let sni = "/ip6/2001:db8::1/tcp/4001/tls/sni/relay.example/ws/p2p/ID";
    let usual = "/dns4/relay.example/tcp/443/wss/p2p/ID";
    for (given, kept) in [
        (sni, sni),
        ("/dns4/relay.example/tcp/443/wss/ipfs/ID", usual),
        ("/dns4/relay.example/tcp/443/wss/p2p/ID/", usual),
        ("/dns4/relay.example/wss/p2p/ID", usual),
        (
            "/dns/localhost/ws/p2p/ID",
            "/dns/localhost/tcp/80/ws/p2p/ID",
        ),
    ] {
        let [given, kept] = [given, kept].map(|address| address.replace("ID", PEER_ID));
        net.call(0, "initRemoteComms", json!([{ "relays": [given] }]));
        net.crash(0);
        let network = net.call(0, "getNetwork", json!([]));
        assert_eq!(network["relays"][0]["address"], kept);
    }
    let relays = [format!("/dnsaddr/relay.example/p2p/{PEER_ID}")];
    let refusal = net.refusal(0, "initRemoteComms", json!([{ "relays": relays }]));
    assert!(refusal.contains("TXT records"), "{refusal}");
}

#[test]
fn a_peer_is_dialled_at_its_registered_hints_and_through_this_kernels_relays() {
    let mut net = Net::new(1);
    let public = "/ip4/203.0.113.5/tcp/80/ws";
    let refusal = net.refusal(0, "registerLocationHints", json!([PEER_ID, [public]]));
    assert!(refusal.contains("allowedWsHosts"));
    let direct = format!("/ip4/10.0.0.2/tcp/80/ws/p2p/{PEER_ID}");
    net.call(0, "registerLocationHints", json!([PEER_ID, [direct]]));
    net.crash(0);
    net.wait(1000);
    assert!(net.dials.is_empty());
    net.begin(0, "redeemOcapURL", json!([format!("{SECRET}@{PEER_ID}")]));
    assert_eq!(
        net.dials[0].2,
        [direct, format!("{RELAY}/p2p-circuit/p2p/{PEER_ID}")]
    );
}

#[test]
fn nothing_more_is_dialled_for_a_subcluster_that_has_ended() {
    let mut net = Net::new(1);
    let [_, redeemer] = launch_user(&mut net.hosts[0], "user", &[]);
    let url = format!("{SECRET}@{PEER_ID}");
    invoke(&mut net, 0, "user", &redeemer, redeem(&url));
    net.wait(1000);
    let subcluster = net.hosts[0].vat("user")["subclusterId"].take();
    net.call(0, "terminateSubcluster", json!([subcluster]));
    assert!(!std::mem::take(&mut net.dials).is_empty());
    net.wait(20_000);
    assert_eq!((net.dials.len(), net.peers(0)), (0, json!([])));
    net.finish();
}
