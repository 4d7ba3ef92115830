//! Vats that give up their workers, and workers that wait for a vat.

use crate::support::engine::snapshot_config;
use crate::support::host::*;
use cooperage_kernel::io::Input;
use cooperage_protocol::error::Code;
use serde_json::{Value, json};

fn states(host: &mut Host) -> Vec<String> {
    let status = host.status();
    let vats = status["vats"].as_array().unwrap().iter();
    vats.map(|vat| text(&vat["state"])).collect()
}

fn asleep(names: &[&str]) -> Host {
    let mut host = Host::with_snapshot_vats(names, json!({ "sleepAfterMs": 2000 }));
    host.wait(4000);
    host
}

#[test]
fn an_idle_vat_sleeps_with_nothing_to_replay_and_wakes_in_a_warm_worker() {
    let mut host = Host::with_snapshot_vats(&["alice"], json!({ "sleepAfterMs": 2000 }));
    host.wait(1900);
    assert_eq!(states(&mut host), ["running"]);
    host.wait(2000);
    assert_eq!(states(&mut host), ["sleeping"]);
    assert!(host.keys("transcript/").is_empty());
    assert_eq!(host.next_tick_ms(), None);

    let warm: Vec<_> = host.workers.keys().copied().collect();
    let timer = json!({ "setTimer": { "id": 1, "delayMs": 10_000 } });
    host.have("alice", &[timer]);
    assert!(warm.contains(&host.worker_id("alice")));
    assert_eq!(
        host.history("alice"),
        ["start", "bootstrap", "bringOutYourDead", "go"]
    );
    host.wait(9000);
    assert_eq!(states(&mut host), ["sleeping"]);
    host.wait(1000);
    assert_eq!(host.next("alice"), json!({ "timer": 1 }));
    host.finish();
}

#[test]
fn a_message_that_comes_as_a_vat_falls_asleep_keeps_it_awake() {
    let mut host = Host::with_snapshot_vats(&["alice"], json!({ "sleepAfterMs": 0 }));
    host.engine.slow_snapshots = true;
    host.wait(2000);
    let snapshot = host.take_snapshot("alice");
    let call = host.ask("ko1", "late");
    host.input(snapshot);
    host.serve("alice", &[]);
    host.result(call);
    assert_eq!(states(&mut host), ["running"]);
    host.finish();
}

#[test]
fn the_vat_idle_longest_gives_up_its_place_and_a_busy_one_finishes_its_batch() {
    let mut host = Host::with_snapshot_vats(&["a", "b", "c"], json!({ "runningVats": 2 }));
    for name in ["a", "b", "c"] {
        host.wait(10);
        host.have(name, &[]);
    }
    assert_eq!(states(&mut host), ["sleeping", "running", "running"]);

    for root in ["ko2", "ko3", "ko1", "ko2"] {
        host.wait(10);
        host.ask(root, "work");
    }
    assert_eq!(states(&mut host), ["starting", "running", "running"]);
    host.serve("b", &[]);
    assert_eq!(states(&mut host), ["running", "starting", "running"]);
    for name in ["a", "c", "b"] {
        assert_eq!(host.methods(name), ["work"]);
        host.serve(name, &[]);
    }
    host.finish();
}

#[test]
fn only_native_vats_count_against_running_vats_and_all_against_vats() {
    let limits = json!({ "runningVats": 2, "vats": 6 });
    let mut host = Host::with_snapshot_vats(&["a", "b", "c"], limits);
    host.launch(config(&["d", "e"]));
    for (cluster, limit) in [
        (config(&["f"]), "(runningVats)"),
        (snapshot_config(&["f", "g"]), "(vats)"),
    ] {
        let error = host.refusal("launchSubcluster", json!([cluster]));
        assert!(error.code == Code::LimitExceeded && error.message.contains(limit));
    }
    for name in ["a", "b", "c"] {
        host.have(name, &[]);
    }
    assert_eq!(states(&mut host)[..3], ["sleeping", "sleeping", "running"]);
    host.finish();
}

