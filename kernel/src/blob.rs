//! What is too large to keep in memory: bundles, builds of the snapshot engine, and pages of
//! snapshots. Each is stored once under its SHA-256, however many vats use it, and is deleted
//! by the commit in which its last user goes.

use crate::state::State;
use base64::{Engine, prelude::BASE64_STANDARD};
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::ids::{not_a, serde_as_text};
use cooperage_protocol::worker::Json;
use serde_json::value::to_raw_value;
use sha2::{Digest, Sha256};
use std::collections::{BTreeMap, BTreeSet};
use std::{fmt, rc::Rc, str::FromStr};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Hash([u8; 32]);

impl Hash {
    fn of(bytes: &[u8]) -> Self {
        Self(Sha256::digest(bytes).into())
    }
}

impl fmt::Display for Hash {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&hex::encode(self.0))
    }
}

impl FromStr for Hash {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self> {
        hex::FromHex::from_hex(text)
            .map(Self)
            .map_err(|_| not_a("a SHA-256 in hex", text))
    }
}

serde_as_text!(Hash);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Bundle,
    Engine,
    /// Stored as bytes, and carried as a JSON string of their base64.
    Page,
}

impl Kind {
    fn name(self) -> &'static str {
        match self {
            Self::Bundle => "bundle",
            Self::Engine => "engine",
            Self::Page => "heap-page",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct BlobId(pub Kind, pub Hash);

impl BlobId {
    pub fn key(self) -> String {
        format!("{}/{}", self.0.name(), self.1)
    }

    fn error(self, code: Code, what: impl fmt::Display) -> Error {
        let message = format!("the stored {} {} {what}", self.0.name(), self.1);
        Error::new(code, message)
    }

    fn damaged(self, what: &str) -> Error {
        self.error(Code::Damaged, what)
    }

    pub fn unreadable(self, cause: &str) -> Error {
        let what = format_args!("could not be read, and may be readable later: {cause}");
        self.error(Code::ReadFailed, what)
    }
}

#[derive(Clone)]
pub struct Blob {
    pub kind: Kind,
    /// Of the bytes that are stored.
    pub hash: Hash,
    pub json: Json,
}

impl Blob {
    pub fn of_json(kind: Kind, json: Json) -> Self {
        let hash = Hash::of(json.get().as_bytes());
        Self { kind, hash, json }
    }

    fn of_bytes(kind: Kind, bytes: &[u8]) -> Option<Self> {
        let json = match kind {
            Kind::Page => to_raw_value(&BASE64_STANDARD.encode(bytes)).ok()?.into(),
            Kind::Bundle | Kind::Engine => serde_json::from_slice(bytes).ok()?,
        };
        let hash = Hash::of(bytes);
        Some(Self { kind, hash, json })
    }

    /// `None` unless it is base64.
    pub fn page(base64: &str) -> Option<Self> {
        Self::of_bytes(Kind::Page, &BASE64_STANDARD.decode(base64).ok()?)
    }

    pub fn id(&self) -> BlobId {
        BlobId(self.kind, self.hash)
    }

    /// As an export holds it: JSON, or for a page its base64.
    pub fn text(&self) -> &str {
        match self.kind {
            Kind::Page => self.json.get().trim_matches('"'),
            Kind::Bundle | Kind::Engine => self.json.get(),
        }
    }

    fn bytes(&self) -> Rc<[u8]> {
        match self.kind {
            Kind::Page => (BASE64_STANDARD.decode(self.text()))
                .expect("it was encoded here")
                .into(),
            Kind::Bundle | Kind::Engine => self.text().as_bytes().into(),
        }
    }

    pub fn from_storage(id: BlobId, bytes: Option<&[u8]>) -> Result<Self> {
        Self::verified(id, bytes.map(|bytes| Self::of_bytes(id.0, bytes)))
    }

    pub fn from_export(id: BlobId, text: Option<&str>) -> Result<Self> {
        match id.0 {
            Kind::Page => Self::verified(id, text.map(Self::page)),
            Kind::Bundle | Kind::Engine => Self::from_storage(id, text.map(str::as_bytes)),
        }
    }

    fn verified(id: BlobId, read: Option<Option<Self>>) -> Result<Self> {
        let blob = read.ok_or_else(|| id.damaged("is missing"))?;
        (blob.filter(|blob| blob.hash == id.1)).ok_or_else(|| id.damaged("is damaged"))
    }
}

/// Keeps the stored blobs in step with those that the state uses.
#[derive(Default)]
pub struct Shelf {
    /// The blobs that the commits made so far leave on disk, whether whole or damaged.
    stored: BTreeSet<BlobId>,
    /// The stored blobs that this run has written, or has read and found whole. Any other may be
    /// damaged, so it is written again whenever a good copy comes to hand.
    sound: BTreeSet<BlobId>,
    /// The blobs that may not be readable from disk yet.
    fresh: BTreeMap<BlobId, Blob>,
    /// The fresh blobs that are to be written although no row has changed.
    repairs: BTreeSet<BlobId>,
}

impl Shelf {
    pub fn of_stored(state: &State) -> Self {
        Self {
            stored: state.index().blob_users.iter().map(|(id, _)| id).collect(),
            ..Self::default()
        }
    }

    /// Call this in the step that makes a row use the blob.
    pub fn add(&mut self, blob: Blob) {
        self.fresh.insert(blob.id(), blob);
    }

    /// Stores this copy of a blob that is in use, unless the stored copy is known to be whole.
    pub fn repair(&mut self, blob: &Blob, state: &State) {
        let id = blob.id();
        if state.index().blob_users.get(id) > 0 && !self.sound.contains(&id) {
            self.add(blob.clone());
            self.repairs.insert(id);
        }
    }

    pub fn has_repairs(&self) -> bool {
        !self.repairs.is_empty()
    }

    pub fn note_sound(&mut self, id: BlobId) {
        self.sound.extend(self.stored.get(&id));
    }

    pub fn note_damaged(&mut self, id: BlobId) {
        self.sound.remove(&id);
    }

    pub fn fresh(&self, id: BlobId) -> Option<&Blob> {
        self.fresh.get(&id)
    }

    pub fn write(&mut self, state: &mut State) -> Vec<(String, Option<Rc<[u8]>>)> {
        let mut writes = Vec::new();
        let mut changed = std::mem::take(&mut state.todo().blobs);
        changed.append(&mut self.repairs);
        for id in changed {
            if state.index().blob_users.get(id) == 0 {
                self.sound.remove(&id);
                writes.extend(self.stored.remove(&id).then(|| (id.key(), None)));
            } else if let Some(blob) = self.fresh.get(&id)
                && self.sound.insert(id)
            {
                self.stored.insert(id);
                writes.push((id.key(), Some(blob.bytes())));
            }
        }
        writes
    }

    pub fn committed(&mut self, state: &State) {
        let users = &state.index().blob_users;
        self.fresh
            .retain(|id, _| !self.sound.contains(id) && users.get(*id) > 0);
    }
}
