//! Recent cranks and what caused each, recorded only while a client asks for it.
//!
//! Causes are not stored with messages. They are remembered beside them, by the message's
//! result promise, so that with recording off there is nothing to carry but one test of a flag.

use crate::crank::Work;
use crate::io::{ClientId, WorkerId};
use crate::kernel::Kernel;
use crate::remote::url::redact;
use crate::state::schema::{Item, Message, Place, Settlement};
use cooperage_protocol::capdata::CapData;
use cooperage_protocol::ids::{KRef, PromiseId, VatId};
use cooperage_protocol::inspect::{Party, Preview, Settled, TraceKind, TraceRecord};
use std::collections::{BTreeMap, BTreeSet, VecDeque};

const KEPT_CRANKS: usize = 10_000;
const CRANKS_PER_UPDATE: usize = 200;
const KEPT_CAUSES: usize = 50_000;
const SETTLED_PER_CRANK: usize = 4;
const PREVIEW_BYTES: usize = 400;
const PREVIEW_SLOTS: usize = 16;

#[derive(Clone)]
struct Cause {
    party: Party,
    crank: Option<u64>,
}

#[derive(Default)]
pub struct Trace {
    clients: BTreeSet<ClientId>,
    last_id: u64,
    records: VecDeque<TraceRecord>,
    /// Who is acting now.
    actor: Option<Cause>,
    sent: BTreeMap<PromiseId, Cause>,
    settled: BTreeMap<PromiseId, Cause>,
}

/// Decodes only the beginning of a body, which may be megabytes long.
fn preview(value: &CapData<KRef>) -> Preview {
    let (body, cut) = value.body.beginning(PREVIEW_BYTES);
    let slots = value.slots.iter().copied().take(PREVIEW_SLOTS).collect();
    Preview {
        body: redact(&body).into(),
        slots,
        cut_short: cut || value.slots.len() > PREVIEW_SLOTS,
    }
}

fn method_of(methargs: &Preview) -> Option<String> {
    let json = methargs.body.strip_prefix("#[")?;
    let name = serde_json::Deserializer::from_str(json)
        .into_iter::<String>()
        .next()?
        .ok()?;
    Some(name.strip_prefix('!').map_or(name.clone(), str::to_owned))
}

impl Trace {
    pub fn is_on(&self) -> bool {
        !self.clients.is_empty()
    }

    pub fn set(&mut self, client: ClientId, on: bool) {
        if on {
            self.clients.insert(client);
        } else if self.clients.remove(&client) && !self.is_on() {
            self.sent.clear();
            self.settled.clear();
        }
    }

    pub fn records(&self) -> Vec<TraceRecord> {
        self.records.iter().cloned().collect()
    }

    pub fn clear(&mut self) {
        self.records.clear();
    }

    pub(super) fn newest_after(&self, id: u64) -> Vec<TraceRecord> {
        let first = self.records.partition_point(|record| record.id <= id);
        self.records
            .range(first.max(self.records.len().saturating_sub(CRANKS_PER_UPDATE))..)
            .cloned()
            .collect()
    }

    /// Says who is behind what is sent and settled from now on.
    pub fn act_as(&mut self, party: Party) {
        self.actor = self.is_on().then_some(Cause { party, crank: None });
    }

    fn remember(
        causes: &mut BTreeMap<PromiseId, Cause>,
        promise: PromiseId,
        actor: Option<&Cause>,
    ) {
        causes.insert(
            promise,
            actor.cloned().unwrap_or(Cause {
                party: Party::Kernel,
                crank: None,
            }),
        );
        if causes.len() > KEPT_CAUSES {
            causes.pop_first();
        }
    }

    pub fn note_sent(&mut self, message: &Message) {
        if let Some(result) = message.result.filter(|_| self.is_on()) {
            Self::remember(&mut self.sent, result, self.actor.as_ref());
        }
    }

    pub fn note_settled(&mut self, promise: PromiseId, settlement: &Settlement) {
        if !self.is_on() {
            return;
        }
        Self::remember(&mut self.settled, promise, self.actor.as_ref());
        if let Some(record) = self
            .current()
            .filter(|record| record.settled.len() < SETTLED_PER_CRANK)
        {
            record.settled.push(Settled {
                promise,
                rejected: settlement.rejected,
                value: preview(&settlement.value),
            });
        }
    }

