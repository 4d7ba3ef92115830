//! Reading blobs back from storage, several at a time. Each is checked against its hash.
//!
//! Only a blob that is missing or has the wrong hash is damaged. A read that fails says nothing
//! about the blob, so it is tried again. Where a good copy of a damaged blob is at hand, the waiter
//! is given that copy, and it is stored over the damaged one.

use super::Blobs;
use crate::events::{Loaded, Outcome, Waiter};
use crate::io::Ticket;
use crate::out::{Out, Ungated};
use crate::store::State;
use crate::store::blob::{Blob, BlobId, Kind};
use crate::timers::{AwakeTimer, Timers};
use cooperage_protocol::error::{Error, Result};
use std::collections::{BTreeMap, BTreeSet};

/// With the pauses below, a read is tried for about 25 s, which is within a start's time limit.
const MOST_READ_ATTEMPTS: u32 = 30;
const FIRST_PAUSE_MS: u64 = 50;
/// The awake clock would take a much longer silence for the computer's sleep.
const LONGEST_PAUSE_MS: u64 = 1000;

/// Which of the blobs that a waiter asks for it must have.
#[derive(Clone, Copy, PartialEq)]
pub enum Need {
    /// A vat's start needs every blob that it asks for.
    All,
    /// An export goes on without the blobs that it cannot get. That includes one whose reads keep
    /// failing, since Chromium reports a file that is cut short as it does a passing error.
    ThoseReadable,
}

struct Job {
    waiter: Waiter,
    need: Need,
    /// How many blobs are still being read.
    awaited: usize,
    loaded: Loaded,
}

/// The reading of one blob for one job.
struct Read {
    id: BlobId,
    job: Ticket,
    attempts: u32,
}

#[derive(Default)]
pub(super) struct Loads {
    jobs: BTreeMap<Ticket, Job>,
    /// The reads that the host has been asked for.
    reads: BTreeMap<Ticket, Read>,
    /// The reads that have failed and wait for their next attempt, each with its last error.
    retries: BTreeMap<Ticket, (Read, Error)>,
    /// The reads of a stored engine that came to nothing, and wait to see if the host has that
    /// build.
    awaiting_engine: Vec<(Read, Error)>,
}

impl Blobs {
    /// Gives the waiter the `wanted` blobs. Those among `at_hand` are not read from storage.
    pub fn load(
        &mut self,
        state: &State,
        out: &mut Out,
        waiter: Waiter,
        need: Need,
        wanted: BTreeSet<BlobId>,
        at_hand: impl IntoIterator<Item = Blob>,
    ) {
        let job = out.new_ticket();
        let mut loaded = Loaded::default();
        let useful = at_hand.into_iter().filter(|it| wanted.contains(&it.id()));
        loaded.found.extend(useful.map(|blob| (blob.id(), blob)));
        for &id in &wanted {
            if let Some(blob) = loaded.found.get(&id) {
                self.store.repair(blob, state);
            } else if let Some(blob) = self.store.fresh(id) {
                loaded.found.insert(id, blob.clone());
            } else {
                let attempts = 0;
                self.ask_storage(out, Read { id, job, attempts });
            }
        }
        let begun = Job {
            waiter,
            need,
            awaited: wanted.len() - loaded.found.len(),
            loaded,
        };
        self.keep_or_finish(job, begun);
    }

    fn ask_storage(&mut self, out: &mut Out, mut read: Read) {
        let ticket = out.new_ticket();
        read.attempts += 1;
        out.emit(Ungated::LoadBlob(ticket, read.id.key()));
        self.loads.reads.insert(ticket, read);
    }

