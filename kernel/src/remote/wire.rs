//! What kernels say to each other. A frame is a line of JSON, and after a `data` header, the next
//! bytes of the sender's stream. The stream is one line of JSON for each operation.

use super::url::Secret;
use cooperage_protocol::capdata::CapData;
use cooperage_protocol::vref::VRef;
use serde::{Deserialize, Serialize};

pub const PROTOCOL: &str = "/cooperage/1";

/// Several frames fit in the 128 KiB after which a standard relay cuts a circuit.
pub const PAYLOAD_BYTES: usize = 16 << 10;
pub const MOST_FRAME_BYTES: usize = 32 << 10;

/// These are the protocol's and not the host's, so that no kernel stores in its outbox what its
/// peer would never take. A line has room for the longest names in the largest message.
pub const MOST_MESSAGE_BYTES: usize = 16 << 20;
pub const MOST_LINE_BYTES: usize = 26 << 20;
pub const MOST_NAMES_PER_LINE: usize = 2000;

/// Why a peer loses its connection.
pub type Checked<T = ()> = Result<T, String>;

/// A place in a stream: so many bytes into this line. Lines count from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Position {
    pub line: u64,
    pub byte: usize,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Header {
    /// From the side that was dialled. A hello that answers it cannot be an old one.
    Open,
    Hello(Hello),
    /// In place of a hello: this kernel knows neither the dialler nor its URL.
    Stranger,
    /// In place of a hello: the dialler's URL is good, but this kernel is at its limit of peers.
    Full,
    Data {
        /// How much of the receiver's stream the sender has.
        ack: Position,
        /// Where in the sender's stream the bytes belong.
        at: Position,
    },
}

#[derive(Serialize, Deserialize)]
pub struct Hello {
    /// The sender's and the receiver's names for the session, as far as the sender knows them.
    pub mine: String,
    pub yours: Option<String>,
    pub ack: Position,
    /// Of the receiver's stream, up to `ack`.
    pub checksum: u32,
    /// Lets in a dialler that is not yet known.
    pub url: Option<Secret>,
    /// Whether the sender can read `Header::Full`, which the first release cannot.
    #[serde(default, rename = "readsFull")]
    pub reads_full: bool,
}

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
    /// Answers the retiring of promises: nor will this side.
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

impl Header {
    pub fn frame(&self, payload: &[u8]) -> Vec<u8> {
        let mut frame = serde_json::to_vec(self).expect("a header has only string keys");
        frame.push(b'\n');
        frame.extend_from_slice(payload);
        frame
    }

    pub fn read(frame: &[u8]) -> Checked<(Self, &[u8])> {
        if frame.len() > MOST_FRAME_BYTES {
            return Err(format!("it sent a frame of {} bytes", frame.len()));
        }
        let mut parts = frame.splitn(2, |byte| *byte == b'\n');
        let header = serde_json::from_slice(parts.next().unwrap_or_default())
            .map_err(|error| format!("it sent a frame that cannot be read: {error}"))?;
        Ok((header, parts.next().unwrap_or_default()))
    }
}

/// The CRC-32 of a stream, from that of its beginning and the bytes that follow.
pub fn extend_checksum(checksum: u32, bytes: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new_with_initial(checksum);
    hasher.update(bytes);
    hasher.finalize()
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
