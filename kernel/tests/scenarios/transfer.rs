//! Browsing, exporting and importing the state.

use crate::support::host::*;
use cooperage_protocol::error::Code;
use serde_json::{Value, json};

fn busy() -> Host {
    let mut host = Host::with_three_vats();
    host.store(r#"[["a","1"],["ab","2"],["abc","3"],["b","\ud800"]]"#);
    host.have("alice", &[send("o-1", "queued", &["o+d9/1"], None)]);
    host
}

#[test]
fn pages_of_any_size_add_up_to_the_whole_store() {
    let mut host = busy();
    for prefix in ["", "c", "clist/ko1", "store/v1/", "store/v1/ab", "nothing"] {
        let expected: Vec<_> = host
            .keys("")
            .into_iter()
            .filter(|key| key.starts_with(prefix))
            .collect();
        for limit in [1, 2, 7] {
            let (mut keys, mut after) = (Vec::new(), Value::Null);
            loop {
                let page = host.call(
                    "queryStore",
                    json!([{ "prefix": prefix, "after": after, "limit": limit }]),
                );
                keys.extend(
                    page["rows"]
                        .as_array()
                        .unwrap()
                        .iter()
                        .map(|row| text(&row["key"])),
                );
                after = page["next"].clone();
                if after.is_null() {
                    break;
                }
            }
            assert_eq!(keys, expected, "{prefix:?} by {limit}");
        }
    }
    assert_eq!(host.keys("store/v1/ab"), ["store/v1/ab", "store/v1/abc"]);
}

#[test]
fn a_cursor_shows_no_secret_and_still_finds_its_place() {
    let mut host = Host::with_three_vats();
    let secrets = ["1", "5", "a", "f"].map(|digit| digit.repeat(32));
    let writes =
        (secrets.iter().zip(0..)).map(|(secret, n)| [format!("ocap:{secret}@p"), n.to_string()]);
    host.store(&json!(writes.collect::<Vec<_>>()).to_string());
    let page_after = |host: &mut Host, after: &Value| {
        let query = json!([{ "prefix": "store/", "after": after, "limit": 1 }]);
        let page = host.call("queryStore", query);
        let shown = page.to_string();
        assert!(!secrets.iter().any(|it| shown.contains(it)), "{shown}");
        (text(&page["rows"][0]["value"]), page["next"].clone())
    };
    let (_, first) = page_after(&mut host, &Value::Null);

    // A cursor outlasts its row, or else a restart.
    host.store(&json!([[format!("ocap:{}@p", secrets[0]), null]]).to_string());
    let (value, second) = page_after(&mut host, &first);
    assert_eq!(value, r#""1""#);
    let mut host = host.crash();
    assert_eq!(page_after(&mut host, &second).0, r#""2""#);
    let error = host.refusal("queryStore", json!([{ "after": first }]));
    assert!(error.message.contains("first page"), "{error}");
}

#[test]
fn every_export_warns_that_it_holds_what_vats_store() {
    let export = Host::new().call("exportState", json!([]));
    assert!(text(&export["warning"]).contains("whatever vats store"));
}

#[test]
fn an_import_replaces_everything_and_runs_on_as_after_a_crash() {
    let export = busy().call("exportState", json!([]));
    let mut host = Host::new();
    host.launch(config(&["dave"]));
    host.call("importState", json!([export]));
    assert!(host.vat("dave").is_null());
    let host = host.crash();
    assert_eq!(host.disk.blobs.len(), 3);
    assert_eq!(host.worker("alice").store["b"], r"\ud800");
    assert_eq!(host.methods("bob"), ["queued"]);
    host.finish();
}

#[test]
fn a_bad_export_is_refused_and_changes_nothing() {
    let mut host = busy();
    let good = host.call("exportState", json!([]));
    let cases = [
        (
            "/version",
            json!(99),
            Code::NewerFormat,
            "format version 99",
        ),
        (
            "/format",
            json!("other"),
            Code::InvalidArgument,
            "not what exportState gives",
        ),
        ("/rows/0/1", json!("77"), Code::Damaged, "checksum"),
        ("/bundles", json!({}), Code::Damaged, "is missing"),
    ];
    for (path, value, code, cause) in cases {
        let mut bad = good.clone();
        *bad.pointer_mut(path).unwrap() = value;
        let error = host.refusal("importState", json!([bad]));
        assert!(
            error.code == code && error.message.contains(cause),
            "{error:?}"
        );
    }
    assert_eq!(host.call("exportState", json!([])), good);
    assert_eq!(host.vat("alice")["incarnation"], 0);
}

#[test]
fn stopping_stores_what_was_not_yet_stored_and_then_lets_go() {
    let mut host = busy();
    host.crank_text("bob", r#"{"writes":[["late","1"]]}"#);
    host.call("stop", json!([]));
    assert!(matches!(
        host.other_effects[..],
        [cooperage_kernel::io::Effect::CloseStorage]
    ));
    assert_eq!(host.status()["state"], "stopped");
    assert_eq!(host.refusal("reset", json!([])).code, Code::KernelStopped);
    assert!(host.workers.is_empty());
    assert_eq!(host.crash().worker("bob").store["late"], "1");
}
