//! The rows of remote comms: what follows from them, and how they are read and ended.

use super::State;
use super::index::{Index, Sign, set_member};
use super::schema::*;
use super::table::Row;
use crate::remote::address::Address;
use crate::remote::identity::{Identity, PeerId};
use cooperage_protocol::ids::{ObjectId, PromiseId, VatId};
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
    type Key = VatId;
}

impl Row for Peer {
    type Key = VatId;

    fn account(&self, slot: &VatId, index: &mut Index, sign: Sign) {
        match sign {
            _ if self.ended => set_member(&mut index.terminated, *slot, sign),
            Sign::Plus => drop(index.slots.insert(self.id, *slot)),
            Sign::Minus => drop(index.slots.remove(&self.id)),
        }
        index.todo.peers.insert(*slot);
    }
}

impl Row for Outgoing {
    /// The number is the line's.
    type Key = (VatId, u64);

    fn account(&self, &(slot, _): &Self::Key, index: &mut Index, sign: Sign) {
        let (kind, rows) = ((slot, self.is_message), 1 + self.extra_rows as usize);
        index.outbox_lines.adjust(kind, sign, rows);
        index.outbox_bytes.adjust(slot, sign, self.line.get().len());
        index.todo.peers.insert(slot);
    }
}

impl Row for Resolved {
    type Key = (VatId, VRef);

    fn account(&self, &(slot, _): &Self::Key, index: &mut Index, sign: Sign) {
        index.count(self.0, sign);
        index.resolved.adjust(slot, sign, 1);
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
    /// A peer whose session has not ended.
    pub fn peer(&self, slot: VatId) -> Option<&Peer> {
        self.get::<Peer>(slot).filter(|row| !row.ended)
    }

    pub fn slot_of(&self, peer: PeerId) -> Option<VatId> {
        self.index.slots.get(&peer).copied()
    }

    pub fn peer_by_id(&self, peer: PeerId) -> Option<(VatId, &Peer)> {
        let slot = self.slot_of(peer)?;
        Some((slot, self.get(slot)?))
    }

    pub fn progress(&self, slot: VatId) -> Progress {
        self.get(slot).copied().unwrap_or_default()
    }

    pub fn outbox(&self, slot: VatId, from_line: u64) -> impl Iterator<Item = (u64, &Outgoing)> {
        let rows = (self.rows::<Outgoing>()).range((slot, from_line)..=(slot, u64::MAX));
        rows.map(|((_, line), row)| (*line, row))
    }

    pub fn references_introduced_by(&self, slot: VatId) -> usize {
        self.index.clist_lengths.get((slot, EntryKind::Introduced))
    }

    pub fn unanswered_calls_from(&self, slot: VatId) -> usize {
        self.index.clist_lengths.get((slot, EntryKind::Unanswered))
    }

    pub fn clist_length(&self, slot: VatId) -> usize {
        let given = self.index.clist_lengths.get((slot, EntryKind::Given));
        given + self.references_introduced_by(slot) + self.unanswered_calls_from(slot)
    }

    pub fn shares_with(&self, slot: VatId) -> bool {
        self.clist_length(slot) + self.index.resolved.get(slot) + self.index.outbox_bytes.get(slot)
            > 0
    }

    /// The rows that stay until the peer acknowledges a line or forgets a promise. Messages for
    /// the peer are not among them, since `maxQueue` bounds those.
    pub fn unacknowledged_rows(&self, slot: VatId) -> usize {
        self.index.resolved.get(slot) + self.index.outbox_lines.get((slot, false))
    }

    /// The peer that owns an object, and its name for it.
    pub fn remote_name(&self, id: ObjectId) -> Option<(VatId, VRef)> {
        match self.get::<Object>(id)?.owner {
            Owner::Peer(slot) => Some((slot, self.get::<Entry>((id.into(), slot))?.vref)),
            _ => None,
        }
    }

    /// The peer to which a pending promise's messages go at once, if there is one.
    pub fn pipelines_to(&self, promise: PromiseId) -> Option<VatId> {
        if self.index.slots.is_empty() {
            return None;
        }
        let (slot, entry) = self.holders(promise.into()).find(|(_, it)| it.decides)?;
        self.peer(slot).filter(|_| !entry.subscribed).map(|_| slot)
    }

    pub fn new_peer(&mut self, id: PeerId, hints: Vec<Address>) -> VatId {
        let slot = VatId(self.allocate(Counter::Vat));
        let row = Peer {
            id,
            hints,
            ours: None,
            theirs: None,
            ended: false,
        };
        self.put(slot, row);
        slot
    }

    /// The old slot is cleared like a terminated vat, and the peer gets a new one at once.
    pub fn end_session(&mut self, slot: VatId) {
        if let Some((id, hints)) = self.peer(slot).map(|row| (row.id, row.hints.clone())) {
            self.update(slot, |row: &mut Peer| row.ended = true);
            self.new_peer(id, hints);
        }
    }

    pub fn end_all_sessions(&mut self) {
        for slot in self.rows::<Peer>().keys().copied().collect::<Vec<_>>() {
            self.end_session(slot);
        }
    }

    /// Returns false when the slot has none left.
    pub fn clear_one_peer_row(&mut self, slot: VatId) -> bool {
        let line = self.outbox(slot, 0).next().map(|(line, _)| (slot, line));
        if let Some(key) = line {
            return self.remove::<Outgoing>(key).is_some();
        }
        let resolved = self.rows::<Resolved>().range((slot, VRef::ROOT)..).next();
        match resolved.map(|(key, _)| *key).filter(|key| key.0 == slot) {
            Some(key) => self.remove::<Resolved>(key).is_some(),
            None => self.remove::<Progress>(slot).is_some(),
        }
    }
}
