//! The lines of a stream. Each is one operation, as JSON.

use crate::addressing::url::Secret;
use cooperage_protocol::capdata::CapData;
use cooperage_protocol::vref::VRef;
use serde::{Deserialize, Serialize};

/// These limits are the protocol's and not the host's, so that no kernel stores in its outbox what
/// its peer would never take.
pub const MOST_MESSAGE_BYTES: usize = 16 << 20;
pub const MOST_NAMES_PER_LINE: usize = 2000;

#[derive(Serialize, Deserialize)]
pub struct Line {
    /// How many of the receiver's lines the sender had applied when it wrote this one.
    pub seen: u64,
    pub op: Op,
}

/// The sender names things as a vat would: `+` if it chose the name, and `-` if the receiver did.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Op {
    Send {
        target: VRef,
        methargs: CapData<VRef>,
        result: Option<VRef>,
    },
    Redeem {
        url: Secret,
        result: VRef,
    },
    Locate {
        target: VRef,
        result: VRef,
    },
    Resolve {
        promise: VRef,
        rejected: bool,
        value: CapData<VRef>,
    },
    /// The resolution crossed messages to the promise: send it again, after them.
    Again(VRef),
    /// The sender can no longer reach these objects, though it may still recognize them.
    Drop(Vec<VRef>),
    /// The sender will not use these names again.
    Retire(Vec<VRef>),
    /// The receiver has retired these promises, and the sender will not use their names again
    /// either.
    Forget(Vec<VRef>),
}

impl Op {
    /// The promise that the receiver is to settle in answer.
    pub fn result(&self) -> Option<VRef> {
        match self {
            Self::Send { result, .. } => *result,
            Self::Redeem { result, .. } | Self::Locate { result, .. } => Some(*result),
            _ => None,
        }
    }
}

/// Turns a name in a peer's c-list, which is what the peer would say, into what is said to it.
pub fn flip(vref: VRef) -> VRef {
    match vref {
        VRef::Export(number) => VRef::Import(number),
        VRef::Import(number) => VRef::Export(number),
        VRef::OwnPromise(number) => VRef::GivenPromise(number),
        VRef::GivenPromise(number) => VRef::OwnPromise(number),
        VRef::StoredExport { .. } => vref,
    }
}
