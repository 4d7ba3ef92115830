//! The timers that vats have set and the requests that they have made to the host. Each comes back
//! as a *callback*, which is a crank of its own. All end with the incarnation that made them, and
//! those of a stored heap are stored with it.

use super::Vats;
use crate::io::{HostCall, Ticket};
use crate::out::{Gated, Out, Ungated};
use crate::store::schema::{Awaited, Queue};
use crate::store::{STEP_ROWS, State};
use crate::timers::{Instant, Timers, WallTime, WallTimer};
use cooperage_protocol::ids::VatId;
use cooperage_protocol::limits::Limits;
use cooperage_protocol::worker::{Delivery, HostOutcome, HostRequest};
use std::collections::{BTreeMap, VecDeque};

/// A timer that is due, or the host's answer to a request.
pub struct Callback {
    /// The vat's own id for the timer or the request.
    id: u64,
    /// This is `None` for a timer.
    answer: Option<HostOutcome>,
}

fn refusal(message: &str) -> HostOutcome {
    HostOutcome::Error {
        name: "TypeError".into(),
        message: message.into(),
    }
}

impl Callback {
    pub fn delivery(&self) -> Delivery {
        match &self.answer {
            None => Delivery::Timer(self.id),
            Some(answer) => Delivery::HostResult(self.id, answer.clone()),
        }
    }

    pub fn note_handled(&self, state: &mut State, vat: VatId) {
        state.remove::<Awaited>((vat, self.id));
    }

    /// The host's answer may itself be what the vat could not handle, as when it is too large for
    /// the heap. So it is delivered again as a failure.
    pub fn note_undone(&mut self, cause: &str) {
        if let Some(answer @ HostOutcome::Ok(_)) = &mut self.answer {
            *answer = refusal(&format!("handling the answer was undone: {cause}"));
        }
    }
}

enum Wait {
    Timer,
    HostCall(Ticket),
    Ready(Callback),
}

#[derive(Default)]
struct OfVat {
    /// The vat's timers and requests, by its ids for them, until each is put in a batch.
    waits: BTreeMap<u64, Wait>,
    /// The ids of those that are ready, oldest first. One that has been cancelled stays listed.
    ready: VecDeque<u64>,
}

#[derive(Default)]
pub struct Pending {
    vats: BTreeMap<VatId, OfVat>,
    host_calls: BTreeMap<Ticket, (VatId, u64)>,
}

fn store_with_heap(state: &mut State, vat: VatId, id: u64, awaited: Awaited) {
    if state.has_heap(vat) {
        state.put((vat, id), awaited);
    }
}

fn move_timer(state: &mut State, timers: &mut Timers, vat: VatId, id: u64, to: WallTime) {
    timers.set(WallTimer::Vat(vat, id), to);
    state.update((vat, id), |row: &mut Awaited| {
        if let Awaited::Timer { due_ms, .. } = row {
            *due_ms = to.0;
        }
    });
}

impl Pending {
    pub fn vats(&self) -> impl Iterator<Item = VatId> {
        self.vats.keys().copied()
    }

    pub fn count(&self, vat: VatId) -> usize {
        self.vats.get(&vat).map_or(0, |it| it.waits.len())
    }

    pub fn contains(&self, vat: VatId, id: u64) -> bool {
        self.vats
            .get(&vat)
            .is_some_and(|it| it.waits.contains_key(&id))
    }

    pub fn has_ready(&self, vat: VatId) -> bool {
        self.vats.get(&vat).is_some_and(|it| !it.ready.is_empty())
    }

    fn insert(&mut self, vat: VatId, id: u64, wait: Wait) -> &mut OfVat {
        let of_vat = self.vats.entry(vat).or_default();
        of_vat.waits.insert(id, wait);
        of_vat
    }

    fn make_ready(&mut self, state: &mut State, vat: VatId, id: u64, answer: Option<HostOutcome>) {
        let ready = Wait::Ready(Callback { id, answer });
        self.insert(vat, id, ready).ready.push_back(id);
        state.schedule(Queue::Inbox(vat));
    }

    /// Takes the callback that has been ready for longest, passing over those cancelled since.
    pub fn next_ready(&mut self, vat: VatId) -> Option<Callback> {
        let of_vat = self.vats.get_mut(&vat)?;
        while let Some(id) = of_vat.ready.pop_front() {
            match of_vat.waits.remove(&id) {
                Some(Wait::Ready(callback)) => return Some(callback),
                Some(set_again) => drop(of_vat.waits.insert(id, set_again)),
                None => {}
            }
        }
        None
    }

    /// Puts a callback whose crank was not applied before all others, if a stored heap still waits
    /// for it. Any other vat has lost its heap, and so has no use for the callback.
    pub fn put_back(&mut self, state: &State, vat: VatId, callback: Callback) {
        let id = callback.id;
        if state.get::<Awaited>((vat, id)).is_some() && !self.contains(vat, id) {
            let of_vat = self.insert(vat, id, Wait::Ready(callback));
            of_vat.ready.push_front(id);
        }
    }