    pub fn blob_loaded(
        &mut self,
        state: &State,
        out: &mut Out,
        timers: &mut Timers,
        ticket: Ticket,
        outcome: Result<Option<Vec<u8>>, String>,
    ) {
        let Some(read) = self.loads.reads.remove(&ticket) else {
            // The read was asked for before a reset.
            return;
        };
        let blob = outcome
            .map(|bytes| Blob::from_storage(read.id, bytes.as_deref()))
            .map_err(|cause| read.id.unreadable(&cause));
        match blob {
            Ok(Ok(blob)) => {
                self.store.note_sound(read.id);
                self.finish_read(&read, Ok(blob));
            }
            Ok(Err(damage)) => {
                self.store.note_damaged(read.id);
                self.look_for_copy(state, out, read, damage);
            }
            Err(error) if read.attempts == MOST_READ_ATTEMPTS => {
                self.look_for_copy(state, out, read, error);
            }
            Err(error) => {
                let pause_ms = LONGEST_PAUSE_MS.min(FIRST_PAUSE_MS << (read.attempts - 1));
                timers.set_after(AwakeTimer::RetryRead(ticket), pause_ms);
                self.loads.retries.insert(ticket, (read, error));
            }
        }
    }

    pub fn retry_reads(&mut self, state: &State, out: &mut Out, timers: &mut Timers) {
        while let Some(ticket) = timers.take_due(|timer| match timer {
            AwakeTimer::RetryRead(ticket) => Some(ticket),
            _ => None,
        }) {
            let retry = self.loads.retries.remove(&ticket);
            let (read, error) = retry.expect("a retry lasts as long as its timer");
            if let Some(blob) = self.store.fresh(read.id).cloned() {
                self.finish_read(&read, Ok(blob));
            } else if state.index().blob_users.get(read.id) == 0 {
                // The blob has gone with its last user, and another read would take that for
                // damage.
                if let Some(job) = self.loads.jobs.remove(&read.job) {
                    self.events.finish(job.waiter, Outcome::Loaded(Err(error)));
                }
            } else if self.loads.jobs.contains_key(&read.job) {
                self.ask_storage(out, read);
            }
        }
    }

    /// Storage has not given the blob, for the reason in `error`.
    fn look_for_copy(&mut self, state: &State, out: &mut Out, read: Read, error: Error) {
        if read.id.0 == Kind::Engine && !self.ensure_host_engine(out) {
            self.loads.awaiting_engine.push((read, error));
        } else {
            self.finish_with_copy(state, &read, error);
        }
    }

    /// Call this once the host has given its build of the engine, or has failed to.
    pub(super) fn finish_reads_awaiting_engine(&mut self, state: &State) {
        for (read, error) in std::mem::take(&mut self.loads.awaiting_engine) {
            self.finish_with_copy(state, &read, error);
        }
    }

    fn finish_with_copy(&mut self, state: &State, read: &Read, error: Error) {
        let engine = self.host_engine().filter(|build| build.id() == read.id);
        let copy = engine.or(self.store.fresh(read.id)).cloned();
        if let Some(blob) = &copy {
            let news = format_args!("{error}, so a good copy is used");
            self.events.log_error(None, news);
            self.store.repair(blob, state);
        }
        self.finish_read(read, copy.ok_or(error));
    }

    fn finish_read(&mut self, read: &Read, outcome: Result<Blob>) {
        let Some(mut job) = self.loads.jobs.remove(&read.job) else {
            // Another of the job's blobs has already failed it.
            return;
        };
        match (outcome, job.need) {
            (Ok(blob), _) => drop(job.loaded.found.insert(read.id, blob)),
            (Err(error), Need::ThoseReadable) => drop(job.loaded.omitted.insert(read.id, error)),
            (Err(error), Need::All) => {
                return self.events.finish(job.waiter, Outcome::Loaded(Err(error)));
            }
        }
        job.awaited -= 1;
        self.keep_or_finish(read.job, job);
    }

    fn keep_or_finish(&mut self, ticket: Ticket, job: Job) {
        if job.awaited > 0 {
            self.loads.jobs.insert(ticket, job);
            return;
        }
        for error in job.loaded.omitted.values() {
            let news = format_args!("an export is incomplete: {error}");
            self.events.log_error(None, news);
        }
        let loaded = Outcome::Loaded(Ok(job.loaded));
        self.events.finish(job.waiter, loaded);
    }
}
