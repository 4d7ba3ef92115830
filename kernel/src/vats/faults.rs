//! What happens when a vat runs too long, loses its worker or breaks the protocol.
//! The fault is that vat's alone, and unless it broke the protocol its data is kept.

use super::Run;
use super::start::{Start, start_error};
use crate::crank::Work;
use crate::ids::VatId;
use crate::io::WorkerId;
use crate::kernel::Kernel;
use crate::protocol::inspect::Party;
use crate::state::schema::*;

const FAILURES_BEFORE_SUSPENSION: u32 = 3;
const MOST_START_RETRIES: u32 = 2;
/// For a worker to load and lock down, or to take a snapshot: the host's work and not the vat's.
const WORKER_READY_TIMEOUT_MS: u64 = 60_000;
/// A start gets extra time for reading its store, at this slow a rate.
const STORE_BYTES_PER_MS: usize = 2000;
/// The machine that replays a transcript may be this much slower than the one that made it.
const REPLAY_SLOWDOWN: u64 = 20;
const SUSPICION_MS: u64 = 300_000;

impl Kernel {
    /// Looks for overdue cranks and for idle vats to sweep, once in each watch period.
    pub(crate) fn watch_vats(&mut self) {
        let awake_ms = self.clock.awake_ms;
        if self
            .live
            .vats
            .watch_at_ms
            .take_if(|at_ms| *at_ms <= awake_ms)
            .is_none()
        {
            return;
        }
        let runs = self.live.vats.runs.iter();
        let runs = runs.filter(|(_, run)| run.worker.is_some() || run.is_starting());
        for vat in runs.map(|(vat, _)| *vat).collect::<Vec<_>>() {
            let Some(run) = self.live.vats.runs.get(&vat) else {
                continue;
            };
            let (suspect, watched) = (run.suspect_until_ms > 0, self.time_limit_ms(vat, run));
            match watched {
                Some((worker, limit_ms)) => {
                    self.live.vats.keep_watching(awake_ms);
                    self.live.trace.act_as(Party::Kernel);
                    self.check_time(vat, worker, limit_ms);
                }
                None => {
                    self.sweep_if_idle(vat);
                    self.sleep_if_idle(vat);
                }
            }
            if suspect {
                // It may be waiting for another suspect's turn to end.
                self.wake(vat);
            }
        }
    }

    /// The worker that the vat is waiting for, and how long that may take.
    fn time_limit_ms(&self, vat: VatId, run: &Run) -> Option<(WorkerId, u64)> {
        let default_ms = self.options.limits.crank_timeout_ms;
        let options = self.state.vat(vat).ok()?.config.options();
        let crank_ms = options.crank_timeout_ms.unwrap_or(default_ms);
        if !run.in_flight.is_empty() {
            // Collecting garbage is the kernel's errand, so a vat's own low limit does not apply.
            let errand = matches!(
                run.in_flight.front()?.work,
                Work::Sweep | Work::Collect { .. }
            );
            return Some((
                run.worker?,
                if errand {
                    crank_ms.max(default_ms)
                } else {
                    crank_ms
                },
            ));
        }
        let Some(start) = &run.start else {
            let idle_ms = run.snapshot_asked_ms?.saturating_sub(run.active_at_ms);
            return Some((run.worker?, idle_ms + WORKER_READY_TIMEOUT_MS));
        };
        let replay_ms = self.state.index().replay_us.get(vat) as u64 / 1000 * REPLAY_SLOWDOWN;
        let store_ms = (self.state.index().store_bytes.get(vat) / STORE_BYTES_PER_MS) as u64;
        let limit_ms = match start.worker_ready && start.sent.is_some() {
            true => crank_ms
                .max(default_ms)
                .saturating_add(store_ms + replay_ms),
            false => WORKER_READY_TIMEOUT_MS,
        };
        Some((start.worker?, limit_ms))
    }

