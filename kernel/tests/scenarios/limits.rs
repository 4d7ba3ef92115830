//! Past a limit, the answer is a refusal that names it, and nothing else changes.

use crate::support::host::*;
use cooperage_protocol::error::Code;
use serde_json::{Value, json};

fn with_limits(limits: Value) -> Host {
    let mut host = Host::open(Disk::default(), json!({ "limits": limits }));
    host.launch(config(&["alice", "bob"]));
    host
}

#[track_caller]
fn assert_refused(host: &mut Host, method: &str, params: Value, limit: &str) {
    let before = host.call("exportState", json!([]));
    let error = host.refusal(method, params);
    assert!(
        error.code == Code::LimitExceeded && error.message.contains(limit),
        "{error:?}"
    );
    assert_eq!(host.call("exportState", json!([])), before);
}

#[track_caller]
fn assert_rejected(host: &mut Host, limit: &str) {
    let resolution = host.crank("alice", &[])["notify"][0].clone();
    assert!(
        resolution[1] == true && text(&resolution[2]["body"]).contains(limit),
        "{resolution}"
    );
}

#[test]
fn a_large_message_or_result_is_refused_and_its_sender_lives_on() {
    let mut host = with_limits(json!({ "messageBytes": 1000 }));
    let large = data(json!(["take", ["x".repeat(1000)]]), &[]);
    assert_refused(
        &mut host,
        "queueMessage",
        json!(["ko1", large]),
        "messageBytes",
    );

    let too_large = json!({ "send": { "target": "o-1", "methargs": large, "result": "p+1" } });
    host.have("alice", &[too_large, json!({ "subscribe": "p+1" })]);
    assert_rejected(&mut host, "messageBytes");

    host.have(
        "alice",
        &[
            send("o-1", "get", &[], Some("p+2")),
            json!({ "subscribe": "p+2" }),
        ],
    );
    assert_eq!(host.methods("bob"), ["get"]);
    host.crank("bob", &[resolve("p-1", large)]);
    assert_rejected(&mut host, "messageBytes");
    assert_eq!(host.vat("bob")["incarnation"], 0);
    host.finish();
}

#[test]
fn a_full_queue_refuses_new_messages_and_keeps_the_old() {
    let mut host = with_limits(json!({ "queuedMessages": 3 }));
    let mut syscalls = vec![send("o-1", "fits", &[], None); 3];
    syscalls.extend([
        send("o-1", "over", &[], Some("p+1")),
        json!({ "subscribe": "p+1" }),
    ]);
    host.have("alice", &syscalls);
    assert_rejected(&mut host, "queuedMessages");
    assert_refused(
        &mut host,
        "queueMessage",
        json!(["ko1", data(json!(["m", []]), &[])]),
        "queuedMessages",
    );
    assert_eq!(host.methods("bob"), ["fits"; 3]);
    host.finish();
}

#[test]
fn a_crank_that_would_overfill_the_store_is_undone() {
    let mut host = with_limits(json!({ "storeBytes": 1000 }));
    let call = host.store(&json!([["a", "x".repeat(600)]]).to_string());
    host.result(call);
    let call = host.store(&json!([["b", "x".repeat(600)]]).to_string());
    assert!(host.error(call).message.contains("storeBytes"));
    assert_eq!(host.worker("alice").store.keys().collect::<Vec<_>>(), ["a"]);
    let call = host.store(&json!([["b", "x".repeat(600)], ["a", null]]).to_string());
    host.result(call);
    host.finish();
}

#[test]
fn too_many_vats_too_large_a_bundle_and_too_deep_a_value_are_refused() {
    let mut host = with_limits(json!({ "runningVats": 3, "bundleBytes": 100 }));
    assert_refused(
        &mut host,
        "launchSubcluster",
        json!([config(&["carol", "dave"])]),
        "runningVats",
    );
    assert_refused(
        &mut host,
        "launchSubcluster",
        json!([config(&[&"c".repeat(100)])]),
        "bundleBytes",
    );

    let deep = (0..101).fold(json!(0), |inner, _| json!([inner]));
    let vats = json!({ "carol": { "bundleSpec": "c", "parameters": { "deep": deep } } });
    assert_refused(
        &mut host,
        "launchSubcluster",
        json!([{ "bootstrap": "carol", "vats": vats }]),
        "jsonNesting",
    );
    assert_refused(
        &mut host,
        "queueMessage",
        json!(["ko1", data(json!(["m", deep]), &[])]),
        "jsonNesting",
    );
    host.ask("ko1", &"[".repeat(200));
    assert_eq!(
        host.methods("alice").len(),
        1,
        "brackets in a string do not nest"
    );
    host.finish();
}

