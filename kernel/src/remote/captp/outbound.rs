//! Translates messages and resolutions for a peer, and appends them to its outbox. This happens at
//! the moment of sending, so the outbox is a message's last queue and E-order carries across.

use super::line::*;
use crate::refs::{Trace, follow};
use crate::remote::link::append_line;
use crate::store::schema::*;
use crate::store::{SessionId, State};
use cooperage_protocol::capdata::CapData;
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::ids::{KRef, PromiseId};
use cooperage_protocol::limits::Limits;
use cooperage_protocol::vref::VRef;
use indexmap::IndexSet;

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

/// Checks that the outbox has room for one more message, of this size.
pub fn check_outbox(
    state: &State,
    limits: &Limits,
    session: SessionId,
    bytes: usize,
) -> Result<()> {
    let index = state.index();
    let waiting = index.outbox_lines.get((session, true));
    let most = state.get::<Comms>(Own).map_or(0, |it| it.max_queue);
    let checked = match waiting < most {
        true => limits.check_peer_bytes(index.outbox_bytes.get(session) + bytes),
        false => Err(Error::new(
            Code::LimitExceeded,
            format!("{waiting} messages are waiting for it, which is the limit (maxQueue)"),
        )),
    };
    checked.map_err(|error| error.within("the remote kernel's queue is full"))
}

pub fn write_line(state: &mut State, session: SessionId, op: Op) {
    let is_message = matches!(op, Op::Send { .. } | Op::Locate { .. });
    let extra_rows = match &op {
        Op::Drop(names) | Op::Retire(names) | Op::Forget(names) => names.len() / NAMES_PER_ROW,
        _ => 0,
    };
    let seen = state.progress(session).received;
    let line = serde_json::value::to_raw_value(&Line { seen, op });
    let line = line.expect("a line has only string keys").into();
    append_line(state, session, line, is_message, extra_rows as u64);
}

/// `names` are as the peer's c-list has them.
pub fn write_names(state: &mut State, session: SessionId, op: fn(Vec<VRef>) -> Op, names: &[VRef]) {
    for names in names.chunks(MOST_NAMES_PER_LINE) {
        write_line(
            state,
            session,
            op(names.iter().copied().map(flip).collect()),
        );
    }
}

fn new_entry(state: &mut State, session: SessionId, kind: fn(u64) -> VRef) -> Entry {
    let number = state.next_import(session);
    state.put(session.into(), NextImport(number + 1));
    Entry::new(kind(number))
}

/// Makes the peer the decider of a result. One name never changes its decider, so if the peer
/// already knows the promise, it is given another, which the first then follows.
pub fn make_decider(state: &mut State, session: SessionId, mut result: PromiseId) -> VRef {
    if state.entry_for(session, result).is_some() {
        let leader = state.new_promise();
        follow(state, result, leader);
        result = leader;
    }
    let entry = Entry {
        decides: true,
        ..new_entry(state, session, VRef::GivenPromise)
    };
    state.put_entry(session, result, entry);
    flip(entry.vref)
}

/// Writes one message or resolution, and then the resolutions of the settled promises that it
/// names.
pub struct Outbound<'a> {
    state: &'a mut State,
    trace: &'a mut Trace,
    session: SessionId,
    /// The promises that the peer is to hear of, if they have settled.
    to_announce: IndexSet<PromiseId>,
}

impl<'a> Outbound<'a> {
    pub fn new(state: &'a mut State, trace: &'a mut Trace, session: SessionId) -> Self {
        Self {
            state,
            trace,
            session,
            to_announce: IndexSet::new(),
        }
    }

    pub fn send(mut self, limits: &Limits, message: &Message) -> Result<()> {
        let (session, methargs) = (self.session, &message.methargs);
        check_size(methargs)?;
        check_outbox(self.state, limits, session, methargs.size_bytes())?;
        if self.trace.is_on() {
            self.trace
                .note_transmitted(self.state.party_of(session), message);
        }
        if let KRef::Promise(target) = message.target {
            let line = self.next_line();
            self.state
                .update_entry(session, target, |it| it.last_line = line);
        }
        let op = Op::Send {
            target: self.pass(message.target),
            result: message
                .result
                .map(|it| make_decider(self.state, session, it)),
            methargs: methargs.map(|kref| self.pass(kref)),
        };
        write_line(self.state, session, op);
        self.announce_all();
        Ok(())
    }

    pub fn announce(mut self, promise: PromiseId) {
        self.to_announce.insert(promise);
        self.announce_all();
    }

    /// Repeats the resolution of a retired name. If `room` is an error, the peer gets that instead.
    pub fn repeat(mut self, promise: PromiseId, name: VRef, room: Result<()>) {
        match room {
            Ok(()) => drop(self.write_resolution(promise, name)),
            Err(refusal) => self.write_settlement(promise, name, &Settlement::error(refusal)),
        }
        write_names(self.state, self.session, Op::Retire, &[name]);
        self.announce_all();
    }

    fn next_line(&self) -> u64 {
        self.state.progress(self.session).sent + 1
    }

    /// Names a kref in the line that is written next.
    fn pass(&mut self, kref: KRef) -> VRef {
        let mut entry = match (self.state.entry_for(self.session, kref), kref) {
            (Some(entry), _) if !entry.vref.is_import() => return flip(entry.vref),
            (Some(entry), _) => entry,
            (None, KRef::Object(_)) => new_entry(self.state, self.session, VRef::Import),
            (None, KRef::Promise(promise)) => {
                self.to_announce.insert(promise);
                Entry {
                    subscribed: true,
                    ..new_entry(self.state, self.session, VRef::GivenPromise)
                }
            }
        };
        (entry.reachable, entry.last_line) = (true, self.next_line());
        self.state.put_entry(self.session, kref, entry);
        flip(entry.vref)
    }

    /// Returns false if the promise is pending, or its messages have yet to move on.
    fn write_resolution(&mut self, promise: PromiseId, name: VRef) -> bool {
        let is_drained = self.state.queue(Queue::Promise(promise)).next().is_none();
        let Some(settlement) = self.state.settlement(promise).filter(|_| is_drained) else {
            return false;
        };
        let settlement =
            check_size(&settlement.value).map_or_else(Settlement::error, |()| settlement.clone());
        self.write_settlement(promise, name, &settlement);
        true
    }

    fn write_settlement(&mut self, promise: PromiseId, name: VRef, settlement: &Settlement) {
        if self.trace.is_on() {
            let peer = self.state.party_of(self.session);
            self.trace.note_told(peer, promise, settlement);
        }
        let op = Op::Resolve {
            promise: flip(name),
            rejected: settlement.rejected,
            value: settlement.value.map(|kref| self.pass(kref)),
        };
        write_line(self.state, self.session, op);
    }

    /// Tells the peer of the promises that have settled, and of the settled promises that their
    /// values lead to. Their names are retired only after the last, or a cycle would go round for
    /// ever.
    fn announce_all(mut self) {
        let (mut told, mut visited) = (Vec::new(), 0);
        while let Some(&promise) = self.to_announce.get_index(visited) {
            visited += 1;
            if let Some(entry) = self.state.entry_for(self.session, promise)
                && !entry.decides
                && self.write_resolution(promise, entry.vref)
            {
                told.push((promise, entry.vref));
            }
        }
        for &(promise, name) in &told {
            self.state.remove_entry(self.session, promise);
            self.state.put((self.session, name), Resolved(promise));
        }
        let names: Vec<_> = told.into_iter().map(|(_, name)| name).collect();
        write_names(self.state, self.session, Op::Retire, &names);
    }
}