    /// It takes two looks, since at the first the answer may only be waiting behind this tick.
    fn check_time(&mut self, vat: VatId, worker: WorkerId, limit_ms: u64) {
        let run = self.live.vats.run(vat);
        if self.clock.awake_ms - run.active_at_ms > limit_ms
            && std::mem::replace(&mut run.overdue, true)
        {
            self.worker_broke(
                worker,
                &format!("it ran past its time limit of {limit_ms} ms (crankTimeoutMs)"),
            );
        }
    }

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

    /// The crank that the worker was on is undone, and a message is not tried again.
    pub(crate) fn worker_broke(&mut self, worker: WorkerId, cause: &str) {
        let Some(vat) = self.live.vats.vat_of(worker) else {
            return self.stop_warm_workers(|warm| warm == worker);
        };
        self.trace_failure(vat, worker, cause);
        if self.live.vats.run(vat).worker != Some(worker) {
            return self.start_failed(vat, start_error(cause));
        }
        self.log_error(Some(vat), format_args!("a crank was undone: {cause}"));
        self.state.update(vat, |row: &mut Vat| {
            row.failures = row.failures.saturating_add(1)
        });
        let suspends = self
            .state
            .vat(vat)
            .is_ok_and(|row| row.failures >= FAILURES_BEFORE_SUSPENSION);
        // A notification has no sender to tell, and a durable watcher would wait for it for ever.
        // So it is offered again, unless it has now cost the vat its last chance.
        let current = self.live.vats.run(vat).in_flight.front();
        if suspends || !current.is_some_and(|delivery| matches!(delivery.work, Work::Notify { .. }))
        {
            self.discard_current_delivery(vat, cause);
        }
        if suspends {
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

    fn discard_current_delivery(&mut self, vat: VatId, cause: &str) {
        let run = self.live.vats.run(vat);
        match run.in_flight.front().map(|delivery| &delivery.work) {
            Some(Work::Event(event)) => {
                let event = event.clone();
                run.in_flight.pop_front();
                return self.event_undone(vat, &event, cause);
            }
            // The heap still has the promise, and may name it again.
            Some(Work::Notify { .. }) if self.state.has_heap(vat) => return,
            _ => {}
        }
        let Some(&(Work::Message { serial, .. } | Work::Notify { serial, .. })) =
            run.in_flight.front().map(|delivery| &delivery.work)
        else {
            return;
        };
        let label = self.state.vat(vat).map(Vat::label).unwrap_or_default();
        match self.state.remove((Place::Vat(vat), serial)) {
            Some(Item::Message(message)) => {
                self.settle_result(
                    &message,
                    Settlement::error(format_args!("{label}: the message was undone: {cause}")),
                );
            }
            Some(Item::Notify(promise)) => drop(self.state.remove::<Entry>((promise.into(), vat))),
            Some(Item::Follow(_)) | None => {}
        }
    }

    pub(crate) fn worker_misbehaved(&mut self, worker: WorkerId, cause: &str) {
        self.end_for_fault(worker, format!("it broke the kernel's rules: {cause}"));
    }

    /// Terminates the worker's vat, or if the vat was only starting in it, fails that start.
    pub(crate) fn end_for_fault(&mut self, worker: WorkerId, cause: String) {
        let Some(vat) = self.live.vats.vat_of(worker) else {
            return self.stop_warm_workers(|warm| warm == worker);
        };
        self.trace_failure(vat, worker, &cause);
        if self.live.vats.run(vat).worker != Some(worker) {
            return self.start_failed(vat, start_error(&cause));
        }
        self.log_error(Some(vat), format_args!("terminated because {cause}"));
        self.note_failure_in_launch(vat, &cause);
        self.terminate_vat(vat, Settlement::error(cause));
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
                self.discard_current_delivery(vat, &cause);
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

    /// Notifications stay in the inbox, for the durable watchers of a later incarnation.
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
        let messages = self
            .state
            .queue(inbox)
            .filter(|(_, item)| matches!(item, Item::Message(_)));
        for serial in messages.map(|(serial, _)| serial).collect::<Vec<_>>() {
            if let Some(Item::Message(message)) = self.state.remove((inbox, serial)) {
                self.settle_result(&message, Settlement::error(&refusal));
            }
        }
        self.fail_pings(vat, &refusal);
    }
}