    /// The id must not be in use.
    pub fn set_timer(
        &mut self,
        state: &mut State,
        timers: &mut Timers,
        vat: VatId,
        id: u64,
        ms: u64,
    ) {
        let due = timers.wall().after(ms);
        let (due_ms, delay_ms) = (due.0, Some(ms));
        store_with_heap(state, vat, id, Awaited::Timer { due_ms, delay_ms });
        timers.set(WallTimer::Vat(vat, id), due);
        self.insert(vat, id, Wait::Timer);
    }

    /// The id must not be in use.
    pub fn call_host(
        &mut self,
        state: &mut State,
        out: &mut Out,
        limits: &Limits,
        vat: VatId,
        id: u64,
        request: HostRequest,
    ) {
        store_with_heap(state, vat, id, Awaited::HostCall);
        if let Err(error) = limits.check_message(request.size_bytes()) {
            return self.make_ready(state, vat, id, Some(refusal(&error.message)));
        }
        let ticket = out.new_ticket();
        self.host_calls.insert(ticket, (vat, id));
        self.insert(vat, id, Wait::HostCall(ticket));
        let row = state.vat(vat).expect("the vat has just run a crank");
        let call = HostCall {
            request,
            allowed_hosts: row.config.allowed_hosts().to_vec(),
            max_bytes: limits.message_bytes,
        };
        out.emit_after_commit(Gated::HostCall(ticket, call));
    }

    pub fn cancel(
        &mut self,
        state: &mut State,
        out: &mut Out,
        timers: &mut Timers,
        vat: VatId,
        id: u64,
    ) {
        state.remove::<Awaited>((vat, id));
        match self.vats.get_mut(&vat).and_then(|it| it.waits.remove(&id)) {
            Some(Wait::Timer) => timers.cancel(WallTimer::Vat(vat, id)),
            Some(Wait::HostCall(ticket)) => {
                self.host_calls.remove(&ticket);
                if !out.recall(ticket) {
                    out.emit(Ungated::CancelHostCall(ticket));
                }
            }
            Some(Wait::Ready(_)) | None => {}
        }
    }

    pub fn cancel_all(
        &mut self,
        state: &mut State,
        out: &mut Out,
        timers: &mut Timers,
        vat: VatId,
    ) {
        let ids = self
            .vats
            .get(&vat)
            .into_iter()
            .flat_map(|it| it.waits.keys());
        for id in ids.copied().collect::<Vec<_>>() {
            self.cancel(state, out, timers, vat, id);
        }
        self.vats.remove(&vat);
    }

    pub fn abort_host_calls(&mut self, out: &mut Out) {
        for ticket in std::mem::take(&mut self.host_calls).into_keys() {
            out.emit(Ungated::CancelHostCall(ticket));
        }
    }

    /// Takes up what stored heaps wait for. A request that may have gone out before a crash is
    /// never sent again.
    pub fn resume(&mut self, state: &mut State, timers: &mut Timers) {
        let rows = state.rows::<Awaited>().iter();
        let rows = rows.filter(|((vat, _), _)| state.vat(*vat).is_ok());
        for ((vat, id), awaited) in rows.map(|(key, row)| (*key, *row)).collect::<Vec<_>>() {
            let Awaited::Timer { due_ms, delay_ms } = awaited else {
                let answer = refusal("the kernel was restarted before the request was answered");
                self.make_ready(state, vat, id, Some(answer));
                continue;
            };
            self.insert(vat, id, Wait::Timer);
            // A deadline further off than the whole delay shows that the clock was set back while
            // the kernel was not running, by how much is unknown.
            match delay_ms.map(|delay_ms| timers.wall().after(delay_ms)) {
                Some(latest) if latest.0 < due_ms => move_timer(state, timers, vat, id, latest),
                _ => timers.set(WallTimer::Vat(vat, id), WallTime(due_ms)),
            }
        }
    }
}

impl Vats {
    pub fn host_call_done(&mut self, state: &mut State, ticket: Ticket, mut answer: HostOutcome) {
        let Some((vat, id)) = self.pending.host_calls.remove(&ticket) else {
            // The request has been cancelled.
            return;
        };
        if let HostOutcome::Ok(json) = &answer
            && let Err(error) = self.limits.check_message(json.get().len())
        {
            answer = refusal(&error.message);
        }
        self.pending.make_ready(state, vat, id, Some(answer));
    }

    pub fn fire_timers(&mut self, state: &mut State, timers: &mut Timers) {
        let next_due = || {
            timers.take_due(|timer| match timer {
                WallTimer::Vat(vat, id) => Some((vat, id)),
                WallTimer::Alarm => None,
            })
        };
        for (vat, id) in std::iter::from_fn(next_due).take(STEP_ROWS) {
            assert!(self.pending.contains(vat, id), "timer {id} outlived {vat}");
            self.pending.make_ready(state, vat, id, None);
        }
    }

    /// A timer is for a length of time, so when the clock is set back, its deadline goes back too.
    pub fn set_timers_back(&self, state: &mut State, timers: &mut Timers, by_ms: u64) {
        for (due, timer) in timers.all::<WallTimer>().collect::<Vec<_>>() {
            if let WallTimer::Vat(vat, id) = timer {
                let earlier = WallTime(due.0.saturating_sub(by_ms));
                move_timer(state, timers, vat, id, earlier);
            }
        }
    }
}
