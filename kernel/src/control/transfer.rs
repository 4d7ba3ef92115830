//! Moving the stored state between kernels. An export is the state at one moment, so importing
//! it is the same as starting up after a crash at that moment. That holds for damage too: a blob
//! that the export names as omitted is missing from the kernel that imports it.

use super::Caller;
use crate::blob::{Blob, BlobId, Kind, Shelf};
use crate::io::Ticket;
use crate::kernel::Kernel;
use crate::loads::{Load, Reader};
use crate::remote::identity::Identity;
use crate::state::Loader;
use crate::state::schema::Own;
use crate::storage::{FORMAT_VERSION, check_version};
use cooperage_protocol::control::results;
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::status::ExportedState;
use indexmap::IndexMap;
use serde::Deserialize;

const FORMAT_NAME: &str = "cooperage-state";

const VATS_WARNING: &str = "This export is not encrypted, and holds whatever vats store.";
const IDENTITY_WARNING: &str = "It also holds secrets of the kernel's own: its recovery phrase \
    and its ocap URLs. Whoever has it can act as this kernel.";
const OMISSION_WARNING: &str = "It is incomplete: it lacks the damaged or unreadable code and heap \
    pages that its \"omitted\" field lists, so a vat that needs one of them will be suspended.";

/// An export that waits for blobs to be read from storage.
pub(super) struct Export {
    caller: Caller,
    state: ExportedState,
    has_identity: bool,
}

impl Export {
    fn fill(self, load: Load) -> ExportedState {
        let mut state = self.state;
        for (id, blob) in load.found {
            let (map, key) = place_of(&mut state, id);
            map.insert(key, blob.text().into());
        }
        for (id, error) in load.omitted {
            state.omitted.insert(id.key(), error.message);
        }
        let mut warning = vec![VATS_WARNING];
        warning.extend(self.has_identity.then_some(IDENTITY_WARNING));
        warning.extend((!state.omitted.is_empty()).then_some(OMISSION_WARNING));
        state.warning = Some(warning.join(" "));
        state
    }
}

fn place_of(export: &mut ExportedState, id: BlobId) -> (&mut IndexMap<String, String>, String) {
    match id {
        BlobId(Kind::Bundle, hash) => (&mut export.bundles, hash.to_string()),
        _ => (&mut export.heaps, id.key()),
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
    pub(super) fn export_state(&mut self, caller: Caller) {
        let rows = self.state.text_rows("");
        let state = ExportedState {
            format: FORMAT_NAME.into(),
            version: FORMAT_VERSION,
            warning: None,
            checksum: checksum(&rows),
            rows,
            bundles: IndexMap::new(),
            heaps: IndexMap::new(),
            omitted: IndexMap::new(),
        };
        let users = &self.state.index().blob_users;
        let wanted = users.iter().map(|(id, _)| id).collect();
        let export = Export {
            caller,
            state,
            has_identity: self.state.get::<Identity>(Own).is_some(),
        };
        let job = self.ticket();
        self.live.clients.exports.insert(job, export);
        self.load_blobs(job, Reader::Export, wanted, []);
    }

    pub(crate) fn blobs_loaded_for_export(&mut self, job: Ticket, load: Result<Load>) {
        let Some(export) = self.live.clients.exports.remove(&job) else {
            return;
        };
        let caller = export.caller;
        self.reply::<results::ExportState>(caller, load.map(|load| export.fill(load)));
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
        let mut state = loader.finish()?;
        // The peers may have moved on since, and what was in the outboxes must not take effect twice.
        state.end_all_sessions();
        let mut shelf = Shelf::default();
        let omitted = std::mem::take(&mut export.omitted);
        let used = state.index().blob_users.iter().map(|(id, _)| id);
        for id in used.filter(|id| !omitted.contains_key(&id.key())) {
            let (map, key) = place_of(&mut export, id);
            shelf.add(Blob::from_export(id, map.get(&key).map(String::as_str))?);
        }
        self.outliving(caller, |kernel| {
            kernel.replace_state(state, shelf, "the kernel's state was replaced by an import")
        });
        Ok(())
    }
}
