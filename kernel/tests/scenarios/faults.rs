//! Vats that run away, and workers that die.

use crate::support::host::*;
use cooperage_kernel::io::Input;
use cooperage_protocol::error::Code;
use serde_json::json;

const PAST_THE_LIMIT_MS: u64 = 10_500;

fn spin(host: &mut Host) -> String {
    let call = host.ask("ko1", "spin");
    host.wait(PAST_THE_LIMIT_MS);
    host.error(call).message
}

fn lose_workers(host: &mut Host) {
    host.input(Input::WorkersLost("the sandbox crashed".into()));
}

#[test]
fn a_crank_past_its_limit_is_undone_and_the_rest_of_the_inbox_is_kept() {
    let mut host = Host::with_three_vats();
    let (spinning, next) = (host.ask("ko1", "spin"), host.ask("ko1", "next"));
    host.wait(9000);
    host.have("bob", &[]);
    assert!(host.answer(spinning).is_none());
    host.wait(1500);
    let expected = r#"vat "alice": the message was undone: it ran past its time limit of 10000 ms (crankTimeoutMs)"#;
    assert_eq!(host.error(spinning).message, expected);
    assert_eq!(host.vat("alice")["incarnation"], 1);
    host.serve("alice", &[]);
    host.result(next);
    host.finish();
}

#[test]
fn each_crank_of_a_batch_has_the_whole_time_limit() {
    let mut host = Host::with_three_vats();
    host.have("alice", &vec![send("o-1", "slow", &[], None); 3]);
    for _ in 0..3 {
        host.wait(9000);
        host.crank("bob", &[]);
    }
    assert_eq!(host.vat("bob")["incarnation"], 0);
    host.finish();
}

#[test]
fn a_computer_that_sleeps_in_the_middle_of_a_crank_does_not_punish_the_vat() {
    let mut host = Host::new();
    let options = json!({ "crankTimeoutMs": 500 });
    host.launch(json!({ "bootstrap": "alice", "vats": { "alice": { "bundleSpec": "a", "creationOptions": options } } }));
    let call = host.ask("ko1", "work");
    host.now_ms += 8 * 3_600_000;
    host.input(Input::Tick);
    host.wait(300);
    host.serve("alice", &[]);
    host.result(call);

    let call = host.ask("ko1", "spin");
    host.wait(800);
    assert!(host.error(call).message.contains("500 ms"));
    host.finish();
}

#[test]
fn three_failures_in_a_row_suspend_a_vat_until_it_is_restarted() {
    let mut host = Host::with_three_vats();
    host.sweep_by_themselves = true;
    spin(&mut host);
    spin(&mut host);
    host.store(r#"[["kept","1"]]"#);
    spin(&mut host);
    spin(&mut host);
    assert_eq!(
        host.vat("alice")["state"],
        "running",
        "a success starts the count again"
    );

    let mut host = host.crash();
    spin(&mut host);
    let mut host = host.crash();
    assert_eq!(host.vat("alice")["state"], "suspended");
    let call = host.ask("ko1", "hello");
    assert!(
        host.error(call)
            .message
            .starts_with(r#"vat "alice" is suspended: it failed 3 times in a row"#)
    );
    assert_eq!(
        host.refusal("pingVat", json!(["v1"])).code,
        Code::VatUnavailable
    );

    host.call("restartVat", json!(["v1"]));
    assert_eq!(host.worker("alice").store["kept"], "1");
    host.have("alice", &[]);
    host.finish();
}

#[test]
fn a_stored_message_that_kills_its_worker_at_every_start_is_rejected_once() {
    let mut host = Host::with_three_vats();
    host.have(
        "alice",
        &[
            send("o-1", "poison", &[], None),
            send("o-1", "fine", &[], None),
        ],
    );
    let mut host = host.crash();
    assert_eq!(host.methods("bob"), ["poison", "fine"]);
    host.input(Input::WorkerFailed(host.worker_id("bob"), "died".into()));
    assert_eq!(host.methods("bob"), ["fine"]);
    host.finish();
}

#[test]
fn a_vat_that_spins_while_starting_is_suspended_and_the_rest_run() {
    let mut host = Host::with_three_vats();
    host.sweep_by_themselves = true;
    host.slow_starters = vec!["bob"];
    let restart = host.begin("restartVat", json!(["v2"]));
    let waiting = host.ask("ko2", "hello");
    host.wait(PAST_THE_LIMIT_MS);
    assert_eq!(host.error(restart).code, Code::StartFailed);
    assert!(
        host.error(waiting)
            .message
            .contains("is suspended: it failed to start")
    );
    host.have("alice", &[]);
    host.finish();
}

#[test]
fn when_the_process_dies_the_only_busy_vat_is_suspended_and_the_rest_come_back() {
    let mut host = Host::with_three_vats();
    host.store(r#"[["kept","1"]]"#);
    let hog = host.ask("ko2", "eat");
    lose_workers(&mut host);
    assert!(host.error(hog).message.contains("out of memory"));
    assert_eq!(host.vat("bob")["state"], "suspended");
    assert_eq!(host.worker("alice").store["kept"], "1");
    assert_eq!(host.vat("carol")["incarnation"], 1);
    host.finish();
}

#[test]
fn several_suspects_take_turns_until_the_culprit_is_alone() {
    let mut host = Host::with_three_vats();
    let (innocent, hog) = (host.ask("ko1", "work"), host.ask("ko2", "eat"));
    lose_workers(&mut host);
    assert_eq!(host.methods("bob"), ["eat"]);
    assert!(host.methods("alice").is_empty(), "she waits for her turn");

    let bystander = host.ask("ko3", "work");
    lose_workers(&mut host);
    host.error(hog);
    assert_eq!(host.vat("bob")["state"], "suspended");
    host.serve("carol", &[]);
    host.result(bystander);
    host.serve("alice", &[]);
    host.result(innocent);
    host.finish();
}

#[test]
fn vats_that_kill_the_process_as_they_start_are_suspended_one_by_one() {
    let mut host = Host::with_three_vats();
    host.slow_starters = vec!["alice", "bob"];
    // Once to have both starting, once to make them suspects, and once for each alone.
    for _ in 0..4 {
        lose_workers(&mut host);
    }
    assert_eq!(host.vat("alice")["state"], "suspended");
    assert_eq!(host.vat("bob")["state"], "suspended");
    assert_eq!(host.vat("carol")["state"], "running");
    host.finish();
}

#[test]
fn an_idle_kernel_asks_for_no_ticks() {
    let mut host = Host::with_three_vats();
    host.sweep_by_themselves = true;
    host.wait(3000);
    assert_eq!(host.next_tick_ms(), None);
    host.finish();
}

#[test]
fn a_notification_is_offered_again_and_outlasts_the_suspension_that_it_causes() {
    let mut host = Host::with_three_vats();
    host.have(
        "alice",
        &[
            send("o-1", "ask", &[], Some("p+1")),
            json!({ "subscribe": "p+1" }),
        ],
    );
    host.serve("bob", &[]);
    for _ in 0..3 {
        assert_eq!(host.next("alice")["notify"][0][0], "p+1");
        host.input(Input::WorkerFailed(host.worker_id("alice"), "died".into()));
    }
    assert_eq!(host.vat("alice")["state"], "suspended");
    let mut host = host.crash();
    host.call("restartVat", json!(["v1"]));
    assert_eq!(host.crank("alice", &[])["notify"][0][0], "p+1");
    host.finish();
}
