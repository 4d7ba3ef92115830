//! When a snapshot is asked for, and what is done with it. Deliveries go on meanwhile, unless the
//! worker falls so far behind that replay would no longer be bounded.

use crate::blob::{Blob, Hash};
use crate::io::{Effect, WorkerId};
use crate::kernel::Kernel;
use crate::state::schema::{Heap, Recorded, Snapshot};
use cooperage_protocol::ids::VatId;
use cooperage_protocol::worker::{self, Page, ToWorker};

/// A snapshot costs in proportion to the heap, so a large heap is allowed a longer replay.
const HEAP_BYTES_PER_REPLAY_US: u64 = 32;
/// Whatever the limits say, and whatever size a worker gives for its heap.
const LONGEST_REPLAY_US: u64 = 60_000_000;
const MOST_SNAPSHOTS_BEHIND: u64 = 4;
const MOST_PAGE_CHARS: usize = 512 << 10;
const MOST_LAYOUT_BYTES: usize = 1 << 20;
/// For what an engine needs besides its heap, and for the room that it loses to fragmentation.
const SPARE_PAGES: u64 = 256;
const HEAP_BYTES_PER_PAGE: u64 = 64 << 10;

impl Kernel {
    /// How many times over the vat's transcript is long enough for a snapshot.
    fn snapshots_behind(&self, vat: VatId) -> u64 {
        let for_heap_us = self.heap_bytes(vat).unwrap_or(0) / HEAP_BYTES_PER_REPLAY_US;
        let due_us = self.options.limits.replay_ms.saturating_mul(1000);
        let due_us = due_us.max(for_heap_us).clamp(1, LONGEST_REPLAY_US);
        self.state.index().replay_us.get(vat) as u64 / due_us
    }

    pub(super) fn snapshot_if_due(&mut self, vat: VatId) {
        if self.snapshots_behind(vat) > 0 {
            self.ask_for_snapshot(vat);
        }
    }

    pub(crate) fn must_wait_for_snapshot(&self, vat: VatId) -> bool {
        let run = self.live.vats.runs.get(&vat);
        run.is_some_and(|run| run.snapshot_asked_ms.is_some())
            && self.snapshots_behind(vat) >= MOST_SNAPSHOTS_BEHIND
    }

    pub(super) fn ask_for_snapshot(&mut self, vat: VatId) {
        let run = self.live.vats.run(vat);
        if let Some(worker) = run.worker
            && run.snapshot_asked_ms.is_none()
        {
            run.snapshot_asked_ms = Some(self.clock.awake_ms);
            self.live.vats.keep_watching(self.clock.awake_ms);
            let ask = ToWorker::Snapshot(());
            self.effects.push_back(Effect::ToWorker(worker, ask));
        }
    }

    /// A snapshot that cannot be used costs the vat its worker, and none of what is stored.
    pub(crate) fn snapshot_taken(&mut self, worker: WorkerId, snapshot: worker::Snapshot) {
        let Some(vat) = self.live.vats.vat_of(worker) else {
            return;
        };
        let run = self.live.vats.run(vat);
        if run.worker != Some(worker) || run.snapshot_asked_ms.take().is_none() {
            return self.worker_misbehaved(worker, "it sent a snapshot that was not asked for");
        }
        if let Err(cause) = self.keep_snapshot(vat, snapshot) {
            return self.worker_broke(worker, &format!("its snapshot was refused: {cause}"));
        }
        self.snapshot_if_due(vat);
        self.wake(vat);
    }

    fn keep_snapshot(&mut self, vat: VatId, taken: worker::Snapshot) -> Result<(), &'static str> {
        let covered = self.state.transcript(vat).take(taken.covers);
        let covered: Vec<_> = covered.map(|(serial, _)| serial).collect();
        if covered.is_empty() || covered.len() < taken.covers {
            return Err("it does not cover a part of the transcript");
        }
        let limit_bytes = (self.state.vat(vat)).map_or(0, |row| self.memory_limit_bytes(row));
        if taken.pages.len() as u64 > SPARE_PAGES + limit_bytes / HEAP_BYTES_PER_PAGE
            || taken.layout.get().len() > MOST_LAYOUT_BYTES
        {
            return Err("it is larger than the vat's memory limit allows");
        }
        let (pages, new_pages) = self.read_pages(vat, &taken.pages)?;

        let snapshot = Snapshot {
            layout: taken.layout,
            pages,
            heap_bytes: self.heap_bytes(vat).unwrap_or(0),
            swept: self.live.vats.run(vat).unswept == 0,
        };
        self.state
            .update(vat, |heap: &mut Heap| heap.snapshot = Some(snapshot));
        new_pages.into_iter().for_each(|page| self.shelf.add(page));
        for serial in covered {
            self.state.remove::<Recorded>((vat, serial));
        }
        Ok(())
    }

    fn read_pages(
        &self,
        vat: VatId,
        pages: &[Page],
    ) -> Result<(Vec<Hash>, Vec<Blob>), &'static str> {
        let last = (self.state.get::<Heap>(vat)).and_then(|heap| heap.snapshot.as_ref());
        let (mut hashes, mut new_pages) = (Vec::new(), Vec::new());
        for page in pages {
            hashes.push(match page {
                Page::Kept(position) => *last
                    .and_then(|last| last.pages.get(*position))
                    .ok_or("it keeps a page that the last one does not have")?,
                Page::New(base64) if base64.len() > MOST_PAGE_CHARS => {
                    return Err("a page is too large");
                }
                Page::New(base64) => {
                    let blob = Blob::page(base64).ok_or("a page is not base64")?;
                    let hash = blob.hash;
                    new_pages.push(blob);
                    hash
                }
            });
        }
        Ok((hashes, new_pages))
    }
}
