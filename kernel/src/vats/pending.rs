//! A vat's timers and its requests to the host. Each comes back as a crank of its own, and
//! all end with the incarnation that made them. Those of a stored heap are stored with it.

use super::{Run, Vats};
use crate::crank::Work;
use crate::io::{Effect, HostCall, Ticket};
use crate::kernel::{Kernel, STEP_ROWS};
use crate::state::schema::Awaited;
use cooperage_protocol::error::Result;
use cooperage_protocol::ids::VatId;
use cooperage_protocol::worker::{Delivery, HostOutcome, HostRequest};
use std::collections::BTreeMap;

pub(super) enum Pending {
    Timer {
        due_ms: u64,
    },
    HostCall(Ticket),
    /// The timer is due or the host has answered, and this delivery waits for the vat.
    Ready(Delivery),
}

fn id_of(event: &Delivery) -> Option<u64> {
    match event {
        Delivery::Timer(id) | Delivery::HostResult(id, _) => Some(*id),
        _ => None,
    }
}

impl Run {
    /// Takes the event that has been ready for longest, passing over those cancelled since.
    pub(super) fn next_event(&mut self) -> Option<Delivery> {
        while let Some(id) = self.ready.pop_front() {
            match self.pending.remove(&id) {
                Some(Pending::Ready(event)) => return Some(event),
                Some(set_again) => drop(self.pending.insert(id, set_again)),
                None => {}
            }
        }
        None
    }
}

impl Vats {
    fn set_timer(&mut self, vat: VatId, id: u64, due_ms: u64) {
        self.timers.insert((due_ms, vat, id));
        self.run(vat).pending.insert(id, Pending::Timer { due_ms });
    }

    pub fn next_timer_ms(&self) -> Option<u64> {
        self.timers.first().map(|(due_ms, ..)| *due_ms)
    }
}

fn refusal(message: &str) -> HostOutcome {
    HostOutcome::Error {
        name: "TypeError".into(),
        message: message.into(),
    }
}

/// Prepares an event whose crank was undone for its next delivery. The host's answer may itself be
/// what the vat could not handle, as when it is too large for the heap, so it becomes a failure.
pub(super) fn fail_answer(event: &mut Delivery, cause: &str) {
    if let Delivery::HostResult(_, outcome @ HostOutcome::Ok(_)) = event {
        *outcome = refusal(&format!("handling the answer was undone: {cause}"));
    }
}

impl Kernel {
    /// Checks how many timers and requests a crank leaves pending. `changes` says of each id that
    /// the crank names whether it is pending afterwards.
    ///
    /// A worker throws before it reaches the limit, but a stored heap remembers the limit that it
    /// started under, which the host may have lowered since. Such a vat may keep what it has.
    pub(crate) fn check_pending_after(
        &self,
        vat: VatId,
        work: &Work,
        changes: &BTreeMap<u64, bool>,
    ) -> Result<()> {
        let run = self.live.vats.runs.get(&vat);
        // A new incarnation begins with none of the last one's.
        let pending = run.filter(|_| !matches!(work, Work::Start));
        let pending = pending.map(|run| &run.pending);
        let was_pending = |id: &&u64| pending.is_some_and(|pending| pending.contains_key(id));
        let ended = changes.keys().filter(was_pending).count();
        let begun = changes.values().filter(|is_pending| **is_pending).count();
        // The event that this crank handles has already left `pending`.
        if begun <= ended + usize::from(matches!(work, Work::Event(_))) {
            return Ok(());
        }
        let before = pending.map_or(0, BTreeMap::len);
        self.options.limits.check_pending(before + begun - ended)
    }

    pub(crate) fn set_vat_timer(&mut self, vat: VatId, id: u64, delay_ms: u64) {
        self.cancel_pending(vat, id);
        let due_ms = self.clock.now_ms.saturating_add(delay_ms);
        let delay_ms = Some(delay_ms);
        self.store_awaited(vat, id, Awaited::Timer { due_ms, delay_ms });
        self.live.vats.set_timer(vat, id, due_ms);
    }

    /// A timer is for a length of time, so when the clock is set back, its deadline goes back too.
    pub(crate) fn set_vat_timers_back(&mut self, by_ms: u64) {
        for (due_ms, vat, id) in std::mem::take(&mut self.live.vats.timers) {
            self.move_vat_timer(vat, id, due_ms.saturating_sub(by_ms));
        }
    }

    /// The timer must not be in `Vats::timers`.
    fn move_vat_timer(&mut self, vat: VatId, id: u64, to_ms: u64) {
        self.live.vats.set_timer(vat, id, to_ms);
        self.state.update((vat, id), |row: &mut Awaited| {
            if let Awaited::Timer { due_ms, .. } = row {
                *due_ms = to_ms;
            }
        });
    }

    fn store_awaited(&mut self, vat: VatId, id: u64, awaited: Awaited) {
        if self.state.has_heap(vat) {
            self.state.put((vat, id), awaited);
        }
    }

