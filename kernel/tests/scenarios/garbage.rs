//! The garbage collection protocol between vats.

use crate::support::host::*;
use cooperage_kernel::io::Input;
use serde_json::{Value, json};

fn collect(drop_exports: &[&str], retire_exports: &[&str], retire_imports: &[&str]) -> Value {
    json!({ "collect": { "dropExports": drop_exports, "retireExports": retire_exports, "retireImports": retire_imports } })
}

/// alice's `o+1` is bob's `o-1`, and `ko4`.
fn with_an_export() -> Host {
    let mut host = Host::with_three_vats();
    host.have("alice", &[send("o-1", "keep", &["o+1"], None)]);
    host.crank("bob", &[]);
    host
}

fn objects(host: &mut Host) -> Value {
    host.status()["counts"]["objects"].clone()
}

#[test]
fn an_object_that_nobody_knows_is_dropped_and_retired_at_once() {
    let mut host = with_an_export();
    host.have(
        "bob",
        &[
            json!({ "dropImports": ["o-1"] }),
            json!({ "retireImports": ["o-1"] }),
        ],
    );
    assert_eq!(host.crank("alice", &[]), collect(&["o+1"], &["o+1"], &[]));
    assert_eq!(objects(&mut host), 3);
    host.finish();
}

#[test]
fn a_weak_key_keeps_its_identity_until_its_owner_frees_it() {
    let mut host = with_an_export();
    host.have("bob", &[json!({ "dropImports": ["o-1"] })]);
    assert_eq!(host.crank("alice", &[]), collect(&["o+1"], &[], &[]));

    host.have("alice", &[send("o-1", "again", &["o+1"], None)]);
    let again = host.crank("bob", &[json!({ "dropImports": ["o-1"] })]);
    assert_eq!(again["message"]["methargs"]["slots"], json!(["o-1"]));
    host.crank("alice", &[json!({ "retireExports": ["o+1"] })]);
    assert_eq!(host.crank("bob", &[]), collect(&[], &[], &["o-1"]));
    assert_eq!(objects(&mut host), 3);
    host.finish();
}

#[test]
fn the_last_reference_to_an_orphan_retires_it_for_those_who_recognize_it() {
    let mut host = with_an_export();
    host.have("alice", &[send("o-2", "keep", &["o+1"], None)]);
    host.crank("carol", &[json!({ "dropImports": ["o-1"] })]);
    host.call("terminateVat", json!(["v1"]));
    assert!(host.worker("carol").deliveries.is_empty());
    host.have(
        "bob",
        &[
            json!({ "dropImports": ["o-1"] }),
            json!({ "retireImports": ["o-1"] }),
        ],
    );
    assert_eq!(host.crank("carol", &[]), collect(&[], &[], &["o-1"]));
    assert_eq!(objects(&mut host), 2);
    host.finish();
}

#[test]
fn a_message_waiting_on_a_promise_keeps_its_target_arguments_and_result_alive() {
    let mut host = Host::with_three_vats();
    let forget = json!({ "forgetPromises": ["p+1", "p+2"] });
    host.have(
        "alice",
        &[
            send("o-1", "make", &[], Some("p+1")),
            send("p+1", "use", &["o+1"], Some("p+2")),
            forget,
        ],
    );
    let result = text(&host.crank("bob", &[])["message"]["result"]);
    assert!(
        host.worker("alice").deliveries.is_empty(),
        "o+1 is not dropped"
    );
    assert_eq!(host.status()["counts"]["promises"], 2);
    host.have("bob", &[resolve(&result, presence("o+5"))]);
    assert_eq!(host.methods("bob"), ["use"]);
    host.finish();
}

#[test]
fn a_crash_between_a_count_reaching_zero_and_its_collection_loses_neither() {
    let mut host = Host::with_three_vats();
    host.have("alice", &[send("o-1", "keep", &["o+d9/1"], None)]);
    host.crank(
        "bob",
        &[
            json!({ "dropImports": ["o-1"] }),
            json!({ "retireImports": ["o-1"] }),
        ],
    );
    assert_eq!(objects(&mut host), 4);
    let mut host = host.crash();
    assert_eq!(
        host.crank("alice", &[]),
        collect(&["o+d9/1"], &["o+d9/1"], &[])
    );
    assert_eq!(objects(&mut host), 3);
    host.finish();
}

#[test]
fn a_kref_in_a_reply_lasts_until_it_is_released_or_the_client_goes() {
    for disconnect in [false, true] {
        let mut host = Host::with_three_vats();
        let call = host.ask("ko1", "get");
        host.crank(
            "alice",
            &[resolve(
                &text(&host.next("alice")["message"]["result"]),
                presence("o+1"),
            )],
        );
        let kref = host.result(call)["slots"][0].clone();
        assert!(host.worker("alice").deliveries.is_empty());
        if disconnect {
            host.input(Input::ClientGone(host.client));
        } else {
            host.call("release", json!([kref]));
        }
        assert_eq!(host.next("alice"), collect(&["o+1"], &["o+1"], &[]));
        let late = host.ask(&text(&kref), "hello");
        assert_eq!(host.error(late).message, "there is no object ko4");
        host.finish();
    }
}

#[test]
fn a_vat_is_swept_when_idle_and_after_many_deliveries() {
    let mut host = Host::with_three_vats();
    host.have("alice", &vec![send("o-1", "work", &[], None); 6000]);
    let mut delivered = 0;
    while host.crank("bob", &[]) != "bringOutYourDead" {
        delivered += 1;
    }
    assert!((4999..5500).contains(&delivered), "{delivered}");
    assert!(host.worker("alice").deliveries.is_empty());
    host.wait(1200);
    assert_eq!(host.next("alice"), "bringOutYourDead");
    host.finish();
}

#[test]
fn a_vat_whose_sweep_is_slow_is_swept_more_seldom() {
    let mut host = Host::with_three_vats();
    host.wait(1200);
    host.wait(500);
    assert_eq!(host.crank("alice", &[]), "bringOutYourDead");
    host.have("alice", &[]);
    host.wait(3000);
    assert!(host.worker("alice").deliveries.is_empty());
    host.wait(6000);
    assert_eq!(host.next("alice"), "bringOutYourDead");
    host.finish();
}

#[test]
fn a_large_vat_is_cleared_in_steps_that_go_on_after_a_crash() {
    let mut host = Host::with_three_vats();
    host.store(
        &json!(
            (0..10_000)
                .map(|n| (n.to_string(), "x"))
                .collect::<Vec<_>>()
        )
        .to_string(),
    );
    host.background_work = false;
    let call = host.begin("terminateSubcluster", json!(["s1"]));
    let left = host.keys("store/").len();
    assert!((1000..10_000).contains(&left), "{left}");
    assert!(host.answer(call).is_none());
    host.crash().assert_empty();
}
