//! Applies a peer's lines. Nothing in one is trusted: it is checked whole against the peer's c-list
//! before anything changes, and one that fails is not counted as received. A legal line is always
//! counted, even when `admission` refuses what it asks for.

use super::wire::*;
use crate::kernel::Kernel;
use crate::state::schema::*;
use cooperage_protocol::capdata::CapData;
use cooperage_protocol::ids::{KRef, PromiseId, VatId};
use cooperage_protocol::vref::VRef;

impl Kernel {
    /// What a name stands for. A promise's name still counts after it has been retired, until the
    /// peer says that no line which uses it is on the way.
    pub(super) fn known(&self, slot: VatId, name: VRef) -> Option<KRef> {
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

    fn check_names(&self, slot: VatId, result: Option<VRef>, slots: &[VRef]) -> Checked {
        if let Some(name) = result
            && (!matches!(name, VRef::OwnPromise(_)) || self.known(slot, name).is_some())
        {
            return Err(format!(
                "it gave {name} as a result, which is not a new promise"
            ));
        }
        for &name in slots {
            match name {
                VRef::Export(_) | VRef::OwnPromise(_) => {}
                VRef::GivenPromise(_) if self.known(slot, name).is_some() => {}
                VRef::Import(_) if self.check_target(slot, name).is_ok() => {}
                _ => return Err(format!("it used {name}, which it does not have")),
            }
        }
        Ok(())
    }

    fn check_line(&self, slot: VatId, Line { seen, op }: &Line) -> Checked {
        if *seen > self.state.progress(slot).sent {
            return Err("it claims to have seen what was never sent".into());
        }
        match op {
            Op::Send {
                target,
                methargs,
                result,
            } => {
                self.check_target(slot, *target)?;
                self.check_names(slot, *result, &methargs.slots)
            }
            Op::Redeem { result, .. } => self.check_names(slot, Some(*result), &[]),
            Op::Locate { target, result } => {
                self.check_target(slot, *target)?;
                self.check_names(slot, Some(*result), &[])
            }
            Op::Resolve { promise, value, .. } => {
                let entry = self.state.entry(slot, *promise);
                let decides = entry.is_some_and(|(_, entry)| entry.decides);
                if !decides && !self.is_declined_promise(slot, *promise) {
                    return Err(format!("it resolved {promise}, which it does not decide"));
                }
                self.check_names(slot, None, &value.slots)
            }
            Op::Again(name) => (self.state.get::<Resolved>((slot, *name)).map(drop))
                .ok_or_else(|| format!("it asked again for {name}, which is not resolved")),
            Op::Drop(names) | Op::Retire(names) | Op::Forget(names) => match names.len() {
                0..=MOST_NAMES_PER_LINE => Ok(()),
                count => Err(format!("it let go of {count} names in one line")),
            },
        }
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
    pub(super) fn take_name(&mut self, slot: VatId, name: VRef) -> KRef {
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

    pub(super) fn apply_line(&mut self, slot: VatId, text: &[u8]) -> Checked {
        let line = serde_json::from_slice(text)
            .map_err(|error| format!("it sent a line that cannot be read: {error}"))?;
        self.check_line(slot, &line)?;
        let mut progress = self.state.progress(slot);
        progress.received += 1;
        progress.received_checksum = extend_checksum(progress.received_checksum, text);
        self.state.put(slot, progress);

        let rows_before = self.state.unacknowledged_rows(slot);
        let awaits_answer = line.op.result().is_some();
        self.apply_op(slot, line);
        if awaits_answer || self.state.unacknowledged_rows(slot) > rows_before {
            self.end_session_if_overdrawn(slot)?;
        }
        Ok(())
    }

    fn apply_op(&mut self, slot: VatId, line: Line) {
        match line.op {
            Op::Send {
                target,
                methargs,
                result,
            } => self.take_message(slot, target, &methargs, result),
            Op::Redeem { url, result } => {
                let result = self.new_promise_named(slot, result, false);
                self.settle(result, self.redemption_of(url));
            }
            Op::Locate { target, result } => {
                let result = self.new_promise_named(slot, result, false);
                let target = self.take_name(slot, target);
                match self.admit_call(slot) {
                    Ok(()) => self.locate_object(target.as_object(), result),
                    Err(refusal) => self.refuse_call(result, refusal),
                }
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
    }

    fn take_message(
        &mut self,
        slot: VatId,
        target: VRef,
        methargs: &CapData<VRef>,
        result: Option<VRef>,
    ) {
        let result = result.map(|name| self.new_promise_named(slot, name, false));
        if let Err(refusal) = self.admit_message(slot, methargs, result.is_some()) {
            self.decline_names(slot, &methargs.slots);
            if let Some(result) = result {
                self.refuse_call(result, refusal);
            }
            return;
        }
        let message = Message {
            target: self.take_name(slot, target),
            result,
            methargs: self.take_value(slot, methargs),
            sender: Some(slot),
        };
        self.send(message);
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
        let Some((KRef::Promise(promise), mut entry)) = self.state.entry(slot, name) else {
            return self.decline_names(slot, &named.slots);
        };
        if let Err(refusal) = self.admit_resolution(slot, named) {
            self.decline_names(slot, &named.slots);
            return self.refuse_resolution(slot, promise, refusal);
        }
        let value = self.take_value(slot, named);
        let comes_back = !rejected && named.as_presence().is_some_and(VRef::is_import);
        let must_wait = comes_back && entry.last_line > seen && !entry.subscribed;
        (entry.decides, entry.subscribed) = (must_wait, must_wait);
        self.state.put((promise.into(), slot), entry);
        match must_wait {
            true => self.write_line(slot, Op::Again(flip(name))),
            false => self.settle(promise, Settlement { rejected, value }),
        }
    }
}
