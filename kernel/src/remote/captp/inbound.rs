//! Applies a peer's lines. Nothing in one is trusted: it is checked whole against the peer's c-list
//! before anything changes, and one that fails is not counted as received. A legal line is always
//! counted, even when `admission` refuses what it asks for.

use super::line::*;
use super::locate;
use super::outbound::{Outbound, write_line};
use crate::refs::Refs;
use crate::remote::link::{Checked, count_received};
use crate::remote::urls::{Issuer, redemption_of};
use crate::store::schema::*;
use crate::store::{SessionId, State};
use cooperage_protocol::capdata::CapData;
use cooperage_protocol::error::Error;
use cooperage_protocol::ids::{KRef, PromiseId};
use cooperage_protocol::limits::Limits;
use cooperage_protocol::vref::VRef;

/// The session that a line has come in, and what applying the line may read and change.
pub struct Inbound<'a> {
    pub session: SessionId,
    pub refs: &'a mut Refs,
    pub state: &'a mut State,
    pub limits: &'a Limits,
    pub issuer: Issuer<'a>,
    /// This is given each promise whose resolution passed a limit, and the error.
    pub refused: &'a mut Vec<(PromiseId, Error)>,
}

/// Why no more of a peer's lines are taken from this pipe.
pub enum Rejected {
    /// The line breaks the protocol, and has not been counted as received.
    Illegal(String),
    /// The line has been applied, and too many rows now wait for the peer's acknowledgement. The
    /// caller ends the session, which frees them all and rejects every call that is under way.
    Overdrawn(Error),
}

