//! The IndexedDB storage. Each test has a database of its own.

use crate::support::*;
use cooperage_kernel::io::Commit;
use cooperage_kernel_wasm::storage::{IndexedDb, Records, Storage};
use futures::future::{Either, select};
use js_sys::Uint8Array;
use std::pin::pin;
use wasm_bindgen::JsValue;
use wasm_bindgen_test::wasm_bindgen_test;

type Changes<'a> = &'a [(&'a str, Option<&'a [u8]>)];

fn commit(records: Changes, blobs: Changes) -> Commit {
    fn own<'a, T: From<&'a [u8]>>(changes: Changes<'a>) -> Vec<(String, Option<T>)> {
        (changes
            .iter()
            .map(|&(key, value)| (key.into(), value.map(T::from))))
        .collect()
    }
    Commit {
        clear: false,
        records: own(records),
        blobs: own(blobs),
    }
}

fn records(entries: &[(&str, &[u8])]) -> Result<Records, String> {
    Ok((entries
        .iter()
        .map(|&(key, value)| (key.into(), value.into())))
    .collect())
}

async fn filled(name: &str) -> IndexedDb {
    let store = IndexedDb::open(name).await.unwrap();
    let first = commit(
        &[("a", Some(b"1")), ("b", Some(b"2"))],
        &[("x", Some(b"9"))],
    );
    store.commit(first).await.unwrap();
    store
}

#[wasm_bindgen_test]
async fn puts_and_deletes_are_there_after_opening_again() {
    let store = filled("reopen").await;
    let changes = commit(
        &[("a", None), ("c", Some(b""))],
        &[("x", None), ("b", Some(b"\0\xff"))],
    );
    store.commit(changes).await.unwrap();
    drop(store);

    let store = IndexedDb::open("reopen").await.unwrap();
    assert_eq!(
        store.load_records().await,
        records(&[("b", b"2"), ("c", b"")])
    );
    assert_eq!(store.load_blob("b").await, Ok(Some(vec![0, 255])));
    assert_eq!(store.load_blob("x").await, Ok(None));
}

#[wasm_bindgen_test]
async fn many_records_and_large_ones_load_whole_and_in_order() {
    let store = IndexedDb::open("many").await.unwrap();
    assert_eq!(store.load_records().await, records(&[]));
    let size_bytes = |n: usize| {
        if n.is_multiple_of(500) {
            1 << 20
        } else {
            n % 50
        }
    };
    let expected: Records = (0..1100)
        .map(|n| (format!("{n:04}"), vec![n as u8; size_bytes(n)]))
        .collect();
    let records = (expected
        .iter()
        .cloned()
        .map(|(key, value)| (key, Some(value))))
    .collect();
    store
        .commit(Commit {
            records,
            ..Commit::default()
        })
        .await
        .unwrap();
    assert!(store.load_records().await == Ok(expected));
}

#[wasm_bindgen_test]
async fn clear_empties_both_maps_before_the_rest_of_its_commit() {
    let store = filled("clear").await;
    let changes = Commit {
        clear: true,
        ..commit(&[("b", Some(b"new"))], &[])
    };
    store.commit(changes).await.unwrap();
    assert_eq!(store.load_records().await, records(&[("b", b"new")]));
    assert_eq!(store.load_blob("x").await, Ok(None));
}

#[wasm_bindgen_test]
async fn a_commit_is_one_strict_transaction_that_has_completed() {
    let store = IndexedDb::open("strict").await.unwrap();
    let stop_watching = watch_writes();
    let committed = store
        .commit(commit(&[("a", Some(b"1"))], &[("x", Some(b"9"))]))
        .await;
    assert_eq!(stop_watching.call0(&JsValue::NULL).unwrap(), "strict");
    committed.unwrap();
}

#[wasm_bindgen_test]
async fn a_commit_that_fails_at_its_last_write_changes_nothing() {
    let store = filled("atomic").await;
    let before = dump("atomic").await;
    for (at_once, cause) in [(true, "DataCloneError"), (false, "ConstraintError")] {
        fail_put("last", at_once);
        let changes = commit(&[("a", Some(b"new"))], &[("last", Some(b"!"))]);
        let outcome = store
            .commit(Commit {
                clear: true,
                ..changes
            })
            .await;
        assert_contains(&outcome.unwrap_err(), cause);
        assert_eq!(dump("atomic").await, before);
    }
}

#[wasm_bindgen_test]
async fn a_second_writer_waits_for_the_first_and_sees_all_it_wrote() {
    let first = IndexedDb::open("one writer").await.unwrap();
    let second = pin!(IndexedDb::open("one writer"));
    let Either::Right(((), second)) = select(second, pin!(lock_is_awaited("one writer"))).await
    else {
        panic!("two writers had the database at once");
    };
    first
        .commit(commit(&[("late", Some(b"1"))], &[]))
        .await
        .unwrap();
    drop(first);
    assert_eq!(
        second.await.unwrap().load_records().await,
        records(&[("late", b"1")])
    );
}

#[wasm_bindgen_test]
async fn a_key_or_value_of_the_wrong_type_is_damage() {
    let store = filled("types").await;
    put_raw("types", "blobs", "x".into(), 9.into()).await;
    // These bytes fail the kernel's check of the hash. An error would be taken for a passing one.
    assert_eq!(store.load_blob("x").await, Ok(Some(Vec::new())));
    put_raw("types", "records", "b".into(), "text".into()).await;
    assert_contains(
        &store.load_records().await.unwrap_err(),
        r#"record "b" is damaged"#,
    );
    put_raw(
        "types",
        "records",
        7.into(),
        Uint8Array::new_with_length(1).into(),
    )
    .await;
    assert_contains(
        &store.load_records().await.unwrap_err(),
        "record 7 is damaged",
    );
}

#[wasm_bindgen_test]
async fn a_database_of_a_newer_layout_is_refused_and_left_alone() {
    drop(filled("layout").await);
    set_layout_version("layout", 2).await;
    let before = dump("layout").await;
    let store = IndexedDb::open("layout").await;
    assert_contains(&store.load_records().await.unwrap_err(), "newer release");
    let wipe = Commit {
        clear: true,
        ..Commit::default()
    };
    assert_contains(&store.commit(wipe).await.unwrap_err(), "newer release");
    assert_eq!(dump("layout").await, before);
}

#[wasm_bindgen_test]
async fn a_commit_fails_once_the_database_has_been_deleted() {
    let store = filled("deleted").await;
    delete_database("deleted").await;
    let outcome = store.commit(commit(&[("a", None)], &[])).await;
    assert_contains(&outcome.unwrap_err(), "cannot write to the database");
}

#[wasm_bindgen_test]
async fn a_commit_that_clears_works_on_a_connection_that_was_closed() {
    let store = filled("closed").await;
    delete_database("closed").await;
    let changes = Commit {
        clear: true,
        ..commit(&[("b", Some(b"new"))], &[])
    };
    store.commit(changes).await.unwrap();
    assert_eq!(store.load_records().await, records(&[("b", b"new")]));
}
