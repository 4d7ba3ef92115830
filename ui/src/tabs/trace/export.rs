//! Writes cranks in Chrome's trace-event format: a thread for each lane, a slice for each crank,
//! and a flow from each cause to its effect.

use super::{crank::Crank, lanes::Names, rows::lanes_of};
use cooperage_protocol::inspect::Party;
use serde_json::{Value, json};
use std::collections::{BTreeMap, HashMap};

#[derive(Clone, Copy)]
struct Slice {
    thread: usize,
    start_us: i64,
    duration_us: i64,
}

/// The kernel takes cranks in by the batch, so many share one `end_ms`, which is only the latest
/// that each can have ended. Going from the newest back, each is put as late as it can be while
/// still ending before the next in its lane and before all that it caused.
fn lay_out(cranks: &[Crank], lanes: &[Party]) -> HashMap<u64, Slice> {
    let threads: BTreeMap<_, _> = lanes.iter().zip(1..).collect();
    let mut lane_limits_us = vec![i64::MAX; lanes.len() + 1];
    let mut cause_limits_us = HashMap::new();
    let mut slices = HashMap::new();
    for crank in cranks.iter().rev() {
        let thread: usize = threads[&crank.receiver];
        let end_us = (crank.end_ms as i64 * 1000)
            .min(lane_limits_us[thread])
            .min(cause_limits_us.remove(&crank.id).unwrap_or(i64::MAX));
        // A worker reports its own time, and may say anything.
        let duration_us = crank.duration_us.clamp(1, u32::MAX.into()) as i64;
        let start_us = end_us - duration_us;
        // Slices that touched would leave a viewer unsure which of them a flow belongs to.
        let limit_us = start_us - 1;
        lane_limits_us[thread] = limit_us;
        if let Some(cause) = crank.cause {
            let earliest_us = cause_limits_us.entry(cause).or_insert(limit_us);
            *earliest_us = limit_us.min(*earliest_us);
        }
        let slice = Slice {
            thread,
            start_us,
            duration_us,
        };
        slices.insert(crank.id, slice);
    }
    slices
}

pub fn trace_file(cranks: &[Crank], names: &Names) -> String {
    let lanes = lanes_of(cranks.iter());
    let slices = lay_out(cranks, &lanes);
    let origin_us = slices.values().map(|it| it.start_us).min().unwrap_or(0);

    let mut events = Vec::new();
    let mut write = |event: Value| events.push(event.to_string());
    let label = |name: &str, thread: usize, args: Value| json!({ "ph": "M", "name": name, "pid": 1, "tid": thread, "args": args });
    write(label("process_name", 0, json!({ "name": "Cooperage" })));
    for (party, thread) in lanes.iter().zip(1..) {
        let (name, order) = (names.of(party), json!({ "sort_index": thread }));
        write(label("thread_name", thread, json!({ "name": name })));
        write(label("thread_sort_index", thread, order));
    }
    for crank in cranks {
        let slice = slices[&crank.id];
        write(json!({
            "ph": "X", "name": crank.title(), "cat": crank.category(), "pid": 1,
            "tid": slice.thread, "ts": slice.start_us - origin_us, "dur": slice.duration_us,
            "args": {
                "crank": crank.id, "cause": crank.cause,
                "sender": crank.sender.as_ref().map(|it| names.of(it)),
                "target": crank.target, "payload": crank.payload, "result": crank.result,
                "settled": crank.settled, "failure": crank.failure,
            },
        }));
        if let Some(&cause) = crank.cause.and_then(|id| slices.get(&id)) {
            for (phase, at) in [("s", cause), ("f", slice)] {
                write(json!({
                    "ph": phase, "bp": "e", "name": "cause", "cat": "cause", "id": crank.id,
                    "pid": 1, "tid": at.thread, "ts": at.start_us - origin_us,
                }));
            }
        }
    }
    format!("{{\"traceEvents\":[\n{}\n]}}\n", events.join(",\n"))
}
