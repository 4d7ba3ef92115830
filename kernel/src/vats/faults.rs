//! What happens when a vat's crank fails, or its worker is lost or breaks the protocol.
//! The fault is that vat's alone, and the vat keeps its data: it is restarted or suspended.
//! Only its meter can end it here.

use super::pending::fail_answer;
use super::start::{Start, start_error};
use crate::crank::Work;
use crate::io::WorkerId;
use crate::kernel::Kernel;
use crate::state::schema::*;
use cooperage_protocol::ids::VatId;

const FAILURES_BEFORE_SUSPENSION: u32 = 3;
const MOST_START_RETRIES: u32 = 2;
const SUSPICION_MS: u64 = 300_000;

impl Kernel {
    pub(crate) fn worker_failed(&mut self, worker: WorkerId, cause: &str) {
        let cause = format!("its worker failed: {cause}");
        if self.retry_start(worker, &cause).is_none() {
            self.worker_broke(worker, &cause);
        }
    }

    /// A `snapshot` vat starts at every wake, often in a worker that has lain idle or served
    /// another. So the failure of one such worker is no reason to give up on the vat.
    fn retry_start(&mut self, worker: WorkerId, cause: &str) -> Option<()> {
        let vats = &self.live.vats;
        let vat = vats.vat_of(worker).filter(|vat| vats.awake.contains(vat))?;
        (vats.runs.get(&vat)?.start.as_ref())
            .filter(|start| start.worker == Some(worker) && start.retries < MOST_START_RETRIES)?;
        self.log_error(Some(vat), format_args!("starts again because {cause}"));
        let failed = self.withdraw_start(vat)?;
        self.request_start(vat, None);
        self.live.vats.run(vat).start = Some(Start {
            waiters: failed.waiters,
            upgrade: failed.upgrade,
            retries: failed.retries + 1,
            ..Start::default()
        });
        Some(())
    }

    /// Returns the vat whose current incarnation runs in the failed worker. If the worker was warm,
    /// or a vat was only starting in it, this deals with the failure and returns nothing.
    fn vat_to_blame(&mut self, worker: WorkerId, cause: &str) -> Option<VatId> {
        let Some(vat) = self.live.vats.vat_of(worker) else {
            self.stop_warm_workers(|warm| warm == worker);
            return None;
        };
        self.trace_failure(vat, worker, cause);
        if self.live.vats.run(vat).worker != Some(worker) {
            self.start_failed(vat, start_error(cause));
            return None;
        }
        Some(vat)
    }

    /// The crank that the worker was on is undone, and the vat is restarted or suspended.
    pub(crate) fn worker_broke(&mut self, worker: WorkerId, cause: &str) {
        let Some(vat) = self.vat_to_blame(worker, cause) else {
            return;
        };
        self.log_error(Some(vat), format_args!("a crank was undone: {cause}"));
        self.state.update(vat, |row: &mut Vat| {
            row.failures = row.failures.saturating_add(1)
        });
        self.undo_current_delivery(vat, cause);
        if (self.state.vat(vat)).is_ok_and(|row| row.failures >= FAILURES_BEFORE_SUSPENSION) {
            self.suspend(
                vat,
                format!(
                    "it failed {FAILURES_BEFORE_SUSPENSION} times in a row; the last time, {cause}"
                ),
            );
        } else {
            self.restart(vat, &format!("the vat was restarted because {cause}"));
        }
    }

    /// A message whose crank is undone is rejected, and its sender decides what to do about that.
    /// A notification, a timer or an alarm has no sender to tell, and whatever waits for it in the
    /// vat would wait for ever. So it stays where it is, to be delivered again.
    fn undo_current_delivery(&mut self, vat: VatId, cause: &str) {
        let delivery = self.live.vats.run(vat).in_flight.front_mut();
        let key = match delivery.map(|delivery| &mut delivery.work) {
            Some(Work::Message { serial, .. }) => (Place::Vat(vat), *serial),
            Some(Work::Event(event)) => return fail_answer(event, cause),
            _ => return,
        };
        let label = self.state.vat(vat).map(Vat::label).unwrap_or_default();
        self.reject_unless_alarm(
            key,
            Settlement::error(format_args!("{label}: the message was undone: {cause}")),
        );
    }

