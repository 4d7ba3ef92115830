//! The stored format: a log of changed rows, compacted in the background into a checkpoint.
//!
//! A checkpoint is written a few pages at a time while the state goes on changing, so its
//! pages are from different moments. That is safe because the log records from its first
//! moment on are kept, and replaying them over it brings every row to its last value.

mod meta;
mod record;
#[cfg(test)]
mod tests;

use crate::store::{Loader, State};
use cooperage_protocol::error::{Code, Error, Result};
use meta::{META_KEY, Meta, log_key, page_key};
use record::{damaged, read_rows, seal, unseal, write_row};
use std::collections::BTreeMap;
use std::ops::ControlFlow;

/// One version number covers the records, the rows of `store::schema`, and exports.
pub const FORMAT_VERSION: u32 = 1;

/// The key of the record by which a host says that the store has been lost, or is damaged in a way
/// that only the host can see. Its content is the cause, as text. Only a commit that clears the
/// store removes it.
pub const LOSS_KEY: &str = "loss";

/// What a record costs to read at start-up, however small, in bytes that would cost as much.
const RECORD_COST_BYTES: usize = 1024;

pub fn check_version(version: u32) -> Result<()> {
    match version {
        0 => Err(damaged("there is no format version 0")),
        1..=FORMAT_VERSION => Ok(()),
        _ => Err(Error::new(
            Code::NewerFormat,
            format!(
                "it has format version {version}, and this release reads only up to {FORMAT_VERSION}: use a newer Cooperage"
            ),
        )),
    }
}

/// Opens what the host has read at start-up. An error is the cause that the failed kernel shows.
pub fn open_store(
    records: Result<Vec<(String, Vec<u8>)>, String>,
    page_bytes: usize,
) -> Result<(Journal, State)> {
    if let Some((_, cause)) = records.iter().flatten().find(|(key, _)| key == LOSS_KEY) {
        let cause = String::from_utf8_lossy(cause);
        let remedy = "To go on, import an export or reset the kernel.";
        return Err(damaged(format!("{cause}. {remedy}")));
    }
    records
        .map_err(|cause| Error::new(Code::KernelFailed, cause))
        .and_then(|records| Journal::open(records, page_bytes))
        .map_err(|error| {
            error.within("the stored data cannot be opened, and has been left untouched")
        })
}

type Writes = BTreeMap<String, Option<Vec<u8>>>;

struct Checkpoint {
    first_log: u64,
    after: Option<String>,
    pages: u64,
    bytes: usize,
}

pub struct Journal {
    /// The size at which a record is closed, and the least waste worth a checkpoint.
    page_bytes: usize,
    meta: Meta,
    checkpoint_bytes: usize,
    /// How many fewer bytes start-up would read after a new checkpoint.
    waste_bytes: usize,
    /// The size of the log since the last checkpoint began.
    log_bytes: usize,
    under_way: Option<Checkpoint>,
    /// The pages of a checkpoint that a crash interrupted.
    leftovers: Vec<String>,
}

impl Journal {
    pub fn new(page_bytes: usize) -> Self {
        Self {
            page_bytes: page_bytes.max(1),
            meta: Meta::default(),
            checkpoint_bytes: 0,
            waste_bytes: 0,
            log_bytes: 0,
            under_way: None,
            leftovers: Vec::new(),
        }
    }

    pub fn open(records: Vec<(String, Vec<u8>)>, page_bytes: usize) -> Result<(Self, State)> {
        let mut journal = Self::new(page_bytes);
        let mut loader = Loader::default();
        if !records.is_empty() {
            let mut records: BTreeMap<_, _> = records.into_iter().collect();
            journal.meta = read_record(&mut records, META_KEY, Meta::decode)?;
            let mut load = |key: String| {
                read_record(&mut records, &key, |record| {
                    read_rows(unseal(&key, record)?, |key, value| loader.load(key, value))?;
                    Ok(record.len())
                })
            };
            for key in journal.meta.page_keys() {
                journal.checkpoint_bytes += load(key)?;
            }
            for number in journal.meta.first_log..journal.meta.next_log {
                let bytes = load(log_key(number))?;
                journal.log_bytes += bytes;
                journal.waste_bytes += bytes + RECORD_COST_BYTES;
            }
            journal.leftovers = records
                .into_keys()
                .filter(|key| key.starts_with("page/"))
                .collect();
        }
        Ok((journal, loader.finish()?))
    }

