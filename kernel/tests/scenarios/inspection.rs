//! What a debugger is shown.

use crate::support::host::*;
use serde_json::{Value, json};

fn watch(host: &mut Host, cursor: &Value) -> Option<Value> {
    let call = host.begin("watch", json!([cursor]));
    host.wait(300);
    host.answer(call).map(Result::unwrap)
}

fn log_lines(host: &mut Host) -> Vec<String> {
    let (mut lines, mut cursor) = (Vec::new(), Value::Null);
    while let Some(update) = watch(host, &cursor) {
        lines.extend(
            update["logs"]
                .as_array()
                .unwrap()
                .iter()
                .map(|log| text(&log["entry"]["text"])),
        );
        cursor = update["cursor"].clone();
    }
    lines
}

#[test]
fn a_watcher_hears_of_changes_and_nothing_else() {
    let mut host = Host::with_three_vats();
    host.sweep_by_themselves = true;
    host.wait(3000);
    let first = host.call("watch", json!([]));
    assert_eq!(first["overview"]["vats"][1]["queueLength"], 0);

    let call = host.begin("watch", json!([first["cursor"]]));
    host.wait(3000);
    // That wait ended with a tick, and each input is followed by one look.
    host.wait(250);
    assert!(host.answer(call).is_none());
    assert_eq!(
        host.next_tick_ms(),
        None,
        "a watcher does not keep the kernel awake"
    );

    host.ask("ko2", "slow");
    host.wait(300);
    let second = host.result(call);
    assert_eq!(second["overview"]["vats"][1]["queueLength"], 1);

    host.call("reset", json!([]));
    let third = host.call("watch", json!([second["cursor"]]));
    assert_ne!(third["cursor"]["epoch"], second["cursor"]["epoch"]);
    assert_eq!(third["overview"]["vats"], json!([]));
}

#[test]
fn a_vat_that_floods_its_log_loses_only_its_own_lines() {
    let mut host = Host::with_three_vats();
    host.sweep_by_themselves = true;
    let log = |host: &mut Host, root, name, lines: Vec<(&str, String)>| {
        host.ask(root, "log");
        host.crank_text(name, &json!({ "logs": lines }).to_string());
    };
    log(&mut host, "ko2", "bob", vec![("info", "precious".into())]);
    for _ in 0..100 {
        log(
            &mut host,
            "ko1",
            "alice",
            vec![("log", "x".repeat(100)); 1000],
        );
        host.now_ms += 500;
    }
    assert!(
        host.logs.len() < 12_000,
        "{} lines reached the host",
        host.logs.len()
    );
    let kept = log_lines(&mut host);
    assert!(kept.len() < 4000, "{}", kept.len());
    assert_eq!(kept[0], "precious");
    assert!(kept.iter().any(|line| line.contains("logging too fast")));
}

#[test]
fn the_trace_has_the_kernel_send_bootstrap() {
    let mut host = Host::new();
    host.call("setTracing", json!([true]));
    host.launch(config(&["alice", "bob"]));
    let trace = host.call("getTrace", json!([]));
    let mut records = trace.as_array().unwrap().iter();
    let bootstrap = records.find(|it| it["method"] == "bootstrap").unwrap();
    assert_eq!(bootstrap["sender"], "kernel");
    assert!(bootstrap["cause"].is_null());
}

#[test]
fn the_trace_links_each_crank_to_its_cause() {
    let mut host = Host::with_three_vats();
    host.sweep_by_themselves = true;
    host.have("alice", &[]);
    assert_eq!(host.call("getTrace", json!([])), json!([]));

    host.call("setTracing", json!([true]));
    host.have(
        "alice",
        &[
            send("o-1", "ask", &[], Some("p+1")),
            json!({ "subscribe": "p+1" }),
        ],
    );
    host.serve("bob", &[]);
    host.crank("alice", &[send("o-2", "spin", &[], Some("p+2"))]);
    host.wait(10_500);

    let trace = host.call("getTrace", json!([]));
    let shown = |record: &&Value| record["kind"] != "garbage" && record["kind"] != "start";
    let records: Vec<_> = trace.as_array().unwrap().iter().filter(shown).collect();
    let summary: Vec<_> = records
        .iter()
        .map(|it| {
            json!([
                it["cause"],
                it["sender"],
                it["receiver"],
                it["kind"],
                it["method"]
            ])
        })
        .collect();
    let vat = |id| json!({ "vat": id });
    assert_eq!(
        summary,
        [
            json!([null, "client", vat("v1"), "message", "go"]),
            json!([1, vat("v1"), vat("v2"), "message", "ask"]),
            json!([2, vat("v2"), vat("v1"), "fulfilment", null]),
            json!([3, vat("v1"), vat("v3"), "message", "spin"]),
        ]
    );
    assert_eq!(records[1]["settled"][0]["value"]["body"], r##"#"ok""##);
    assert!(text(&records[3]["failure"]).contains("time limit"));
}

#[test]
fn the_graph_and_the_table_show_who_holds_what_and_why() {
    let mut host = Host::with_three_vats();
    host.ask("ko1", "go");
    let syscalls = [
        send("o-1", "keep", &["o+1"], Some("p+1")),
        send("o-2", "queued", &["o+1"], None),
    ];
    host.crank_text(
        "alice",
        &json!({ "syscalls": syscalls, "interfaces": [["o+1", "Purse"], ["o-1", "Forged"]] })
            .to_string(),
    );
    host.crank("bob", &[]);
    host.call("setName", json!(["wallet", "ko4"]));

    let edges = host.call("getGraph", json!([]))["edges"].clone();
    let edge = |holder, owner, objects, promises| json!({ "holder": holder, "owner": { "vat": owner }, "objects": objects, "promises": promises });
    for expected in [
        edge(json!({ "vat": "v1" }), "v2", 1, 1),
        edge(json!({ "vat": "v2" }), "v1", 1, 0),
        edge(json!("client"), "v1", 1, 1),
    ] {
        assert!(
            edges.as_array().unwrap().contains(&expected),
            "{expected} in {edges}"
        );
    }
    for (search, total) in [
        ("purse", 1),
        ("WALL", 1),
        ("alice", 2),
        ("forged", 0),
        ("ko", 4),
    ] {
        assert_eq!(
            host.call("queryRefs", json!([{ "search": search }]))["total"],
            total,
            "{search}"
        );
    }
    let page = host.call("queryRefs", json!([{ "after": "ko1", "limit": 2 }]));
    assert_eq!(
        (&page["rows"][0]["kref"], &page["next"]),
        (&json!("ko2"), &json!("ko3"))
    );

    let why = host.call("explain", json!(["ko4"]));
    assert_eq!(
        why["holds"],
        json!([{ "name": "wallet" }, { "vat": "v2" }, { "queuedFor": { "vat": "v3" } }])
    );
    for key in [host.keys("object/"), host.keys("promise/")].concat() {
        let why = host.call("explain", json!([key.split('/').nth(1)]));
        assert_eq!(
            why["holds"].as_array().unwrap().len(),
            why["row"]["references"],
            "{why}"
        );
    }
    host.call("removeName", json!(["wallet"]));
    host.finish();
}
