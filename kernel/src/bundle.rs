//! Bundles, which are stored as blobs named by their SHA-256, shared between vats, and
//! deleted by the commit in which their last user goes.

use crate::error::{Code, Error, Result};
use crate::ids::{not_a, serde_as_text};
use crate::limits::Limits;
use crate::protocol::worker::Json;
use crate::state::State;
use serde::Deserialize;
use serde_json::value::RawValue;
use sha2::{Digest, Sha256};
use std::collections::{BTreeMap, BTreeSet};
use std::{fmt, rc::Rc, str::FromStr};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct BundleHash([u8; 32]);

impl fmt::Display for BundleHash {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&hex::encode(self.0))
    }
}

impl FromStr for BundleHash {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self> {
        hex::FromHex::from_hex(text)
            .map(Self)
            .map_err(|_| not_a("a SHA-256 in hex", text))
    }
}

serde_as_text!(BundleHash);

impl BundleHash {
    pub fn blob_key(self) -> String {
        format!("bundle/{self}")
    }
}

#[derive(Clone)]
pub struct Bundle {
    pub hash: BundleHash,
    pub json: Json,
}

fn bad(cause: impl Into<String>) -> Error {
    Error::new(Code::BadBundle, cause)
}

impl Bundle {
    fn new(json: Json) -> Self {
        Self {
            hash: BundleHash(Sha256::digest(json.get()).into()),
            json,
        }
    }

    /// Stands for code that is built into every worker.
    pub fn evaluator() -> Self {
        Self::new(serde_json::from_str(r#"{"moduleFormat":"evaluator"}"#).expect("this is JSON"))
    }

    /// Checks as much of a fetched bundle as can be told without running it.
    pub fn read(bytes: &[u8], limits: &Limits) -> Result<Self> {
        #[derive(Deserialize)]
        struct Fields<'a> {
            #[serde(rename = "moduleFormat")]
            format: Option<String>,
            #[serde(borrow)]
            code: Option<&'a RawValue>,
            #[serde(borrow, rename = "endoZipBase64")]
            zip: Option<&'a RawValue>,
        }

        limits.check_bundle(bytes.len())?;
        let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
        let json: Json =
            serde_json::from_slice(bytes).map_err(|error| bad(format!("not JSON: {error}")))?;
        let fields = serde_json::from_str::<Fields>(json.get())
            .ok()
            .filter(|_| json.get().starts_with('{'));
        let fields = fields
            .ok_or_else(|| bad("not a bundle, which is a JSON object with a moduleFormat"))?;
        let (name, code) = match fields.format.as_deref() {
            Some("iife") => ("code", fields.code),
            Some("endoZipBase64") => ("endoZipBase64", fields.zip),
            Some(other) => {
                return Err(bad(format!(
                    "its moduleFormat is {other:?}, not \"iife\" or \"endoZipBase64\""
                )));
            }
            None => return Err(bad("it has no moduleFormat")),
        };
        if !code.is_some_and(|code| code.get().starts_with('"')) {
            return Err(bad(format!("it has no {name} string")));
        }
        Ok(Self::new(json))
    }

    /// Reads a bundle back from storage or from an export.
    pub fn restore(hash: BundleHash, bytes: Option<&[u8]>) -> Result<Self> {
        let damaged =
            |what| Error::new(Code::Damaged, format!("the stored bundle {hash} is {what}"));
        let json = serde_json::from_slice(bytes.ok_or_else(|| damaged("missing"))?);
        json.ok()
            .map(Self::new)
            .filter(|bundle| bundle.hash == hash)
            .ok_or_else(|| damaged("damaged"))
    }
}

/// Keeps the stored blobs in step with the bundles that the state uses.
#[derive(Default)]
pub struct BundleShelf {
    /// Those that the commits made so far leave on disk.
    stored: BTreeSet<BundleHash>,
    /// Those that may not be readable from disk yet.
    fresh: BTreeMap<BundleHash, Bundle>,
}

impl BundleShelf {
    pub fn of_stored(state: &State) -> Self {
        let stored = state
            .index()
            .bundle_users
            .iter()
            .map(|(hash, _)| hash)
            .collect();
        Self {
            stored,
            fresh: BTreeMap::new(),
        }
    }

    /// Call this in the step that makes a row use the bundle.
    pub fn add(&mut self, bundle: Bundle) {
        self.fresh.insert(bundle.hash, bundle);
    }

    pub fn fresh(&self, hash: BundleHash) -> Option<&Bundle> {
        self.fresh.get(&hash)
    }

    pub fn write(&mut self, state: &mut State) -> Vec<(String, Option<Rc<[u8]>>)> {
        let mut writes = Vec::new();
        for hash in std::mem::take(&mut state.todo().bundles) {
            if state.index().bundle_users.get(hash) == 0 {
                writes.extend(self.stored.remove(&hash).then(|| (hash.blob_key(), None)));
            } else if let Some(bundle) = self.fresh.get(&hash)
                && self.stored.insert(hash)
            {
                writes.push((hash.blob_key(), Some(bundle.json.get().as_bytes().into())));
            }
        }
        writes
    }

    pub fn committed(&mut self, state: &State) {
        let users = &state.index().bundle_users;
        self.fresh
            .retain(|hash, _| !self.stored.contains(hash) && users.get(*hash) > 0);
    }
}
