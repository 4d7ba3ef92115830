//! Clearing the c-list of a vat that has been terminated, or of a session that has ended.

use super::Refs;
use crate::store::schema::{NextImport, Object, Owner, Settlement};
use crate::store::{Holder, HolderId, State};
use cooperage_protocol::ids::KRef;

impl Refs {
    /// Removes one entry, which rejects a promise that the holder decided or orphans an object that
    /// it owned. Returns false when the c-list is empty.
    pub fn clear_one_entry(&mut self, state: &mut State, holder: HolderId) -> bool {
        let Some((kref, entry)) = state.clist(holder).next() else {
            state.remove::<NextImport>(holder);
            return false;
        };
        state.remove_entry(holder, kref);
        let (rejection, owner): (fn() -> _, _) = match state.holder(holder) {
            Holder::Peer(_) => (Settlement::session_ended, Owner::Disconnected),
            Holder::Vat(_) => (Settlement::vat_terminated, Owner::Gone),
        };
        match kref {
            KRef::Promise(promise) if entry.decides => self.settle(state, promise, rejection()),
            KRef::Object(object) if entry.vref.is_export() => {
                state.update(object, |row: &mut Object| row.owner = owner);
            }
            KRef::Promise(_) | KRef::Object(_) => {}
        }
        true
    }
}
