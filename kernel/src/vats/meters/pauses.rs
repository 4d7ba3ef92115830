//! When a meter falls below its threshold, its vats are paused until the supervisors that listen to
//! its notifier have handled the update. That gives a supervisor the time to refill the meter.

use super::{Meters, meter_of};
use crate::store::schema::{Item, Life, Queue, Vat};
use crate::store::{Holder, State};
use crate::timers::{AwakeTime, Instant, Timers};
use crate::vats::{Vats, keep_watching};
use cooperage_protocol::ids::{ObjectId, PromiseId, VatId};
use std::collections::BTreeSet;

const LONGEST_PAUSE_MS: u64 = 2000;

pub(super) struct Pause {
    /// The results of the `getUpdateSince` calls that the update answers.
    notices: Vec<PromiseId>,
    until: AwakeTime,
    /// The vats that have something to do when the pause ends.
    deferred: BTreeSet<VatId>,
}

impl Pause {
    /// Whether a vat that can run has yet to hear of the update. One that has heard no longer has
    /// the notice in its c-list.
    fn has_listener(&self, state: &State, meter: ObjectId) -> bool {
        let can_run = |row: &Vat| row.life == Life::Active && row.meter != Some(meter);
        let holders = self.notices.iter().flat_map(|it| state.holders(*it));
        let mut subscribers = holders.filter(|(_, entry)| entry.subscribed);
        subscribers.any(|(id, _)| match state.holder(id) {
            Holder::Vat(vat) => state.vat(vat).is_ok_and(can_run),
            Holder::Peer(_) => false,
        })
    }

    fn end(self, state: &mut State) {
        for vat in self.deferred {
            state.schedule(Queue::Inbox(vat));
        }
    }
}

impl Meters {
    /// `update` is the promise that is about to be fulfilled with the meter's update.
    pub(super) fn pause(
        &mut self,
        state: &mut State,
        timers: &Timers,
        id: ObjectId,
        update: PromiseId,
    ) {
        let followers = state.queue(Queue::Promise(update));
        let notices = followers.filter_map(|(_, item)| match item {
            Item::Follow(notice) => Some(*notice),
            Item::Message(_) | Item::Notify(_) => None,
        });
        let pause = Pause {
            notices: notices.collect(),
            until: timers.awake().after(LONGEST_PAUSE_MS),
            deferred: BTreeSet::new(),
        };
        if let Some(earlier) = self.pauses.insert(id, pause) {
            earlier.end(state);
        }
    }

    /// Says whether the vat's meter is paused. If so, the vat is scheduled when the pause ends.
    pub fn defer_if_paused(&mut self, state: &State, vat: VatId) -> bool {
        if self.pauses.is_empty() {
            return false;
        }
        let pause = meter_of(state, vat).and_then(|(id, _)| self.pauses.get_mut(&id));
        pause.map(|pause| pause.deferred.insert(vat)).is_some()
    }

    pub(super) fn end_finished_pauses(&mut self, state: &mut State, timers: &mut Timers) {
        if self.pauses.is_empty() {
            return;
        }
        for (id, pause) in std::mem::take(&mut self.pauses) {
            if timers.awake() < pause.until && pause.has_listener(state, id) {
                keep_watching(timers);
                self.pauses.insert(id, pause);
            } else {
                pause.end(state);
            }
        }
    }
}

impl Vats {
    pub fn end_finished_pauses(&mut self, state: &mut State, timers: &mut Timers) {
        self.meters.end_finished_pauses(state, timers);
    }
}
