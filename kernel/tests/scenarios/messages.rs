//! Routing, promises, and what may share a batch.

use crate::support::host::*;
use cooperage_protocol::error::Code;
use serde_json::json;

fn subscribe(promise: &str) -> serde_json::Value {
    json!({ "subscribe": promise })
}

#[test]
fn a_reference_comes_home_under_its_own_name() {
    let mut host = Host::with_three_vats();
    let exports = ["o+5", "o+v7/3", "o+d10/1:0", "o+d10/1:1"];
    host.have(
        "alice",
        &[send("o-1", "echo", &exports, Some("p+1")), subscribe("p+1")],
    );
    let message = host.next("bob")["message"].clone();
    assert_eq!(
        message["methargs"]["slots"],
        json!(["o-1", "o-2", "o-3", "o-4"])
    );
    host.crank(
        "bob",
        &[resolve(
            &text(&message["result"]),
            message["methargs"].clone(),
        )],
    );
    assert_eq!(host.next("alice")["notify"][0][2]["slots"], json!(exports));
    host.finish();
}

#[test]
fn pipelined_messages_arrive_in_order_and_before_any_sent_after_the_resolution() {
    let mut host = Host::with_three_vats();
    host.have(
        "alice",
        &[
            send("o-1", "make", &[], Some("p+1")),
            subscribe("p+1"),
            send("p+1", "first", &[], None),
            send("p+1", "second", &[], None),
        ],
    );
    let result = text(&host.next("bob")["message"]["result"]);
    host.crank("bob", &[resolve(&result, presence("o+9"))]);
    let object = text(&host.next("alice")["notify"][0][2]["slots"][0]);
    host.crank("alice", &[send(&object, "third", &[], None)]);
    for method in ["first", "second", "third"] {
        assert_eq!(host.methods("bob")[0], method);
        assert_eq!(host.crank("bob", &[])["message"]["target"], "o+9");
    }
    host.finish();
}

#[test]
fn a_third_party_cannot_overtake_earlier_messages_to_a_busy_vat() {
    let mut host = Host::with_three_vats();
    host.have("alice", &[send("o-2", "busy", &[], None)]);
    host.have(
        "alice",
        &[
            send("o-2", "earlier", &[], None),
            send("o-1", "meet", &["o-2"], None),
        ],
    );
    host.crank("bob", &[send("o-1", "later", &[], None)]);
    host.crank("carol", &[]);
    assert_eq!(host.methods("carol"), ["earlier", "later"]);
    host.finish();
}

#[test]
fn a_rejection_runs_down_a_pipeline_of_any_length() {
    let mut host = Host::with_three_vats();
    let link = |n: u32| {
        send(
            &format!("p+{n}"),
            "next",
            &[],
            Some(&format!("p+{}", n + 1)),
        )
    };
    let mut syscalls = vec![send("o-1", "start", &[], Some("p+0"))];
    syscalls.extend((0..20_000).map(link).chain([subscribe("p+20000")]));
    host.have("alice", &syscalls);
    let result = text(&host.next("bob")["message"]["result"]);
    host.crank(
        "bob",
        &[json!({ "resolve": [[result, true, data(json!("no"), &[])]] })],
    );
    assert_eq!(
        host.next("alice"),
        json!({ "notify": [["p+20000", true, data(json!("no"), &[])]] })
    );
    host.finish();
}

#[test]
fn a_promise_resolved_to_itself_rejects_its_messages_and_is_freed() {
    let mut host = Host::with_three_vats();
    let call = host.ask("ko1", "get");
    let result = text(&host.next("alice")["message"]["result"]);
    host.crank("alice", &[resolve(&result, data(json!("&0"), &[&result]))]);
    let promise = text(&host.result(call)["slots"][0]);
    let call = host.ask(&promise, "hello");
    assert!(host.error(call).message.contains("not for an object"));
    host.finish();
}

#[test]
fn a_cycle_through_data_is_delivered_once_and_then_freed() {
    let mut host = Host::with_three_vats();
    let holding = |promise| data(json!(["&0"]), &[promise]);
    let cycle =
        json!({ "resolve": [["p+1", false, holding("p+2")], ["p+2", false, holding("p+1")]] });
    host.have("alice", &[send("o-1", "take", &["p+1"], None), cycle]);
    host.crank("bob", &[subscribe("p-1")]);
    let notify = host.crank("bob", &[]);
    assert_eq!(
        notify,
        json!({ "notify": [["p-1", false, holding("p-2")], ["p-2", false, holding("p-1")]] })
    );
    assert!(host.worker("bob").deliveries.is_empty());
    host.wait(1100);
    assert_eq!(host.status()["counts"]["promises"], 0);
    host.finish();
}

#[test]
fn independent_messages_share_a_batch() {
    let mut host = Host::with_three_vats();
    host.have(
        "alice",
        &[
            send("o-1", "a", &["o+1", "p+9"], Some("p+1")),
            send("o-1", "b", &["o+1", "p+9"], Some("p+2")),
        ],
    );
    let batch = &host.worker("bob").deliveries;
    assert_eq!(batch.len(), 2);
    assert_eq!(
        batch[0]["message"]["methargs"]["slots"],
        batch[1]["message"]["methargs"]["slots"]
    );
    host.finish();
}

#[test]
fn a_batch_ends_before_naming_a_result_that_an_earlier_crank_may_retire() {
    let mut host = Host::with_three_vats();
    host.have(
        "alice",
        &[
            send("o-1", "make", &[], Some("p+1")),
            send("o-1", "use", &["p+1"], None),
        ],
    );
    assert_eq!(host.methods("bob"), ["make"]);
    assert_eq!(host.serve("bob", &[])["message"]["result"], "p-1");
    assert_eq!(
        host.crank("bob", &[subscribe("p-2")])["message"]["methargs"]["slots"],
        json!(["p-2"])
    );
    assert_eq!(host.next("bob")["notify"][0][0], "p-2");
    host.finish();
}

#[test]
fn a_vat_may_use_a_promise_whose_notification_is_later_in_the_same_batch() {
    let mut host = Host::with_three_vats();
    host.have("alice", &[send("o-1", "take", &["p+1"], None)]);
    host.crank("bob", &[subscribe("p-1")]);
    host.have(
        "alice",
        &[
            send("o-1", "use", &[], None),
            resolve("p+1", presence("o+3")),
            send("o-1", "after", &[], None),
        ],
    );
    assert_eq!(host.worker("bob").deliveries.len(), 3);
    host.crank("bob", &[send("p-1", "hello", &[], None)]);
    assert_eq!(host.next("alice")["message"]["target"], "o+3");
    host.finish();
}

#[test]
fn a_client_cannot_name_what_nothing_holds() {
    let mut host = Host::with_three_vats();
    let call = host.ask("ko99", "hello");
    let error = host.error(call);
    assert_eq!(
        (error.code, error.message.as_str()),
        (Code::NotFound, "there is no object ko99")
    );
    let error = host.refusal(
        "queueMessage",
        json!(["bob", data(json!(["hello", []]), &[])]),
    );
    assert_eq!(
        error.message,
        r#"queueMessage: argument target: "bob" is not a kref, such as ko1 or kp1"#
    );
    host.finish();
}
