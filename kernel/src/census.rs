//! A read-only copy of the rows and of the counts kept from them, for whoever audits a kernel.
//! Taking one changes nothing and causes no commit.

use crate::kernel::Kernel;
use crate::state::State;
use crate::storage::Journal;
use cooperage_protocol::error::Result;
use cooperage_protocol::ids::{KRef, VatId};
use std::collections::BTreeMap;

/// A count of zero is left out.
#[derive(Debug, Default)]
pub struct Census {
    /// The keys and values that `queryStore` shows.
    pub rows: Vec<(String, String)>,
    pub references: BTreeMap<KRef, usize>,
    pub store_bytes: BTreeMap<VatId, usize>,
    /// By the blob's stored key.
    pub blob_users: BTreeMap<String, usize>,
    /// The vats for which the kernel keeps something in memory besides rows.
    pub tracked_vats: Vec<VatId>,
}

impl Census {
    /// Of what `records` hold, as it is before a start-up ends the vats' incarnations.
    pub fn of_records(records: Vec<(String, Vec<u8>)>) -> Result<Self> {
        Journal::open(records, 1).map(|(_, state)| Self::of(&state))
    }

    fn of(state: &State) -> Self {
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

impl Kernel {
    /// The part of a census's rows whose keys begin with `prefix`.
    pub fn rows(&self, prefix: &str) -> Vec<(String, String)> {
        self.state.text_rows(prefix)
    }

    /// This takes time in proportion to the whole state.
    pub fn census(&self) -> Census {
        Census {
            tracked_vats: self.live.vats.runs.keys().copied().collect(),
            ..Census::of(&self.state)
        }
    }
}
