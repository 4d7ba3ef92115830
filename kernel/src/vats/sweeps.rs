//! A sweep is a `bringOutYourDead` delivery, in which a vat reports its garbage. A vat is swept
//! after many deliveries, when it has gone idle, and for `collectGarbage`, which goes round all
//! the vats until a round frees nothing.

use super::phase::Phase;
use super::runs::Run;
use super::{Supervisor, Vats, keep_watching};
use crate::events::{Outcome, Waiter};
use crate::store::State;
use crate::timers::{AwakeTime, Instant};
use cooperage_protocol::ids::VatId;

const DELIVERIES_BETWEEN_SWEEPS: usize = 5000;
const IDLE_BEFORE_SWEEP_MS: u64 = 1000;
/// A sweep costs in proportion to the vat's heap, so a large vat is swept more seldom.
const REST_PER_SWEEP_TIME: u64 = 10;
const LONGEST_REST_MS: u64 = 10_000;
/// Vats that keep making garbage would otherwise keep `collectGarbage` from ever answering.
const MOST_ROUNDS: u32 = 32;

/// When one vat is next to be swept.
#[derive(Default)]
pub struct Sweeps {
    /// How many deliveries the vat has handled since its last sweep.
    unswept: usize,
    is_due: bool,
    /// Until then, the vat is swept only for `collectGarbage`.
    rests_until: AwakeTime,
}

impl Sweeps {
    pub fn is_swept(&self) -> bool {
        self.unswept == 0
    }

    pub fn is_due(&self) -> bool {
        self.is_due
    }

    pub fn note_delivery(&mut self) {
        self.unswept += 1;
    }

    pub fn note_new_heap(&mut self) {
        self.unswept = 1;
    }

    pub fn note_possible_garbage(&mut self) {
        self.unswept = self.unswept.max(1);
    }

    pub fn note_swept(&mut self, took_ms: u64, now: AwakeTime) {
        self.unswept = 0;
        self.rests_until = now.after((took_ms * REST_PER_SWEEP_TIME).min(LONGEST_REST_MS));
    }

    /// Says whether the vat's next delivery is a sweep, which the caller must then send.
    pub fn take_if_due(&mut self, now: AwakeTime) -> bool {
        std::mem::take(&mut self.is_due)
            || (now >= self.rests_until && self.unswept >= DELIVERIES_BETWEEN_SWEEPS)
    }
}

/// The calls of `collectGarbage` that have not been answered.
#[derive(Default)]
pub struct Collection {
    round: Option<Round>,
    /// The waiters whose first round has yet to begin.
    queued: Vec<Waiter>,
}

/// One sweep of every vat.
struct Round {
    waiters: Vec<Waiter>,
    number: u32,
    /// What `Refs::releases` gave when the round began.
    releases_before: u64,
}

impl Vats {
    /// The waiter is told when a round of sweeps has freed nothing.
    pub fn collect_garbage(&mut self, waiter: Waiter) {
        self.collection.queued.push(waiter);
    }

    /// Whether the next step would begin a round of sweeps, or end one.
    pub fn collection_can_go_on(&self, state: &State) -> bool {
        if self.collection.round.is_none() {
            return !self.collection.queued.is_empty();
        }
        let mut runs = self.runs.iter();
        state.is_tidy() && !runs.any(|(vat, run)| self.is_collecting(state, vat, run))
    }

    fn is_collecting(&self, state: &State, vat: VatId, run: &Run) -> bool {
        let is_under_way = run
            .phase()
            .in_flight()
            .any(|it| it.work.is_garbage_collection());
        let can_run = !matches!(run.phase(), Phase::Stopped) || self.is_asleep(state, vat);
        can_run && (is_under_way || run.sweeps.is_due || !run.garbage.is_empty())
    }

    /// A vat is swept before it sleeps, unless a crash or another vat took its worker.
    fn sleeps_swept(&self, state: &State, vat: VatId) -> bool {
        self.is_asleep(state, vat)
            && state.is_heap_swept(vat)
            && self.runs.get(vat).is_none_or(|run| run.sweeps.is_swept())
    }
}

impl Supervisor<'_> {
    pub(super) fn sweep_if_idle(&mut self, vat: VatId) {
        let (run, now) = (self.vats.runs.entry(vat), self.timers.awake());
        if run.phase().running().is_none() || run.sweeps.is_swept() {
            return;
        }
        if now.ms_since(run.active_at) >= IDLE_BEFORE_SWEEP_MS && now >= run.sweeps.rests_until {
            self.sweep(vat);
        } else {
            keep_watching(self.timers);
        }
    }

    fn sweep(&mut self, vat: VatId) {
        self.vats.runs.entry(vat).sweeps.is_due = true;
        self.schedule(vat);
    }

    /// The vat's JavaScript engine has freed something, so a sweep would find work.
    pub(super) fn garbage_hinted(&mut self, vat: VatId) {
        self.vats.runs.entry(vat).sweeps.note_possible_garbage();
        keep_watching(self.timers);
    }

    /// Begins the next round for `collectGarbage`, or answers it, once the last round has ended.
    pub fn continue_collection(&mut self) {
        if !self.vats.collection_can_go_on(self.state) {
            return;
        }
        self.refs.collect_cycles(self.state, self.timers);
        let (collection, releases) = (&mut self.vats.collection, self.refs.releases());
        let (waiters, number) = match collection.round.take() {
            None => (std::mem::take(&mut collection.queued), 1),
            Some(round) if round.releases_before != releases && round.number < MOST_ROUNDS => {
                (round.waiters, round.number + 1)
            }
            Some(round) => {
                for waiter in round.waiters {
                    self.vats.events.finish(waiter, Outcome::Done(Ok(())));
                }
                return;
            }
        };
        collection.round = Some(Round {
            waiters,
            number,
            releases_before: releases,
        });
        let vats = self.state.vats().map(|(vat, _)| vat);
        let unswept = vats.filter(|vat| !self.vats.sleeps_swept(self.state, *vat));
        for vat in unswept.collect::<Vec<_>>() {
            self.sweep(vat);
        }
    }
}
