//! Stored records and exports. Damage under a correct checksum gets as far as the row parsers and
//! the boot that follows, so this file spells out both formats for itself.

use crate::properties::exercise;
use crate::properties::heaps::busiest_host;
use crate::support::damage::{Edit, apply, edits, settings};
use crate::support::host::{Disk, Host};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use serde_json::{Value, json};
use std::sync::LazyLock;

type Rows = Vec<(String, String)>;

static DISK: LazyLock<Disk> = LazyLock::new(|| busiest_host().disk);
static EXPORT: LazyLock<Value> = LazyLock::new(|| busiest_host().call("exportState", json!([])));

#[derive(Clone, Debug)]
enum RowEdit {
    Remove,
    Key(Vec<Edit>),
    Value(Vec<Edit>),
    /// Leaves the row, and adds its value under another key.
    Copy(Vec<Edit>),
}

fn row_edits() -> impl Strategy<Value = Vec<(Index, RowEdit)>> {
    let edit = prop_oneof![
        Just(RowEdit::Remove),
        edits().prop_map(RowEdit::Key),
        edits().prop_map(RowEdit::Value),
        edits().prop_map(RowEdit::Copy),
    ];
    vec((any::<Index>(), edit), 1..3)
}

fn edited_rows(edits: &[(Index, RowEdit)]) -> Rows {
    let mut rows: Rows = serde_json::from_value(EXPORT["rows"].clone()).unwrap();
    let edited = |edits, text: &str| String::from_utf8_lossy(&apply(edits, text)).into_owned();
    for (at, edit) in edits {
        let at = at.index(rows.len());
        let (key, value) = rows[at].clone();
        match edit {
            RowEdit::Remove => drop(rows.remove(at)),
            RowEdit::Key(edits) => rows[at].0 = edited(edits, &key),
            RowEdit::Value(edits) => rows[at].1 = edited(edits, &value),
            RowEdit::Copy(edits) => rows.push((edited(edits, &key), value)),
        }
    }
    rows
}

fn sealed(key: &str, payload: &[u8]) -> (String, Vec<u8>) {
    let checksum = crc32fast::hash(&[key.as_bytes(), payload].concat());
    (key.into(), [payload, &checksum.to_le_bytes()].concat())
}

fn disk_of(rows: &Rows) -> Disk {
    let texts = rows.iter().flat_map(|(key, value)| [key, value]);
    let log = texts.flat_map(|text| [&(text.len() as u32).to_le_bytes(), text.as_bytes()].concat());
    let meta = b"COOP\x01\0\0\0{\"checkpoint\":0,\"pages\":0,\"firstLog\":0,\"nextLog\":1}";
    Disk {
        records: [
            sealed("meta", meta),
            sealed("log/0", &log.collect::<Vec<_>>()),
        ]
        .into(),
        blobs: DISK.blobs.clone(),
    }
}

fn export_of(rows: &Rows) -> Value {
    let lines: String = rows
        .iter()
        .flat_map(|(key, value)| [key, "\n", value, "\n"])
        .collect();
    let mut export = EXPORT.clone();
    export["rows"] = json!(rows);
    export["checksum"] = json!(crc32fast::hash(lines.as_bytes()));
    export
}

/// Returns whether the kernel took the disk. One that refuses it must leave it as it was.
fn boot(disk: Disk) -> bool {
    let mut host = Host::open(disk.clone(), json!({}));
    let is_running = host.status()["state"] == "running";
    assert!(is_running || host.disk == disk);
    exercise(host);
    is_running
}

/// Returns whether the kernel took the export. One that refuses it must keep what it had.
fn import(export: Value) -> bool {
    let mut host = Host::new();
    let before = host.disk.clone();
    let call = host.begin("importState", json!([export]));
    let is_taken = host.answer(call).expect("an answer").is_ok();
    assert!(is_taken || host.disk == before);
    exercise(host);
    is_taken
}

#[test]
fn unedited_rows_are_taken_in_both_formats() {
    let rows = edited_rows(&[]);
    assert!(boot(disk_of(&rows)) && import(export_of(&rows)));
}

#[test]
fn a_counter_that_would_overflow_or_repeat_a_number_is_refused() {
    let rows = edited_rows(&[]);
    let with = |key: &str, change: &dyn Fn(&str) -> String| {
        let mut rows = rows.clone();
        let (_, value) = rows.iter_mut().find(|row| row.0 == key).unwrap();
        *value = change(value);
        rows
    };
    let most = u64::MAX.to_string();
    let mut cases = vec![
        with("next-import/v1", &|_| most.clone()),
        with("vat/v1", &|row| {
            row.replace("\"incarnation\":0", &format!("\"incarnation\":{most}"))
        }),
    ];
    for kind in ["subcluster", "vat", "object", "promise", "serial"] {
        let key = format!("counter/{kind}");
        cases.extend(["1", &most].map(|number| with(&key, &|_| number.into())));
    }
    for rows in cases {
        assert!(
            !boot(disk_of(&rows)) && !import(export_of(&rows)),
            "{rows:?}"
        );
    }
    for (checkpoint, first_log, next_log) in [(u64::MAX, 0, 1), (0, u64::MAX, u64::MAX), (0, 2, 1)]
    {
        let numbers = json!({
            "checkpoint": checkpoint, "pages": 0, "firstLog": first_log, "nextLog": next_log,
        });
        let mut disk = disk_of(&rows);
        disk.records.extend([sealed(
            "meta",
            format!("COOP\x01\0\0\0{numbers}").as_bytes(),
        )]);
        assert!(!boot(disk), "{numbers}");
    }
}

proptest! {
    #![proptest_config(settings())]

    #[test]
    fn a_record_that_has_changed_is_refused(at: Index, edits in edits()) {
        let mut disk = DISK.clone();
        let record = disk.records.values_mut().nth(at.index(DISK.records.len())).unwrap();
        *record = apply(&edits, &record);
        let is_intact = disk == *DISK;
        prop_assert_eq!(boot(disk), is_intact);
    }

    #[test]
    fn no_payload_panics_under_a_correct_checksum(
        at: Index,
        edits in edits(),
        noise in proptest::option::weighted(0.1, vec(any::<u8>(), 0..100)),
    ) {
        let mut disk = DISK.clone();
        let (key, record) = DISK.records.iter().nth(at.index(DISK.records.len())).unwrap();
        let payload = noise.unwrap_or_else(|| apply(&edits, &record[..record.len() - 4]));
        disk.records.extend([sealed(key, &payload)]);
        boot(disk);
    }

    #[test]
    fn no_stored_rows_panic(edits in row_edits()) {
        boot(disk_of(&edited_rows(&edits)));
    }

    #[test]
    fn no_imported_rows_panic(edits in row_edits()) {
        import(export_of(&edited_rows(&edits)));
    }

    #[test]
    fn no_export_panics(edits in edits()) {
        if let Ok(export) = serde_json::from_slice(&apply(&edits, EXPORT.to_string())) {
            import(export);
        }
    }
}
