//! Applies a peer's lines. Nothing in one is trusted: it is checked whole against the peer's c-list
//! before anything changes, and one that fails is not counted as received.

use super::wire::*;
use crate::capdata::CapData;
use crate::error::Result;
use crate::ids::{KRef, PromiseId, VatId};
use crate::kernel::Kernel;
use crate::state::schema::*;
use crate::vref::VRef;

impl Kernel {
    /// What a name stands for. A promise's name still counts after it has been retired, until the
    /// peer says that no line which uses it is on the way.
    fn known(&self, slot: VatId, name: VRef) -> Option<KRef> {
        let resolved = || Some(self.state.get::<Resolved>((slot, name))?.0.into());
        let entry = self.state.entry(slot, name);
        entry.map(|(kref, _)| kref).or_else(resolved)
    }

    /// A peer may address only what this side serves or decides for it.
    fn check_target(&self, slot: VatId, name: VRef) -> Checked {
        let is_served = match self.state.entry(slot, name) {
            Some((_, entry)) => entry.reachable && !entry.decides && !name.is_export(),
            None => self.known(slot, name).is_some(),
        };
        (is_served.then_some(()))
            .ok_or_else(|| format!("it sent to {name}, which it does not have"))
    }

    /// Returns how many of the names are new, at most.
    fn check_names(&self, slot: VatId, result: Option<VRef>, slots: &[VRef]) -> Checked<usize> {
        if let Some(name) = result
            && (!matches!(name, VRef::OwnPromise(_)) || self.known(slot, name).is_some())
        {
            return Err(format!(
                "it gave {name} as a result, which is not a new promise"
            ));
        }
        let mut new = usize::from(result.is_some());
        for &name in slots {
            match name {
                VRef::Export(_) | VRef::OwnPromise(_) => {
                    new += usize::from(self.known(slot, name).is_none())
                }
                VRef::GivenPromise(_) if self.known(slot, name).is_some() => {}
                VRef::Import(_) if self.check_target(slot, name).is_ok() => {}
                _ => return Err(format!("it used {name}, which it does not have")),
            }
        }
        Ok(new)
    }

    fn check_line(&self, slot: VatId, Line { seen, op }: &Line) -> Checked {
        if *seen > self.state.progress(slot).sent {
            return Err("it claims to have seen what was never sent".into());
        }
        let new_rows = match op {
            Op::Send {
                target,
                methargs,
                result,
            } => {
                self.check_target(slot, *target)?;
                self.check_names(slot, *result, &methargs.slots)?
            }
            Op::Redeem { result, .. } => self.check_names(slot, Some(*result), &[])?,
            Op::Locate { target, result } => {
                self.check_target(slot, *target)?;
                self.check_names(slot, Some(*result), &[])?
            }
            Op::Resolve { promise, value, .. } => {
                let entry = self.state.entry(slot, *promise);
                if !entry.is_some_and(|(_, entry)| entry.decides) {
                    return Err(format!("it resolved {promise}, which it does not decide"));
                }
                self.check_names(slot, None, &value.slots)?
            }
            Op::Again(name) => {
                // Or else it could have any number of copies of a large value written.
                self.check_outbox_bytes(slot).map_err(|it| it.message)?;
                (self.state.get::<Resolved>((slot, *name)).map(|_| 1))
                    .ok_or_else(|| format!("it asked again for {name}, which is not resolved"))?
            }
            Op::Drop(names) | Op::Retire(names) | Op::Forget(names) => {
                if names.len() > MOST_NAMES_PER_LINE {
                    return Err(format!("it let go of {} names in one line", names.len()));
                }
                0
            }
        };
        if new_rows == 0 {
            return Ok(());
        }
        let rows = self.state.rows_caused_by(slot) + new_rows;
        (self.options.limits.check_peer_rows(rows)).map_err(|error| error.message)
    }

    fn check_outbox_bytes(&self, slot: VatId) -> Result<()> {
        let unacknowledged = self.state.index().outbox_bytes.get(slot);
        self.options.limits.check_peer_bytes(unacknowledged)
    }

    fn new_promise_named(&mut self, slot: VatId, name: VRef, decides: bool) -> PromiseId {
        let promise = self.state.new_promise();
        let entry = Entry {
            decides,
            subscribed: !decides,
            ..Entry::new(name)
        };
        self.state.put((promise.into(), slot), entry);
        promise
    }

