//! The frames on a pipe. A frame is a header, which is one line of JSON. After a `data` header come
//! the next bytes of the sender's stream.

use crate::addressing::url::Secret;
use serde::{Deserialize, Serialize};

pub const PROTOCOL: &str = "/cooperage/1";

/// Several frames fit in the 128 KiB after which a standard relay cuts a circuit.
pub const PAYLOAD_BYTES: usize = 16 << 10;
pub const MOST_FRAME_BYTES: usize = 32 << 10;
/// A line has room for the longest names in the largest message that kernels send each other.
pub const MOST_LINE_BYTES: usize = 26 << 20;

/// The error says why a peer loses its connection.
pub type Checked<T = ()> = Result<T, String>;

/// A position in a stream: so many bytes into this line. Lines count from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Position {
    pub line: u64,
    pub byte: usize,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Header {
    /// The side that was dialled sends this first, so that a hello which answers it cannot be an
    /// old one.
    Open,
    Hello(Hello),
    /// The reply to a hello if this kernel knows neither the dialler nor its URL.
    Stranger,
    /// The reply to a hello if the dialler's URL is good, but this kernel is at its limit of peers.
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
    /// The CRC-32 of the receiver's stream, up to `ack`.
    pub checksum: u32,
    /// A URL of the receiver lets in a dialler that is not yet known.
    pub url: Option<Secret>,
    /// Whether the sender can read `Header::Full`, which the first release cannot.
    #[serde(default, rename = "readsFull")]
    pub reads_full: bool,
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
