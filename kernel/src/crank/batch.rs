//! Gives an idle vat its next batch of deliveries.
//!
//! Later deliveries of a batch are translated before the kernel has seen the earlier cranks.
//! So a batch ends before any delivery that names a promise which an earlier crank might take
//! out of the c-list, and whatever can take an object out travels alone.

use super::notification::{Settled, notification};
use super::{InFlight, Names, Work};
use crate::io::Effect;
use crate::kernel::{Kernel, STEP_ROWS};
use crate::state::State;
use crate::state::schema::{Entry, Item, Message, Place, Settlement};
use cooperage_protocol::ids::{KRef, PromiseId, VatId};
use cooperage_protocol::worker::{Delivery, ToWorker};
use std::collections::BTreeSet;

const BATCH_DELIVERIES: usize = 256;
const BATCH_BYTES: usize = 1 << 20;

struct Batch {
    vat: VatId,
    names: Names,
    deliveries: Vec<Delivery>,
    in_flight: Vec<InFlight>,
    /// Promises that deliveries of this batch retire, or hand the vat to decide.
    retiring: BTreeSet<PromiseId>,
    bytes: usize,
    most_deliveries: usize,
}

impl Batch {
    fn push(&mut self, work: Work, delivery: Delivery) {
        self.in_flight.push(InFlight {
            work,
            names: self.names.take_used(),
        });
        self.deliveries.push(delivery);
    }

    fn has_room(&self) -> bool {
        self.deliveries.len() < self.most_deliveries && self.bytes < BATCH_BYTES
    }

    fn may_name(&self, state: &State, krefs: impl Iterator<Item = KRef>) -> bool {
        let decides = |promise: PromiseId| {
            state
                .get::<Entry>((promise.into(), self.vat))
                .is_some_and(|entry| entry.decides)
        };
        let mut promises = krefs.filter_map(KRef::as_promise);
        self.deliveries.is_empty()
            || !promises.any(|promise| self.retiring.contains(&promise) || decides(promise))
    }

    fn add_message(&mut self, state: &State, serial: u64, message: &Message) -> bool {
        if !self.may_name(state, message.krefs()) {
            return false;
        }
        let delivery = Delivery::Message {
            target: self.names.name(state, message.target),
            methargs: self.names.capdata(state, &message.methargs),
            result: message
                .result
                .map(|result| self.names.name(state, result.into())),
        };
        self.retiring.extend(message.result);
        self.bytes += message.methargs.size_bytes();
        self.push(
            Work::Message {
                serial,
                result: message.result,
            },
            delivery,
        );
        true
    }

    fn add_notify(&mut self, state: &State, serial: u64, settled: Settled) -> bool {
        let named = settled.iter().flat_map(|(id, settlement)| {
            settlement.value.slots.iter().copied().chain([(*id).into()])
        });
        if !self.may_name(state, named) {
            return false;
        }
        let mut resolutions = Vec::new();
        for (id, settlement) in &settled {
            let Settlement { rejected, value } = &**settlement;
            resolutions.push((
                self.names.name(state, (*id).into()),
                *rejected,
                self.names.capdata(state, value),
            ));
            self.bytes += value.size_bytes();
        }
        let promises: Vec<_> = settled.into_iter().map(|(id, _)| id).collect();
        self.retiring.extend(&promises);
        self.push(
            Work::Notify { serial, promises },
            Delivery::Notify(resolutions),
        );
        true
    }
}

impl Kernel {
    pub(crate) fn dispatch(&mut self, vat: VatId) {
        if self.is_asleep(vat) {
            return self.rouse_if_needed(vat);
        }
        let Some(worker) = self.live.vats.free_worker(vat, self.clock.awake_ms) else {
            return;
        };
        if self.live.vats.run(vat).evicted {
            return self.fall_asleep(vat);
        }
        if self.must_wait_for_snapshot(vat) {
            return;
        }
        let mut batch = Batch {
            vat,
            names: Names::new(&self.state, vat),
            deliveries: Vec::new(),
            in_flight: Vec::new(),
            retiring: BTreeSet::new(),
            bytes: 0,
            most_deliveries: BATCH_DELIVERIES,
        };
        if let Some((work, delivery)) = self.next_gc_delivery(vat) {
            batch.push(work, delivery);
        } else if !self.waits_for_refill(vat) {
            // Events get at most half of a batch, so that they cannot starve the inbox. A vat
            // that can run out gets one of each, so that it cannot outrun its supervisor.
            let rationed = self.is_rationed(vat);
            let most_events = if rationed { 1 } else { BATCH_DELIVERIES / 2 };
            for (work, delivery) in self.live.vats.take_events(vat, most_events) {
                batch.push(work, delivery);
            }
            if rationed {
                batch.most_deliveries = batch.deliveries.len() + 1;
            }
            self.fill_from_inbox(&mut batch);
        }
        if batch.deliveries.is_empty() {
            self.end_evaluator_if_done(vat);
        } else {
            self.send_budget(vat, worker, false);
            self.live
                .vats
                .sent(vat, batch.in_flight, self.clock.awake_ms);
            self.effects.push_back(Effect::ToWorker(
                worker,
                ToWorker::Deliver(batch.deliveries),
            ));
        }
    }

    fn fill_from_inbox(&mut self, batch: &mut Batch) {
        let (state, inbox) = (&self.state, Place::Vat(batch.vat));
        let mut undeliverable = Vec::new();
        for (serial, item) in state.queue(inbox) {
            if !batch.has_room() || undeliverable.len() == STEP_ROWS {
                break;
            }
            match item {
                // The target may have been revoked or abandoned while the message waited.
                Item::Message(message) => {
                    match message.target.as_object().map(|id| self.queue_of(id)) {
                        Some(Err(rejection)) => {
                            undeliverable.push((serial, message.result.zip(Some(rejection))))
                        }
                        _ if batch.add_message(state, serial, message) => {}
                        _ => break,
                    }
                }
                Item::Notify(promise)
                    if state.get::<Entry>(((*promise).into(), batch.vat)).is_some() =>
                {
                    let settled = notification(state, &self.options.limits, *promise);
                    if !batch.add_notify(state, serial, settled) {
                        break;
                    }
                }
                // The vat has forgotten the promise, or has heard of it along with another.
                Item::Notify(_) | Item::Follow(_) => undeliverable.push((serial, None)),
            }
        }
        if !undeliverable.is_empty() {
            self.wake(batch.vat);
        }
        for (serial, rejection) in undeliverable {
            self.state.remove::<Item>((inbox, serial));
            if let Some((result, rejection)) = rejection {
                self.settle(result, rejection);
            }
        }
    }

    /// Has the next step see whether the vat can be given something.
    pub(crate) fn wake(&mut self, vat: VatId) {
        self.state.todo().queues.insert(Place::Vat(vat));
    }
}
