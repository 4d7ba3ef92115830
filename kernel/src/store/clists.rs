//! Reading and writing c-lists, which vats and sessions with peers both have.

use super::schema::{Entry, NextImport, Peer};
use super::{Holder, HolderId, SessionId, State};
use cooperage_protocol::ids::{KRef, VatId};
use cooperage_protocol::inspect::Party;
use cooperage_protocol::vref::VRef;

impl State {
    pub fn holder(&self, HolderId(number): HolderId) -> Holder {
        match self.get::<Peer>(SessionId(number)) {
            Some(_) => Holder::Peer(SessionId(number)),
            None => Holder::Vat(VatId(number)),
        }
    }

    /// The holder as clients are shown it.
    pub fn party_of(&self, holder: impl Into<HolderId>) -> Party {
        let HolderId(number) = holder.into();
        match self.get::<Peer>(SessionId(number)) {
            Some(peer) => Party::Peer(peer.id.to_string()),
            None => Party::Vat(VatId(number)),
        }
    }

    /// The kref that a holder calls `vref`, with its entry.
    pub fn entry(&self, holder: impl Into<HolderId>, vref: VRef) -> Option<(KRef, Entry)> {
        let holder = holder.into();
        let kref = *self.index.krefs.get(&(holder, vref))?;
        Some((kref, *self.get((kref, holder))?))
    }

    pub fn entry_for(&self, holder: impl Into<HolderId>, kref: impl Into<KRef>) -> Option<Entry> {
        self.get((kref.into(), holder.into())).copied()
    }

    pub fn put_entry(&mut self, holder: impl Into<HolderId>, kref: impl Into<KRef>, entry: Entry) {
        self.put((kref.into(), holder.into()), entry);
    }

    pub fn update_entry(
        &mut self,
        holder: impl Into<HolderId>,
        kref: impl Into<KRef>,
        change: impl FnOnce(&mut Entry),
    ) {
        self.update((kref.into(), holder.into()), change);
    }

    pub fn remove_entry(&mut self, holder: impl Into<HolderId>, kref: impl Into<KRef>) {
        self.remove::<Entry>((kref.into(), holder.into()));
    }

    pub fn clist(&self, holder: impl Into<HolderId>) -> impl Iterator<Item = (KRef, Entry)> {
        let holder = holder.into();
        let names = self.index.krefs.range((holder, VRef::ROOT)..);
        names
            .take_while(move |((id, _), _)| *id == holder)
            .filter_map(move |(_, &kref)| Some((kref, self.entry_for(holder, kref)?)))
    }

    /// The vats and sessions that have a kref in their c-lists, its owner included.
    pub fn holders(&self, kref: impl Into<KRef>) -> impl Iterator<Item = (HolderId, &Entry)> {
        let kref = kref.into();
        let keys = (kref, HolderId(0))..=(kref, HolderId(u64::MAX));
        let entries = self.rows::<Entry>().range(keys);
        entries.map(|((_, holder), entry)| (*holder, entry))
    }

    /// The number of the next name that the kernel chooses for this holder.
    pub fn next_import(&self, holder: impl Into<HolderId>) -> u64 {
        let next = self.get::<NextImport>(holder.into());
        next.map_or(1, |next| next.0)
    }
}
