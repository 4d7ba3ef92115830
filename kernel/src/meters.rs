//! Meters, and what a metered vat's cranks cost it.
//!
//! A worker is given a budget only so that it knows when to give up. Vats that share a meter run
//! at the same time, so whether a crank was paid for is decided when it comes back, from what
//! remains at that moment.

use crate::crank::Work;
use crate::io::{Effect, WorkerId};
use crate::kernel::Kernel;
use crate::smallcaps;
use crate::state::schema::*;
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::ids::{ObjectId, PromiseId, SubclusterId, VatId};
use cooperage_protocol::status::{MeterStatus, Remaining};
use cooperage_protocol::worker::{Crank, ToWorker};
use serde_json::json;
use std::collections::{BTreeMap, BTreeSet};

/// The longest that a meter's vats wait for a supervisor to hear that it is low.
const LONGEST_HOLD_MS: u64 = 2000;
/// What time costs in a crank whose computrons were never counted. At this rate the default time
/// limit of a crank is worth the default `crankComputrons`.
const COMPUTRONS_PER_MS: u64 = 10_000;

/// A meter that has fallen below its threshold, and whose vats wait until that has been heard.
struct Hold {
    notices: Vec<PromiseId>,
    until_ms: u64,
    waiting: BTreeSet<VatId>,
}

#[derive(Default)]
pub struct Holds(BTreeMap<ObjectId, Hold>);

pub enum Verdict {
    Paid,
    /// It passed a limit, which this names.
    Over(String),
    /// The worker gave up on a budget that has been raised since.
    Again,
}

impl Meter {
    pub fn latest_update(&self) -> Settlement {
        let (count, value) = (self.updates, self.last_update);
        let update =
            json!({ "updateCount": smallcaps::bigint(count), "value": smallcaps::bigint(value) });
        Settlement::fulfilled(update, Vec::new())
    }
}

impl Kernel {
    /// With no `remaining`, it is unlimited.
    pub(crate) fn new_meter(
        &mut self,
        subcluster: SubclusterId,
        remaining: Option<u64>,
        threshold: u64,
    ) -> ObjectId {
        let id = (self.state).new_object(Owner::Service(subcluster, ServiceKind::Meter));
        let next_update = self.state.new_promise();
        let meter = Meter {
            remaining,
            threshold,
            updates: 0,
            last_update: 0,
            next_update,
        };
        self.state.put(id, meter);
        id
    }

    pub(crate) fn meter(&self, id: ObjectId) -> Result<&Meter> {
        (self.state.get(id))
            .ok_or_else(|| Error::new(Code::NotFound, format!("there is no meter {id}")))
    }

    fn meter_of(&self, vat: VatId) -> Option<(ObjectId, &Meter)> {
        let id = self.state.vat(vat).ok()?.meter?;
        Some((id, self.state.get(id)?))
    }

    pub(crate) fn meter_status(&self, vat: VatId) -> Option<MeterStatus> {
        self.meter_of(vat).map(|(id, meter)| MeterStatus {
            id,
            remaining: meter
                .remaining
                .map_or(Remaining::Unlimited, Remaining::Some),
            threshold: meter.threshold,
        })
    }

    pub(crate) fn refill_meter(&mut self, id: ObjectId, amount: u64) -> Result<()> {
        if let Some(remaining) = self.meter(id)?.remaining {
            let sum = remaining.checked_add(amount).ok_or_else(|| {
                let message = format!("a meter holds at most {} computrons", u64::MAX);
                Error::new(Code::LimitExceeded, message)
            })?;
            (self.state).update(id, |meter: &mut Meter| meter.remaining = Some(sum));
        }
        Ok(())
    }

    /// For an object that nothing can reach any more.
    pub(crate) fn free_meter(&mut self, id: ObjectId) {
        if let Some(meter) = self.state.remove::<Meter>(id) {
            let gone = Settlement::error("the meter is no longer in use");
            self.settle(meter.next_update, gone);
        }
    }

    /// Nobody is left waiting for an update, and what waits on one no longer keeps its meter alive.
    pub(crate) fn end_notifiers(&mut self, subcluster: SubclusterId) {
        let ended = Owner::Service(subcluster, ServiceKind::Meter);
        let meters = self.state.rows::<Meter>().iter().filter(|(id, _)| {
            (self.state.get::<Object>(**id)).is_some_and(|object| object.owner == ended)
        });
        for update in meters.map(|(_, it)| it.next_update).collect::<Vec<_>>() {
            self.settle(update, Settlement::service_ended());
        }
    }

    /// What one crank may spend now. A start is not charged, and has only the limit on a crank.
    fn allowance(&self, vat: VatId, starting: bool) -> Option<u64> {
        let remaining = self.meter_of(vat)?.1.remaining.filter(|_| !starting);
        let per_crank = self.options.limits.crank_computrons;
        Some(remaining.map_or(per_crank, |remaining| remaining.min(per_crank)))
    }

    pub(crate) fn send_budget(&mut self, vat: VatId, worker: WorkerId, starting: bool) {
        if let Some(budget) = self.allowance(vat, starting) {
            self.live.vats.run(vat).budget = budget;
            let message = ToWorker::Budget(budget);
            self.effects.push_back(Effect::ToWorker(worker, message));
        }
    }

