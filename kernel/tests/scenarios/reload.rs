//! A reload ends the old subcluster only in the step in which the new one is up.

use crate::support::host::*;
use cooperage_protocol::error::Code;
use serde_json::{Value, json};

/// `s1`, whose one vat has stored something. The limit leaves no room for a second vat.
fn with_old_cluster() -> Host {
    let mut host = Host::open(Disk::default(), json!({ "limits": { "runningVats": 1 } }));
    host.launch(config(&["alice"]));
    host.store(r#"[["kept","1"]]"#);
    host
}

fn subclusters(host: &mut Host) -> Vec<String> {
    let all = host.call("getSubclusters", json!([]));
    let ids = all.as_array().unwrap().iter().map(|it| text(&it["id"]));
    ids.collect()
}

#[track_caller]
fn assert_old_cluster_is_whole(mut host: Host) {
    assert_eq!(subclusters(&mut host), ["s1"]);
    assert_eq!(host.keys("store/"), ["store/v1/kept"]);
    host.have("alice", &[]);
    host.finish();
}

fn rejecting(bootstrap: Value) -> Value {
    json!({ "resolve": [[bootstrap["message"]["result"], true, data(json!("no"), &[])]] })
}

#[test]
fn a_reload_that_fails_to_start_or_to_bootstrap_leaves_the_old_cluster_running() {
    for starts in [false, true] {
        let mut host = with_old_cluster();
        let old_worker = host.worker_id("alice");
        host.slow_starters = if starts { vec![] } else { vec!["alice"] };
        let reload = host.begin("reloadSubcluster", json!(["s1"]));
        match starts {
            true => host.crank("alice", &[rejecting(host.next("alice"))]),
            false => host.crank_text("alice", r#"{"failure":"no"}"#),
        };
        assert_eq!(host.error(reload).code, Code::StartFailed);
        assert_eq!(host.worker_id("alice"), old_worker);
        assert_old_cluster_is_whole(host);
    }
}

#[test]
fn a_crash_during_a_reload_leaves_the_old_cluster_or_lets_the_reload_finish() {
    let mut host = with_old_cluster();
    host.slow_starters = vec!["alice"];
    host.begin("reloadSubcluster", json!(["s1"]));
    assert_eq!(subclusters(&mut host), ["s1", "s2"]);
    assert_old_cluster_is_whole(host.crash());

    let mut host = with_old_cluster();
    host.begin("reloadSubcluster", json!(["s1"]));
    assert_eq!(subclusters(&mut host), ["s1", "s2"]);
    let mut host = host.crash();
    assert_eq!(host.methods("alice"), ["bootstrap"]);
    host.serve("alice", &[]);
    assert_eq!(subclusters(&mut host), ["s2"]);
    assert!(host.keys("store/").is_empty());
    host.finish();
}

#[test]
fn a_later_reload_overtakes_one_whose_bootstrap_hangs() {
    for (method, params) in [("reloadSubcluster", json!(["s1"])), ("reload", json!([]))] {
        let mut host = with_old_cluster();
        let first = host.begin("reloadSubcluster", json!(["s1"]));
        let second = host.begin(method, params);
        assert_eq!(host.error(first).code, Code::Cancelled);
        assert_eq!(subclusters(&mut host), ["s1", "s3"]);
        host.serve("alice", &[]);
        assert_eq!(host.result(second)["subclusterId"], "s3");
        assert_eq!(subclusters(&mut host), ["s3"]);
        host.finish();
    }
}
