//! The `timer` service. Its alarms are stored, so they outlast restarts; one that came due
//! while the kernel was not running goes off as soon as it is.

use super::{Answer, Call};
use crate::refs::Refs;
use crate::smallcaps;
use crate::store::schema::*;
use crate::store::{STEP_ROWS, State};
use crate::timers::{Instant, Timers, WallTime, WallTimer};
use cooperage_protocol::ids::SubclusterId;
use serde_json::json;

pub(super) fn invoke(state: &mut State, timers: &mut Timers, call: &Call) -> Answer {
    let (invocation, now) = (&call.invocation, timers.wall());
    let mut set_alarm = |due: WallTime, action| {
        let (subcluster, serial) = (call.subcluster, state.allocate(Counter::Serial));
        state.put((due.0, serial), Alarm { subcluster, action });
        watch_alarms(state, timers);
    };
    match invocation.method.as_str() {
        "now" => Ok(Some(Settlement::fulfilled(now.0.into(), Vec::new()))),
        "delay" => {
            let due = now.after(invocation.arg(0, "the delay").milliseconds()?);
            if let Some(result) = call.message.result {
                set_alarm(due, AlarmAction::Resolve(result));
            }
            Ok(None)
        }
        "wakeAt" => {
            let due = WallTime(invocation.arg(0, "the time").milliseconds()?);
            let handler = invocation.arg(1, "the handler").reference()?;
            set_alarm(due, AlarmAction::Wake(handler));
            Ok(Some(Settlement::undefined()))
        }
        _ => Err(invocation.unknown_method("now, delay and wakeAt")),
    }
}

/// Sets the kernel's timer to the earliest alarm. Call this after any change to the alarms.
pub fn watch_alarms(state: &State, timers: &mut Timers) {
    match state.rows::<Alarm>().keys().next() {
        Some(&(due_ms, _)) => timers.set(WallTimer::Alarm, WallTime(due_ms)),
        None => timers.cancel(WallTimer::Alarm),
    }
}

pub fn fire_alarms(refs: &mut Refs, state: &mut State, timers: &mut Timers) {
    for _ in 0..STEP_ROWS {
        if !timers.take_if_due(WallTimer::Alarm) {
            return;
        }
        let earliest = state.rows::<Alarm>().first_key_value();
        let (&key, &Alarm { action, .. }) = earliest.expect("the timer is that of an alarm");
        let (due_ms, _) = key;
        state.remove::<Alarm>(key);
        watch_alarms(state, timers);
        match action {
            AlarmAction::Resolve(promise) => {
                let time = Settlement::fulfilled(due_ms.into(), Vec::new());
                refs.settle(state, promise, time);
            }
            AlarmAction::Wake(target) => {
                let message = Message {
                    target,
                    methargs: smallcaps::capdata(json!(["wake", [due_ms]]), Vec::new()),
                    result: None,
                    sender: None,
                };
                refs.send(state, message);
            }
        }
    }
}

pub fn cancel_alarms(refs: &mut Refs, state: &mut State, timers: &mut Timers, id: SubclusterId) {
    let alarms = state.rows::<Alarm>().iter();
    let alarms = alarms.filter(|(_, alarm)| alarm.subcluster == id);
    for (key, action) in Vec::from_iter(alarms.map(|(key, alarm)| (*key, alarm.action))) {
        state.remove::<Alarm>(key);
        if let AlarmAction::Resolve(promise) = action {
            refs.settle(state, promise, Settlement::service_ended());
        }
    }
    watch_alarms(state, timers);
}
