//! Keeps the stored blobs in step with those that the rows use. Each is stored once, however many
//! vats use it, and is deleted by the commit in which its last user goes.

use crate::store::State;
use crate::store::blob::{Blob, BlobId};
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

#[derive(Default)]
pub struct BlobStore {
    /// The blobs that the commits made so far leave on disk, whether whole or damaged.
    stored: BTreeSet<BlobId>,
    /// The stored blobs that this run has written, or has read and found whole. Any other may be
    /// damaged, so it is written again whenever a good copy comes to hand.
    sound: BTreeSet<BlobId>,
    /// The blobs that may not be readable from disk yet.
    fresh: BTreeMap<BlobId, Blob>,
    /// The fresh blobs that are to be written although no row has changed.
    repairs: BTreeSet<BlobId>,
}

impl BlobStore {
    pub fn of_stored(state: &State) -> Self {
        Self {
            stored: state.index().blob_users.iter().map(|(id, _)| id).collect(),
            ..Self::default()
        }
    }

    pub fn add(&mut self, blob: Blob) {
        self.fresh.insert(blob.id(), blob);
    }

    /// Stores this copy of a blob that is in use, unless the stored copy is known to be whole.
    pub fn repair(&mut self, blob: &Blob, state: &State) {
        let id = blob.id();
        if state.index().blob_users.get(id) > 0 && !self.sound.contains(&id) {
            self.add(blob.clone());
            self.repairs.insert(id);
        }
    }

    pub fn has_repairs(&self) -> bool {
        !self.repairs.is_empty()
    }

    pub fn note_sound(&mut self, id: BlobId) {
        self.sound.extend(self.stored.get(&id));
    }

    pub fn note_damaged(&mut self, id: BlobId) {
        self.sound.remove(&id);
    }

    pub fn fresh(&self, id: BlobId) -> Option<&Blob> {
        self.fresh.get(&id)
    }

    /// The blobs that the next commit writes or deletes.
    pub fn write(&mut self, state: &mut State) -> Vec<(String, Option<Rc<[u8]>>)> {
        let mut writes = Vec::new();
        let mut changed = std::mem::take(&mut state.todo().blobs);
        changed.append(&mut self.repairs);
        for id in changed {
            if state.index().blob_users.get(id) == 0 {
                self.sound.remove(&id);
                writes.extend(self.stored.remove(&id).then(|| (id.key(), None)));
            } else if let Some(blob) = self.fresh.get(&id)
                && self.sound.insert(id)
            {
                self.stored.insert(id);
                writes.push((id.key(), Some(blob.bytes())));
            }
        }
        writes
    }

    pub fn committed(&mut self, state: &State) {
        let users = &state.index().blob_users;
        self.fresh
            .retain(|id, _| !self.sound.contains(id) && users.get(*id) > 0);
    }
}
