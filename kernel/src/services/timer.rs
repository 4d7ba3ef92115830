//! The `timer` service. Its alarms are stored, so they outlast restarts; one that came due
//! while the kernel was not running goes off as soon as it is.

use super::Answer;
use crate::kernel::{Kernel, STEP_ROWS};
use crate::smallcaps::{self, Invocation};
use crate::state::schema::*;
use cooperage_protocol::ids::SubclusterId;
use serde_json::json;

impl Kernel {
    pub(super) fn timer(
        &mut self,
        subcluster: SubclusterId,
        call: &Invocation,
        message: &Message,
    ) -> Answer {
        let now_ms = self.clock.now_ms;
        match call.method.as_str() {
            "now" => Ok(Some(Settlement::fulfilled(now_ms.into(), Vec::new()))),
            "delay" => {
                let due_ms = now_ms + call.arg(0, "the delay").milliseconds()?;
                if let Some(result) = message.result {
                    self.set_alarm(subcluster, due_ms, AlarmAction::Resolve(result));
                }
                Ok(None)
            }
            "wakeAt" => {
                let due_ms = call.arg(0, "the time").milliseconds()?;
                let handler = call.arg(1, "the handler").reference()?;
                self.set_alarm(subcluster, due_ms, AlarmAction::Wake(handler));
                Ok(Some(Settlement::fulfilled(
                    smallcaps::undefined(),
                    Vec::new(),
                )))
            }
            _ => Err(call.unknown_method("now, delay and wakeAt")),
        }
    }

    fn set_alarm(&mut self, subcluster: SubclusterId, due_ms: u64, action: AlarmAction) {
        let serial = self.state.allocate(Counter::Serial);
        self.state
            .put((due_ms, serial), Alarm { subcluster, action });
    }

    pub(crate) fn fire_alarms(&mut self) {
        for _ in 0..STEP_ROWS {
            let next = self.state.rows::<Alarm>().keys().next().copied();
            let Some(key @ (due_ms, _)) = next.filter(|(due_ms, _)| *due_ms <= self.clock.now_ms)
            else {
                break;
            };
            match self.state.remove::<Alarm>(key).map(|alarm| alarm.action) {
                Some(AlarmAction::Resolve(promise)) => {
                    self.settle(promise, Settlement::fulfilled(due_ms.into(), Vec::new()))
                }
                Some(AlarmAction::Wake(target)) => {
                    let methargs = smallcaps::capdata(json!(["wake", [due_ms]]), Vec::new());
                    self.send(Message {
                        target,
                        methargs,
                        result: None,
                        sender: None,
                    });
                }
                None => {}
            }
        }
    }

    pub(super) fn cancel_alarms(&mut self, subcluster: SubclusterId) {
        let alarms = self
            .state
            .rows::<Alarm>()
            .iter()
            .filter(|(_, alarm)| alarm.subcluster == subcluster);
        for key in alarms.map(|(key, _)| *key).collect::<Vec<_>>() {
            if let Some(Alarm {
                action: AlarmAction::Resolve(promise),
                ..
            }) = self.state.remove(key)
            {
                self.settle(promise, Settlement::service_ended());
            }
        }
    }
}
