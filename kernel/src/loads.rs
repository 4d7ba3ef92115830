//! Reading blobs back from storage, several at a time. Each is checked against its hash.

use crate::blob::{Blob, BlobId};
use crate::error::Result;
use crate::ids::VatId;
use crate::io::{Effect, Ticket};
use crate::kernel::Kernel;
use std::collections::{BTreeMap, BTreeSet};

pub type Blobs = BTreeMap<BlobId, Blob>;

#[derive(Clone, Copy)]
pub enum Reader {
    Vat(VatId),
    Export,
}

struct Load {
    reader: Reader,
    wanted: usize,
    found: Blobs,
}

#[derive(Default)]
pub struct Loads {
    jobs: BTreeMap<Ticket, Load>,
    /// Each read that the host has been asked for, and its job.
    reads: BTreeMap<Ticket, (BlobId, Ticket)>,
}

impl Kernel {
    /// The reader is given all of `wanted` with `at_hand`, at once if none has to be read.
    pub(crate) fn load_blobs(
        &mut self,
        job: Ticket,
        reader: Reader,
        wanted: BTreeSet<BlobId>,
        at_hand: impl IntoIterator<Item = Blob>,
    ) {
        let mut found: Blobs = at_hand.into_iter().map(|blob| (blob.id(), blob)).collect();
        found.retain(|id, _| wanted.contains(id));
        for &id in &wanted {
            if let Some(blob) = self.shelf.fresh(id) {
                found.insert(id, blob.clone());
            } else if !found.contains_key(&id) {
                let ticket = self.ticket();
                self.live.loads.reads.insert(ticket, (id, job));
                self.effects.push_back(Effect::LoadBlob(ticket, id.key()));
            }
        }
        let wanted = wanted.len();
        self.go_on_loading(
            job,
            Load {
                reader,
                wanted,
                found,
            },
        );
    }

    pub(crate) fn blob_loaded(&mut self, ticket: Ticket, outcome: Result<Option<Vec<u8>>, String>) {
        let loads = &mut self.live.loads;
        let Some((id, job)) = loads.reads.remove(&ticket) else {
            return;
        };
        let Some(mut load) = loads.jobs.remove(&job) else {
            return;
        };
        let bytes = outcome.map_err(|cause| id.damaged(format_args!("cannot be read: {cause}")));
        match bytes.and_then(|bytes| Blob::from_storage(id, bytes.as_deref())) {
            Ok(blob) => {
                load.found.insert(id, blob);
                self.go_on_loading(job, load);
            }
            Err(error) => self.hand_over(job, load.reader, Err(error)),
        }
    }

    fn go_on_loading(&mut self, job: Ticket, load: Load) {
        if load.found.len() == load.wanted {
            self.hand_over(job, load.reader, Ok(load.found));
        } else {
            self.live.loads.jobs.insert(job, load);
        }
    }

    fn hand_over(&mut self, job: Ticket, reader: Reader, blobs: Result<Blobs>) {
        match reader {
            Reader::Vat(vat) => self.blobs_loaded_for_vat(job, vat, blobs),
            Reader::Export => self.blobs_loaded_for_export(job, blobs),
        }
    }
}
