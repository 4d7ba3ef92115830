//! Garbage collection across kernels: the same drop and retire as between vats, except that the
//! other side does not wait for an answer. So a peer's letting go of an object may cross a line that
//! hands it over again, and then does not count: the peer will let go again in its time.

use super::wire::Op;
use crate::gc::Due;
use crate::kernel::Kernel;
use crate::state::schema::{Entry, Object, Owner};
use cooperage_protocol::ids::{KRef, ObjectId, VatId};
use cooperage_protocol::vref::VRef;
use std::collections::BTreeMap;

/// The names that one step has dropped and retired, for each peer. They are written before anything
/// else is said to it.
#[derive(Default)]
pub struct Farewells(BTreeMap<VatId, (Vec<VRef>, Vec<VRef>)>);

impl Kernel {
    pub(crate) fn let_go(&mut self, slot: VatId, id: ObjectId, due: Due, said: &mut Farewells) {
        let key = (id.into(), slot);
        let Some(name) = self.state.get::<Entry>(key).map(|entry| entry.vref) else {
            return;
        };
        let (dropped, retired) = said.0.entry(slot).or_default();
        if matches!(due, Due::Export { retire: false, .. }) {
            (self.state).update(key, |entry: &mut Entry| entry.reachable = false);
            dropped.push(name);
        } else {
            self.state.remove::<Entry>(key);
            retired.push(name);
        }
        self.live.collector.progress += 1;
    }

    pub(crate) fn say_farewells(&mut self, farewells: Farewells) {
        for (slot, (dropped, retired)) in farewells.0 {
            self.write_names(slot, Op::Drop, &dropped);
            self.write_names(slot, Op::Retire, &retired);
        }
    }

    pub(super) fn peer_dropped(&mut self, slot: VatId, seen: u64, names: &[VRef]) {
        for &name in names.iter().filter(|name| name.is_import()) {
            if let Some((kref, entry)) = self.state.entry(slot, name)
                && entry.last_line <= seen
            {
                (self.state).update((kref, slot), |entry: &mut Entry| entry.reachable = false);
            }
        }
    }

    /// An object that is not in the c-list is passed over: both sides may retire it at once. The
    /// retiring of a promise that was declined is answered, since the peer keeps it until then.
    pub(super) fn peer_retired(&mut self, slot: VatId, seen: u64, names: &[VRef]) {
        let mut forgotten = Vec::new();
        for &name in names {
            let Some((kref, mut entry)) = self.state.entry(slot, name) else {
                forgotten.extend(self.is_declined_promise(slot, name).then_some(name));
                continue;
            };
            if let (KRef::Promise(promise), VRef::OwnPromise(_)) = (kref, name)
                && entry.decides
                && !entry.subscribed
            {
                self.reject_missed_resolution(slot, promise);
                entry.decides = false;
            }
            let is_in_use = match name.is_promise() {
                true => entry.decides || entry.subscribed,
                false => entry.last_line > seen,
            };
            if is_in_use {
                continue;
            }
            self.state.remove::<Entry>((kref, slot));
            forgotten.extend(name.is_promise().then_some(name));
            if let Some(id) = kref.as_object().filter(|_| name.is_export()) {
                (self.state).update(id, |row: &mut Object| row.owner = Owner::Gone);
            }
        }
        self.write_names(slot, Op::Forget, &forgotten);
    }
}
