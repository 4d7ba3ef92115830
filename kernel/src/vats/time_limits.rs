//! How long a worker may take over a crank, a start or a snapshot, and the periodic look at every
//! running vat that enforces it.

use super::Run;
use crate::io::WorkerId;
use crate::kernel::Kernel;
use cooperage_protocol::ids::VatId;
use cooperage_protocol::inspect::Party;

/// For a worker to load and lock down, or to take a snapshot: the host's work and not the vat's.
const WORKER_READY_TIMEOUT_MS: u64 = 60_000;
/// A start gets extra time for reading its store, at this slow a rate.
const STORE_BYTES_PER_MS: usize = 2000;
/// The machine that replays a transcript may be this much slower than the one that made it.
const REPLAY_SLOWDOWN: u64 = 20;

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
            let errand = run.in_flight.front()?.work.is_garbage_collection();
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
            let cause = format!("it ran past its time limit of {limit_ms} ms (crankTimeoutMs)");
            match self.charge_for_time(vat, worker, limit_ms) {
                Ok(()) => self.worker_broke(worker, &cause),
                Err(shortfall) => self.end_for_meter(worker, shortfall),
            }
        }
    }
}
