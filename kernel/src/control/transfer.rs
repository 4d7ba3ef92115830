//! Looking at the stored rows, and moving them between kernels. An export is the state at one
//! moment, so importing it is the same as starting up after a crash at that moment.

use super::Caller;
use crate::blob::{Blob, BlobId, Kind, Shelf};
use crate::error::{Code, Error, Result};
use crate::io::Ticket;
use crate::kernel::Kernel;
use crate::loads::{Blobs, Reader};
use crate::protocol::control::{StoreQuery, results};
use crate::protocol::status::{ExportedState, StorePage, StoreRow};
use crate::state::Loader;
use crate::storage::{FORMAT_VERSION, check_version};
use indexmap::IndexMap;
use serde::Deserialize;
use std::ops::ControlFlow;

const FORMAT_NAME: &str = "cooperage-state";
const DEFAULT_PAGE_ROWS: usize = 100;
const MOST_PAGE_ROWS: usize = 10_000;

/// An export that waits for blobs to be read from storage.
pub(super) struct Export {
    caller: Caller,
    state: ExportedState,
}

impl ExportedState {
    fn place_of(&mut self, id: BlobId) -> (&mut IndexMap<String, String>, String) {
        match id {
            BlobId(Kind::Bundle, hash) => (&mut self.bundles, hash.to_string()),
            _ => (&mut self.heaps, id.key()),
        }
    }
}

fn checksum(rows: &[(String, String)]) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    for text in rows.iter().flat_map(|(key, value)| [key, value]) {
        hasher.update(text.as_bytes());
        hasher.update(b"\n");
    }
    hasher.finalize()
}

impl Kernel {
    /// A page also ends once it is as large as a message may be.
    pub(super) fn query_store(&self, query: &StoreQuery) -> StorePage {
        let most = query
            .limit
            .unwrap_or(DEFAULT_PAGE_ROWS)
            .clamp(1, MOST_PAGE_ROWS);
        let (mut rows, mut bytes) = (Vec::new(), 0);
        let scan = self.state.scan(
            query.prefix.as_deref().unwrap_or(""),
            query.after.as_deref(),
            |key, value| {
                if rows.len() == most || bytes > self.options.limits.message_bytes {
                    return ControlFlow::Break(());
                }
                bytes += key.len() + value.len();
                rows.push(StoreRow {
                    key: key.into(),
                    value: value.into(),
                });
                ControlFlow::Continue(())
            },
        );
        let next = rows
            .last()
            .filter(|_| scan.is_break())
            .map(|row| row.key.clone());
        StorePage { rows, next }
    }

    pub(super) fn export_state(&mut self, caller: Caller) {
        let rows = self.state.text_rows("");
        let state = ExportedState {
            format: FORMAT_NAME.into(),
            version: FORMAT_VERSION,
            checksum: checksum(&rows),
            rows,
            bundles: IndexMap::new(),
            heaps: IndexMap::new(),
        };
        let users = &self.state.index().blob_users;
        let (wanted, job) = (users.iter().map(|(id, _)| id).collect(), self.ticket());
        (self.live.clients.exports).insert(job, Export { caller, state });
        self.load_blobs(job, Reader::Export, wanted, []);
    }

    pub(crate) fn blobs_loaded_for_export(&mut self, job: Ticket, blobs: Result<Blobs>) {
        let Some(Export { caller, mut state }) = self.live.clients.exports.remove(&job) else {
            return;
        };
        let filled = blobs.map(|blobs| {
            for (id, blob) in blobs {
                let (map, key) = state.place_of(id);
                map.insert(key, blob.text().into());
            }
            state
        });
        self.reply::<results::ExportState>(caller, filled);
    }

    pub(super) fn import_state(&mut self, caller: Caller, json: &str) -> Result<()> {
        #[derive(Deserialize)]
        struct Header {
            format: String,
            version: u32,
        }

        let header = serde_json::from_str::<Header>(json)
            .ok()
            .filter(|header| header.format == FORMAT_NAME);
        check_version(
            header
                .ok_or_else(|| {
                    Error::new(Code::InvalidArgument, "it is not what exportState gives")
                })?
                .version,
        )?;
        let mut export: ExportedState = serde_json::from_str(json)
            .map_err(|error| Error::new(Code::Damaged, error.to_string()))?;
        if export.checksum != checksum(&export.rows) {
            return Err(Error::new(Code::Damaged, "its checksum does not match"));
        }

        let mut loader = Loader::default();
        for (key, value) in &export.rows {
            loader.load(key, Some(value))?;
        }
        let state = loader.finish()?;
        let mut shelf = Shelf::default();
        for (id, _) in state.index().blob_users.iter() {
            let (map, key) = export.place_of(id);
            shelf.add(Blob::from_export(id, map.get(&key).map(String::as_str))?);
        }
        self.outliving(caller, |kernel| {
            kernel.replace_state(state, shelf, "the kernel's state was replaced by an import")
        });
        Ok(())
    }
}
