//! The limits on what a peer may make this kernel keep.
//!
//! A peer's lines are applied in order, and the lines that free rows are among them. So a limit
//! must not delay a line, or the one that would make room could wait behind it for ever. The
//! line is counted as received, and what it asks for is refused instead.
//!
//! A refused line leaves no row for the references that it would have introduced. Only the
//! rejection of its result is kept until the peer acknowledges it, and a peer that lets too many of
//! those pile up loses its session.

use super::Inbound;
use super::line::Op;
use super::outbound::write_names;
use crate::store::schema::Settlement;
use cooperage_protocol::capdata::CapData;
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::ids::{KRef, PromiseId};
use cooperage_protocol::vref::VRef;
use std::collections::BTreeSet;

/// The size up to which a bare reference is repeated for a peer whose outbox is full.
const SMALL_REFERENCE_BYTES: usize = 1024;

impl Inbound<'_> {
    fn new_names(&self, names: &[VRef]) -> BTreeSet<VRef> {
        let names = names.iter().copied();
        names.filter(|it| self.known(*it).is_none()).collect()
    }

    /// A line that introduces nothing passes even at the limit, since it may be the message that
    /// tells a vat to let go.
    fn admit_references(&self, names: &[VRef]) -> Result<()> {
        let held = self.state.references_introduced_by(self.session);
        match self.new_names(names).len() {
            0 => Ok(()),
            new => self.limits.check_peer_references(held + new),
        }
    }

    fn check_outbox_bytes(&self) -> Result<()> {
        let unacknowledged = self.state.index().outbox_bytes.get(self.session);
        self.limits.check_peer_bytes(unacknowledged)
    }

    /// The call's result is already in the peer's c-list, and so is among those counted.
    pub(super) fn admit_call(&self) -> Result<()> {
        let calls = self.state.unanswered_calls_from(self.session);
        self.limits.check_peer_calls(calls)
    }

    /// A peer's messages may not fill the queues that everybody shares, nor its own outbox with
    /// answers that it does not take.
    pub(super) fn admit_message(&self, methargs: &CapData<VRef>, has_result: bool) -> Result<()> {
        let (index, limits) = (self.state.index(), self.limits);
        self.refs.admit(self.state, methargs)?;
        self.check_outbox_bytes()?;
        limits.check_peer_messages(index.messages_from.get(self.session.into()) + 1)?;
        limits
            .check_peer_bytes(index.bytes_from.get(self.session.into()) + methargs.size_bytes())?;
        if has_result {
            self.admit_call()?;
        }
        self.admit_references(&methargs.slots)
    }

    pub(super) fn admit_resolution(&self, value: &CapData<VRef>) -> Result<()> {
        self.limits.check_message(value.size_bytes())?;
        self.admit_references(&value.slots)
    }

    /// An honest peer asks only for a bare reference to be repeated. Anything larger needs room in
    /// the outbox, or a peer could have any number of copies of a large value written.
    pub(super) fn admit_repetition(&self, promise: PromiseId) -> Result<()> {
        let is_small_reference = self.state.settlement(promise).is_some_and(|it| {
            let object = it.value.as_presence().and_then(KRef::as_object);
            object.is_some() && it.value.size_bytes() <= SMALL_REFERENCE_BYTES
        });
        match is_small_reference {
            true => Ok(()),
            false => self.check_outbox_bytes(),
        }
    }

    /// Lets go of the names in a line that is not acted on. The peer is told to retire its new
    /// objects. It cannot be told that of a promise, so its resolution is ignored when it comes,
    /// unless a later line has introduced the promise by then.
    pub(super) fn decline_names(&mut self, names: &[VRef]) {
        let new = self.new_names(names);
        // The peer keeps an object that it passes, so one that was dropped must be dropped again.
        for &name in names.iter().filter(|name| !new.contains(name)) {
            self.take_name(name);
        }
        let objects: Vec<_> = new.into_iter().filter(|it| !it.is_promise()).collect();
        write_names(self.state, self.session, Op::Retire, &objects);
    }

    /// Whether the name can be that of a promise which `decline_names` left out of the c-list.
    pub(super) fn is_declined_promise(&self, name: VRef) -> bool {
        matches!(name, VRef::OwnPromise(_)) && self.known(name).is_none()
    }

    pub(super) fn refuse_call(&mut self, result: PromiseId, refusal: Error) {
        let refusal = refusal.within("the remote kernel refused the message");
        self.refs
            .settle(self.state, result, Settlement::error(refusal));
    }

    /// Rejects a promise instead of what the peer settled it with.
    pub(super) fn refuse_resolution(&mut self, promise: PromiseId, refusal: Error) {
        let refusal = refusal.within("the remote kernel's answer was refused");
        self.state.update_entry(self.session, promise, |entry| {
            (entry.decides, entry.subscribed) = (false, false);
        });
        self.refs
            .settle(self.state, promise, Settlement::error(&refusal));
        self.refused.push((promise, refusal));
    }

    /// The peer has retired a promise that is still pending here. That happens when settled
    /// promises hold each other: this one was declined and its resolution ignored, and then the
    /// value of another introduced it again.
    pub(super) fn reject_missed_resolution(&mut self, promise: PromiseId) {
        let message = "it was part of a value that passed a limit (peerRows or messageBytes)";
        self.refuse_resolution(promise, Error::new(Code::LimitExceeded, message));
    }
}
