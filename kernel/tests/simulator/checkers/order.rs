//! Each message takes effect at most once, and in E-order.
//!
//! A message names the one before it on the same reference, and a reference that is handed on
//! carries that name along. The ledger is in the receiving vat's store, so it is undone by
//! exactly what undoes the message's effects.

use crate::simulator::note::Note;
use crate::simulator::vat::Store;
use std::collections::BTreeSet;

/// Returns the writes that enter the message in the ledger.
pub fn admit(store: &Store, note: &Note) -> Vec<(String, String)> {
    let key = |id: u64| format!("message {id}");
    if let Some(fate) = store.get(&key(note.id)) {
        panic!("order: message {} arrived, but was already {fate}", note.id);
    }
    let mut writes = vec![(key(note.id), "delivered".into())];
    let earlier = note.target.after;
    // The earlier one may have been rejected on its way, but it must not come later.
    if earlier > 0 && !store.contains_key(&key(earlier)) {
        writes.push((key(earlier), format!("overtaken by {}", note.id)));
    }
    writes
}

/// Requests to the host and its services, which no crash may repeat.
#[derive(Default)]
pub struct Requests {
    left: BTreeSet<u64>,
    first_serial: u64,
}

impl Requests {
    pub fn left(&mut self, id: u64) {
        assert!(
            id < self.first_serial || self.left.insert(id),
            "order: request {id} left twice"
        );
    }

    /// An import brings back messages that have since been handled.
    pub fn forget_before(&mut self, serial: u64) {
        self.first_serial = serial;
    }
}
