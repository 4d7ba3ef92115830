//! Pet names, paths and `evaluate`.

use crate::support::host::*;
use cooperage_kernel::io::Input;
use cooperage_protocol::error::Code;
use serde_json::json;

#[test]
fn a_name_keeps_its_object_alive_through_a_crash() {
    let mut host = Host::with_three_vats();
    let call = host.ask("ko1", "get");
    host.crank(
        "alice",
        &[resolve(
            &text(&host.next("alice")["message"]["result"]),
            presence("o+d9/1"),
        )],
    );
    let kref = host.result(call)["slots"][0].clone();
    host.call("setName", json!(["my purse/€", kref]));
    let mut host = host.crash();
    assert!(host.worker("alice").deliveries.is_empty());
    assert_eq!(
        host.call("listNames", json!([])),
        json!([{ "name": "my purse/€", "kref": kref }])
    );
    host.call("removeName", json!(["my purse/€"]));
    assert_eq!(
        host.next("alice")["collect"]["dropExports"],
        json!(["o+d9/1"])
    );
    host.finish();
}

#[test]
fn a_name_that_could_be_misread_is_refused() {
    let mut host = Host::with_three_vats();
    for name in ["", "a.b", " a", "a\nb", "ko2", &"a".repeat(200)] {
        assert_eq!(
            host.refusal("setName", json!([name, "ko1"])).code,
            Code::InvalidArgument,
            "{name:?}"
        );
    }
    assert_eq!(
        host.refusal("lookup", json!(["bank.alice"])).message,
        r#"there is no name "bank""#
    );
    let error = host.refusal("evaluate", json!(["x", { "x": "ko1..a" }]));
    assert_eq!(
        error.message,
        r#"variable x: the path "ko1..a" has an empty part"#
    );
    host.finish();
}

#[test]
fn a_path_is_followed_with_pipelined_lookups() {
    let mut host = Host::with_three_vats();
    host.call("setName", json!(["bank", "ko2"]));
    assert_eq!(
        host.call("lookup", json!(["bank"]))["slots"],
        json!(["ko2"])
    );
    let call = host.begin("lookup", json!(["bank.accounts.$alice"]));
    assert_eq!(host.status()["counts"]["queued"], 3);
    for (part, object) in [("accounts", "o+1"), ("!$alice", "o+2")] {
        let message = host.next("bob")["message"].clone();
        assert_eq!(message["methargs"], data(json!(["lookup", [part]]), &[]));
        host.crank(
            "bob",
            &[resolve(&text(&message["result"]), presence(object))],
        );
    }
    assert_eq!(host.result(call)["slots"], json!(["ko5"]));
    host.call("removeName", json!(["bank"]));
    host.finish();
}

#[test]
fn an_evaluation_names_its_result_in_the_same_commit_and_then_goes() {
    let mut host = Host::with_three_vats();
    host.begin("evaluate", json!(["1 + 1", { "bank": "ko2" }, "two"]));
    host.input(Input::ClientGone(host.client));
    let message = host.next("evaluator")["message"].clone();
    assert_eq!(
        message["methargs"],
        data(
            json!(["evaluate", ["!1 + 1", { "bank": "$0.Alleged: object" }]]),
            &["o-1"]
        )
    );
    host.crank(
        "evaluator",
        &[resolve(&text(&message["result"]), data(json!(2), &[]))],
    );
    assert_eq!(
        host.call("getSubclusters", json!([]))
            .as_array()
            .unwrap()
            .len(),
        1
    );

    let mut host = host.crash();
    assert_eq!(host.call("lookup", json!(["two"])), data(json!(2), &[]));
    host.call("removeName", json!(["two"]));
    host.finish();
}

#[test]
fn an_evaluator_stays_while_an_object_of_its_own_is_held() {
    let mut host = Host::new();
    let call = host.begin("evaluate", json!(["Far('thing', {})"]));
    host.crank("evaluator", &[resolve("p-1", presence("o+1"))]);
    let kref = host.result(call)["slots"][0].clone();
    assert_eq!(host.vat("evaluator")["state"], "running");
    host.call("release", json!([kref]));
    host.crank("evaluator", &[]);
    host.assert_empty();
}
