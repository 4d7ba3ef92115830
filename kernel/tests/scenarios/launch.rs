//! A launch is all or nothing, and `bootstrap` runs once.

use crate::support::host::*;
use cooperage_protocol::error::Code;
use serde_json::json;

#[test]
fn vats_start_together_and_bootstrap_waits_for_the_last() {
    let mut host = Host::new();
    host.slow_starters = vec!["alice", "bob"];
    let call = host.begin("launchSubcluster", json!([config(&["alice", "bob"])]));
    assert_eq!(
        (host.next("alice"), host.next("bob")),
        (json!("start"), json!("start"))
    );
    host.crank("alice", &[]);
    assert!(host.worker("alice").deliveries.is_empty());
    host.crank("bob", &[]);
    let bootstrap = host.serve("alice", &[]);
    let arguments =
        json!(["bootstrap", [{ "alice": "$0.Alleged: root", "bob": "$1.Alleged: root" }, {}]]);
    assert_eq!(
        bootstrap["message"]["methargs"],
        data(arguments, &["o+0", "o-1"])
    );
    assert_eq!(
        host.result(call),
        json!({ "subclusterId": "s1", "rootKref": "ko1", "bootstrapResult": data(json!("ok"), &[]) })
    );

    let host = host.crash();
    assert!(
        host.worker("alice").deliveries.is_empty(),
        "bootstrap is not sent again"
    );
    host.finish();
}

#[test]
fn a_bundle_that_is_missing_or_broken_names_its_vat_and_leaves_nothing() {
    for (name, message) in [
        ("missing", r#"vat "missing": bundle: 404"#),
        (
            "broken",
            r#"vat "broken": bundle: not JSON: expected value at line 1 column 1"#,
        ),
    ] {
        let mut host = Host::new();
        let error = host.refusal("launchSubcluster", json!([config(&["alice", name])]));
        assert_eq!(
            (error.code, error.message.as_str()),
            (Code::BadBundle, message)
        );
        host.assert_empty();
    }
}

#[test]
fn a_vat_that_fails_to_start_takes_the_launch_with_it() {
    let mut host = Host::new();
    host.slow_starters = vec!["alice", "bob"];
    let call = host.begin(
        "launchSubcluster",
        json!([config(&["alice", "bob", "carol"])]),
    );
    host.crank_text("alice", r#"{"writes":[["a","1"]]}"#);
    host.crank_text("bob", r#"{"failure":"buildRootObject: no"}"#);
    let error = host.error(call);
    assert_eq!(
        (error.code, error.message.as_str()),
        (Code::StartFailed, r#"vat "bob": buildRootObject: no"#)
    );
    host.assert_empty();
}

#[test]
fn a_bootstrap_that_rejects_takes_the_launch_with_it() {
    let mut host = Host::new();
    let call = host.begin("launchSubcluster", json!([config(&["alice", "bob"])]));
    let result = host.next("alice")["message"]["result"].clone();
    let thrown = data(json!({ "#error": "!-1 is too few", "name": "Error" }), &[]);
    host.crank(
        "alice",
        &[
            send("o-1", "hello", &["o+1"], Some("p+1")),
            json!({ "resolve": [[result, true, thrown]] }),
        ],
    );
    assert_eq!(
        host.error(call).message,
        r#"vat "alice": bootstrap: -1 is too few"#
    );
    host.assert_empty();
}

#[test]
fn a_crash_during_a_launch_leaves_no_half_cluster() {
    for bootstrap_began in [false, true] {
        let mut host = Host::new();
        host.slow_starters = if bootstrap_began { vec![] } else { vec!["bob"] };
        host.begin("launchSubcluster", json!([config(&["alice", "bob"])]));
        if bootstrap_began {
            host.crank("alice", &[]);
        }
        assert_eq!(host.keys("vat/").len(), 2);
        host.crash().assert_empty();
    }
}

#[test]
fn a_bootstrap_that_was_sent_but_never_ran_runs_after_a_crash() {
    let mut host = Host::new();
    host.begin("launchSubcluster", json!([config(&["alice", "bob"])]));
    host.wait(200);
    let mut host = host.crash();
    assert_eq!(host.methods("alice"), ["bootstrap"]);
    host.serve("alice", &[]);
    assert_eq!(
        host.call("getSubclusterVats", json!(["s1"])),
        json!(["v1", "v2"])
    );
    host.finish();
}

#[test]
fn a_bundle_is_stored_once_and_deleted_with_its_last_user() {
    let mut host = Host::with_three_vats();
    host.launch(json!({ "bootstrap": "dave", "vats": { "dave": { "bundleSpec": "bob.bundle" } } }));
    assert_eq!(host.disk.blobs.len(), 3);
    host.call("terminateSubcluster", json!(["s1"]));
    assert_eq!(host.disk.blobs.len(), 1);
    let mut host = host.crash();
    assert_eq!(host.vat("dave")["state"], "running");
    host.finish();
}

#[test]
fn a_reset_cancels_what_is_waiting_and_starts_over() {
    let mut host = Host::with_three_vats();
    let waiting = host.ask("ko1", "slow");
    host.call("reset", json!([]));
    assert_eq!(host.error(waiting).code, Code::Cancelled);
    host.assert_empty();
    let mut host = host.crash();
    assert_eq!(host.launch(config(&["alice"]))["subclusterId"], "s1");
    host.finish();
}
