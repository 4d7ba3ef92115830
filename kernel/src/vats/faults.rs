//! What happens when a vat's crank fails, or its worker is lost or breaks the protocol.
//! The fault is that vat's alone, and the vat keeps its data: it is restarted or suspended.
//! Only its meter can end it here.

use super::Supervisor;
use super::crank::Work;
use super::phase::{Phase, Request, Start};
use super::start::start_error;
use crate::events::{Ending, Event};
use crate::io::WorkerId;
use crate::store::schema::*;
use crate::timers::Instant;
use cooperage_protocol::ids::VatId;

const FAILURES_BEFORE_SUSPENSION: u32 = 3;
const MOST_START_RETRIES: u32 = 2;
const SUSPICION_MS: u64 = 300_000;

/// What has gone wrong in a worker, each with its cause.
pub(super) enum Fault {
    /// The crank or the worker failed. The vat is restarted, unless that keeps happening.
    Failed(String),
    /// The worker broke the protocol. It would do so again, so the vat is suspended at once.
    Illegal(String),
    /// The vat's meter does not allow the crank, so the vat is terminated.
    Unpaid(String),
}

impl Fault {
    pub fn illegal(what: &str) -> Self {
        Self::Illegal(format!("it broke the kernel's rules: {what}"))
    }
}

