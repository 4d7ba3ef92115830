//! The rows of the stored heaps of `snapshot` vats.
//!
//! Such a heap is its last snapshot and the transcript of the cranks since. A crank's record is
//! stored in the same step as its effects, so the heap that comes back is always the one that the
//! rest of the state expects, and losing a worker ends no incarnation. The kernel reads neither
//! snapshots nor records: they belong to the engine build that is stored beside them.

use super::State;
use super::schema::{Awaited, Heap, Recorded, Snapshot};
use cooperage_protocol::ids::VatId;

impl State {
    /// Whether the vat's incarnation goes on without a worker.
    pub fn has_heap(&self, vat: VatId) -> bool {
        self.get::<Heap>(vat).is_some()
    }

    pub fn snapshot(&self, vat: VatId) -> Option<&Snapshot> {
        self.get::<Heap>(vat)?.snapshot.as_ref()
    }

    pub fn transcript(&self, vat: VatId) -> impl Iterator<Item = (u64, &Recorded)> {
        let rows = self.rows::<Recorded>().range((vat, 0)..=(vat, u64::MAX));
        rows.map(|((_, serial), row)| (*serial, row))
    }

    /// Whether the last thing that the stored heap did was to bring out its dead.
    pub fn is_heap_swept(&self, vat: VatId) -> bool {
        self.snapshot(vat).is_some_and(|it| it.swept) && self.transcript(vat).next().is_none()
    }

    /// Removes one row of a heap. Returns false when there is none left.
    pub fn clear_one_heap_row(&mut self, vat: VatId) -> bool {
        let recorded = self.transcript(vat).next().map(|(serial, _)| (vat, serial));
        let mut awaited = self.rows::<Awaited>().range((vat, 0)..=(vat, u64::MAX));
        match (recorded, awaited.next().map(|(key, _)| *key)) {
            (Some(key), _) => self.remove::<Recorded>(key).is_some(),
            (None, Some(key)) => self.remove::<Awaited>(key).is_some(),
            (None, None) => self.remove::<Heap>(vat).is_some(),
        }
    }
}
