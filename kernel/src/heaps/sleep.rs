//! A vat with a stored heap needs a worker only while it has something to do. It falls asleep
//! when it has been idle for long enough, or when another vat needs its place.

use crate::kernel::Kernel;
use crate::state::schema::{Life, Place};
use cooperage_protocol::config::Engine;
use cooperage_protocol::ids::VatId;

/// With more than this many awake, they are not left idle for long.
const CROWD: usize = 32;
const CROWDED_SLEEP_AFTER_MS: u64 = 1000;

impl Kernel {
    pub(crate) fn is_asleep(&self, vat: VatId) -> bool {
        let run = self.live.vats.runs.get(&vat);
        self.state.has_heap(vat)
            && run.is_none_or(|run| run.worker.is_none() && !run.is_starting())
            && self
                .state
                .vat(vat)
                .is_ok_and(|row| row.life == Life::Active)
    }

    pub(crate) fn rouse_if_needed(&mut self, vat: VatId) {
        let queued = self.state.index().queue_lengths.get(Place::Vat(vat)) > 0;
        let has_work = queued || self.live.vats.has_events(vat);
        // One that may not run yet would only take the place that its supervisor needs.
        if (has_work && !self.waits_for_refill(vat)) || self.has_garbage_to_hear_of(vat) {
            self.request_start(vat, None);
        }
    }

    /// For a vat that is waiting for nothing from its worker.
    pub(crate) fn sleep_if_idle(&mut self, vat: VatId) {
        let (vats, awake_ms) = (&mut self.live.vats, self.clock.awake_ms);
        if !vats.awake.contains(&vat) {
            return;
        }
        vats.keep_watching(awake_ms);
        let mut after_ms = self.options.limits.sleep_after_ms;
        if vats.awake.len() > CROWD {
            after_ms = after_ms.min(CROWDED_SLEEP_AFTER_MS);
        }
        let run = vats.run(vat);
        if awake_ms - run.active_at_ms >= after_ms && run.unswept == 0 && !run.is_starting() {
            self.fall_asleep(vat);
        }
    }

    /// Takes one step towards sleep: a sleeping vat has no transcript, so that it wakes quickly.
    pub(crate) fn fall_asleep(&mut self, vat: VatId) {
        if self.state.transcript(vat).next().is_some() {
            return self.ask_for_snapshot(vat);
        }
        if let Some(worker) = self.live.vats.take_worker(vat) {
            self.keep_warm(vat, worker);
            self.wake(vat);
        }
    }

    /// Native vats have their places for good. Those that can sleep share the rest, or else one.
    fn places_to_share(&self) -> usize {
        let (limit, native) = (
            self.options.limits.running_vats,
            self.state.index().native_vats,
        );
        limit.saturating_sub(native).max(1)
    }

    pub(crate) fn has_place_for(&self, vat: VatId) -> bool {
        let awake = &self.live.vats.awake;
        awake.len() < self.places_to_share()
            || awake.contains(&vat)
            || (self.state.vat(vat)).is_ok_and(|row| row.config.engine() == Engine::Native)
    }

    /// Sends those that have been idle longest to sleep, after the batch that they are on.
    pub(crate) fn make_places(&mut self, wanted: usize) {
        let vats = &self.live.vats;
        let excess = (vats.awake.len() + wanted).saturating_sub(self.places_to_share());
        if excess == 0 {
            return;
        }
        let runs = (vats.awake.iter()).filter_map(|vat| Some((*vat, vats.runs.get(vat)?)));
        let mut runs: Vec<_> = runs
            .filter(|(_, run)| !run.is_starting())
            .map(|(vat, run)| (!run.evicted, run.active_at_ms, vat))
            .collect();
        runs.sort_unstable();
        for (stays, _, vat) in runs.into_iter().take(excess) {
            if stays {
                self.live.vats.run(vat).evicted = true;
                self.wake(vat);
            }
        }
    }
}