    /// Takes a message out of an inbox and rejects its result. Anything else stays in the inbox.
    fn reject_unless_alarm(&mut self, key: (Place, u64), rejection: Settlement) {
        if matches!(self.state.get(key), Some(Item::Message(message)) if !message.is_alarm())
            && let Some(Item::Message(message)) = self.state.remove(key)
        {
            self.settle_result(&message, rejection);
        }
    }

    /// A worker that breaks the protocol would do so again, so its vat is suspended at once.
    pub(crate) fn worker_misbehaved(&mut self, worker: WorkerId, cause: &str) {
        let cause = format!("it broke the kernel's rules: {cause}");
        if let Some(vat) = self.vat_to_blame(worker, &cause) {
            self.undo_current_delivery(vat, &cause);
            self.suspend(vat, cause);
        }
    }

    /// Terminates a vat whose meter does not allow the crank that its worker was on.
    pub(crate) fn end_for_meter(&mut self, worker: WorkerId, cause: String) {
        if let Some(vat) = self.vat_to_blame(worker, &cause) {
            self.log_error(Some(vat), format_args!("terminated because {cause}"));
            self.note_failure_in_launch(vat, &cause);
            self.terminate_vat(vat, Settlement::error(cause));
        }
    }

    /// Only a vat that was running can have used up the memory. If several were, they take
    /// turns from now on, so that the next time there is only one.
    pub(crate) fn workers_lost(&mut self, cause: &str) {
        self.log_error(None, format_args!("every worker was lost: {cause}"));
        self.stop_warm_workers(|_| true);
        let awake_ms = self.clock.awake_ms;
        let runs = &mut self.live.vats.runs;
        let mut busy: Vec<_> = runs.iter_mut().filter(|(_, run)| run.is_busy()).collect();
        if busy.iter().any(|(_, run)| run.suspect_until_ms > awake_ms) {
            busy.retain(|(_, run)| run.suspect_until_ms > awake_ms);
        }
        let culprit = (busy.len() == 1).then(|| *busy[0].0);
        for (_, run) in busy {
            run.suspect_until_ms = if culprit.is_some() {
                0
            } else {
                awake_ms + SUSPICION_MS
            };
        }

        for vat in runs.keys().copied().collect::<Vec<_>>() {
            if Some(vat) != culprit {
                self.recover(vat);
            }
        }
        if let Some(vat) = culprit {
            let cause = format!(
                "it was running when the workers' process died, probably out of memory ({cause})"
            );
            if self.live.vats.run(vat).in_flight.is_empty() {
                self.take_down(vat, &cause);
                self.start_failed(vat, start_error(&cause));
            } else {
                self.undo_current_delivery(vat, &cause);
                self.suspend(vat, cause);
            }
        }
    }

    /// Brings back a vat whose workers are gone through no fault of its own.
    fn recover(&mut self, vat: VatId) {
        let was_running = self.live.vats.run(vat).worker.is_some();
        let interrupted = self.withdraw_start(vat);
        if interrupted.is_none() && self.state.has_heap(vat) {
            // It sleeps until there is something for it.
            self.stop_running(vat);
            self.wake(vat);
        } else if was_running || interrupted.is_some() {
            self.restart(vat, "the workers' process died");
        }
        if let Some(interrupted) = interrupted {
            let start = self.live.vats.run(vat).start.get_or_insert_default();
            (start.waiters, start.upgrade) = (interrupted.waiters, interrupted.upgrade);
        }
    }

    /// The messages in the inbox are rejected. Notifications and alarms stay there, and a stored
    /// heap keeps its timers, until the vat runs again.
    pub(super) fn suspend(&mut self, vat: VatId, reason: String) {
        self.log_error(Some(vat), format_args!("suspended because {reason}"));
        self.note_failure_in_launch(vat, &reason);
        if self.state.vat(vat).is_err() {
            // The launch's failure has ended the vat, and suspending it would bring it back.
            return;
        }
        self.take_down(vat, &format!("the vat was suspended because {reason}"));
        self.state
            .update(vat, |row: &mut Vat| row.life = Life::Suspended(reason));
        let Ok(Err(refusal)) = self.state.vat(vat).map(Vat::check_not_suspended) else {
            return;
        };
        let inbox = Place::Vat(vat);
        let serials: Vec<_> = self.state.queue(inbox).map(|(serial, _)| serial).collect();
        let rejection = Settlement::error(&refusal);
        for serial in serials {
            self.reject_unless_alarm((inbox, serial), rejection.clone());
        }
        self.fail_pings(vat, &refusal);
    }
}
