//! Garbage collection across kernels: the same drop and retire as between vats, except that the
//! other side does not wait for an answer. So a peer's letting go of an object may cross a line
//! that hands it over again, and then does not count: the peer will let go again in its time.

use super::Inbound;
use super::line::Op;
use super::outbound::write_names;
use crate::store::schema::{Object, Owner};
use cooperage_protocol::ids::KRef;
use cooperage_protocol::vref::VRef;

impl Inbound<'_> {
    pub(super) fn peer_dropped(&mut self, seen: u64, names: &[VRef]) {
        for &name in names.iter().filter(|name| name.is_import()) {
            if let Some((kref, entry)) = self.state.entry(self.session, name)
                && entry.last_line <= seen
            {
                self.state
                    .update_entry(self.session, kref, |entry| entry.reachable = false);
            }
        }
    }

    /// An object that is not in the c-list is passed over: both sides may retire it at once. The
    /// retiring of a promise that was declined is answered, since the peer keeps it until then.
    pub(super) fn peer_retired(&mut self, seen: u64, names: &[VRef]) {
        let mut forgotten = Vec::new();
        for &name in names {
            let Some((kref, mut entry)) = self.state.entry(self.session, name) else {
                forgotten.extend(self.is_declined_promise(name).then_some(name));
                continue;
            };
            if let (KRef::Promise(promise), VRef::OwnPromise(_)) = (kref, name)
                && entry.decides
                && !entry.subscribed
            {
                self.reject_missed_resolution(promise);
                entry.decides = false;
            }
            let is_in_use = match name.is_promise() {
                true => entry.decides || entry.subscribed,
                false => entry.last_line > seen,
            };
            if is_in_use {
                continue;
            }
            self.state.remove_entry(self.session, kref);
            forgotten.extend(name.is_promise().then_some(name));
            if let Some(id) = kref.as_object().filter(|_| name.is_export()) {
                self.state
                    .update(id, |row: &mut Object| row.owner = Owner::Gone);
            }
        }
        write_names(self.state, self.session, Op::Forget, &forgotten);
    }
}
