//! A read-only copy of the rows and of the counts kept from them, for whoever audits a kernel.
//! Taking one changes nothing and causes no commit.

use crate::store::State;
use crate::store::journal::Journal;
use cooperage_protocol::error::Result;
use cooperage_protocol::ids::{KRef, VatId};
use std::collections::BTreeMap;

/// A census leaves out any count that is zero.
#[derive(Debug, Default)]
pub struct Census {
    /// The keys and values that `queryStore` shows.
    pub rows: Vec<(String, String)>,
    pub references: BTreeMap<KRef, usize>,
    pub store_bytes: BTreeMap<VatId, usize>,
    /// How many rows use each blob, by the blob's stored key.
    pub blob_users: BTreeMap<String, usize>,
    /// The vats for which the kernel keeps something in memory besides rows.
    pub tracked_vats: Vec<VatId>,
}

impl Census {
    /// The census of the state in `records`, as that is before a start-up ends the vats'
    /// incarnations.
    pub fn of_records(records: Vec<(String, Vec<u8>)>) -> Result<Self> {
        Journal::open(records, 1).map(|(_, state)| Self::of(&state))
    }

    pub(crate) fn of(state: &State) -> Self {
        let index = state.index();
        let blobs = index.blob_users.iter();
        Self {
            rows: state.text_rows(""),
            references: index.references.iter().collect(),
            store_bytes: index.store_bytes.iter().collect(),
            blob_users: blobs.map(|(id, n)| (id.key(), n)).collect(),
            tracked_vats: Vec::new(),
        }
    }
}
