//! What a debugger sees: an overview, logs, a trace and the graph of references.
//!
//! Changes are pushed by answering a `watch` call that the client keeps open. So an idle kernel
//! sends nothing, a slow client is sent less and not more, and nothing piles up for one that has
//! stopped reading.

mod explain;
mod graph;
mod logs;
mod overview;
mod trace;

pub use logs::Logs;
pub use trace::Trace;

use crate::control::Caller;
use crate::kernel::Kernel;
use cooperage_protocol::control::results;
use cooperage_protocol::inspect::{Cursor, Update};

/// Bounds what watching can cost a busy kernel.
const UPDATE_PERIOD_MS: u64 = 250;

#[derive(Default)]
pub struct Observers {
    waiting: Vec<(Caller, Cursor)>,
    /// When, on the awake clock, to see whether anything has changed.
    pub look_at_ms: Option<u64>,
}

impl Kernel {
    /// A watcher from another epoch is answered at once, with everything.
    pub(crate) fn observe(&mut self, caller: Caller, cursor: Option<Cursor>) {
        match cursor.filter(|cursor| cursor.epoch == self.epoch) {
            Some(cursor) if self.halted.is_none() => {
                self.live.observers.waiting.push((caller, cursor))
            }
            cursor => self.update_or_wait(caller, cursor.unwrap_or_default()),
        }
    }

    /// Call this after each step, any of which may have changed something.
    pub(crate) fn update_observers(&mut self) {
        let (observers, awake_ms) = (&mut self.live.observers, self.clock.awake_ms);
        if observers.waiting.is_empty() {
            observers.look_at_ms = None;
        } else if *observers
            .look_at_ms
            .get_or_insert(awake_ms + UPDATE_PERIOD_MS)
            <= awake_ms
        {
            observers.look_at_ms = None;
            for (caller, cursor) in std::mem::take(&mut observers.waiting) {
                self.update_or_wait(caller, cursor);
            }
        }
    }

    fn update_or_wait(&mut self, caller: Caller, seen: Cursor) {
        if !self.live.clients.is_open(caller) {
            return;
        }
        let overview = self.overview();
        let digest = crc32fast::hash(
            &serde_json::to_vec(&overview).expect("an overview has only string keys"),
        );
        let (logs, trace) = (
            self.logs.after(seen.log),
            self.live.trace.newest_after(seen.trace),
        );
        let cursor = Cursor {
            epoch: self.epoch,
            overview: digest,
            log: logs.last().map_or(seen.log, |record| record.id),
            trace: trace.last().map_or(seen.trace, |record| record.id),
        };
        if cursor == seen {
            return self.live.observers.waiting.push((caller, seen));
        }
        let overview = (digest != seen.overview).then_some(overview);
        self.reply_redacted::<results::Watch>(
            caller,
            &Update {
                cursor,
                overview,
                logs,
                trace,
            },
        );
    }
}
