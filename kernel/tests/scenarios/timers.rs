//! No timer, alarm or answer from the host is lost to a crank that is undone, to a suspension or to
//! a limit, and a timer keeps its length when the clock is set back.

use crate::support::engine::snapshot_config;
use crate::support::host::*;
use cooperage_kernel::io::{Effect, Input};
use cooperage_protocol::worker::HostOutcome;
use serde_json::{Value, json};

const FAILURE: &str = r#"{"failure":"out of memory"}"#;

fn timer(id: u64, delay_ms: u64) -> Value {
    json!({ "setTimer": { "id": id, "delayMs": delay_ms } })
}

fn with_alice(limits: Value) -> Host {
    Host::with_snapshot_vats(&["alice"], limits)
}

/// alice, on either engine, with an alarm that wakes her root in 500 ms.
fn with_alarm(mut cluster: Value) -> Host {
    let mut host = Host::new();
    host.sweep_by_themselves = true;
    cluster["services"] = json!(["timer"]);
    host.launch(cluster);
    let methargs = data(json!(["wakeAt", [host.now_ms + 500, "$0"]]), &["o+0"]);
    let wake_at = json!({ "send": { "target": "o-1", "methargs": methargs, "result": null } });
    host.have("alice", &[wake_at]);
    host
}

/// Fails alice's next delivery until she is suspended, and revives her after a crash. That
/// delivery must come each time, and after she has handled it, never again.
#[track_caller]
fn assert_delivered_through_suspension(mut host: Host, is_it: fn(&Value) -> bool) {
    for _ in 0..3 {
        assert!(is_it(&host.crank_text("alice", FAILURE)));
    }
    assert_eq!(host.vat("alice")["state"], "suspended");
    host.call("restartVat", json!(["v1"]));
    for _ in 0..3 {
        assert!(is_it(&host.crank_text("alice", FAILURE)));
    }
    assert_eq!(host.vat("alice")["state"], "suspended");

    let now_ms = host.now_ms;
    let mut host = host.crash();
    host.wait(now_ms - host.now_ms);
    host.call("restartVat", json!(["v1"]));
    assert!(is_it(&host.crank("alice", &[])));
    assert!(host.worker("alice").deliveries.is_empty());
    assert!(host.keys("awaited/").is_empty() && host.keys("queue/").is_empty());
    host.finish();
}

fn is_wake(delivery: &Value) -> bool {
    delivery["message"]["methargs"]["body"]
        .to_string()
        .contains("wake")
}

#[test]
fn a_stored_heap_gets_its_timer_again_until_it_has_handled_it() {
    let mut host = with_alice(json!({}));
    host.have("alice", &[timer(1, 500)]);
    host.wait(500);
    assert_delivered_through_suspension(host, |it| it["timer"] == 1);
}

#[test]
fn a_stored_heap_gets_the_failure_of_its_request_again_until_it_has_handled_it() {
    let mut host = with_alice(json!({}));
    let request = json!({ "fetch": { "url": "http://localhost/", "init": {} } });
    host.have(
        "alice",
        &[json!({ "hostCall": { "id": 1, "request": request } })],
    );
    let Some(Effect::HostCall(ticket, _)) = host.other_effects.pop() else {
        panic!("no request left");
    };
    let (name, message) = ("TypeError".into(), "refused".into());
    let failure = HostOutcome::Error { name, message };
    host.input(Input::HostCallDone(ticket, failure));
    assert_delivered_through_suspension(host, |it| it["hostResult"][1]["error"].is_object());
}

#[test]
fn an_alarm_is_delivered_again_on_either_engine_until_it_has_been_handled() {
    for cluster in [config(&["alice"]), snapshot_config(&["alice"])] {
        let mut host = with_alarm(cluster);
        host.wait(500);
        assert_delivered_through_suspension(host, is_wake);
    }
}

#[test]
fn an_alarm_that_comes_due_while_its_vat_is_suspended_waits_for_it() {
    let mut host = with_alarm(config(&["alice"]));
    let worker = host.worker_id("alice");
    host.input(Input::WorkerMisbehaved(worker, "nonsense".into()));
    host.wait(1000);
    assert_eq!(host.vat("alice")["state"], "suspended");
    host.call("restartVat", json!(["v1"]));
    assert!(is_wake(&host.crank("alice", &[])));
    host.finish();
}

#[test]
fn timers_that_were_cancelled_when_due_leave_room_for_new_ones() {
    let mut host = with_alice(json!({ "pendingPerVat": 1000 }));
    let ids = |round: u64| round * 1000..(round + 1) * 1000;
    let timers = |round| ids(round).map(|id| timer(id, 0));
    host.have("alice", &Vec::from_iter(timers(0)));
    for round in 1..5 {
        let cancels = ids(round - 1).map(|id| json!({ "cancel": id }));
        host.crank("alice", &Vec::from_iter(cancels.chain(timers(round))));
        while host.next("alice")["timer"].as_u64().unwrap() < round * 1000 {
            host.crank("alice", &[]);
        }
    }
    for id in ids(4) {
        assert_eq!(host.crank("alice", &[])["timer"], id);
    }
    host.finish();
}

#[test]
fn a_heap_that_remembers_a_higher_limit_keeps_its_timers_and_is_refused_more() {
    let mut host = with_alice(json!({}));
    host.have("alice", &[timer(1, 100), timer(2, 9000), timer(3, 9000)]);
    let mut host = Host::open(host.disk, json!({ "limits": { "pendingPerVat": 1 } }));
    host.wait(100);
    assert_eq!(host.crank("alice", &[timer(1, 9000)])["timer"], 1);

    let call = host.ask("ko1", "more");
    host.serve("alice", &[timer(4, 100)]);
    assert!(host.error(call).message.contains("pendingPerVat"));
    assert_eq!(host.keys("awaited/").len(), 3);
    host.finish();
}

#[test]
fn a_timer_keeps_its_length_when_the_clock_is_set_back() {
    // In the second case the kernel's own readings never go back, and only the host can tell.
    for (by_ms, input) in [(500_000, Input::Tick), (100, Input::ClockSetBack(100))] {
        let mut host = with_alice(json!({}));
        host.have("alice", &[timer(1, 900)]);
        host.wait(200);
        let unseen_ms = if by_ms == 100 { 300 } else { 0 };
        host.now_ms = host.now_ms + unseen_ms - by_ms;
        host.input(input);
        host.wait(699 - unseen_ms);
        assert!(host.worker("alice").deliveries.is_empty());
        host.wait(1);
        assert_eq!(host.next("alice")["timer"], 1);
        host.finish();
    }
}

#[test]
fn a_stored_timer_waits_no_longer_than_its_delay_after_a_restart_at_an_earlier_time() {
    let mut host = with_alice(json!({}));
    host.now_ms += 3_600_000;
    host.have("alice", &[timer(1, 900)]);
    let mut host = host.crash();
    host.wait(900);
    assert_eq!(host.next("alice")["timer"], 1);
    host.finish();
}