    /// Translates a name that has been checked, which introduces it if it is the peer's own.
    fn take_name(&mut self, slot: VatId, name: VRef) -> KRef {
        let kref = match self.known(slot, name) {
            Some(kref) => kref,
            None if name.is_promise() => self.new_promise_named(slot, name, true).into(),
            None => self.state.new_object(Owner::Peer(slot)).into(),
        };
        let entry = self.state.get::<Entry>((kref, slot));
        if name.is_export() && !entry.is_some_and(|entry| entry.reachable) {
            self.state.put((kref, slot), Entry::new(name));
        }
        kref
    }

    fn take_value(&mut self, slot: VatId, value: &CapData<VRef>) -> CapData<KRef> {
        value.map(|name| self.take_name(slot, name))
    }

    /// A peer's messages may not fill the queues that everybody shares, nor its own outbox with
    /// answers that it does not take.
    fn admit_from(&self, slot: VatId, methargs: &CapData<KRef>) -> Result<()> {
        let (index, limits) = (self.state.index(), &self.options.limits);
        self.admit(methargs)?;
        self.check_outbox_bytes(slot)?;
        limits.check_peer_messages(index.messages_from.get(slot) + 1)?;
        limits.check_peer_bytes(index.bytes_from.get(slot) + methargs.size_bytes())
    }

    pub(super) fn apply_line(&mut self, slot: VatId, text: &[u8]) -> Checked {
        let line = serde_json::from_slice(text)
            .map_err(|error| format!("it sent a line that cannot be read: {error}"))?;
        self.check_line(slot, &line)?;
        let mut progress = self.state.progress(slot);
        progress.received += 1;
        progress.received_checksum = extend_checksum(progress.received_checksum, text);
        self.state.put(slot, progress);
        match line.op {
            Op::Send {
                target,
                methargs,
                result,
            } => {
                let message = Message {
                    target: self.take_name(slot, target),
                    result: result.map(|name| self.new_promise_named(slot, name, false)),
                    methargs: self.take_value(slot, &methargs),
                    sender: Some(slot),
                };
                match self.admit_from(slot, &message.methargs) {
                    Ok(()) => self.send(message),
                    Err(refusal) => self.settle_result(&message, Settlement::error(refusal)),
                }
            }
            Op::Redeem { url, result } => {
                let result = self.new_promise_named(slot, result, false);
                self.settle(result, self.redemption_of(url));
            }
            Op::Locate { target, result } => {
                let result = self.new_promise_named(slot, result, false);
                let target = self.take_name(slot, target);
                self.locate_object(target.as_object(), result);
            }
            Op::Resolve {
                promise,
                rejected,
                value,
            } => self.take_resolution(slot, line.seen, promise, rejected, &value),
            Op::Again(name) => {
                if let Some(&Resolved(promise)) = self.state.get((slot, name)) {
                    self.tell_again(slot, promise, name);
                }
            }
            Op::Drop(names) => self.peer_dropped(slot, line.seen, &names),
            Op::Retire(names) => self.peer_retired(slot, line.seen, &names),
            Op::Forget(names) => {
                for name in names {
                    self.state.remove::<Resolved>((slot, name));
                }
            }
        }
        Ok(())
    }

    /// Messages to the promise that the peer had not seen will come back, if it has resolved to an
    /// object on this side, and a later one sent straight to the object would overtake them. So the
    /// promise stays pending, and keeps its later messages, until the peer has said it again.
    fn take_resolution(
        &mut self,
        slot: VatId,
        seen: u64,
        name: VRef,
        rejected: bool,
        named: &CapData<VRef>,
    ) {
        let value = self.take_value(slot, named);
        let Some((KRef::Promise(promise), mut entry)) = self.state.entry(slot, name) else {
            return;
        };
        let comes_back = !rejected && named.as_presence().is_some_and(VRef::is_import);
        let must_wait = comes_back && entry.last_line > seen && !entry.subscribed;
        (entry.decides, entry.subscribed) = (must_wait, must_wait);
        self.state.put((promise.into(), slot), entry);
        match must_wait {
            true => self.write_line(slot, Op::Again(flip(name))),
            false => self.settle_within_limit(promise, Settlement { rejected, value }),
        }
    }
}