impl Inbound<'_> {
    /// The kref that a name stands for. A promise's name still counts after it has been retired,
    /// until the peer says that no line which uses it is on the way.
    pub(super) fn known(&self, name: VRef) -> Option<KRef> {
        let resolved = || Some(self.state.get::<Resolved>((self.session, name))?.0.into());
        let entry = self.state.entry(self.session, name);
        entry.map(|(kref, _)| kref).or_else(resolved)
    }

    /// A peer may address only what this side serves or decides for it.
    fn check_target(&self, name: VRef) -> Checked {
        let is_served = match self.state.entry(self.session, name) {
            Some((_, entry)) => entry.reachable && !entry.decides && !name.is_export(),
            None => self.known(name).is_some(),
        };
        match is_served {
            true => Ok(()),
            false => Err(format!("it sent to {name}, which it does not have")),
        }
    }

    fn check_names(&self, result: Option<VRef>, slots: &[VRef]) -> Checked {
        if let Some(name) = result
            && (!matches!(name, VRef::OwnPromise(_)) || self.known(name).is_some())
        {
            return Err(format!(
                "it gave {name} as a result, which is not a new promise"
            ));
        }
        for &name in slots {
            match name {
                VRef::Export(_) | VRef::OwnPromise(_) => {}
                VRef::GivenPromise(_) if self.known(name).is_some() => {}
                VRef::Import(_) if self.check_target(name).is_ok() => {}
                _ => return Err(format!("it used {name}, which it does not have")),
            }
        }
        Ok(())
    }

    fn check_line(&self, Line { seen, op }: &Line) -> Checked {
        if *seen > self.state.progress(self.session).sent {
            return Err("it claims to have seen what was never sent".into());
        }
        match op {
            Op::Send {
                target,
                methargs,
                result,
            } => {
                self.check_target(*target)?;
                self.check_names(*result, &methargs.slots)
            }
            Op::Redeem { result, .. } => self.check_names(Some(*result), &[]),
            Op::Locate { target, result } => {
                self.check_target(*target)?;
                self.check_names(Some(*result), &[])
            }
            Op::Resolve { promise, value, .. } => {
                let entry = self.state.entry(self.session, *promise);
                let decides = entry.is_some_and(|(_, entry)| entry.decides);
                if !decides && !self.is_declined_promise(*promise) {
                    return Err(format!("it resolved {promise}, which it does not decide"));
                }
                self.check_names(None, &value.slots)
            }
            Op::Again(name) => match self.state.get::<Resolved>((self.session, *name)) {
                Some(_) => Ok(()),
                None => Err(format!("it asked again for {name}, which is not resolved")),
            },
            Op::Drop(names) | Op::Retire(names) | Op::Forget(names) => match names.len() {
                0..=MOST_NAMES_PER_LINE => Ok(()),
                count => Err(format!("it let go of {count} names in one line")),
            },
        }
    }

    fn new_promise_named(&mut self, name: VRef, decides: bool) -> PromiseId {
        let promise = self.state.new_promise();
        let entry = Entry {
            decides,
            subscribed: !decides,
            ..Entry::new(name)
        };
        self.state.put_entry(self.session, promise, entry);
        promise
    }

    /// Translates a name that has been checked, which introduces it if it is the peer's own.
    pub(super) fn take_name(&mut self, name: VRef) -> KRef {
        let kref = match self.known(name) {
            Some(kref) => kref,
            None if name.is_promise() => self.new_promise_named(name, true).into(),
            None => self.state.new_object(Owner::Peer(self.session)).into(),
        };
        let entry = self.state.entry_for(self.session, kref);
        if name.is_export() && !entry.is_some_and(|entry| entry.reachable) {
            self.state.put_entry(self.session, kref, Entry::new(name));
        }
        kref
    }

    fn take_value(&mut self, value: &CapData<VRef>) -> CapData<KRef> {
        value.map(|name| self.take_name(name))
    }

    pub fn apply_line(mut self, text: &[u8]) -> Result<(), Rejected> {
        let line = serde_json::from_slice(text)
            .map_err(|error| format!("it sent a line that cannot be read: {error}"))
            .and_then(|line| self.check_line(&line).map(|()| line))
            .map_err(Rejected::Illegal)?;
        count_received(self.state, self.session, text);

        let rows_before = self.state.unacknowledged_rows(self.session);
        let awaits_answer = line.op.result().is_some();
        self.apply_op(line);
        // Refusing a line takes rows too, so this bound cannot be kept by refusing more.
        let rows = self.state.unacknowledged_rows(self.session);
        if awaits_answer || rows > rows_before {
            let within = self.limits.check_peer_unacknowledged(rows);
            within.map_err(Rejected::Overdrawn)?;
        }
        Ok(())
    }

    fn apply_op(&mut self, line: Line) {
        match line.op {
            Op::Send {
                target,
                methargs,
                result,
            } => self.take_message(target, &methargs, result),
            Op::Redeem { url, result } => {
                let result = self.new_promise_named(result, false);
                let answer = redemption_of(self.state, url);
                self.refs.settle(self.state, result, answer);
            }
            Op::Locate { target, result } => {
                let result = self.new_promise_named(result, false);
                let target = self.take_name(target);
                match self.admit_call() {
                    Ok(()) => {
                        let (issuer, object) = (&mut self.issuer, target.as_object());
                        locate(self.refs, self.state, self.limits, issuer, object, result);
                    }
                    Err(refusal) => self.refuse_call(result, refusal),
                }
            }
            Op::Resolve {
                promise,
                rejected,
                value,
            } => self.take_resolution(line.seen, promise, rejected, &value),
            Op::Again(name) => {
                if let Some(&Resolved(promise)) = self.state.get((self.session, name)) {
                    let room = self.admit_repetition(promise);
                    let outbound = Outbound::new(self.state, self.refs.trace_mut(), self.session);
                    outbound.repeat(promise, name, room);
                }
            }
            Op::Drop(names) => self.peer_dropped(line.seen, &names),
            Op::Retire(names) => self.peer_retired(line.seen, &names),
            Op::Forget(names) => {
                for name in names {
                    self.state.remove::<Resolved>((self.session, name));
                }
            }
        }
    }

    fn take_message(&mut self, target: VRef, methargs: &CapData<VRef>, result: Option<VRef>) {
        let result = result.map(|name| self.new_promise_named(name, false));
        if let Err(refusal) = self.admit_message(methargs, result.is_some()) {
            self.decline_names(&methargs.slots);
            if let Some(result) = result {
                self.refuse_call(result, refusal);
            }
            return;
        }
        let message = Message {
            target: self.take_name(target),
            result,
            methargs: self.take_value(methargs),
            sender: Some(self.session.into()),
        };
        self.refs.send(self.state, message);
    }

    /// Messages to the promise that the peer had not seen will come back, if it has resolved to an
    /// object on this side, and a later one sent straight to the object would overtake them. So the
    /// promise stays pending, and keeps its later messages, until the peer has said it again.
    fn take_resolution(&mut self, seen: u64, name: VRef, rejected: bool, named: &CapData<VRef>) {
        let Some((KRef::Promise(promise), mut entry)) = self.state.entry(self.session, name) else {
            return self.decline_names(&named.slots);
        };
        if let Err(refusal) = self.admit_resolution(named) {
            self.decline_names(&named.slots);
            return self.refuse_resolution(promise, refusal);
        }
        let value = self.take_value(named);
        let comes_back = !rejected && named.as_presence().is_some_and(VRef::is_import);
        let must_wait = comes_back && entry.last_line > seen && !entry.subscribed;
        (entry.decides, entry.subscribed) = (must_wait, must_wait);
        self.state.put_entry(self.session, promise, entry);
        match must_wait {
            true => write_line(self.state, self.session, Op::Again(flip(name))),
            false => self
                .refs
                .settle(self.state, promise, Settlement { rejected, value }),
        }
    }
}