#[test]
fn an_upgrade_cannot_store_parameters_too_deep_to_read_back() {
    let mut host = with_limits(json!({ "jsonNesting": 1000 }));
    let parameters = (0..126).fold(json!(0), |inner, _| json!([inner]));
    let upgrade = json!({ "bundleSpec": "new", "parameters": parameters });
    assert_refused(
        &mut host,
        "upgradeVat",
        json!(["v1", upgrade]),
        "jsonNesting",
    );
    host.crash().finish();
}

#[test]
fn a_crank_past_its_size_is_undone() {
    let mut host = with_limits(json!({ "crankBytes": 1000 }));
    let write = |bytes: usize| json!({ "writes": [["k", "x".repeat(bytes - 33)]] }).to_string();
    host.ask("ko1", "fits");
    host.crank_text("alice", &write(1000));
    let call = host.ask("ko1", "over");
    host.crank_text("alice", &write(1001));
    let expected = "the crank's size in bytes would be 1001, over the limit of 1000 (crankBytes)";
    assert!(host.error(call).message.ends_with(expected));
    assert_eq!(host.worker("alice").store["k"].len(), 967);

    // The new incarnation first hears that the last one's promise was rejected.
    host.crank("alice", &[]);
    host.begin("collectGarbage", json!([]));
    let sweep = host.crank_text("alice", &write(1001));
    assert_eq!(sweep, "bringOutYourDead");
    assert_eq!(host.vat("alice")["incarnation"], 1, "a sweep is exempt");
    host.finish();
}

#[test]
fn a_refused_message_that_has_no_result_is_logged() {
    let mut host = with_limits(json!({ "queuedMessages": 1 }));
    host.have("alice", &vec![send("o-1", "note", &[], None); 2]);
    assert!(host.logs.concat().contains("queuedMessages"));
    host.finish();
}

#[test]
fn settled_promises_that_outgrow_a_message_come_apart_unless_they_form_a_cycle() {
    let mut host = with_limits(json!({ "messageBytes": 1000 }));
    let large = |slots| data(json!("x".repeat(600)), slots);
    let subscribe = |vref| json!({ "subscribe": vref });
    host.have(
        "alice",
        &[send("o-1", "get", &[], Some("p+1")), subscribe("p+1")],
    );
    let resolutions = json!([
        ["p-1", false, large(&["p+2", "p+3"])],
        ["p+2", false, large(&["p-1"])],
        ["p+3", false, large(&[])],
    ]);
    host.crank("bob", &[json!({ "resolve": resolutions })]);

    let cycle = host.next("alice")["notify"].clone();
    assert_eq!(cycle.as_array().unwrap().len(), 2);
    let third = &cycle[0][2]["slots"][1];
    host.crank("alice", &[json!({ "subscribe": third })]);
    let rest = host.crank("alice", &[])["notify"].clone();
    assert_eq!(rest, json!([[third, false, large(&[])]]));
    host.finish();
}

#[test]
fn a_cycle_of_promises_that_no_frame_could_hold_is_delivered_as_a_rejection() {
    const HALF_A_FRAME: usize = 1 << 27;
    let mut host = with_limits(json!({ "messageBytes": 2 * HALF_A_FRAME }));
    let resolving = |promise: &str, other: &str| {
        let body = "1".repeat(HALF_A_FRAME);
        let value = format!(r##"{{"body":"#{body}","slots":["{other}"]}}"##);
        format!(r#"{{"syscalls":[{{"resolve":[["{promise}",false,{value}]]}}]}}"#)
    };
    // alice decides her `p+1`. bob has that as `p-1`, and decides her `p+2` as `p-2`.
    host.have("alice", &[send("o-1", "answer", &["p+1"], Some("p+2"))]);
    host.crank_text("bob", &resolving("p-2", "p-1"));
    host.ask("ko1", "close");
    host.crank_text("alice", &resolving("p+1", "p+2"));

    host.have("alice", &[json!({ "subscribe": "p+2" })]);
    assert_rejected(&mut host, "over 268435456 bytes in all");
    host.finish();
}
