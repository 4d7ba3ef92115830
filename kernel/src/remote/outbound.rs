//! Translates messages and resolutions for a peer, and appends them to its outbox. This happens at
//! the moment of sending, so the outbox is a message's last queue and E-order carries across.

use super::wire::*;
use crate::kernel::Kernel;
use crate::state::schema::*;
use cooperage_protocol::capdata::CapData;
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::ids::{KRef, PromiseId, VatId};
use cooperage_protocol::vref::VRef;
use indexmap::IndexSet;

/// Promises that a line has named for the first time, and which may have settled already.
type Introduced = IndexSet<PromiseId>;

/// How many names in a line take about as much memory as a row does.
const NAMES_PER_ROW: usize = 16;

fn check_size(value: &CapData<KRef>) -> Result<()> {
    let bytes = value.size_bytes();
    if bytes <= MOST_MESSAGE_BYTES {
        return Ok(());
    }
    let message = format!("{bytes} bytes is over the {MOST_MESSAGE_BYTES} that go between kernels");
    Err(Error::new(Code::LimitExceeded, message))
}

impl Kernel {
    pub(super) fn write_line(&mut self, slot: VatId, op: Op) {
        let mut progress = self.state.progress(slot);
        progress.sent += 1;
        let is_message = matches!(op, Op::Send { .. } | Op::Locate { .. });
        let extra_rows = match &op {
            Op::Drop(names) | Op::Retire(names) | Op::Forget(names) => names.len() / NAMES_PER_ROW,
            _ => 0,
        };
        let seen = progress.received;
        let line = serde_json::value::to_raw_value(&Line { seen, op })
            .expect("a line has only string keys");
        let checksum = progress.sent_checksum;
        progress.sent_checksum =
            extend_checksum(extend_checksum(checksum, line.get().as_bytes()), b"\n");
        let row = Outgoing {
            line: line.into(),
            is_message,
            checksum,
            extra_rows: extra_rows as u64,
        };
        self.state.put((slot, progress.sent), row);
        self.state.put(slot, progress);
    }

    /// `names` are as the peer's c-list has them.
    pub(super) fn write_names(&mut self, slot: VatId, op: fn(Vec<VRef>) -> Op, names: &[VRef]) {
        for names in names.chunks(MOST_NAMES_PER_LINE) {
            self.write_line(slot, op(names.iter().copied().map(flip).collect()));
        }
    }

    fn new_name(&mut self, slot: VatId, kind: fn(u64) -> VRef) -> Entry {
        let number = self.state.next_import(slot);
        self.state.put(slot, NextImport(number + 1));
        Entry::new(kind(number))
    }

    /// Names a kref in the line that is written next.
    fn pass_to(&mut self, slot: VatId, kref: KRef, introduced: &mut Introduced) -> VRef {
        let mut entry = match (self.state.get::<Entry>((kref, slot)).copied(), kref) {
            (Some(entry), _) if !entry.vref.is_import() => return flip(entry.vref),
            (Some(entry), _) => entry,
            (None, KRef::Object(_)) => self.new_name(slot, VRef::Import),
            (None, KRef::Promise(promise)) => {
                introduced.insert(promise);
                Entry {
                    subscribed: true,
                    ..self.new_name(slot, VRef::GivenPromise)
                }
            }
        };
        (entry.reachable, entry.last_line) = (true, self.state.progress(slot).sent + 1);
        self.state.put((kref, slot), entry);
        flip(entry.vref)
    }

    /// Makes the peer the decider of a result. One name never changes its decider, so if the peer
    /// already knows the promise, it is given another, which the first then follows.
    pub(super) fn make_decider(&mut self, slot: VatId, mut result: PromiseId) -> VRef {
        if self.state.get::<Entry>((result.into(), slot)).is_some() {
            let leader = self.state.new_promise();
            self.settle_like(result, leader);
            result = leader;
        }
        let entry = Entry {
            decides: true,
            ..self.new_name(slot, VRef::GivenPromise)
        };
        self.state.put((result.into(), slot), entry);
        flip(entry.vref)
    }

