//! The stored format: what it keeps, what it costs, and what it refuses.

use crate::support::host::*;
use cooperage_protocol::error::Code;
use serde_json::{Value, json};

fn with_small_pages() -> Host {
    let mut host = Host::open(Disk::default(), json!({ "limits": { "pageBytes": 4096 } }));
    host.launch(config(&["alice", "bob"]));
    host
}

fn rows(range: std::ops::Range<usize>, value: Value) -> String {
    json!(
        range
            .map(|n| json!([format!("key {n}"), value]))
            .collect::<Vec<_>>()
    )
    .to_string()
}

fn size(disk: &Disk) -> usize {
    disk.records.values().map(Vec::len).sum()
}

#[test]
fn any_javascript_string_survives_storage() {
    let mut host = with_small_pages();
    host.store(r#"[["\ud800","a\u0000"],["\u0000/é","\udfff\"\\"],["",""]]"#);
    let expected = [
        (r"\ud800", r"a\u0000"),
        (r"\u0000/é", r#"\udfff\"\\"#),
        ("", ""),
    ];
    assert_eq!(
        host.crash().worker("alice").store,
        expected
            .map(|(key, value)| (key.into(), value.into()))
            .into()
    );
}

#[test]
fn what_is_on_disk_follows_live_state_and_not_history() {
    let mut host = with_small_pages();
    let mut largest = [0, 0];
    for n in 0..2000 {
        host.store(&rows(0..10, json!(n.to_string())));
        largest[usize::from(n >= 200)] = largest[usize::from(n >= 200)].max(size(&host.disk));
    }
    assert!(largest[1] < largest[0] * 5 / 4, "{largest:?}");
    assert_eq!(host.crash().worker("alice").store["key 9"], "1999");
}

#[test]
fn the_cost_of_a_write_does_not_grow_with_the_store() {
    let cost = |store_rows| {
        let mut host = with_small_pages();
        host.store(&rows(0..store_rows, json!("x".repeat(100))));
        host.written_bytes = 0;
        for n in 0..2000 {
            host.store(&rows(0..1, json!(n.to_string())));
        }
        host.written_bytes
    };
    let (small, large) = (cost(200), cost(4000));
    assert!(large < small * 3 / 2, "{small} and {large}");
}

#[test]
fn deleting_rows_gives_the_space_back() {
    let mut host = with_small_pages();
    host.store(&rows(0..500, json!("x".repeat(1000))));
    assert!(size(&host.disk) > 500_000);
    host.store(&rows(0..500, Value::Null));
    assert!(size(&host.disk) < 20_000);
}

#[test]
fn rows_of_any_kind_give_their_space_back() {
    let mut host = with_small_pages();
    let mut large = config(&["carol"]);
    large["vats"]["carol"]["parameters"] = json!({ "text": "x".repeat(100_000) });
    let launched = host.launch(large);
    assert!(size(&host.disk) > 100_000);
    host.call("terminateSubcluster", json!([launched["subclusterId"]]));
    host.wait(1000);
    assert!(size(&host.disk) < 20_000, "{}", size(&host.disk));
}

#[test]
fn space_is_given_back_though_a_crash_cut_the_checkpoint_short() {
    let mut host = with_small_pages();
    host.store(&rows(0..500, json!("x".repeat(1000))));
    host.store(&rows(0..400, Value::Null));
    assert!(size(&host.disk) > 500_000, "the checkpoint is under way");
    let mut host = host.crash();
    for _ in 0..50 {
        host.wait(100);
    }
    assert!(size(&host.disk) < 150_000, "{}", size(&host.disk));
}

#[test]
fn a_crash_in_the_middle_of_a_checkpoint_loses_nothing() {
    let mut host = with_small_pages();
    host.store(&rows(0..300, json!("x".repeat(100))));
    let mut interrupted = 0;
    for n in 0..120 {
        host.store(&rows(n..n + 2, json!(n.to_string())));
        let checkpoints: std::collections::BTreeSet<_> = host
            .disk
            .records
            .keys()
            .filter_map(|key| key.strip_prefix("page/")?.split('/').next())
            .collect();
        interrupted += usize::from(checkpoints.len() == 2);
        let mut reopened = Host::open(host.disk.clone(), json!({}));
        let query = json!([{ "prefix": "store/", "limit": 1000 }]);
        assert_eq!(
            reopened.call("queryStore", query.clone()),
            host.call("queryStore", query)
        );
    }
    assert!(interrupted > 10, "{interrupted}");
}

#[track_caller]
fn assert_refused(disk: Disk, code: Code, cause: &str) {
    let mut host = Host::open(disk.clone(), json!({}));
    let error = host.refusal("launchSubcluster", json!([config(&["alice"])]));
    assert!(
        error.code == code && error.message.contains(cause),
        "{error:?}"
    );
    assert_eq!(host.status()["cause"], json!(error));
    host.wait(5000);
    assert!(host.disk == disk && host.workers.is_empty());
}

#[test]
fn any_damaged_or_missing_record_is_refused_and_left_untouched() {
    let mut host = with_small_pages();
    host.store(&rows(0..100, json!("x".repeat(100))));
    host.store(&rows(0..1, json!("y")));
    let keys: Vec<_> = host.disk.records.keys().collect();
    assert!(
        ["meta", "log/", "page/"]
            .iter()
            .all(|kind| keys.iter().any(|key| key.starts_with(kind)))
    );
    for key in keys {
        let cause = format!("record {key} is damaged");
        let mut disk = host.disk.clone();
        disk.records.get_mut(key).unwrap()[12] ^= 1;
        assert_refused(disk.clone(), Code::Damaged, &cause);
        disk.records.remove(key);
        assert_refused(disk, Code::Damaged, &cause);
    }
}

#[test]
fn a_newer_format_is_refused_and_left_untouched() {
    let mut disk = Host::with_three_vats().disk;
    disk.records.get_mut("meta").unwrap()[4] = 200;
    assert_refused(disk, Code::NewerFormat, "format version 200");
}

#[test]
fn a_reset_is_the_way_out_of_damage() {
    let mut disk = Host::with_three_vats().disk;
    disk.records.remove("meta");
    let mut host = Host::open(disk, json!({}));
    host.call("reset", json!([]));
    host.launch(config(&["alice"]));
    host.crash().finish();
}

#[test]
fn a_damaged_bundle_suspends_only_its_vat() {
    let mut host = Host::with_three_vats();
    let blob = host
        .disk
        .blobs
        .values_mut()
        .find(|blob| blob.windows(3).any(|bytes| bytes == b"bob"))
        .unwrap();
    blob[3] ^= 1;
    let mut host = host.crash();
    assert!(text(&host.vat("bob")["reason"]).ends_with("is damaged"));
    assert_eq!(host.vat("alice")["state"], "running");
    host.finish();
}
