//! Terminating a vat. Marking its row is the whole of the decision. What the vat leaves is then
//! cleared in bounded steps, which go on after a crash.

use super::Supervisor;
use crate::events::{Ending, Event};
use crate::store::STEP_ROWS;
use crate::store::schema::*;
use cooperage_protocol::error::{Code, Error};
use cooperage_protocol::ids::{KRef, VatId};

/// What the `done()` of a vat's admin node settles with.
fn done_value(ending: &Ending) -> Settlement {
    match ending {
        Ending::Exited(value) | Ending::ByAdmin(value) => value.clone(),
        Ending::Failed(cause) => Settlement::error(cause),
        Ending::ByClient | Ending::Unneeded => Settlement::vat_terminated(),
    }
}

impl Supervisor<'_> {
    /// This does nothing if the vat has already been terminated.
    pub fn terminate(&mut self, vat: VatId, ending: Ending) {
        let Ok(row) = self.state.vat(vat) else { return };
        let cancelled = Error::new(Code::Cancelled, format!("{} was terminated", row.label()));
        let admin = row.admin.and_then(|id| self.state.get::<Object>(id));
        let done = admin.and_then(|admin| match admin.owner {
            Owner::Service(_, ServiceKind::AdminNode { done, .. }) => Some(done),
            _ => None,
        });
        if let Some(request) = self.withdraw_start(vat) {
            let outcome = Err(cancelled.clone());
            self.vats.answer_start(vat, request.waiters, &outcome);
        }
        self.stop_running(vat);
        let pending = &mut self.vats.pending;
        pending.cancel_all(self.state, self.out, self.timers, vat);
        self.fail_pings(vat, &cancelled);
        self.vats.runs.remove(vat);
        let mark = |row: &mut Vat| row.life = Life::Terminated;
        self.state.update(vat, mark);
        if let Some(done) = done {
            let value = done_value(&ending);
            self.refs.settle_within_limit(self.state, done, value);
        }
        self.vats.events.push(Event::VatEnded(vat, ending));
    }

    /// The vat of an evaluation is needed only while it has something in its inbox, objects that
    /// others hold, or promises that are still open.
    pub(super) fn end_evaluator_if_done(&mut self, vat: VatId) {
        let state = &*self.state;
        let is_needed = |(_, entry): (KRef, Entry)| {
            entry.vref.is_promise() || (entry.vref.is_ephemeral_export() && entry.reachable)
        };
        if state
            .vat(vat)
            .is_ok_and(|it| state.is_evaluation(it.subcluster))
            && state.queue(Queue::Inbox(vat)).next().is_none()
            && !state.clist(vat).any(is_needed)
        {
            self.terminate(vat, Ending::Unneeded);
        }
    }

    /// Does one step of clearing the rows of terminated vats.
    pub fn clear_terminated(&mut self) {
        for _ in 0..STEP_ROWS {
            let Some(&vat) = self.state.index().terminated.first() else {
                return;
            };
            if !self.clear_one_row(vat) {
                self.state.remove::<Vat>(vat);
            }
        }
    }

    /// Returns false when the vat has nothing left but its own row.
    fn clear_one_row(&mut self, vat: VatId) -> bool {
        if self.refs.clear_one_entry(self.state, vat.into()) {
            return true;
        }
        if let Some(item) = self.state.pop(Queue::Inbox(vat)) {
            if let Item::Message(message) = item {
                let rejection = Settlement::vat_terminated();
                self.refs.settle_result(self.state, &message, rejection);
            }
            return true;
        }
        if self.state.clear_one_heap_row(vat) {
            return true;
        }
        let key = self.state.store(vat).next().map(|(key, _)| key.clone());
        key.is_some_and(|key| self.state.remove::<StoreValue>((vat, key)).is_some())
    }
}