impl Supervisor<'_> {
    pub fn worker_misbehaved(&mut self, worker: WorkerId, what: &str) {
        match self.vats.runs.vat_of(worker) {
            Some(vat) => self.fault(vat, worker, Fault::illegal(what)),
            None => self.vats.warm.stop(self.out, worker),
        }
    }

    pub fn worker_failed(&mut self, worker: WorkerId, cause: &str) {
        let Some(vat) = self.vats.runs.vat_of(worker) else {
            if self.vats.warm.is_spare(worker) {
                let news = format_args!("the spare worker failed: {cause}");
                self.vats.events.log_error(None, news);
            }
            return self.vats.warm.stop(self.out, worker);
        };
        let cause = format!("its worker failed: {cause}");
        // A `snapshot` vat starts at every wake, often in a worker that has lain idle or served
        // another. So the failure of one such worker is no reason to give up on the vat.
        let may_retry =
            |start: &Start| start.is_in(worker) && start.request.retries < MOST_START_RETRIES;
        let runs = &self.vats.runs;
        if runs.awake().contains(&vat) && runs.phase(vat).start().is_some_and(may_retry) {
            self.log_error(vat, format_args!("starts again because {cause}"));
            let mut request = self.withdraw_start(vat).expect("the vat is starting");
            request.retries += 1;
            self.vats.runs.queue_start(vat, request);
        } else {
            self.fault(vat, worker, Fault::Failed(cause));
        }
    }

    /// Undoes the crank that one of the vat's workers was on. If the vat was only starting in that
    /// worker, the start fails, whatever the kind of fault.
    pub(super) fn fault(&mut self, vat: VatId, worker: WorkerId, fault: Fault) {
        let (Fault::Failed(cause) | Fault::Illegal(cause) | Fault::Unpaid(cause)) = &fault;
        self.trace_failure(vat, worker, cause);
        if !self.vats.runs.phase(vat).is_running_in(worker) {
            return self.start_failed(vat, start_error(cause));
        }
        match fault {
            Fault::Failed(cause) => self.restart_or_suspend(vat, &cause),
            Fault::Illegal(cause) => {
                self.undo_current_delivery(vat, &cause);
                self.suspend(vat, cause);
            }
            Fault::Unpaid(cause) => {
                self.log_error(vat, format_args!("terminated because {cause}"));
                self.terminate(vat, Ending::Failed(cause));
            }
        }
    }

    fn restart_or_suspend(&mut self, vat: VatId, cause: &str) {
        self.log_error(vat, format_args!("a crank was undone: {cause}"));
        let mut failures = 0;
        self.state.update(vat, |row: &mut Vat| {
            row.failures = row.failures.saturating_add(1);
            failures = row.failures;
        });
        self.undo_current_delivery(vat, cause);
        if failures < FAILURES_BEFORE_SUSPENSION {
            return self.restart(vat, &format!("the vat was restarted because {cause}"));
        }
        let reason = format!(
            "it failed {FAILURES_BEFORE_SUSPENSION} times in a row; the last time, {cause}"
        );
        self.suspend(vat, reason);
    }

    /// A message whose crank is undone is rejected, and its sender decides what to do about that.
    /// A notification, a timer or an alarm has no sender to tell, and whatever waits for it in the
    /// vat would wait for ever. So it stays where it is, to be delivered again.
    fn undo_current_delivery(&mut self, vat: VatId, cause: &str) {
        let running = self.vats.runs.entry(vat).running_mut();
        let delivery = running.and_then(|running| running.in_flight.front_mut());
        let serial = match delivery.map(|delivery| &mut delivery.work) {
            Some(Work::Message { serial, .. }) => *serial,
            Some(Work::Callback(callback)) => return callback.note_undone(cause),
            _ => return,
        };
        let label = self.state.vat(vat).map(Vat::label).unwrap_or_default();
        let rejection = Settlement::error(format_args!("{label}: the message was undone: {cause}"));
        self.reject_unless_alarm(vat, serial, rejection);
    }

    /// Takes a message out of an inbox and rejects its result. Anything else stays in the inbox.
    fn reject_unless_alarm(&mut self, vat: VatId, serial: u64, rejection: Settlement) {
        let key = (Queue::Inbox(vat), serial);
        if matches!(self.state.get(key), Some(Item::Message(message)) if !message.is_alarm())
            && let Some(Item::Message(message)) = self.state.remove(key)
        {
            self.refs.settle_result(self.state, &message, rejection);
        }
    }

    /// Every worker has died at once, with the process that ran them.
    pub fn workers_lost(&mut self, cause: &str) {
        self.vats.warm.stop_all(self.out);
        let culprit = if self.may_have_died_unused() {
            None
        } else {
            let news = format_args!("every worker was lost: {cause}");
            self.vats.events.log_error(None, news);
            self.find_culprit()
        };
        let vats = self.vats.runs.iter().map(|(vat, _)| vat);
        for vat in Vec::from_iter(vats.filter(|vat| Some(*vat) != culprit)) {
            self.recover(vat);
        }
        let Some(vat) = culprit else { return };
        let cause = format!(
            "it was running when the workers' process died, probably out of memory ({cause})"
        );
        if self.vats.runs.phase(vat).in_flight().next().is_some() {
            self.undo_current_delivery(vat, &cause);
            self.suspend(vat, cause);
        } else {
            self.take_down(vat, &cause);
            self.start_failed(vat, start_error(&cause));
        }
    }

    /// A host notices a death only after a while. So if all the workers were made before any vat
    /// needed them, and no vat has yet run in one, the process may have been dead all along. A
    /// start that is tried again for that reason gets a new worker, and can then be blamed.
    fn may_have_died_unused(&self) -> bool {
        self.vats.runs.iter().all(|(_, run)| match run.phase() {
            Phase::Stopped => true,
            Phase::Starting(start) => start.worker().is_none_or(|worker| worker.was_warm),
            Phase::Running(_) | Phase::Upgrading(..) => false,
        })
    }

    /// Only a vat that was busy can have used up the memory. If several were, they become suspects
    /// and take turns, so that the next time there is only one.
    fn find_culprit(&mut self) -> Option<VatId> {
        let (runs, now) = (&mut self.vats.runs, self.timers.awake());
        let busy = runs.iter().filter(|(_, run)| run.phase().is_busy());
        let (suspects, others): (Vec<_>, _) = busy.partition(|(_, run)| run.is_suspect(now));
        let candidates = if suspects.is_empty() {
            others
        } else {
            suspects
        };
        let candidates: Vec<_> = candidates.into_iter().map(|(vat, _)| vat).collect();
        let (culprit, suspect_until) = match candidates[..] {
            [only] => (Some(only), None),
            _ => (None, Some(now.after(SUSPICION_MS))),
        };
        for vat in candidates {
            runs.entry(vat).suspect_until = suspect_until;
        }
        culprit
    }

    /// Brings back a vat whose workers are gone through no fault of its own.
    fn recover(&mut self, vat: VatId) {
        const WHY: &str = "the workers' process died";
        match self.withdraw_start(vat) {
            Some(request) => {
                self.take_down(vat, WHY);
                let retries = 0;
                let request = Request { retries, ..request };
                self.vats.runs.queue_start(vat, request);
            }
            None if self.state.has_heap(vat) => {
                // The vat sleeps until there is something for it.
                self.stop_running(vat);
                self.schedule(vat);
            }
            None if self.vats.runs.phase(vat).running().is_some() => self.restart(vat, WHY),
            None => {}
        }
    }

    /// The messages in the inbox are rejected. Notifications and alarms stay there, and a stored
    /// heap keeps its timers, until the vat runs again.
    pub(super) fn suspend(&mut self, vat: VatId, reason: String) {
        self.log_error(vat, format_args!("suspended because {reason}"));
        self.take_down(vat, &format!("the vat was suspended because {reason}"));
        let life = Life::Suspended(reason.clone());
        self.state.update(vat, |row: &mut Vat| row.life = life);
        self.vats.events.push(Event::VatSuspended(vat, reason));

        let refusal = self.state.vat(vat).and_then(Vat::check_not_suspended);
        let refusal = refusal.expect_err("the vat has just been suspended");
        let inbox = self.state.queue(Queue::Inbox(vat));
        let rejection = Settlement::error(&refusal);
        for serial in inbox.map(|(serial, _)| serial).collect::<Vec<_>>() {
            self.reject_unless_alarm(vat, serial, rejection.clone());
        }
        self.fail_pings(vat, &refusal);
    }
}