#[test]
fn start_up_wakes_none_of_a_thousand_vats_and_reads_no_blob() {
    let names: Vec<_> = (0..1000).map(|number| format!("vat{number}")).collect();
    let mut host = asleep(&names.iter().map(String::as_str).collect::<Vec<_>>());
    // Those that were sent to sleep to make room during the launch have yet to be swept.
    host.call("collectGarbage", json!([]));
    host.wait(4000);
    assert!(host.used_workers() <= 4, "{} workers", host.used_workers());
    host.status();
    let blobs = std::mem::take(&mut host.disk.blobs);

    let mut host = host.crash();
    host.call("collectGarbage", json!([]));
    assert_eq!(states(&mut host), ["sleeping"; 1000]);
    assert!(host.workers.is_empty() && host.written_bytes == 0);
    host.disk.blobs = blobs;
    host.have("vat999", &[]);
    assert_eq!(host.workers.len(), 1);
    host.finish();
}

#[test]
fn collecting_garbage_wakes_a_vat_that_was_not_swept_even_after_a_crash() {
    let mut host = Host::with_snapshot_vats(&["alice", "bob"], json!({ "runningVats": 1 }));
    host.have("bob", &[]);
    assert!(host.keys("transcript/v1/").is_empty());
    let mut host = host.crash();
    host.sweep_by_themselves = true;
    host.call("collectGarbage", json!([]));
    host.call("restartVat", json!(["v1"]));
    assert_eq!(
        host.history("alice"),
        ["start", "bootstrap", "bringOutYourDead"]
    );
    host.finish();
}

#[test]
fn a_sleeping_vat_is_woken_to_hear_that_its_export_is_garbage() {
    let mut host = Host::with_snapshot_vats(&["alice", "bob"], json!({ "sleepAfterMs": 0 }));
    host.have("alice", &[send("o-1", "take", &["o+1"], None)]);
    host.crank("bob", &[]);
    host.wait(2000);
    host.call("terminateVat", json!(["v2"]));
    let collect = host.crank("alice", &[])["collect"].clone();
    assert_eq!(collect["dropExports"], json!(["o+1"]));
    host.finish();
}

#[test]
fn a_worker_that_fails_under_a_waking_vat_is_replaced_but_not_for_ever() {
    let mut host = asleep(&["alice"]);
    host.engine.slow_resumes = true;
    let fail = |host: &mut Host| {
        host.input(Input::WorkerFailed(host.worker_id("alice"), "gone".into()));
    };
    let call = host.ask("ko1", "work");
    fail(&mut host);
    fail(&mut host);
    host.crank("alice", &[]);
    host.serve("alice", &[]);
    host.result(call);

    let call = host.begin("restartVat", json!(["v1"]));
    (0..3).for_each(|_| fail(&mut host));
    assert_eq!(host.error(call).code, Code::StartFailed);
    assert_eq!(states(&mut host), ["suspended"]);
    host.finish();
}

#[test]
fn a_warm_worker_that_fails_harms_no_vat_and_is_not_replaced_in_a_loop() {
    let mut host = asleep(&["alice"]);
    for id in host.workers.keys().copied().collect::<Vec<_>>() {
        host.input(Input::WorkerFailed(id, "gone".into()));
    }
    host.wait(5000);
    assert!(host.workers.is_empty());
    host.have("alice", &[]);
    host.wait(600);
    let spare = host.workers.values().filter(|it| it.start == Value::Null);
    assert_eq!(Vec::from_iter(spare.map(|it| it.heap.build)), [Some(0)]);
    host.finish();
}

#[test]
fn when_the_workers_are_lost_idle_vats_sleep_and_suspects_share_one_place() {
    let mut host = Host::with_snapshot_vats(&["a", "b", "c"], json!({ "runningVats": 3 }));
    let calls = [host.ask("ko1", "work"), host.ask("ko2", "work")];
    host.input(Input::WorkersLost("the process died".into()));
    assert_eq!(states(&mut host), ["running", "running", "sleeping"]);
    for _ in calls {
        let is_busy = |name: &&str| !host.methods(name).is_empty();
        let busy: Vec<_> = ["a", "b"].into_iter().filter(is_busy).collect();
        assert_eq!(busy.len(), 1);
        host.serve(busy[0], &[]);
        host.wait(200);
    }
    host.launch(config(&["d", "e"]));
    for name in ["a", "b", "a"] {
        host.have(name, &[]);
    }
    calls.into_iter().for_each(|call| drop(host.result(call)));
    host.finish();
}