    /// A request that may have gone out before a crash is never sent again.
    pub(super) fn resume_pending(&mut self) {
        let rows = self.state.rows::<Awaited>().iter();
        let rows = rows.filter(|((vat, _), _)| self.state.vat(*vat).is_ok());
        for ((vat, id), awaited) in rows.map(|(key, row)| (*key, *row)).collect::<Vec<_>>() {
            match awaited {
                // The clock was set back while the kernel was not running, by how much is unknown.
                Awaited::Timer {
                    due_ms,
                    delay_ms: Some(delay_ms),
                } if due_ms.saturating_sub(self.clock.now_ms) > delay_ms => {
                    self.move_vat_timer(vat, id, self.clock.now_ms + delay_ms)
                }
                Awaited::Timer { due_ms, .. } => self.live.vats.set_timer(vat, id, due_ms),
                Awaited::HostCall => {
                    let outcome =
                        refusal("the kernel was restarted before the request was answered");
                    self.deliver_event(vat, id, Delivery::HostResult(id, outcome));
                }
            }
        }
    }

    pub(crate) fn event_handled(&mut self, vat: VatId, event: &Delivery) {
        if let Some(id) = id_of(event) {
            self.state.remove::<Awaited>((vat, id));
        }
    }

    /// Puts an event whose crank was not applied before all others, if a stored heap still waits
    /// for it. Any other vat has lost its heap, and so has no use for the event.
    pub(super) fn put_event_back(&mut self, vat: VatId, event: Delivery) {
        let run = self.live.vats.run(vat);
        if let Some(id) = id_of(&event)
            && self.state.get::<Awaited>((vat, id)).is_some()
            && !run.pending.contains_key(&id)
        {
            run.pending.insert(id, Pending::Ready(event));
            run.ready.push_front(id);
        }
    }

    pub(crate) fn host_call(&mut self, vat: VatId, id: u64, request: HostRequest) {
        self.cancel_pending(vat, id);
        self.store_awaited(vat, id, Awaited::HostCall);
        if let Err(error) = self.options.limits.check_message(request.size_bytes()) {
            let outcome = refusal(&error.message);
            return self.deliver_event(vat, id, Delivery::HostResult(id, outcome));
        }
        let ticket = self.ticket();
        self.live.vats.host_calls.insert(ticket, (vat, id));
        self.live
            .vats
            .run(vat)
            .pending
            .insert(id, Pending::HostCall(ticket));
        let allowed_hosts = self
            .state
            .vat(vat)
            .map(|row| row.config.allowed_hosts().to_vec())
            .unwrap_or_default();
        let max_bytes = self.options.limits.message_bytes;
        self.exit(Effect::HostCall(
            ticket,
            HostCall {
                request,
                allowed_hosts,
                max_bytes,
            },
        ));
    }

    pub(crate) fn host_call_done(&mut self, ticket: Ticket, mut outcome: HostOutcome) {
        let Some((vat, id)) = self.live.vats.host_calls.remove(&ticket) else {
            return;
        };
        if let HostOutcome::Ok(json) = &outcome
            && let Err(error) = self.options.limits.check_message(json.get().len())
        {
            outcome = refusal(&error.message);
        }
        self.deliver_event(vat, id, Delivery::HostResult(id, outcome));
    }

    pub(crate) fn fire_vat_timers(&mut self) {
        for _ in 0..STEP_ROWS {
            let vats = &mut self.live.vats;
            let Some(&(due_ms, vat, id)) = vats
                .timers
                .first()
                .filter(|(due_ms, ..)| *due_ms <= self.clock.now_ms)
            else {
                break;
            };
            vats.timers.remove(&(due_ms, vat, id));
            self.deliver_event(vat, id, Delivery::Timer(id));
        }
    }

    fn deliver_event(&mut self, vat: VatId, id: u64, event: Delivery) {
        let run = self.live.vats.run(vat);
        run.pending.insert(id, Pending::Ready(event));
        run.ready.push_back(id);
        self.wake(vat);
    }

    pub(crate) fn cancel_pending(&mut self, vat: VatId, id: u64) {
        self.state.remove::<Awaited>((vat, id));
        match self.live.vats.run(vat).pending.remove(&id) {
            Some(Pending::Timer { due_ms }) => {
                self.live.vats.timers.remove(&(due_ms, vat, id));
            }
            Some(Pending::HostCall(ticket)) => {
                self.live.vats.host_calls.remove(&ticket);
                if !self.gate.recall(ticket) {
                    self.effects.push_back(Effect::CancelHostCall(ticket));
                }
            }
            Some(Pending::Ready(_)) | None => {}
        }
    }

    pub(super) fn cancel_all_pending(&mut self, vat: VatId) {
        let run = self.live.vats.run(vat);
        run.ready.clear();
        for id in run.pending.keys().copied().collect::<Vec<_>>() {
            self.cancel_pending(vat, id);
        }
    }
}
