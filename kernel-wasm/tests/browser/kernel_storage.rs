//! The real kernel on the real storage: what it finds there, and what it refuses.

use crate::rig::Rig;
use crate::support::*;
use cooperage_kernel_wasm::storage::{IndexedDb, Storage};
use futures::future::{Either, select};
use js_sys::Uint8Array;
use serde_json::{Value, json};
use std::pin::pin;
use wasm_bindgen_test::wasm_bindgen_test;

async fn store_a_cluster(database: &str) {
    let mut rig = Rig::open(database).await;
    let _worker = rig.launch().await;
    rig.stop().await;
}

/// Changes the first record whose key has one of these prefixes.
async fn tamper(database: &str, prefixes: &[&str], change: impl Fn(&mut [u8])) {
    let records = IndexedDb::open(database)
        .await
        .load_records()
        .await
        .unwrap();
    let (key, mut bytes) = (records.into_iter())
        .find(|(key, _)| prefixes.iter().any(|prefix| key.starts_with(prefix)))
        .unwrap();
    change(&mut bytes);
    put_raw(
        database,
        "records",
        key.into(),
        Uint8Array::from(&bytes[..]).into(),
    )
    .await;
}

/// Why a kernel fails on this database, having checked that it leaves it as it is.
async fn refusal(database: &str) -> Value {
    let before = dump(database).await;
    let mut rig = Rig::open(database).await;
    let mut status = rig.client.result("getStatus", json!([])).await;
    assert_eq!(status["state"], "failed");
    rig.begin_launch().await;
    let cause = status["cause"].take();
    assert_contains(
        &rig.client.failure_message().await,
        cause["message"].as_str().unwrap(),
    );
    rig.stop().await;
    assert_eq!(dump(database).await, before);
    cause
}

#[wasm_bindgen_test]
async fn a_second_kernel_waits_for_the_first_then_runs_its_vats_from_storage() {
    let mut first = Rig::open("handover").await;
    let second = pin!(Rig::open("handover"));
    let Either::Right(((), second)) = select(second, pin!(lock_is_awaited("handover"))).await
    else {
        panic!("two kernels had the database at once");
    };
    let (mut worker, _) = first.launch().await;
    first
        .crank(&mut worker, r#"{"writes":[["k\ud800","\u0000\udfff"]]}"#)
        .await;
    first.stop().await;

    let mut second = second.await;
    second.plan("fetchBundle", Err("the server is gone".into()));
    let (mut worker, _) = second.worker().await;
    worker.send("ready", Value::Null).await;
    assert_eq!(worker.receive("bundle").await["moduleFormat"], "iife");
    assert_eq!(
        worker.receive_text().await,
        r#"{"label":"store","content":[["k\ud800","\u0000\udfff"]]}"#
    );
    second.stop().await;
}

#[wasm_bindgen_test]
async fn a_damaged_record_is_refused_and_left_untouched() {
    store_a_cluster("damaged").await;
    tamper("damaged", &["log/", "page/"], |bytes| {
        bytes[bytes.len() / 2] ^= 1
    })
    .await;
    assert_eq!(refusal("damaged").await["code"], "DAMAGED");
}

#[wasm_bindgen_test]
async fn a_newer_format_is_refused_and_left_untouched() {
    store_a_cluster("newer").await;
    tamper("newer", &["meta"], |bytes| bytes[4] += 1).await;
    assert_eq!(refusal("newer").await["code"], "NEWER_FORMAT");
}

#[wasm_bindgen_test]
async fn a_record_of_the_wrong_type_is_refused_until_a_reset() {
    store_a_cluster("wrong type").await;
    put_raw("wrong type", "records", "meta".into(), "text".into()).await;
    let cause = refusal("wrong type").await;
    assert_contains(
        cause["message"].as_str().unwrap(),
        r#"record "meta" is damaged"#,
    );

    let mut rig = Rig::open("wrong type").await;
    rig.client.result("reset", json!([])).await;
    rig.stop().await;
    store_a_cluster("wrong type").await;
}

#[wasm_bindgen_test]
async fn a_failed_write_stops_the_kernel_and_tells_the_caller() {
    let mut rig = Rig::open("unwritable").await;
    let _worker = rig.launch().await;
    delete_database("unwritable").await;
    rig.client.call("terminateVat", json!(["v1"])).await;
    assert_contains(
        &rig.client.failure_message().await,
        "cannot write to the database",
    );
    assert_eq!(
        rig.client.result("getStatus", json!([])).await["state"],
        "failed"
    );
}
