//! No input panics the kernel: not arbitrary bytes, and not valid input with a few edits.
//! For a longer run, set `PROPTEST_CASES` and `PROPTEST_RNG_SEED`.

mod heaps;
mod messages;
mod stored;
mod text;

use crate::support::host::*;
use serde_json::json;

/// A kernel with native vats and their exports, pending and settled promises, queued messages,
/// a pin, an alarm and stored keys. Alice has a message to answer.
fn busy_host() -> Host {
    let mut host = Host::new();
    let mut cluster = config(&["alice", "bob"]);
    cluster["services"] = json!(["timer"]);
    cluster["vats"]["alice"]["globals"] = json!(["setTimeout", "crypto"]);
    host.launch(cluster);
    host.call("pinVatRoot", json!(["v2"]));
    host.store(r#"[["key","value"]]"#);
    let delay = data(json!(["delay", [5000]]), &[]);
    host.have(
        "alice",
        &[
            send("o-1", "take", &["o+1", "o+d2/1", "p+1", "p+2"], Some("p+3")),
            send("p+3", "then", &["o-1"], Some("p+4")),
            json!({ "send": { "target": "o-2", "methargs": delay, "result": "p+5" } }),
            json!({ "subscribe": "p+3" }),
            resolve("p+1", presence("o+3")),
        ],
    );
    host.ask("ko1", "work");
    host
}

/// Gives whatever state the kernel is in the chance to do harm. It must go on answering.
fn exercise(mut host: Host) {
    for root in ["ko1", "ko2"] {
        host.ask(root, "poke");
    }
    for name in ["alice", "bob", "alice", "bob"] {
        let newest = host
            .workers
            .values()
            .rfind(|worker| worker.start["name"] == name);
        if newest.is_some_and(|worker| !worker.deliveries.is_empty()) {
            host.serve(name, &[]);
        }
    }
    host.wait(6000);
    for (method, params) in [
        ("pinVatRoot", json!(["v2"])),
        ("restartVat", json!(["v1"])),
        ("launchSubcluster", json!([config(&["carol"])])),
        ("restartVat", json!(["v3"])),
        ("exportState", json!([])),
        ("terminateSubcluster", json!(["s1"])),
        ("terminateSubcluster", json!(["s2"])),
    ] {
        host.begin(method, params);
    }
    let status = host.begin("getStatus", json!([]));
    assert!(host.answer(status).is_some());
}

#[test]
fn the_busy_kernel_is_busy() {
    let mut host = heaps::busiest_host();
    for table in [
        "vat",
        "object",
        "pin",
        "promise",
        "clist",
        "queue",
        "alarm",
        "store",
        "heap",
        "transcript",
        "awaited",
        "meter",
    ] {
        assert!(!host.keys(table).is_empty(), "no row in {table}");
    }
    exercise(host);
}