    /// The size of the stored records, without what a checkpoint under way adds for a moment.
    pub fn stored_bytes(&self) -> usize {
        self.checkpoint_bytes + self.log_bytes
    }

    /// Waste is allowed in proportion to the checkpoint, so that over time the cost of
    /// checkpoints follows the size of the changes and not the size of the store.
    pub fn wants_checkpoint(&self) -> bool {
        self.under_way.is_some()
            || self.waste_bytes > self.page_bytes.max(self.checkpoint_bytes / 2)
    }

    /// The writes that bring storage up to the state. They must be made all or not at all.
    pub fn write(&mut self, state: &mut State) -> Vec<(String, Option<Vec<u8>>)> {
        let mut writes: Writes = self.leftovers.drain(..).map(|key| (key, None)).collect();
        let logged_bytes = self.write_log(state, &mut writes);
        self.log_bytes += logged_bytes;
        if self.wants_checkpoint() {
            // A commit writes more pages than log, so that a checkpoint ends however fast the state
            // grows.
            self.write_pages(state, &mut writes, 1 + 2 * logged_bytes / self.page_bytes);
        }
        writes.insert(META_KEY.into(), Some(self.meta.encode()));
        writes.into_iter().collect()
    }

    fn write_log(&mut self, state: &mut State, writes: &mut Writes) -> usize {
        let mut payloads = vec![Vec::new()];
        self.waste_bytes += state.take_changes(|key, value| {
            if payloads
                .last()
                .is_some_and(|last| last.len() >= self.page_bytes)
            {
                payloads.push(Vec::new());
            }
            let last = payloads.len() - 1;
            write_row(&mut payloads[last], key, value);
        });
        let mut logged_bytes = 0;
        for payload in payloads.into_iter().filter(|payload| !payload.is_empty()) {
            logged_bytes += payload.len();
            self.waste_bytes += payload.len() + RECORD_COST_BYTES;
            put(writes, log_key(self.meta.next_log), payload);
            self.meta.next_log += 1;
        }
        logged_bytes
    }

    fn write_pages(&mut self, state: &State, writes: &mut Writes, most: usize) {
        let mut checkpoint = self.under_way.take().unwrap_or_else(|| {
            (self.waste_bytes, self.log_bytes) = (0, 0);
            Checkpoint {
                first_log: self.meta.next_log,
                after: None,
                pages: 0,
                bytes: 0,
            }
        });
        for _ in 0..most {
            let mut payload = Vec::new();
            let after = checkpoint.after.take();
            let scan = state.scan("", after.as_deref(), |key, value| {
                write_row(&mut payload, key, Some(value));
                if payload.len() < self.page_bytes {
                    return ControlFlow::Continue(());
                }
                checkpoint.after = Some(key.into());
                ControlFlow::Break(())
            });
            checkpoint.bytes += payload.len();
            put(
                writes,
                page_key(self.meta.checkpoint + 1, checkpoint.pages),
                payload,
            );
            checkpoint.pages += 1;
            if scan.is_continue() {
                return self.adopt(&checkpoint, writes);
            }
        }
        self.under_way = Some(checkpoint);
    }

    fn adopt(&mut self, checkpoint: &Checkpoint, writes: &mut Writes) {
        let old_log = (self.meta.first_log..checkpoint.first_log).map(log_key);
        writes.extend(self.meta.page_keys().chain(old_log).map(|key| (key, None)));
        self.meta.checkpoint += 1;
        self.meta.pages = checkpoint.pages;
        self.meta.first_log = checkpoint.first_log;
        self.checkpoint_bytes = checkpoint.bytes;
    }
}

fn put(writes: &mut Writes, key: String, payload: Vec<u8>) {
    let record = seal(&key, payload);
    writes.insert(key, Some(record));
}

fn read_record<T>(
    records: &mut BTreeMap<String, Vec<u8>>,
    key: &str,
    read: impl FnOnce(&[u8]) -> Result<T>,
) -> Result<T> {
    let record = records.remove(key).ok_or_else(|| damaged("it is missing"));
    record
        .and_then(|record| read(&record))
        .map_err(|error| match error.code {
            Code::Damaged => error.within(format_args!("record {key} is damaged")),
            _ => error,
        })
}