    /// Whether the vat can run out, and so must not be sent much at a time.
    pub(crate) fn is_rationed(&self, vat: VatId) -> bool {
        (self.meter_of(vat)).is_some_and(|(_, meter)| meter.remaining.is_some())
    }

    /// Takes a crank's cost from the vat's meter. That stands whatever becomes of the crank.
    pub(crate) fn charge(&mut self, vat: VatId, worker: WorkerId, crank: &Crank) -> Verdict {
        let starting = match self.live.vats.awaited(vat, worker).map(|it| &it.work) {
            Some(work) if work.is_charged() => false,
            Some(Work::Start) => true,
            _ => return Verdict::Paid,
        };
        let Some(allowed) = self.allowance(vat, starting) else {
            return Verdict::Paid;
        };
        if crank.interrupted && self.live.vats.run(vat).budget < allowed {
            return Verdict::Again;
        }
        let cost = crank.computrons.max(1);
        let over = crank.interrupted || cost > allowed;
        if !starting {
            self.deduct(vat, if over { allowed } else { cost });
        }
        match over {
            false => Verdict::Paid,
            true if allowed < self.options.limits.crank_computrons => Verdict::Over(format!(
                "its meter ran out: a crank needed more than the {allowed} computrons that remained"
            )),
            true => Verdict::Over(format!(
                "it passed the per-crank limit of {allowed} computrons (crankComputrons)"
            )),
        }
    }

    /// Charges for a crank that was cut off at its time limit, and so reported no computrons. The
    /// error says that the meter could not pay in full.
    pub(crate) fn charge_for_time(
        &mut self,
        vat: VatId,
        worker: WorkerId,
        limit_ms: u64,
    ) -> Result<(), String> {
        let delivery = self.live.vats.awaited(vat, worker);
        let is_charged = delivery.is_some_and(|delivery| delivery.work.is_charged());
        let Some(allowed) = self.allowance(vat, false).filter(|_| is_charged) else {
            return Ok(());
        };
        let per_crank = self.options.limits.crank_computrons;
        let cost = limit_ms.saturating_mul(COMPUTRONS_PER_MS).min(per_crank);
        self.deduct(vat, cost.min(allowed));
        if cost <= allowed {
            return Ok(());
        }
        Err(format!(
            "its meter ran out: a crank ran past its time limit of {limit_ms} ms (crankTimeoutMs), \
             which costs {cost} computrons, and {allowed} remained"
        ))
    }

    fn deduct(&mut self, vat: VatId, cost: u64) {
        let Some((
            id,
            &Meter {
                remaining: Some(before),
                threshold,
                ..
            },
        )) = self.meter_of(vat)
        else {
            return;
        };
        let after = before - cost;
        (self.state).update(id, |meter: &mut Meter| meter.remaining = Some(after));
        if after < threshold && threshold <= before {
            self.give_notice(id, after);
        }
    }

    fn give_notice(&mut self, id: ObjectId, remaining: u64) {
        let mut promise = self.state.new_promise();
        self.state.update(id, |meter: &mut Meter| {
            std::mem::swap(&mut meter.next_update, &mut promise);
            (meter.updates, meter.last_update) = (meter.updates.saturating_add(1), remaining);
        });
        let followers = self.state.queue(Place::Promise(promise));
        let notices = followers.filter_map(|(_, item)| match item {
            Item::Follow(notice) => Some(*notice),
            Item::Message(_) | Item::Notify(_) => None,
        });
        let hold = Hold {
            notices: notices.collect(),
            until_ms: self.clock.awake_ms + LONGEST_HOLD_MS,
            waiting: BTreeSet::new(),
        };
        let earlier = self.live.holds.0.insert(id, hold);
        earlier.into_iter().for_each(|hold| self.lift(hold));
        if let Ok(update) = self.meter(id).map(Meter::latest_update) {
            self.settle(promise, update);
        }
    }

    /// Whether the vat must wait for a supervisor. If so, it is woken afterwards.
    pub(crate) fn waits_for_refill(&mut self, vat: VatId) -> bool {
        let meter = self.meter_of(vat).map(|(id, _)| id);
        let hold = meter.and_then(|id| self.live.holds.0.get_mut(&id));
        hold.map(|hold| hold.waiting.insert(vat)).is_some()
    }

    /// A vat that has heard of a promise's settling no longer has it in its c-list.
    pub(crate) fn lift_holds(&mut self) {
        let (state, awake_ms) = (&self.state, self.clock.awake_ms);
        let holds = std::mem::take(&mut self.live.holds.0).into_iter();
        let (kept, lifted): (BTreeMap<_, _>, _) = holds.partition(|(id, hold)| {
            let listeners =
                (hold.notices.iter()).flat_map(|notice| state.holders((*notice).into()));
            let mut listeners = listeners.filter(|(_, entry)| entry.subscribed);
            let can_hear = |row: &Vat| row.life == Life::Active && row.meter != Some(*id);
            awake_ms < hold.until_ms && listeners.any(|(vat, _)| state.vat(vat).is_ok_and(can_hear))
        });
        if !kept.is_empty() {
            self.live.vats.keep_watching(awake_ms);
        }
        self.live.holds.0 = kept;
        lifted.into_values().for_each(|hold| self.lift(hold));
    }

    fn lift(&mut self, hold: Hold) {
        hold.waiting.into_iter().for_each(|vat| self.wake(vat));
    }
}
