//! A stored heap: what it outlasts, when its snapshots are taken, and which engine it runs on.

use crate::support::engine::snapshot_config;
use crate::support::host::*;
use cooperage_kernel::io::{Effect, Input};
use cooperage_protocol::error::Code;
use cooperage_protocol::worker::{FromWorker, HostOutcome};
use serde_json::{Value, json};

/// A crank that takes as long as `replayMs` allows.
const LONG: &str = r#"{"durationUs":1000000,"heapBytes":4096}"#;

fn alice_and_bob() -> Host {
    Host::with_snapshot_vats(&["alice", "bob"], json!({}))
}

fn work(host: &mut Host, method: &str, crank: &str) {
    host.ask("ko1", method);
    host.crank_text("alice", crank);
}

fn hand_in_snapshot(host: &mut Host, covers: usize, pages: Value) {
    let snapshot = json!({ "covers": covers, "layout": "alice", "pages": pages }).to_string();
    let snapshot = FromWorker::Snapshot(serde_json::from_str(&snapshot).unwrap());
    let id = host.worker_id("alice");
    host.workers.get_mut(&id).unwrap().heap.wants_snapshot = false;
    host.input(Input::FromWorker(id, snapshot));
}

fn fetch(id: u64) -> Value {
    let fetch = json!({ "url": "http://localhost/", "init": {} });
    json!({ "hostCall": { "id": id, "request": { "fetch": fetch } } })
}

#[test]
fn a_restart_and_a_crash_keep_the_heap_its_exports_and_its_promises() {
    let mut host = alice_and_bob();
    host.have("alice", &[send("o-1", "take", &["o+1", "p+1"], None)]);
    let given = host.crank("bob", &[json!({ "subscribe": "p-2" })]);
    assert_eq!(given["message"]["methargs"]["slots"], json!(["o-1", "p-2"]));
    let first = host.worker_id("alice");
    host.call("restartVat", json!(["v1"]));
    assert!(!host.workers.contains_key(&first));
    assert_eq!(host.history("alice"), ["start", "bootstrap", "go"]);

    let mut host = host.crash();
    host.have("bob", &[send("o-1", "use", &[], None)]);
    assert_eq!(host.history("alice"), ["start", "bootstrap", "go"]);
    let delivery = host.crank("alice", &[resolve("p+1", data(json!(7), &[]))]);
    assert_eq!(delivery["message"]["target"], "o+1");
    assert_eq!(
        host.crank("bob", &[])["notify"],
        json!([["p-2", false, data(json!(7), &[])]])
    );
    assert_eq!(host.vat("alice")["incarnation"], 0);
    host.finish();
}

#[test]
fn a_crank_that_a_crash_loses_is_not_in_the_transcript_either() {
    let mut host = alice_and_bob();
    host.ask("ko1", "lost");
    host.status();
    host.slow_disk = true;
    host.serve("alice", &[]);
    let host = host.crash();
    assert_eq!(host.history("alice"), ["start", "bootstrap"]);
    assert_eq!(host.methods("alice"), ["lost"]);
    host.finish();
}

#[test]
fn deliveries_go_on_during_a_snapshot_which_replaces_only_what_it_covers() {
    let mut host = alice_and_bob();
    host.engine.slow_snapshots = true;
    work(&mut host, "short", "{}");
    assert!(!host.worker("alice").heap.wants_snapshot);
    work(&mut host, "long", LONG);
    let snapshot = host.take_snapshot("alice");
    work(&mut host, "later", "{}");
    host.input(snapshot);
    assert_eq!(host.keys("transcript/v1/").len(), 1);

    let mut host = host.crash();
    assert_eq!(host.vat("alice")["heapBytes"], 4096);
    host.call("restartVat", json!(["v1"]));
    assert_eq!(
        host.history("alice"),
        ["start", "bootstrap", "short", "long", "later"]
    );
    assert_eq!(host.worker("alice").heap.saved, 4);
    host.finish();
}

#[test]
fn deliveries_wait_for_a_snapshot_that_is_far_behind() {
    let mut host = alice_and_bob();
    host.engine.slow_snapshots = true;
    for _ in 0..4 {
        work(&mut host, "long", LONG);
    }
    host.ask("ko1", "waits");
    assert!(host.methods("alice").is_empty());
    let snapshot = host.take_snapshot("alice");
    host.input(snapshot);
    assert_eq!(host.methods("alice"), ["waits"]);
    host.finish();
}

#[test]
fn a_worker_that_never_sends_its_snapshot_is_replaced() {
    let mut host = alice_and_bob();
    host.engine.slow_snapshots = true;
    work(&mut host, "long", LONG);
    let first = host.worker_id("alice");
    host.wait(61_000);
    assert_ne!(host.worker_id("alice"), first);
    assert_eq!(host.history("alice")[..3], ["start", "bootstrap", "long"]);
    host.finish();
}

