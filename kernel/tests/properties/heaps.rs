//! What the snapshot engine's workers send, and the calls that a meter takes.

use crate::properties::busy_host;
use crate::properties::exercise;
use crate::support::damage::{settings, spoiled_text};
use crate::support::host::*;
use cooperage_kernel::io::Input;
use cooperage_protocol::worker::{Crank, FromWorker, Snapshot};
use proptest::prelude::*;
use serde_json::json;

const SNAPSHOT: &str = r#"{"covers":1,"layout":"dora","pages":[{"kept":0},{"new":"YQ=="}]}"#;
const CRANKS: [&str; 2] = [
    r#"{"computrons":7,"durationUs":9,"heapBytes":100,"record":["dora","work"]}"#,
    r#"{"computrons":1001,"interrupted":true,"failure":"no"}"#,
];
const METER_CALLS: [&str; 3] = [
    r#"["addRemaining",["+5"]]"#,
    r#"["setThreshold",[2000]]"#,
    r#"["getNotifier",[]]"#,
];

/// The busy kernel with dora besides, who has a meter, a snapshot, a transcript and a timer.
pub fn busiest_host() -> Host {
    let mut host = busy_host();
    let mut cluster = config(&["dora"]);
    cluster["vats"]["dora"]["creationOptions"] = json!({ "computrons": 1000 });
    cluster["vats"]["dora"]["globals"] = json!(["setTimeout"]);
    host.launch(cluster);
    give_work(&mut host);
    host.crank_text("dora", r#"{"durationUs":1000000}"#);
    let timer = json!({ "setTimer": { "id": 1, "delayMs": 3000 } });
    host.have("dora", &[timer]);
    host
}

fn give_work(host: &mut Host) {
    let root = text(&host.vat("dora")["rootKref"]);
    host.ask(&root, "work");
}

fn remaining(host: &mut Host) -> Option<u64> {
    host.vat("dora")["meter"]["remaining"].as_u64()
}

#[test]
fn the_samples_are_valid() {
    serde_json::from_str::<Snapshot>(SNAPSHOT).unwrap();
    for crank in CRANKS {
        serde_json::from_str::<Crank>(crank).unwrap();
    }
}

proptest! {
    #![proptest_config(settings())]

    #[test]
    fn no_snapshot_panics_or_ends_a_vat(text in spoiled_text(vec![SNAPSHOT])) {
        if let Ok(snapshot) = serde_json::from_str(&text) {
            let mut host = busiest_host();
            host.engine.slow_snapshots = true;
            give_work(&mut host);
            host.crank_text("dora", r#"{"durationUs":1000000}"#);
            host.take_snapshot("dora");
            let snapshot = FromWorker::Snapshot(snapshot);
            host.input(Input::FromWorker(host.worker_id("dora"), snapshot));
            prop_assert_eq!(&host.vat("dora")["state"], "running");
            exercise(host);
        }
    }

    #[test]
    fn no_metered_crank_panics_or_is_free(text in spoiled_text(CRANKS.into())) {
        if serde_json::from_str::<Crank>(&text).is_ok() {
            let mut host = busiest_host();
            let before = remaining(&mut host);
            give_work(&mut host);
            host.crank_text("dora", &text);
            prop_assert!(remaining(&mut host) < before);
            exercise(host);
        }
    }

    #[test]
    fn no_call_to_a_meter_panics_or_drains_it(body in spoiled_text(METER_CALLS.into())) {
        if serde_json::from_str::<serde_json::Value>(&body).is_ok() {
            let mut host = busiest_host();
            let (before, meter) = (remaining(&mut host), host.vat("dora")["meter"]["id"].take());
            let methargs = json!({ "body": format!("#{body}"), "slots": [] });
            let call = host.begin("queueMessage", json!([meter, methargs]));
            prop_assert!(host.answer(call).is_some() && remaining(&mut host) >= before);
            exercise(host);
        }
    }
}
