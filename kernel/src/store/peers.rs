//! The rows of remote comms: what follows from them, and how they are read and ended.

use super::index::{Index, Sign, set_member};
use super::schema::*;
use super::table::Row;
use super::{Holder, SessionId, State};
use crate::addressing::address::Address;
use crate::addressing::identity::{Identity, PeerId};
use cooperage_protocol::ids::{ObjectId, PromiseId};
use cooperage_protocol::vref::VRef;

/// What a c-list entry counts as against the limits on a peer.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum EntryKind {
    /// An object or a promise that the peer introduced.
    Introduced,
    /// The result of a call that the peer made, and that this kernel has yet to answer.
    Unanswered,
    /// Something that this kernel named and gave to the peer.
    Given,
}

impl Entry {
    pub(super) fn kind(&self) -> EntryKind {
        match self.vref {
            VRef::OwnPromise(_) if self.subscribed && !self.decides => EntryKind::Unanswered,
            VRef::Import(_) | VRef::GivenPromise(_) => EntryKind::Given,
            _ => EntryKind::Introduced,
        }
    }
}

impl Row for Identity {
    type Key = Own;
}

impl Row for Comms {
    type Key = Own;
}

impl Row for Progress {
    type Key = SessionId;
}

impl Row for Peer {
    type Key = SessionId;

    fn account(&self, session: &SessionId, index: &mut Index, sign: Sign) {
        match sign {
            _ if self.ended => set_member(&mut index.ended_sessions, *session, sign),
            Sign::Plus => drop(index.sessions.insert(self.id, *session)),
            Sign::Minus => drop(index.sessions.remove(&self.id)),
        }
        index.todo.peers.insert(*session);
    }
}

impl Row for Outgoing {
    /// The session, and the number of the line in its stream.
    type Key = (SessionId, u64);

    fn account(&self, &(session, _): &Self::Key, index: &mut Index, sign: Sign) {
        let (kind, rows) = ((session, self.is_message), 1 + self.extra_rows as usize);
        index.outbox_lines.adjust(kind, sign, rows);
        index
            .outbox_bytes
            .adjust(session, sign, self.line.get().len());
        index.todo.peers.insert(session);
    }
}

impl Row for Resolved {
    type Key = (SessionId, VRef);

    fn account(&self, &(session, _): &Self::Key, index: &mut Index, sign: Sign) {
        index.count(self.0, sign);
        index.resolved.adjust(session, sign, 1);
    }
}

impl Row for Url {
    type Key = ObjectId;

    fn account(&self, object: &ObjectId, index: &mut Index, sign: Sign) {
        index.count(*object, sign);
        match sign {
            Sign::Plus => index.urls.insert(self.0.digest(), *object),
            Sign::Minus => index.urls.remove(&self.0.digest()),
        };
    }
}

impl State {
    /// The row of a session that has not ended.
    pub fn peer(&self, session: SessionId) -> Option<&Peer> {
        self.get::<Peer>(session).filter(|row| !row.ended)
    }

    pub fn session_of(&self, peer: PeerId) -> Option<SessionId> {
        self.index.sessions.get(&peer).copied()
    }

    pub fn peer_by_id(&self, peer: PeerId) -> Option<(SessionId, &Peer)> {
        let session = self.session_of(peer)?;
        Some((session, self.get(session)?))
    }

    pub fn progress(&self, session: SessionId) -> Progress {
        self.get(session).copied().unwrap_or_default()
    }

    pub fn outbox(
        &self,
        session: SessionId,
        from_line: u64,
    ) -> impl Iterator<Item = (u64, &Outgoing)> {
        let rows = (self.rows::<Outgoing>()).range((session, from_line)..=(session, u64::MAX));
        rows.map(|((_, line), row)| (*line, row))
    }

    pub fn references_introduced_by(&self, session: SessionId) -> usize {
        self.index
            .clist_lengths
            .get((session.into(), EntryKind::Introduced))
    }

    pub fn unanswered_calls_from(&self, session: SessionId) -> usize {
        self.index
            .clist_lengths
            .get((session.into(), EntryKind::Unanswered))
    }

    pub fn clist_length(&self, session: SessionId) -> usize {
        let given = self
            .index
            .clist_lengths
            .get((session.into(), EntryKind::Given));
        given + self.references_introduced_by(session) + self.unanswered_calls_from(session)
    }

    pub fn shares_with(&self, session: SessionId) -> bool {
        self.clist_length(session)
            + self.index.resolved.get(session)
            + self.index.outbox_bytes.get(session)
            > 0
    }

    /// The rows that stay until the peer acknowledges a line or forgets a promise. Messages for
    /// the peer are not among them, since `maxQueue` bounds those.
    pub fn unacknowledged_rows(&self, session: SessionId) -> usize {
        self.index.resolved.get(session) + self.index.outbox_lines.get((session, false))
    }

    /// The peer that owns an object, and its name for it.
    pub fn remote_name(&self, id: ObjectId) -> Option<(SessionId, VRef)> {
        match self.get::<Object>(id)?.owner {
            Owner::Peer(session) => Some((session, self.entry_for(session, id)?.vref)),
            _ => None,
        }
    }

    /// The peer to which a pending promise's messages go at once, if there is one.
    pub fn pipelines_to(&self, promise: PromiseId) -> Option<SessionId> {
        if self.index.sessions.is_empty() {
            return None;
        }
        let (decider, entry) = self.holders(promise).find(|(_, it)| it.decides)?;
        match self.holder(decider) {
            Holder::Peer(session) if !entry.subscribed => self.peer(session).map(|_| session),
            Holder::Peer(_) | Holder::Vat(_) => None,
        }
    }

    /// The kernel's identity and the settings of remote comms, if those are on.
    pub fn comms(&self) -> Option<(&Identity, &Comms)> {
        let comms = self.get::<Comms>(Own).filter(|comms| comms.on);
        self.get(Own).zip(comms)
    }

    pub fn new_peer(&mut self, id: PeerId, hints: Vec<Address>) -> SessionId {
        let session = SessionId(self.allocate(Counter::Vat));
        let row = Peer {
            id,
            hints,
            ours: None,
            theirs: None,
            ended: false,
        };
        self.put(session, row);
        session
    }

    /// The old session's rows are cleared in later steps, and the peer gets a new session at once.
    pub fn end_session(&mut self, session: SessionId) {
        if let Some((id, hints)) = self.peer(session).map(|row| (row.id, row.hints.clone())) {
            self.update(session, |row: &mut Peer| row.ended = true);
            self.new_peer(id, hints);
        }
    }

    pub fn end_all_sessions(&mut self) {
        for session in self.rows::<Peer>().keys().copied().collect::<Vec<_>>() {
            self.end_session(session);
        }
    }

    /// Removes one of a session's rows other than its c-list. Returns false when none is left.
    pub fn clear_one_peer_row(&mut self, session: SessionId) -> bool {
        let line = self
            .outbox(session, 0)
            .next()
            .map(|(line, _)| (session, line));
        if let Some(key) = line {
            return self.remove::<Outgoing>(key).is_some();
        }
        let resolved = self
            .rows::<Resolved>()
            .range((session, VRef::ROOT)..)
            .next();
        match resolved.map(|(key, _)| *key).filter(|key| key.0 == session) {
            Some(key) => self.remove::<Resolved>(key).is_some(),
            None => self.remove::<Progress>(session).is_some(),
        }
    }
}