#[test]
fn a_page_is_stored_once_and_goes_with_its_last_user() {
    let mut host = alice_and_bob();
    work(&mut host, "long", LONG);
    host.ask("ko2", "long");
    host.crank_text("bob", LONG);
    host.status();
    assert_eq!((host.blobs("heap-page/"), host.blobs("engine/")), (3, 1));

    host.engine.slow_snapshots = true;
    work(&mut host, "long", LONG);
    hand_in_snapshot(&mut host, 1, json!([{ "kept": 0 }]));
    host.status();
    assert_eq!(host.blobs("heap-page/"), 2, "nobody has \"bootstrap\" now");
    host.call("terminateVat", json!(["v2"]));
    assert_eq!((host.blobs("heap-page/"), host.blobs("engine/")), (1, 1));
    host.finish();
}

#[test]
fn a_snapshot_that_cannot_be_used_costs_nothing_that_is_stored() {
    for (covers, pages, cause) in [
        (0, json!([]), "does not cover"),
        (4, json!([]), "does not cover"),
        (3, json!([{ "kept": 0 }]), "keeps a page"),
        (3, json!([{ "new": "?" }]), "not base64"),
        (3, json!([{ "new": "A".repeat(1 << 20) }]), "too large"),
        (3, json!(vec![json!({ "new": "" }); 3000]), "memory limit"),
    ] {
        let mut host = alice_and_bob();
        host.engine.slow_snapshots = true;
        work(&mut host, "long", LONG);
        hand_in_snapshot(&mut host, covers, pages);
        assert!(host.logs.concat().contains(cause), "{:?}", host.logs);
        assert_eq!(host.history("alice"), ["start", "bootstrap", "long"]);
        host.finish();
    }
}

#[test]
fn an_aborted_crank_returns_the_vat_to_just_before_it() {
    let mut cluster = config(&["alice", "bob"]);
    cluster["vats"]["alice"]["creationOptions"] = json!({ "memoryLimitBytes": 5000 });
    let mut host = Host::new();
    host.launch(cluster);
    assert_eq!(host.worker("alice").start["memoryLimitBytes"], 5000);
    let bobs = host.worker_id("bob");
    let asked = [send("o-1", "ask", &[], Some("p+1"))];
    host.have("alice", &asked);
    host.serve("bob", &[]);

    let (greedy, _) = (host.ask("ko1", "greedy"), host.ask("ko1", "next"));
    let failed = json!({ "failure": "out of memory", "syscalls": [send("o-1", "no", &[], None)] });
    host.crank_text("alice", &failed.to_string());
    assert!(host.error(greedy).message.contains("out of memory"));
    assert_eq!(host.history("alice"), ["start", "bootstrap", "go"]);
    assert_eq!(host.worker("alice").start["memoryLimitBytes"], 5000);
    assert_eq!(host.methods("alice"), ["next"]);
    assert!(host.worker_id("bob") == bobs && host.worker("bob").deliveries.is_empty());
    assert_eq!(host.vat("alice")["incarnation"], 0);
    host.finish();
}

#[test]
fn a_crank_with_no_record_or_too_large_a_one_is_undone() {
    let mut host = Host::with_snapshot_vats(&["alice"], json!({ "messageBytes": 1000 }));
    let call = host.ask("ko1", "unrecorded");
    let crank = FromWorker::Crank(Default::default());
    host.input(Input::FromWorker(host.worker_id("alice"), crank));
    assert!(host.error(call).message.contains("no record"));
    let call = host.ask("ko1", "large");
    host.crank_text("alice", &json!({ "record": "x".repeat(4000) }).to_string());
    assert!(host.error(call).message.contains("messageBytes"));
    assert_eq!(host.history("alice"), ["start", "bootstrap"]);
    host.finish();
}

