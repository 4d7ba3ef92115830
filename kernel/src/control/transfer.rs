//! Moving the stored state between kernels. An export is the state at one moment, so importing
//! it is the same as starting up after a crash at that moment. That is true of damage too: a blob
//! that the export names as omitted is missing from the kernel that imports it.

use crate::addressing::identity::Identity;
use crate::blobs::Blobs;
use crate::events::Loaded;
use crate::store::blob::{Blob, BlobId, Kind};
use crate::store::journal::{FORMAT_VERSION, check_version};
use crate::store::schema::Own;
use crate::store::{Loader, State};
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
pub struct Export {
    state: ExportedState,
    has_identity: bool,
}

impl Export {
    /// Begins an export with the rows as they are at this moment.
    pub(super) fn of_rows(state: &State) -> Self {
        let rows = state.text_rows("");
        Self {
            has_identity: state.get::<Identity>(Own).is_some(),
            state: ExportedState {
                format: FORMAT_NAME.into(),
                version: FORMAT_VERSION,
                warning: None,
                checksum: checksum(&rows),
                rows,
                bundles: IndexMap::new(),
                heaps: IndexMap::new(),
                omitted: IndexMap::new(),
            },
        }
    }

    pub(super) fn fill(self, blobs: Loaded) -> ExportedState {
        let mut state = self.state;
        for (id, blob) in blobs.found {
            let (map, key) = map_for(&mut state, id);
            map.insert(key, blob.text().into());
        }
        for (id, error) in blobs.omitted {
            state.omitted.insert(id.key(), error.message);
        }
        let mut warning = vec![VATS_WARNING];
        warning.extend(self.has_identity.then_some(IDENTITY_WARNING));
        warning.extend((!state.omitted.is_empty()).then_some(OMISSION_WARNING));
        state.warning = Some(warning.join(" "));
        state
    }
}

/// The map of an export in which a blob belongs, and its key there.
fn map_for(export: &mut ExportedState, id: BlobId) -> (&mut IndexMap<String, String>, String) {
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

/// Reads the state and the blobs in an export, and checks all of them.
pub fn read_export(json: &str) -> Result<(State, Blobs)> {
    let read = parse_export(json).and_then(load_export);
    read.map_err(|error| error.within("the export cannot be imported"))
}

/// The version is looked at first, since a later format may have another shape.
fn parse_export(json: &str) -> Result<ExportedState> {
    #[derive(Deserialize)]
    struct Header {
        format: String,
        version: u32,
    }

    match serde_json::from_str::<Header>(json) {
        Ok(header) if header.format == FORMAT_NAME => check_version(header.version)?,
        _ => {
            return Err(Error::new(
                Code::InvalidArgument,
                "it is not what exportState gives",
            ));
        }
    }
    let export: ExportedState =
        serde_json::from_str(json).map_err(|error| Error::new(Code::Damaged, error.to_string()))?;
    if export.checksum != checksum(&export.rows) {
        return Err(Error::new(Code::Damaged, "its checksum does not match"));
    }
    Ok(export)
}

fn load_export(mut export: ExportedState) -> Result<(State, Blobs)> {
    let mut loader = Loader::default();
    for (key, value) in &export.rows {
        loader.load(key, Some(value))?;
    }
    let mut state = loader.finish()?;
    // The peers may have moved on since, and what was in the outboxes must not take effect twice.
    state.end_all_sessions();
    let mut blobs = Blobs::default();
    let omitted = std::mem::take(&mut export.omitted);
    let used = state.index().blob_users.iter().map(|(id, _)| id);
    for id in used.filter(|id| !omitted.contains_key(&id.key())) {
        let (map, key) = map_for(&mut export, id);
        blobs.add(Blob::from_export(id, map.get(&key).map(String::as_str))?);
    }
    Ok((state, blobs))
}
