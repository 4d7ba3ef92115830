//! When a vat is asked to bring out its dead: after many deliveries, when it has gone idle,
//! and on `collectGarbage`, which goes round all vats until a round frees nothing.

use super::Round;
use crate::control::Caller;
use crate::crank::Work;
use crate::io::WorkerId;
use crate::kernel::Kernel;
use crate::vats::Run;
use cooperage_protocol::ids::VatId;
use cooperage_protocol::worker::Delivery;

const DELIVERIES_BETWEEN_SWEEPS: usize = 5000;
const IDLE_BEFORE_SWEEP_MS: u64 = 1000;
/// A sweep costs in proportion to the vat's heap, so a large vat is swept more seldom.
const REST_PER_SWEEP_TIME: u64 = 10;
const LONGEST_REST_MS: u64 = 10_000;
/// Vats that keep making garbage would otherwise keep `collectGarbage` from ever answering.
const MOST_ROUNDS: u32 = 32;

impl Run {
    pub(crate) fn note_sweep(&mut self, took_ms: u64, awake_ms: u64) {
        self.unswept = 0;
        self.rests_until_ms = awake_ms + (took_ms * REST_PER_SWEEP_TIME).min(LONGEST_REST_MS);
    }

    fn is_collecting(&self, asleep: bool) -> bool {
        let under_way = self
            .in_flight
            .iter()
            .any(|delivery| delivery.work.is_garbage_collection());
        let can_run = self.worker.is_some() || self.is_starting() || asleep;
        can_run && (under_way || self.sweep_due || !self.gc_due.is_empty())
    }
}

impl Kernel {
    pub(super) fn next_sweep(&mut self, vat: VatId) -> Option<(Work, Delivery)> {
        let run = self.live.vats.run(vat);
        let rested = self.clock.awake_ms >= run.rests_until_ms;
        let due = std::mem::take(&mut run.sweep_due)
            || (rested && run.unswept >= DELIVERIES_BETWEEN_SWEEPS);
        due.then_some((Work::Sweep, Delivery::BringOutYourDead))
    }

    pub(crate) fn sweep_if_idle(&mut self, vat: VatId) {
        let awake_ms = self.clock.awake_ms;
        let run = self.live.vats.run(vat);
        if run.worker.is_none() || run.unswept == 0 {
            return;
        }
        if awake_ms - run.active_at_ms >= IDLE_BEFORE_SWEEP_MS && awake_ms >= run.rests_until_ms {
            run.sweep_due = true;
            self.wake(vat);
        } else {
            self.live.vats.keep_watching(awake_ms);
        }
    }

    pub(crate) fn garbage_hinted(&mut self, worker: WorkerId) {
        if let Some(vat) = self.live.vats.vat_of(worker) {
            let run = self.live.vats.run(vat);
            run.unswept = run.unswept.max(1);
            self.live.vats.keep_watching(self.clock.awake_ms);
        }
    }

    pub(crate) fn collect_garbage(&mut self, caller: Caller) {
        self.live.collector.callers.push(caller);
    }

    pub(crate) fn collection_can_go_on(&self) -> bool {
        match &self.live.collector.round {
            Some(_) => {
                let mut runs = self.live.vats.runs.iter();
                self.is_tidy() && !runs.any(|(vat, run)| run.is_collecting(self.is_asleep(*vat)))
            }
            None => !self.live.collector.callers.is_empty(),
        }
    }

    /// A vat is swept before it sleeps, unless a crash or another vat took its worker.
    fn sleeps_swept(&self, vat: VatId) -> bool {
        self.is_asleep(vat)
            && self.state.is_heap_swept(vat)
            && (self.live.vats.runs.get(&vat)).is_none_or(|run| run.unswept == 0)
    }

    pub(super) fn continue_collection(&mut self) {
        if !self.collection_can_go_on() {
            return;
        }
        self.collect_cycles();
        let collector = &mut self.live.collector;
        let (callers, number) = match collector.round.take() {
            None => (std::mem::take(&mut collector.callers), 1),
            Some(round)
                if round.progress_before != collector.progress && round.number < MOST_ROUNDS =>
            {
                (round.callers, round.number + 1)
            }
            Some(round) => {
                return round
                    .callers
                    .into_iter()
                    .for_each(|caller| self.reply_when_tidy(caller, Ok(())));
            }
        };
        collector.round = Some(Round {
            callers,
            number,
            progress_before: collector.progress,
        });
        let vats = self.state.vats().map(|(vat, _)| vat);
        for vat in vats
            .filter(|vat| !self.sleeps_swept(*vat))
            .collect::<Vec<_>>()
        {
            self.live.vats.run(vat).sweep_due = true;
            self.wake(vat);
        }
    }
}
