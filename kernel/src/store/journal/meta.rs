//! The `meta` record: the format version, and exactly which other records make up the store.
//! Every commit rewrites it, so a record that goes missing is noticed.

use super::record::{damaged, seal, unseal};
use super::{FORMAT_VERSION, check_version};
use crate::store::counters::MOST_COUNTED;
use cooperage_protocol::error::Result;
use serde::{Deserialize, Serialize};

pub const META_KEY: &str = "meta";
const MAGIC: &[u8; 4] = b"COOP";

#[derive(Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Meta {
    /// The number of the last complete checkpoint, and how many pages it has.
    pub checkpoint: u64,
    pub pages: u64,
    /// The log records to replay over it.
    pub first_log: u64,
    pub next_log: u64,
}

pub fn page_key(checkpoint: u64, page: u64) -> String {
    format!("page/{checkpoint}/{page}")
}

pub fn log_key(number: u64) -> String {
    format!("log/{number}")
}

impl Meta {
    pub fn page_keys(&self) -> impl Iterator<Item = String> {
        (0..self.pages).map(|page| page_key(self.checkpoint, page))
    }

    pub fn encode(&self) -> Vec<u8> {
        let json = serde_json::to_vec(self).expect("numbers are JSON");
        seal(
            META_KEY,
            [&MAGIC[..], &FORMAT_VERSION.to_le_bytes(), &json].concat(),
        )
    }

    /// The version is read first, since a later format may have another kind of checksum.
    pub fn decode(record: &[u8]) -> Result<Self> {
        let version = record.strip_prefix(MAGIC).and_then(<[u8]>::first_chunk);
        let version = version.ok_or_else(|| damaged("it is not Cooperage's"))?;
        check_version(u32::from_le_bytes(*version))?;
        let json = unseal(META_KEY, record)?.get(8..).unwrap_or_default();
        let meta: Self =
            serde_json::from_slice(json).map_err(|error| damaged(error.to_string()))?;
        if meta.first_log > meta.next_log || meta.next_log.max(meta.checkpoint) > MOST_COUNTED {
            return Err(damaged("its numbers are out of range"));
        }
        Ok(meta)
    }
}