#[test]
fn a_heap_that_cannot_be_brought_back_suspends_its_vat_and_is_kept() {
    let mut host = alice_and_bob();
    work(&mut host, "long", LONG);
    host.status();
    let mut host = host.crash();
    host.engine.slow_resumes = true;
    let call = host.ask("ko1", "refused");
    host.crank_text("alice", r#"{"failure":"replay diverged"}"#);
    assert!(host.error(call).message.contains("replay diverged"));
    assert_eq!(host.vat("alice")["state"], "suspended");

    host.engine.slow_resumes = false;
    let good = host.disk.blobs.clone();
    let mut pages = host.disk.blobs.iter_mut();
    let (_, page) = pages
        .find(|(key, _)| key.starts_with("heap-page/"))
        .unwrap();
    page.push(0);
    let error = host.refusal("restartVat", json!(["v1"]));
    assert!(error.message.contains("is damaged"), "{error}");
    host.disk.blobs = good;
    host.call("restartVat", json!(["v1"]));
    assert_eq!(host.history("alice"), ["start", "bootstrap", "long"]);
    host.finish();
}

#[test]
fn after_a_crash_a_timer_fires_once_and_a_fetch_fails_without_being_sent_again() {
    let mut host = alice_and_bob();
    let timer = |id: u64| json!({ "setTimer": { "id": id, "delayMs": 500 } });
    let syscalls = [timer(1), timer(2), json!({ "cancel": 2 }), fetch(3)];
    host.have("alice", &syscalls);
    assert!(matches!(host.other_effects[..], [Effect::HostCall(..)]));

    let mut host = host.crash();
    let failure = host.crank("alice", &[])["hostResult"].to_string();
    assert!(failure.contains("the kernel was restarted"), "{failure}");
    host.wait(500);
    assert_eq!(host.next("alice"), json!({ "timer": 1 }));
    host.call("restartVat", json!(["v1"]));
    assert_eq!(host.crank("alice", &[]), json!({ "timer": 1 }));
    assert!(host.keys("awaited/").is_empty() && host.other_effects.is_empty());
    let mut host = host.crash();
    host.wait(1000);
    assert_eq!(host.used_workers(), 0);
    host.finish();
}

#[test]
fn a_fetch_whose_answer_cannot_be_handled_fails_instead() {
    let mut host = alice_and_bob();
    host.have("alice", &[fetch(1)]);
    let Some(Effect::HostCall(ticket, _)) = host.other_effects.pop() else {
        panic!("no request left");
    };
    let answer = HostOutcome::Ok(serde_json::from_str("1").unwrap());
    host.input(Input::HostCallDone(ticket, answer));
    host.crank_text("alice", r#"{"failure":"out of memory"}"#);
    let failure = host.crank("alice", &[])["hostResult"][1]["error"].to_string();
    assert!(failure.contains("out of memory"), "{failure}");
    host.finish();
}

#[test]
fn a_heap_stays_on_the_build_that_made_it_until_an_upgrade() {
    let mut host = Host::with_snapshot_vats(&["alice"], json!({}));
    host.have(
        "alice",
        &[json!({ "setTimer": { "id": 1, "delayMs": 9000 } })],
    );
    work(&mut host, "long", LONG);
    host.status();
    let mut host = host.crash();
    host.engine.build = 1;
    host.call("restartVat", json!(["v1"]));
    assert_eq!(host.worker("alice").heap.build, Some(0));

    host.slow_starters.push("alice");
    let upgrade = json!(["v1", { "bundleSpec": "new" }]);
    let call = host.begin("upgradeVat", upgrade.clone());
    host.crank_text("alice", r#"{"failure":"it threw"}"#);
    assert_eq!(host.error(call).code, Code::StartFailed);
    assert_eq!(host.history("alice"), ["start", "bootstrap", "go", "long"]);

    let call = host.begin("upgradeVat", upgrade);
    host.crank("alice", &[]);
    host.result(call);
    assert_eq!(host.vat("alice")["incarnation"], 1);
    assert_eq!((host.blobs("heap-page/"), host.blobs("engine/")), (0, 1));
    assert!(host.keys("awaited/").is_empty());
    let mut host = host.crash();
    host.call("restartVat", json!(["v1"]));
    assert_eq!(host.worker("alice").heap.build, Some(1));
    assert_eq!(host.history("alice"), ["start"]);
    host.finish();
}

#[test]
fn a_host_with_no_engine_fails_the_launch_and_tries_again_at_the_next() {
    let mut host = Host::new();
    host.engine.is_missing = true;
    let error = host.refusal("launchSubcluster", json!([snapshot_config(&["a", "b"])]));
    assert!(error.message.contains("engine cannot be loaded: 404"));
    host.assert_empty();
    host.engine.is_missing = false;
    host.launch(snapshot_config(&["a", "b"]));
    host.finish();
}

#[test]
fn an_export_carries_heaps_and_their_engine() {
    let mut host = alice_and_bob();
    work(&mut host, "long", LONG);
    work(&mut host, "later", "{}");
    let export = host.call("exportState", json!([]));
    let mut other = Host::new();
    other.engine.is_missing = true;
    for key in export["heaps"].as_object().unwrap().keys() {
        let mut bad = export.clone();
        bad["heaps"][key] = json!("1234");
        let error = other.refusal("importState", json!([bad]));
        assert_eq!(error.code, Code::Damaged);
    }
    other.call("importState", json!([export]));
    assert_eq!(other.disk.blobs, host.disk.blobs);
    other.call("restartVat", json!(["v1"]));
    assert_eq!(other.history("alice"), host.history("alice"));
    other.finish();
}
