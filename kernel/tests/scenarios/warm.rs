//! The spare worker, which the pool of warm workers keeps for any vat.

use crate::support::engine::snapshot_config;
use crate::support::host::*;
use cooperage_kernel::io::{Input, WorkerId};
use cooperage_protocol::error::Code;
use serde_json::json;

fn spares(host: &Host) -> Vec<WorkerId> {
    let unused = host.workers.iter().filter(|(_, worker)| !worker.is_used);
    unused.map(|(id, _)| *id).collect()
}

fn with_spare() -> (Host, WorkerId) {
    let mut host = Host::new();
    host.wait(1000);
    let [spare] = spares(&host)[..] else {
        panic!("there is not exactly one spare");
    };
    (host, spare)
}

/// Loses every worker, as the death of their process does.
fn lose_workers(host: &mut Host) {
    host.input(Input::WorkersLost("the process died".into()));
}

#[test]
fn the_spare_runs_the_next_vat_of_either_engine_and_is_replaced_after_a_quiet_second() {
    for cluster in [config(&["alice"]), snapshot_config(&["alice"])] {
        let (mut host, spare) = with_spare();
        host.launch(cluster);
        assert_eq!(host.worker_id("alice"), spare);
        host.wait(999);
        assert_eq!(spares(&host), []);
        host.wait(5000);
        assert_eq!(spares(&host).len(), 1);
        host.finish();
    }
}

#[test]
fn a_native_vats_worker_never_runs_another_vat() {
    let (mut host, first) = with_spare();
    host.launch(config(&["alice"]));
    host.call("terminateSubcluster", json!(["s1"]));
    assert!(!host.workers.contains_key(&first));
    host.finish();
}

#[test]
fn a_spare_that_fails_is_replaced_only_after_the_next_start() {
    let (mut host, spare) = with_spare();
    host.input(Input::WorkerFailed(spare, "it cannot load".into()));
    assert_eq!((host.workers.len(), host.next_tick_ms()), (0, None));
    assert_eq!(host.logs, [": the spare worker failed: it cannot load"]);
    host.launch(config(&["alice"]));
    host.wait(1000);
    assert_eq!(spares(&host).len(), 1);
    host.finish();
}

#[test]
fn a_vat_is_not_blamed_for_a_process_that_may_have_died_before_it_started() {
    let (mut host, spare) = with_spare();
    host.slow_starters.push("alice");
    let launch = host.begin("launchSubcluster", json!([config(&["alice"])]));
    lose_workers(&mut host);
    assert!(host.answer(launch).is_none() && host.logs.is_empty());
    assert_ne!(host.worker_id("alice"), spare);
    lose_workers(&mut host);
    let error = host.error(launch);
    assert_eq!(error.code, Code::StartFailed);
    assert!(error.message.contains("probably out of memory"), "{error}");
    host.finish();
}

#[test]
fn stopping_the_kernel_ends_the_spare() {
    let (mut host, _) = with_spare();
    host.call("stop", json!([]));
    assert!(host.workers.is_empty());
}