    /// Begins a record, whose crank is then the actor.
    fn begin(
        &mut self,
        receiver: Party,
        kind: TraceKind,
        cause: Option<Cause>,
        end_ms: u64,
    ) -> &mut TraceRecord {
        self.last_id += 1;
        self.actor = Some(Cause {
            party: receiver.clone(),
            crank: Some(self.last_id),
        });
        if self.records.len() == KEPT_CRANKS {
            self.records.pop_front();
        }
        let (sender, cause) = cause.map_or((None, None), |cause| (Some(cause.party), cause.crank));
        let last = self.records.len();
        self.records.push_back(TraceRecord {
            id: self.last_id,
            cause,
            sender,
            receiver,
            kind,
            target: None,
            method: None,
            payload: None,
            result: None,
            settled: Vec::new(),
            failure: None,
            end_ms,
            duration_us: 0,
        });
        &mut self.records[last]
    }

    /// Recording must be on.
    pub fn begin_message(
        &mut self,
        receiver: Party,
        message: &Message,
        end_ms: u64,
    ) -> &mut TraceRecord {
        let cause = match message.result {
            Some(result) => self.sent.remove(&result),
            // Only the kernel sends messages that have no result.
            None => Some(Cause {
                party: Party::Kernel,
                crank: None,
            }),
        };
        let payload = preview(&message.methargs);
        let record = self.begin(receiver, TraceKind::Message, cause, end_ms);
        (record.target, record.result) = (Some(message.target), message.result);
        (record.method, record.payload) = (method_of(&payload), Some(payload));
        record
    }

    fn begin_notification(
        &mut self,
        receiver: Party,
        promise: PromiseId,
        settlement: Option<&Settlement>,
        end_ms: u64,
    ) -> &mut TraceRecord {
        let kind = match settlement {
            Some(Settlement { rejected: true, .. }) => TraceKind::Rejection,
            _ => TraceKind::Fulfilment,
        };
        let record = self.begin(receiver, kind, self.settled.get(&promise).cloned(), end_ms);
        record.target = Some(promise.into());
        record.payload = settlement.map(|it| preview(&it.value));
        record
    }

    /// A peer's crank is out of sight, so this records the sending. Recording must be on.
    pub fn note_transmitted(&mut self, peer: Party, message: &Message, now_ms: u64) {
        let actor = self.actor.take();
        self.begin_message(peer, message, now_ms);
        self.actor = actor;
    }

    /// The same for a resolution.
    pub fn note_told(&mut self, peer: Party, id: PromiseId, settlement: &Settlement, now_ms: u64) {
        let actor = self.actor.take();
        self.begin_notification(peer, id, Some(settlement), now_ms);
        self.actor = actor;
    }

    /// The record of the crank that is being applied or undone.
    fn current(&mut self) -> Option<&mut TraceRecord> {
        let crank = self.actor.as_ref()?.crank?;
        // What it has sent to peers is recorded after it.
        let place = crank.checked_sub(self.records.front()?.id)?;
        self.records.get_mut(usize::try_from(place).ok()?)
    }
}

impl Kernel {
    /// Marks the crank as undone. One that never came back is recorded now.
    pub(crate) fn trace_failure(&mut self, vat: VatId, worker: WorkerId, cause: &str) {
        if self.live.trace.current().is_none() {
            let ran_ms = self.clock.awake_ms - self.live.vats.run(vat).active_at_ms;
            self.trace_crank(vat, worker, ran_ms * 1000);
        }
        if let Some(record) = self.live.trace.current() {
            record.failure = Some(format!("{:.400}", redact(cause)));
        }
    }

    /// Records the delivery that a vat's worker is on, before its crank is applied or undone.
    pub(crate) fn trace_crank(&mut self, vat: VatId, worker: WorkerId, duration_us: u64) {
        let (trace, end_ms) = (&mut self.live.trace, self.clock.now_ms);
        let Some(delivery) = self
            .live
            .vats
            .awaited(vat, worker)
            .filter(|_| trace.is_on())
        else {
            return;
        };
        let item = |serial: u64| self.state.get::<Item>((Place::Vat(vat), serial));
        let from = |party| Some(Cause { party, crank: None });
        let receiver = Party::Vat(vat);
        let record = match delivery.work {
            Work::Message { serial, .. } | Work::Notify { serial, .. } => match item(serial) {
                Some(Item::Message(message)) => trace.begin_message(receiver, message, end_ms),
                Some(&Item::Notify(promise)) => {
                    let settlement = self.state.settlement(promise);
                    trace.begin_notification(receiver, promise, settlement, end_ms)
                }
                Some(Item::Follow(_)) | None => return,
            },
            Work::Start | Work::Resume => {
                trace.begin(receiver, TraceKind::Start, from(Party::Kernel), end_ms)
            }
            Work::Event(_) => trace.begin(receiver, TraceKind::Event, from(Party::Kernel), end_ms),
            Work::Sweep | Work::Collect { .. } => {
                trace.begin(receiver, TraceKind::Garbage, from(Party::Kernel), end_ms)
            }
            Work::Ping(_) => trace.begin(receiver, TraceKind::Ping, from(Party::Client), end_ms),
        };
        record.duration_us = duration_us;
    }
}