    pub(super) fn check_outbox(&self, slot: VatId, more_bytes: usize) -> Result<()> {
        let index = self.state.index();
        let waiting = index.outbox_lines.get((slot, true));
        let most = self.state.get::<Comms>(Own).map_or(0, |it| it.max_queue);
        let checked = match waiting < most {
            true => {
                (self.options.limits).check_peer_bytes(index.outbox_bytes.get(slot) + more_bytes)
            }
            false => Err(Error::new(
                Code::LimitExceeded,
                format!("{waiting} messages are waiting for it, which is the limit (maxQueue)"),
            )),
        };
        checked.map_err(|error| error.within("the remote kernel's queue is full"))
    }

    /// The target is an object that the peer owns, or a promise that it decides.
    pub(crate) fn transmit(&mut self, slot: VatId, message: &Message) -> Result<()> {
        check_size(&message.methargs)?;
        self.check_outbox(slot, message.methargs.size_bytes())?;
        if self.live.trace.is_on() {
            let (peer, now_ms) = (self.party_of(slot), self.clock.now_ms);
            self.live.trace.note_transmitted(peer, message, now_ms);
        }
        if message.target.as_promise().is_some() {
            let line = self.state.progress(slot).sent + 1;
            (self.state).update((message.target, slot), |it: &mut Entry| it.last_line = line);
        }
        let mut introduced = Introduced::new();
        let op = Op::Send {
            target: self.pass_to(slot, message.target, &mut introduced),
            result: message.result.map(|result| self.make_decider(slot, result)),
            methargs: (message.methargs).map(|kref| self.pass_to(slot, kref, &mut introduced)),
        };
        self.write_line(slot, op);
        self.tell_settled(slot, introduced);
        Ok(())
    }

    /// Returns false if the promise is pending, or its messages have yet to move on.
    fn write_resolution(
        &mut self,
        slot: VatId,
        (promise, name): (PromiseId, VRef),
        introduced: &mut Introduced,
    ) -> bool {
        let is_drained = self.state.queue(Place::Promise(promise)).next().is_none();
        let Some(settlement) = self.state.settlement(promise).filter(|_| is_drained) else {
            return false;
        };
        let settlement =
            check_size(&settlement.value).map_or_else(Settlement::error, |()| settlement.clone());
        self.write_settlement(slot, (promise, name), settlement, introduced);
        true
    }

    fn write_settlement(
        &mut self,
        slot: VatId,
        (promise, name): (PromiseId, VRef),
        settlement: Settlement,
        introduced: &mut Introduced,
    ) {
        if self.live.trace.is_on() {
            let (peer, now_ms) = (self.party_of(slot), self.clock.now_ms);
            (self.live.trace).note_told(peer, promise, &settlement, now_ms);
        }
        let op = Op::Resolve {
            promise: flip(name),
            rejected: settlement.rejected,
            value: (settlement.value).map(|kref| self.pass_to(slot, kref, introduced)),
        };
        self.write_line(slot, op);
    }

    /// Tells of those that have settled, and of the settled promises that their values lead to.
    /// Their names are retired only after the last, or a cycle would go round for ever.
    pub(crate) fn tell_settled(&mut self, slot: VatId, mut promises: Introduced) {
        let (mut told, mut visited) = (Vec::new(), 0);
        while let Some(&promise) = promises.get_index(visited) {
            visited += 1;
            if let Some(&entry) = self.state.get::<Entry>((promise.into(), slot))
                && !entry.decides
                && self.write_resolution(slot, (promise, entry.vref), &mut promises)
            {
                told.push((promise, entry.vref));
            }
        }
        for &(promise, name) in &told {
            self.state.remove::<Entry>((promise.into(), slot));
            self.state.put((slot, name), Resolved(promise));
        }
        let names: Vec<_> = told.into_iter().map(|(_, name)| name).collect();
        self.write_names(slot, Op::Retire, &names);
    }

    pub(super) fn tell_again(&mut self, slot: VatId, promise: PromiseId, name: VRef) {
        let mut introduced = Introduced::new();
        match self.admit_repetition(slot, promise) {
            Ok(()) => drop(self.write_resolution(slot, (promise, name), &mut introduced)),
            Err(refusal) => self.write_settlement(
                slot,
                (promise, name),
                Settlement::error(refusal),
                &mut introduced,
            ),
        }
        self.write_names(slot, Op::Retire, &[name]);
        self.tell_settled(slot, introduced);
    }
}
