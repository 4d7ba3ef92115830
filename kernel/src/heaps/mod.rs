//! Vats on the snapshot engine, whose heaps outlast their workers.
//!
//! Such a heap is its last snapshot and the transcript of the cranks since. A crank's record is
//! stored in the same step as its effects, so the heap that comes back is always the one that the
//! rest of the state expects, and losing a worker ends no incarnation. The kernel reads neither
//! snapshots nor records: they belong to the engine build that is stored beside them.

mod engines;
mod sleep;
mod snapshots;

pub use engines::Engines;

use crate::blob::Hash;
use crate::kernel::Kernel;
use crate::state::State;
use crate::state::schema::{Awaited, Counter, Heap, Recorded, Vat};
use cooperage_protocol::error::Result;
use cooperage_protocol::ids::VatId;
use cooperage_protocol::worker::{Json, Resume};

/// A record holds a delivery and whatever the vat read from its store in answer.
const MESSAGES_PER_RECORD: usize = 4;

impl State {
    /// Whether the vat's incarnation goes on without a worker.
    pub fn has_heap(&self, vat: VatId) -> bool {
        self.get::<Heap>(vat).is_some()
    }

    pub fn transcript(&self, vat: VatId) -> impl Iterator<Item = (u64, &Recorded)> {
        let rows = self.rows::<Recorded>().range((vat, 0)..=(vat, u64::MAX));
        rows.map(|((_, serial), row)| (*serial, row))
    }

    /// Whether the last thing that the stored heap did was to bring out its dead.
    pub fn is_heap_swept(&self, vat: VatId) -> bool {
        let snapshot = self.get::<Heap>(vat).and_then(|it| it.snapshot.as_ref());
        snapshot.is_some_and(|snapshot| snapshot.swept) && self.transcript(vat).next().is_none()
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

impl Kernel {
    pub(crate) fn memory_limit_bytes(&self, row: &Vat) -> u64 {
        (row.config.options().memory_limit_bytes).unwrap_or(self.options.limits.heap_bytes)
    }

    /// What the engine had allocated at the vat's last crank, or else at its last snapshot.
    pub(crate) fn heap_bytes(&self, vat: VatId) -> Option<u64> {
        let stored = self.state.get::<Heap>(vat)?.snapshot.as_ref();
        let run = self.live.vats.runs.get(&vat);
        (run.and_then(|run| run.heap_bytes)).or(stored.map(|snapshot| snapshot.heap_bytes))
    }

    pub(crate) fn begin_heap(&mut self, vat: VatId, engine: Hash) {
        let snapshot = None;
        self.state.put(vat, Heap { engine, snapshot });
    }

    pub(crate) fn check_record(&self, record: &Json) -> Result<()> {
        let share = record.get().len().div_ceil(MESSAGES_PER_RECORD);
        self.options.limits.check_message(share).map_err(|error| {
            error.within(format_args!(
                "one crank may read as much as {MESSAGES_PER_RECORD} messages"
            ))
        })
    }

    pub(crate) fn record_crank(&mut self, vat: VatId, record: Recorded) {
        let serial = self.state.allocate(Counter::Serial);
        self.state.put((vat, serial), record);
        self.snapshot_if_due(vat);
    }

    /// `pages` are those of the vat's snapshot, in its order.
    pub(crate) fn resumption(&self, vat: VatId, row: &Vat, pages: Vec<Json>) -> Resume {
        let heap = self.state.get::<Heap>(vat);
        let transcript = self.state.transcript(vat);
        Resume {
            layout: heap.and_then(|heap| Some(heap.snapshot.as_ref()?.layout.clone())),
            pages,
            transcript: transcript.map(|(_, row)| row.record.clone()).collect(),
            memory_limit_bytes: self.memory_limit_bytes(row),
        }
    }
}
