//! What a worker is sent when a vat starts in it: the engine if it lacks that, the code or the
//! heap, and a copy of the store.

use super::start::Start;
use crate::blob::{Blob, BlobId, Kind};
use crate::crank::{InFlight, Names, Work};
use crate::io::{Effect, WorkerId};
use crate::kernel::Kernel;
use crate::loads::Blobs;
use crate::state::schema::{Heap, Snapshot, Vat};
use cooperage_protocol::ids::VatId;
use cooperage_protocol::worker::{self, ToWorker};
use std::collections::BTreeSet;

const STORE_CHUNK_BYTES: usize = 1 << 20;

impl Kernel {
    /// Whether a start brings back the current incarnation, and does not begin another.
    pub(super) fn resumes(&self, vat: VatId, start: &Start) -> bool {
        start.upgrade.is_none() && self.state.has_heap(vat)
    }

    fn snapshot_for(&self, vat: VatId, start: &Start) -> Option<&Snapshot> {
        let heap = self.state.get::<Heap>(vat)?;
        heap.snapshot.as_ref().filter(|_| start.upgrade.is_none())
    }

    /// The pages of the snapshot that the vat resumes from, or else its bundle.
    pub(super) fn code_for(&self, vat: VatId, row: &Vat, start: &Start) -> Vec<BlobId> {
        let bundle = start.upgrade.as_ref().map_or(row.bundle, |code| code.hash);
        match self.snapshot_for(vat, start) {
            Some(snapshot) => snapshot.page_ids().collect(),
            None => vec![BlobId(Kind::Bundle, bundle)],
        }
    }

    /// Returns what the worker's first crank will answer.
    pub(super) fn hand_over_vat(&mut self, vat: VatId, blobs: &Blobs) -> Option<InFlight> {
        let start = self.live.vats.runs.get(&vat)?.start.as_ref()?;
        let (worker, row) = (start.worker?, self.state.vat(vat).ok()?);
        let engine = blobs.values().find(|blob| blob.kind == Kind::Engine);
        let code = self.code_for(vat, row, start);
        let code = code.iter().filter_map(|id| blobs.get(id));
        let (pages, bundle): (Vec<_>, Vec<_>) = code.partition(|blob| blob.kind == Kind::Page);
        let json = |blob: &Blob| blob.json.clone();
        let (last, in_flight) = if self.resumes(vat, start) {
            let resume = self.resumption(vat, row, pages.into_iter().map(json).collect());
            let (work, names) = (Work::Resume, Vec::new());
            (ToWorker::Resume(resume), InFlight { work, names })
        } else {
            self.first_delivery(vat, row, start)
        };

        let first = engine.map(json).map(ToWorker::Engine).into_iter();
        for message in first.chain(bundle.into_iter().map(json).map(ToWorker::Bundle)) {
            self.effects.push_back(Effect::ToWorker(worker, message));
        }
        if let Some(engine) = engine {
            self.live.engines.recent = Some(engine.clone());
        }
        self.send_store(vat, worker);
        self.send_budget(vat, worker, true);
        self.effects.push_back(Effect::ToWorker(worker, last));
        Some(in_flight)
    }

    fn send_store(&mut self, vat: VatId, worker: WorkerId) {
        let mut send =
            |chunk| (self.effects).push_back(Effect::ToWorker(worker, ToWorker::Store(chunk)));
        let (mut chunk, mut chunk_bytes) = (Vec::new(), 0);
        for (key, value) in self.state.store(vat) {
            chunk.push((key.clone(), value.clone()));
            chunk_bytes += key.size_bytes() + value.size_bytes();
            if chunk_bytes >= STORE_CHUNK_BYTES {
                send(std::mem::take(&mut chunk));
                chunk_bytes = 0;
            }
        }
        if !chunk.is_empty() {
            send(chunk);
        }
    }

    fn first_delivery(&self, vat: VatId, row: &Vat, start: &Start) -> (ToWorker, InFlight) {
        let state = &self.state;
        let mut names = Names::new(state, vat);
        let parameters = (start.upgrade.as_ref()).map_or(&row.parameters, |code| &code.parameters);
        let parameters = names.capdata(state, parameters);
        let given: BTreeSet<_> = parameters.slots.iter().copied().collect();
        let held = state.clist(vat).map(|(_, entry)| entry.vref);
        let message = ToWorker::Start(worker::Start {
            vat_id: vat,
            name: row.name.clone(),
            incarnation: row.next_incarnation(),
            parameters,
            globals: row.config.globals().to_vec(),
            environment: (state.subcluster(row.subcluster).ok())
                .and_then(|subcluster| subcluster.config.environment.clone())
                .unwrap_or_default(),
            inherited: held
                .filter(|vref| !vref.is_export() && !given.contains(vref))
                .collect(),
            max_pending: self.options.limits.pending_per_vat,
            memory_limit_bytes: self.memory_limit_bytes(row),
        });
        let (work, names) = (Work::Start, names.take_used());
        (message, InFlight { work, names })
    }
}
