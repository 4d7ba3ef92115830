//! Changes are pushed by answering a `watch` call that the client keeps open. So an idle kernel
//! sends nothing, a slow client is sent less and not more, and nothing piles up for one that has
//! stopped reading.

use super::Clients;
use super::reply::encode_redacted;
use crate::inspect::Inspector;
use crate::out::Out;
use crate::timers::{AwakeTimer, Timers};

/// This period bounds what watching can cost a busy kernel.
const UPDATE_PERIOD_MS: u64 = 250;

impl Clients {
    /// Call this after each step, any of which may have changed something.
    pub fn update_observers(&mut self, inspector: &Inspector, out: &mut Out, timers: &mut Timers) {
        if self.observers.is_empty() {
            return;
        }
        if !timers.take_if_due(AwakeTimer::Observers) {
            return timers.ensure_after(AwakeTimer::Observers, UPDATE_PERIOD_MS);
        }
        for (caller, seen) in std::mem::take(&mut self.observers) {
            if self.open.contains(&caller) {
                match inspector.update_since(seen) {
                    Some(update) => self.answer(out, caller, encode_redacted(update)),
                    None => self.observers.push((caller, seen)),
                }
            }
        }
    }
}
