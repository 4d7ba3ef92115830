//! No frame panics the envelope parser: not arbitrary text, and not an envelope with a few edits.
//! The edits are those of the kernel's own property tests.

#[path = "../../kernel/tests/support/damage.rs"]
mod damage;

use crate::routes::{from_client, from_worker};
use damage::{settings, spoiled_text};
use proptest::prelude::*;
use serde_json::{Value, json};

fn envelope(label: &str, content: Value) -> String {
    json!({ "label": label, "content": content }).to_string()
}

fn worker_frames() -> Vec<String> {
    let methargs = json!({ "body": "#[\"é\",[\"$0\"]]", "slots": ["o+d1/2:3"] });
    let crank = json!({
        "syscalls": [{ "send": { "target": "o-1", "methargs": methargs, "result": "p+1" } }],
        "writes": [["a", "b"], ["c", null]],
        "logs": [["warn", "hm"]],
    });
    let frames = vec![envelope("crank", crank), envelope("ready", Value::Null)];
    assert!(
        frames
            .iter()
            .all(|frame| from_worker().route(frame).is_ok())
    );
    frames
}

fn client_frames() -> Vec<String> {
    let frame = envelope(
        "call",
        json!({ "id": 1, "method": "pingVat", "params": ["v1"] }),
    );
    assert!(from_client().route(&frame).is_ok());
    vec![frame]
}

proptest! {
    #![proptest_config(settings())]

    #[test]
    fn a_workers_frame_is_refused_or_means_the_same_when_written_again(
        frame in spoiled_text(worker_frames()),
    ) {
        if let Ok(message) = from_worker().route(&frame) {
            let written = serde_json::to_string(&message).unwrap();
            let again = from_worker().route(&written).unwrap();
            prop_assert_eq!(serde_json::to_string(&again).unwrap(), written);
        }
    }

    #[test]
    fn a_clients_frame_is_a_call_or_has_an_answer_that_can_be_sent(
        frame in spoiled_text(client_frames()),
    ) {
        if let Err(answer) = from_client().route(&frame) {
            prop_assert!(serde_json::to_string(&answer).is_ok());
        }
    }
}
