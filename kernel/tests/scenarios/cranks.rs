//! A crank is all or nothing, and nothing leaves the kernel ahead of the disk.

use crate::support::host::*;
use cooperage_kernel::io::Input;
use cooperage_protocol::error::Code;
use cooperage_protocol::worker::FromWorker;
use serde_json::json;

#[test]
fn an_illegal_syscall_undoes_its_crank_and_suspends_only_that_vat() {
    let nothing = || data(json!(0), &[]);
    let cases = [
        (
            vec![send("o-77", "guess", &[], None)],
            "o-77, which it was never given",
        ),
        (
            vec![send("o-1", "guess", &["p-77"], None)],
            "p-77, which it was never given",
        ),
        (
            vec![
                send("o-1", "loop", &["p+1"], None),
                send("p+1", "x", &[], Some("p+1")),
            ],
            "not a new promise",
        ),
        (
            vec![send("o-1", "x", &[], Some("o+1"))],
            "not a new promise",
        ),
        (
            vec![
                send("o-1", "x", &[], Some("p+1")),
                resolve("p+1", nothing()),
            ],
            "not a promise for it to decide",
        ),
        (
            vec![json!({ "resolve": [["p+1", false, nothing()], ["p+1", true, nothing()]] })],
            "not a promise for it to decide",
        ),
        (
            vec![resolve("o+0", nothing())],
            "not a promise for it to decide",
        ),
        (vec![json!({ "subscribe": "o-1" })], "not a promise"),
        (vec![json!({ "dropImports": ["o+0"] })], "not an import"),
        (
            vec![
                json!({ "dropImports": ["o-1"] }),
                send("o-1", "x", &[], None),
            ],
            "after dropping it",
        ),
        (
            vec![json!({ "retireImports": ["o-1"] })],
            "not a dropped import",
        ),
        (
            vec![json!({ "retireExports": ["o+0"] })],
            "not a dropped export",
        ),
        (
            vec![json!({ "abandonExports": ["o+0"] })],
            "other than the root",
        ),
        (
            vec![
                json!({ "subscribe": "p+1" }),
                json!({ "forgetPromises": ["p+1"] }),
            ],
            "that another decides",
        ),
        (
            vec![json!({ "setTimer": { "id": 1, "delayMs": 0 } })],
            "does not grant",
        ),
        (
            vec![
                json!({ "hostCall": { "id": 1, "request": { "fetch": { "url": "http://localhost/", "init": {} } } } }),
            ],
            "does not grant",
        ),
    ];
    for (syscalls, cause) in cases {
        let mut host = Host::with_three_vats();
        host.store(r#"[["kept","1"]]"#);
        let call = host.ask("ko1", "misbehave");
        host.crank(
            "alice",
            &[vec![send("o-2", "undone", &["o+8"], None)], syscalls].concat(),
        );
        let (rejection, alice) = (host.error(call).message, host.vat("alice"));
        assert!(rejection.contains(cause), "{cause}: {rejection}");
        assert_eq!(alice["state"], "suspended");
        assert!(text(&alice["reason"]).contains(cause), "{cause}: {alice}");
        host.call("restartVat", json!(["v1"]));
        assert_eq!(host.worker("alice").store["kept"], "1");
        assert!(host.worker("carol").deliveries.is_empty(), "{cause}");
        assert_eq!(host.vat("bob")["state"], "running");
        host.finish();
    }
}

#[test]
fn a_crank_that_aborts_leaves_earlier_ones_of_its_batch_standing() {
    let mut host = Host::with_three_vats();
    host.have(
        "alice",
        &[
            send("o-1", "good", &["o-2"], None),
            send("o-1", "bad", &[], None),
        ],
    );
    assert_eq!(host.methods("bob"), ["good", "bad"]);
    host.crank_text(
        "bob",
        &json!({ "syscalls": [send("o-1", "kept", &[], None)], "writes": [["a", "1"]] })
            .to_string(),
    );
    let undone = json!({ "syscalls": [send("o-1", "undone", &[], None)], "writes": [["a", "2"], ["b", "2"]], "failure": "boom" });
    host.crank_text("bob", &undone.to_string());
    assert_eq!(host.worker("bob").store, [("a".into(), "1".into())].into());
    assert_eq!(host.methods("carol"), ["kept"]);
    host.crank("carol", &[]);
    assert!(host.worker("carol").deliveries.is_empty());
    host.finish();
}

#[test]
fn a_crank_that_answers_nothing_suspends_its_vat() {
    let mut host = Host::with_three_vats();
    host.input(Input::FromWorker(
        host.worker_id("bob"),
        FromWorker::Crank(Default::default()),
    ));
    assert_eq!(host.vat("bob")["state"], "suspended");
    host.finish();
}

#[test]
fn an_exit_keeps_its_crank_unless_it_is_a_failure() {
    for (failure, sent) in [(false, vec!["goodbye"]), (true, vec![])] {
        let mut host = Host::with_three_vats();
        let exit = json!({ "exit": { "failure": failure, "info": presence("o+4") } });
        host.have("alice", &[send("o-1", "goodbye", &[], None), exit]);
        assert!(host.vat("alice").is_null());
        assert_eq!(host.methods("bob"), sent);
        host.finish();
    }
}

#[test]
fn vats_run_ahead_of_the_disk_but_answers_wait_for_it() {
    let mut host = Host::with_three_vats();
    host.slow_disk = true;
    let first = host.store(r#"[["a","1"]]"#);
    let (second, third) = (host.store(r#"[["b","1"]]"#), host.store(r#"[["c","1"]]"#));
    assert!(host.answer(first).is_none());

    let written = host.write();
    host.input(written);
    host.result(first);
    assert!(host.answer(second).is_none());

    let written = host.write();
    host.input(written);
    host.result(second);
    host.result(third);
    assert!(host.commit.is_none(), "the last two shared a commit");
    assert_eq!(host.crash().worker("alice").store.len(), 3);
}

#[test]
fn a_failed_write_fails_the_kernel_and_tells_every_caller() {
    let mut host = Host::with_three_vats();
    let answered = host.store(r#"[["a","1"]]"#);
    host.result(answered);
    host.slow_disk = true;
    let calls = [
        host.ask("ko2", "waiting"),
        host.store(r#"[["b","1"]]"#),
        host.store(r#"[["c","1"]]"#),
    ];
    host.commit = None;
    host.input(Input::Committed(Err("the disk is full".into())));
    for call in calls {
        let error = host.error(call);
        assert_eq!(
            (error.code, error.message.as_str()),
            (
                Code::KernelFailed,
                "a write to storage failed: the disk is full"
            )
        );
    }
    let status = host.status();
    assert_eq!(
        (&status["state"], &status["cause"]["code"]),
        (&json!("failed"), &json!("KERNEL_FAILED"))
    );
    host.wait(5000);
    assert!(host.workers.is_empty() && host.commit.is_none());
    assert_eq!(
        host.crash().worker("alice").store,
        [("a".into(), "1".into())].into()
    );
}
