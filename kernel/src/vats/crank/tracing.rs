//! Recording a vat's cranks in the trace.

use super::Work;
use crate::io::WorkerId;
use crate::store::schema::{Item, Queue};
use crate::timers::Instant;
use crate::vats::Supervisor;
use cooperage_protocol::ids::VatId;
use cooperage_protocol::inspect::{Party, TraceKind};

impl Supervisor<'_> {
    /// Marks the crank as undone. One that never came back is recorded first.
    pub(in crate::vats) fn trace_failure(&mut self, vat: VatId, worker: WorkerId, cause: &str) {
        if !self.refs.trace_mut().is_in_crank() {
            let began = self.vats.runs.entry(vat).active_at;
            self.trace_crank(vat, worker, self.timers.awake().ms_since(began) * 1000);
        }
        self.refs.trace_mut().note_undone(cause);
    }

    /// Records the delivery that a vat's worker is on, before its crank is applied or undone.
    pub(super) fn trace_crank(&mut self, vat: VatId, worker: WorkerId, duration_us: u64) {
        let trace = self.refs.trace_mut();
        if !trace.is_on() {
            return;
        }
        let Some(delivery) = self.vats.runs.phase(vat).awaited_from(worker) else {
            return;
        };
        let receiver = Party::Vat(vat);
        let record = match delivery.work {
            Work::Message { serial, .. } | Work::Notify { serial, .. } => {
                match self.state.get::<Item>((Queue::Inbox(vat), serial)) {
                    Some(Item::Message(message)) => trace.begin_message(receiver, message),
                    Some(&Item::Notify(promise)) => {
                        trace.begin_notification(receiver, promise, self.state.settlement(promise))
                    }
                    Some(Item::Follow(_)) | None => {
                        unreachable!("a delivery's item stays in the inbox until its crank ends")
                    }
                }
            }
            Work::Start | Work::Resume => {
                trace.begin_other(receiver, TraceKind::Start, Party::Kernel)
            }
            Work::Callback(_) => trace.begin_other(receiver, TraceKind::Event, Party::Kernel),
            Work::Sweep | Work::Collect { .. } => {
                trace.begin_other(receiver, TraceKind::Garbage, Party::Kernel)
            }
            Work::Ping(_) => trace.begin_other(receiver, TraceKind::Ping, Party::Client),
        };
        record.duration_us = duration_us;
    }
}
