//! A vat's timers and its requests to the host. Each comes back as a crank of its own, and
//! all end with the incarnation that made them. Those of a stored heap are stored with it.

use super::Vats;
use crate::ids::VatId;
use crate::io::{Effect, HostCall, Ticket};
use crate::kernel::{Kernel, STEP_ROWS};
use crate::protocol::worker::{Delivery, HostOutcome, HostRequest};
use crate::state::schema::Awaited;

pub(super) enum Pending {
    Timer { due_ms: u64 },
    HostCall(Ticket),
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

impl Kernel {
    /// Makes room for `id`. The worker keeps within the limit, so one that does not is ignored.
    /// Cancelled events may still wait to be delivered, hence the allowance for them.
    fn has_room_for(&mut self, vat: VatId, id: u64) -> bool {
        self.cancel_pending(vat, id);
        let run = self.live.vats.run(vat);
        let limits = &self.options.limits;
        limits
            .check_pending(run.pending.len() + 1)
            .and(limits.check_pending(run.events.len() / 2))
            .is_ok()
    }

    pub(crate) fn set_vat_timer(&mut self, vat: VatId, id: u64, delay_ms: u64) {
        if self.has_room_for(vat, id) {
            let due_ms = self.clock.now_ms.saturating_add(delay_ms);
            self.store_awaited(vat, id, Awaited::Timer { due_ms });
            self.live.vats.set_timer(vat, id, due_ms);
        }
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
                Awaited::Timer { due_ms } => self.live.vats.set_timer(vat, id, due_ms),
                Awaited::HostCall => {
                    let outcome =
                        refusal("the kernel was restarted before the request was answered");
                    self.deliver_event(vat, Delivery::HostResult(id, outcome));
                }
            }
        }
    }

    pub(crate) fn event_handled(&mut self, vat: VatId, event: &Delivery) {
        if let Delivery::Timer(id) | Delivery::HostResult(id, _) = event {
            self.state.remove::<Awaited>((vat, *id));
        }
    }

    /// A heap that lives on would wait for ever for an answer, so it is given a failure instead.
    pub(super) fn event_undone(&mut self, vat: VatId, event: &Delivery, cause: &str) {
        match event {
            Delivery::HostResult(id, HostOutcome::Ok(_)) => {
                let outcome = refusal(&format!("handling the answer was undone: {cause}"));
                self.deliver_event(vat, Delivery::HostResult(*id, outcome));
            }
            _ => self.event_handled(vat, event),
        }
    }

    pub(crate) fn host_call(&mut self, vat: VatId, id: u64, request: HostRequest) {
        if !self.has_room_for(vat, id) {
            return;
        }
        self.store_awaited(vat, id, Awaited::HostCall);
        let bytes = match &request {
            HostRequest::Fetch(fetch) => fetch.url.len() + fetch.init.get().len(),
            HostRequest::Subtle(json) => json.get().len(),
        };
        if let Err(error) = self.options.limits.check_message(bytes) {
            return self.deliver_event(vat, Delivery::HostResult(id, refusal(&error.message)));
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
        self.live.vats.run(vat).pending.remove(&id);
        self.deliver_event(vat, Delivery::HostResult(id, outcome));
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
            vats.run(vat).pending.remove(&id);
            self.deliver_event(vat, Delivery::Timer(id));
        }
    }

    fn deliver_event(&mut self, vat: VatId, event: Delivery) {
        self.live.vats.run(vat).events.push_back(event);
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
            None => {}
        }
    }

    pub(super) fn cancel_all_pending(&mut self, vat: VatId) {
        let run = self.live.vats.run(vat);
        run.events.clear();
        for id in run.pending.keys().copied().collect::<Vec<_>>() {
            self.cancel_pending(vat, id);
        }
    }
}
