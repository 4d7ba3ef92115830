//! Reading blobs back from storage, several at a time. Each is checked against its hash.
//!
//! Only a blob that is missing or has the wrong hash is damaged. A read that fails says nothing
//! about the blob, so it is tried again. Where a good copy of a damaged blob is at hand, the reader
//! is given that copy, and it is stored in the place of the damaged one.

use crate::blob::{Blob, BlobId, Kind};
use crate::io::{Effect, Ticket};
use crate::kernel::Kernel;
use cooperage_protocol::error::{Error, Result};
use cooperage_protocol::ids::VatId;
use std::collections::{BTreeMap, BTreeSet};

/// With the pauses below, a read is tried for about 25 s, which is within a start's time limit.
const MOST_READ_ATTEMPTS: u32 = 30;
const FIRST_PAUSE_MS: u64 = 50;
/// The awake clock would take a much longer silence for the computer's sleep.
const LONGEST_PAUSE_MS: u64 = 1000;

pub type Blobs = BTreeMap<BlobId, Blob>;

#[derive(Clone, Copy, PartialEq)]
pub enum Reader {
    /// A vat's start needs every blob that it asks for.
    Vat(VatId),
    /// An export goes on without the blobs that it cannot get. That includes one whose reads keep
    /// failing, since Chromium reports a file that is cut short as it does a passing error.
    Export,
}

pub struct Load {
    reader: Reader,
    awaited: usize,
    pub found: Blobs,
    /// The blobs that an export has to do without, each with the reason.
    pub omitted: BTreeMap<BlobId, Error>,
}

/// The reading of one blob for one job.
struct Read {
    id: BlobId,
    job: Ticket,
    attempts: u32,
}

/// A read that has failed, and waits for its next attempt.
struct Retry {
    read: Read,
    /// When the attempt is due, on the awake clock.
    due_ms: u64,
    error: Error,
}

#[derive(Default)]
pub struct Loads {
    jobs: BTreeMap<Ticket, Load>,
    /// The reads that the host has been asked for.
    reads: BTreeMap<Ticket, Read>,
    retries: Vec<Retry>,
    /// The reads of a stored engine that came to nothing, and wait to see if the host has that build.
    awaiting_engine: Vec<(Read, Error)>,
}

impl Loads {
    /// When the next failed read is to be tried again, on the awake clock.
    pub fn retry_at_ms(&self) -> Option<u64> {
        self.retries.iter().map(|retry| retry.due_ms).min()
    }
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
            if let Some(blob) = found.get(&id) {
                self.shelf.repair(blob, &self.state);
            } else if let Some(blob) = self.shelf.fresh(id) {
                found.insert(id, blob.clone());
            } else {
                let attempts = 0;
                self.ask_for_blob(Read { id, job, attempts });
            }
        }
        let load = Load {
            reader,
            awaited: wanted.len() - found.len(),
            found,
            omitted: BTreeMap::new(),
        };
        self.go_on_loading(job, load);
    }

    fn ask_for_blob(&mut self, mut read: Read) {
        let ticket = self.ticket();
        read.attempts += 1;
        self.effects
            .push_back(Effect::LoadBlob(ticket, read.id.key()));
        self.live.loads.reads.insert(ticket, read);
    }

    pub(crate) fn blob_loaded(&mut self, ticket: Ticket, outcome: Result<Option<Vec<u8>>, String>) {
        let Some(read) = self.live.loads.reads.remove(&ticket) else {
            return;
        };
        match outcome.map(|bytes| Blob::from_storage(read.id, bytes.as_deref())) {
            Ok(Ok(blob)) => {
                self.shelf.note_sound(read.id);
                self.finish_read(&read, Ok(blob));
            }
            Ok(Err(damage)) => {
                self.shelf.note_damaged(read.id);
                self.look_for_copy(read, damage);
            }
            Err(cause) => self.read_failed(read, &cause),
        }
    }

    fn read_failed(&mut self, read: Read, cause: &str) {
        let error = read.id.unreadable(cause);
        if read.attempts == MOST_READ_ATTEMPTS {
            return self.look_for_copy(read, error);
        }
        let pause_ms = LONGEST_PAUSE_MS.min(FIRST_PAUSE_MS << (read.attempts - 1));
        self.live.loads.retries.push(Retry {
            read,
            due_ms: self.clock.awake_ms + pause_ms,
            error,
        });
    }

    pub(crate) fn retry_reads(&mut self) {
        let (retries, awake_ms) = (&mut self.live.loads.retries, self.clock.awake_ms);
        let due: Vec<_> = retries.extract_if(.., |it| it.due_ms <= awake_ms).collect();
        for Retry { read, error, .. } in due {
            if let Some(blob) = self.shelf.fresh(read.id).cloned() {
                self.finish_read(&read, Ok(blob));
            } else if self.state.index().blob_users.get(read.id) == 0 {
                // The blob has gone with its last user, and another read would take that for damage.
                if let Some(load) = self.live.loads.jobs.remove(&read.job) {
                    self.hand_over(read.job, load.reader, Err(error));
                }
            } else if self.live.loads.jobs.contains_key(&read.job) {
                self.ask_for_blob(read);
            }
        }
    }

    /// Storage has not given the blob, for the reason in `error`.
    fn look_for_copy(&mut self, read: Read, error: Error) {
        if read.id.0 == Kind::Engine && self.current_engine().is_none() {
            self.live.loads.awaiting_engine.push((read, error));
        } else {
            self.finish_with_copy(&read, error);
        }
    }

    /// Call this once the host has given its build of the engine, or has failed to.
    pub(crate) fn finish_reads_awaiting_engine(&mut self) {
        for (read, error) in std::mem::take(&mut self.live.loads.awaiting_engine) {
            self.finish_with_copy(&read, error);
        }
    }

    fn finish_with_copy(&mut self, read: &Read, error: Error) {
        let engine = self.live.engines.current.as_ref();
        let engine = engine.filter(|build| build.id() == read.id);
        let copy = engine.or(self.shelf.fresh(read.id)).cloned();
        if let Some(blob) = &copy {
            self.log_error(None, format_args!("{error}, so a good copy is used"));
            self.shelf.repair(blob, &self.state);
        }
        self.finish_read(read, copy.ok_or(error));
    }

    fn finish_read(&mut self, read: &Read, outcome: Result<Blob>) {
        let Some(mut load) = self.live.loads.jobs.remove(&read.job) else {
            return;
        };
        match outcome {
            Ok(blob) => drop(load.found.insert(read.id, blob)),
            Err(error) if load.reader == Reader::Export => {
                self.log_error(None, format_args!("an export is incomplete: {error}"));
                load.omitted.insert(read.id, error);
            }
            Err(error) => return self.hand_over(read.job, load.reader, Err(error)),
        }
        load.awaited -= 1;
        self.go_on_loading(read.job, load);
    }

    fn go_on_loading(&mut self, job: Ticket, load: Load) {
        if load.awaited == 0 {
            self.hand_over(job, load.reader, Ok(load));
        } else {
            self.live.loads.jobs.insert(job, load);
        }
    }

    fn hand_over(&mut self, job: Ticket, reader: Reader, load: Result<Load>) {
        match reader {
            Reader::Vat(vat) => self.blobs_loaded_for_vat(job, vat, load.map(|it| it.found)),
            Reader::Export => self.blobs_loaded_for_export(job, load),
        }
    }
}
