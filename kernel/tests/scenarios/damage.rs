//! Blobs that are damaged or cannot be read for a while, and a store that its host has lost.

use crate::support::engine::snapshot_config;
use crate::support::host::*;
use cooperage_protocol::error::Code;
use serde_json::json;

/// Damages the stored blob that holds `content` and whose key begins with `kind`, and gives its key.
fn damage(disk: &mut Disk, kind: &str, content: &str) -> String {
    let mut blobs = disk.blobs.iter_mut();
    let (key, bytes) = blobs
        .find(|(key, bytes)| {
            key.starts_with(kind) && String::from_utf8_lossy(bytes).contains(content)
        })
        .unwrap();
    bytes.push(b'!');
    key.clone()
}

#[test]
fn an_export_names_a_damaged_blob_and_carries_all_the_rest() {
    let mut host = Host::with_three_vats();
    host.store(r#"[["kept","yes"]]"#);
    let key = damage(&mut host.disk, "bundle/", "alice");
    let export = host.call("exportState", json!([]));
    assert!(text(&export["omitted"][&key]).ends_with("is damaged"));
    assert!(text(&export["warning"]).contains("incomplete"));

    let mut host = Host::new();
    host.call("importState", json!([export]));
    let mut host = host.crash();
    assert_eq!(host.vat("bob")["state"], "running");
    assert!(text(&host.vat("alice")["reason"]).ends_with("is missing"));
    assert!(host.call("exportState", json!([]))["omitted"][&key].is_string());

    host.call(
        "upgradeVat",
        json!(["v1", { "bundleSpec": "alice.bundle" }]),
    );
    let mut host = host.crash();
    assert_eq!(host.worker("alice").store["kept"], "yes");
    assert!(host.call("exportState", json!([]))["omitted"].is_null());
    host.finish();
}

#[test]
fn a_launch_of_the_same_bundle_replaces_a_damaged_copy() {
    let mut host = Host::with_three_vats();
    let whole = host.disk.blobs.clone();
    damage(&mut host.disk, "bundle/", "bob");
    let mut host = host.crash();
    let mut cluster = config(&["dave"]);
    cluster["vats"]["dave"]["bundleSpec"] = json!("bob.bundle");
    host.launch(cluster);
    assert_eq!(host.disk.blobs, whole);
    host.call("restartVat", json!(["v2"]));
    host.finish();
}

/// Gives a restarted host on which alice sleeps, and the blobs as they were before the damage.
fn with_damaged_engine() -> (Host, Disk) {
    let mut host = Host::with_snapshot_vats(&["alice"], json!({}));
    let whole = host.disk.clone();
    damage(&mut host.disk, "engine/", "");
    let mut host = host.crash();
    host.sweep_by_themselves = true;
    (host, whole)
}

#[test]
fn a_vat_wakes_on_the_hosts_copy_of_a_damaged_engine_which_is_then_stored() {
    let (mut host, whole) = with_damaged_engine();
    host.have("alice", &[]);
    assert_eq!(host.history("alice"), ["start", "bootstrap", "go"]);
    assert_eq!(host.disk.blobs, whole.blobs);
    host.finish();
}

#[test]
fn a_launch_replaces_a_damaged_engine_that_nothing_has_read() {
    let (mut host, whole) = with_damaged_engine();
    let mut cluster = snapshot_config(&["bob"]);
    cluster["vats"]["bob"]["bundleSpec"] = json!("alice.bundle");
    host.launch(cluster);
    assert_eq!(host.disk.blobs, whole.blobs);
    host.finish();
}

#[test]
fn an_export_takes_the_hosts_copy_of_a_damaged_engine() {
    let (mut host, whole) = with_damaged_engine();
    assert!(host.call("exportState", json!([]))["omitted"].is_null());
    assert_eq!(host.disk.blobs, whole.blobs);
    host.finish();
}

#[test]
fn a_damaged_engine_is_not_replaced_by_another_build_or_by_none() {
    for is_missing in [false, true] {
        let (mut host, _) = with_damaged_engine();
        let before = host.disk.blobs.clone();
        (host.engine.build, host.engine.is_missing) = (7, is_missing);
        let error = host.refusal("restartVat", json!(["v1"]));
        assert_eq!(error.code, Code::Damaged);
        assert_eq!(host.disk.blobs, before);
        host.finish();
    }
}

#[test]
fn a_passing_read_error_only_delays_a_start_or_an_export() {
    let mut host = Host::with_three_vats();
    host.failing_reads = 5;
    let restart = host.begin("restartVat", json!(["v1"]));
    host.wait(5000);
    host.result(restart);
    assert_eq!(host.vat("alice")["state"], "running");

    host.failing_reads = 5;
    let export = host.begin("exportState", json!([]));
    host.wait(5000);
    assert_eq!(host.result(export), host.call("exportState", json!([])));
    host.finish();
}

#[test]
fn a_read_error_that_lasts_is_reported_as_one_and_not_as_damage() {
    let mut host = Host::with_three_vats();
    host.failing_reads = usize::MAX;
    let restart = host.begin("restartVat", json!(["v1"]));
    let export = host.begin("exportState", json!([]));
    host.wait(30_000);
    let error = host.error(restart);
    assert_eq!(error.code, Code::ReadFailed);
    for said in [error.message, host.result(export)["omitted"].to_string()] {
        assert!(
            said.contains("the disk is busy") && !said.contains("damaged"),
            "{said}"
        );
    }
    host.failing_reads = 0;
    host.call("restartVat", json!(["v1"]));
    host.finish();
}

#[test]
fn a_blob_that_is_deleted_while_its_read_waits_is_not_called_damaged() {
    let mut host = Host::with_three_vats();
    host.failing_reads = 3;
    let export = host.begin("exportState", json!([]));
    host.call("terminateVat", json!(["v2"]));
    host.wait(1000);
    assert_eq!(host.error(export).code, Code::ReadFailed);
    host.finish();
}

#[test]
fn a_store_that_its_host_reports_lost_is_failed_until_an_import() {
    let export = Host::with_three_vats().call("exportState", json!([]));
    let mut disk = Disk::default();
    disk.records.insert("loss".into(), b"it burnt".into());
    let mut host = Host::open(disk, json!({})).crash();
    let error = host.refusal("launchSubcluster", json!([config(&["alice"])]));
    assert_eq!(error.code, Code::Damaged);
    assert!(error.message.starts_with("it burnt"), "{error}");
    host.call("importState", json!([export]));
    let mut host = host.crash();
    assert_eq!(host.vat("alice")["state"], "running");
    host.finish();
}
