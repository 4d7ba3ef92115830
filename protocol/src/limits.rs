//! The bounds on what vats and clients may use. A host may change any of them.

use crate::error::{Code, Error, Result};
use serde::{Deserialize, Deserializer, Serialize, de};

const MIB: usize = 1 << 20;

/// The longest frame that a host takes from a worker or a client, in UTF-16 code units. A frame is
/// copied into wasm's 4 GiB and parsed before any other limit can apply, and running out of memory
/// there is fatal. A crank is one frame, so this also bounds `crankBytes`.
pub const MAX_FRAME_UNITS: u32 = 1 << 28;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default, deny_unknown_fields)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct Limits {
    /// The size of one message, answer or request to the host.
    pub message_bytes: usize,
    /// The size of all that one crank sends, answers and writes. It cannot be raised above its default.
    #[serde(deserialize_with = "read_crank_bytes")]
    pub crank_bytes: usize,
    pub bundle_bytes: usize,
    pub json_nesting: usize,
    /// How many vats may have a worker. A `snapshot` vat is sent to sleep to keep within this.
    pub running_vats: usize,
    /// How many vats there may be, sleeping ones included.
    pub vats: usize,
    /// The size of each vat's store.
    pub store_bytes: usize,
    pub queued_messages: usize,
    /// The time limit of a crank, in a vat that sets no `crankTimeoutMs` of its own.
    pub crank_timeout_ms: u64,
    /// What one crank may spend, in a vat that has a meter.
    pub crank_computrons: u64,
    /// The size of the heap of a `snapshot` vat that sets no `memoryLimitBytes` of its own.
    pub heap_bytes: u64,
    /// How long a `snapshot` vat is idle before it sleeps.
    pub sleep_after_ms: u64,
    /// A snapshot is taken once replaying the cranks since the last would take about this long.
    pub replay_ms: u64,
    /// How many timers and requests to the host one vat may have pending.
    pub pending_per_vat: usize,
    /// How many other kernels may be known.
    pub peers: usize,
    /// How many messages from one peer may wait in queues here.
    pub peer_messages: usize,
    /// The size of those messages, and separately the size of all that waits to go to one peer.
    pub peer_bytes: usize,
    /// How many references one peer may have introduced, and separately how many of its calls may
    /// await an answer.
    pub peer_rows: usize,
    /// How far the rows that wait for one peer's acknowledgement may outnumber `peerRows` before
    /// its session is ended.
    pub peer_grace_rows: usize,
    /// The size at which a stored record is closed and another begun.
    pub page_bytes: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            message_bytes: 16 * MIB,
            crank_bytes: MAX_FRAME_UNITS as usize,
            bundle_bytes: 32 * MIB,
            json_nesting: 100,
            running_vats: 500,
            vats: 100_000,
            store_bytes: 512 * MIB,
            queued_messages: 1_000_000,
            crank_timeout_ms: 10_000,
            crank_computrons: 100_000_000,
            heap_bytes: 128 * MIB as u64,
            sleep_after_ms: 30_000,
            replay_ms: 1000,
            pending_per_vat: 10_000,
            peers: 1000,
            peer_messages: 100_000,
            peer_bytes: 256 * MIB,
            peer_rows: 1_000_000,
            peer_grace_rows: 500_000,
            page_bytes: MIB / 4,
        }
    }
}

fn read_crank_bytes<'de, D: Deserializer<'de>>(deserializer: D) -> Result<usize, D::Error> {
    match usize::deserialize(deserializer)? {
        bytes if bytes <= MAX_FRAME_UNITS as usize => Ok(bytes),
        _ => Err(de::Error::custom(format_args!(
            "it can be at most {MAX_FRAME_UNITS}"
        ))),
    }
}

fn check(what: &str, used: usize, limit: usize, name: &str) -> Result<()> {
    if used <= limit {
        return Ok(());
    }
    let message = format!("{what} would be {used}, over the limit of {limit} ({name})");
    Err(Error::new(Code::LimitExceeded, message))
}

/// Checks the JSON of an answer to a control call. A host hands it over as one JavaScript string,
/// and V8 cannot make one from 512 MiB of text.
pub fn check_answer(json: &str) -> Result<()> {
    const MOST_BYTES: usize = 511 * MIB;
    check(
        "the answer's size in bytes",
        json.len(),
        MOST_BYTES,
        "the largest answer to a control call",
    )
}

impl Limits {
    pub fn check_message(&self, bytes: usize) -> Result<()> {
        check(
            "the message's size in bytes",
            bytes,
            self.message_bytes,
            "messageBytes",
        )
    }

    pub fn check_crank(&self, bytes: usize) -> Result<()> {
        check(
            "the crank's size in bytes",
            bytes,
            self.crank_bytes,
            "crankBytes",
        )
    }

    pub fn check_bundle(&self, bytes: usize) -> Result<()> {
        check(
            "the bundle's size in bytes",
            bytes,
            self.bundle_bytes,
            "bundleBytes",
        )
    }

    pub fn check_vats(&self, all: usize, native: usize) -> Result<()> {
        check("the number of vats", all, self.vats, "vats")?;
        check(
            "the number of running vats",
            native,
            self.running_vats,
            "runningVats",
        )
    }

    pub fn check_store(&self, bytes: usize) -> Result<()> {
        check(
            "the size in bytes of the vat's store",
            bytes,
            self.store_bytes,
            "storeBytes",
        )
    }

    pub fn check_queued(&self, count: usize) -> Result<()> {
        check(
            "the number of queued messages",
            count,
            self.queued_messages,
            "queuedMessages",
        )
    }

    pub fn check_pending(&self, count: usize) -> Result<()> {
        check(
            "the number of pending timers and requests",
            count,
            self.pending_per_vat,
            "pendingPerVat",
        )
    }

    pub fn check_peers(&self, count: usize) -> Result<()> {
        check("the number of peers", count, self.peers, "peers")
    }

    pub fn check_peer_messages(&self, count: usize) -> Result<()> {
        check(
            "the number of queued messages from one peer",
            count,
            self.peer_messages,
            "peerMessages",
        )
    }

    pub fn check_peer_bytes(&self, bytes: usize) -> Result<()> {
        check(
            "the size in bytes of one peer's backlog",
            bytes,
            self.peer_bytes,
            "peerBytes",
        )
    }

    pub fn check_peer_references(&self, count: usize) -> Result<()> {
        check(
            "the number of references that one peer has introduced",
            count,
            self.peer_rows,
            "peerRows",
        )
    }

    pub fn check_peer_calls(&self, count: usize) -> Result<()> {
        check(
            "the number of unanswered calls from one peer",
            count,
            self.peer_rows,
            "peerRows",
        )
    }

    pub fn check_peer_unacknowledged(&self, rows: usize) -> Result<()> {
        check(
            "the number of rows that wait for one peer's acknowledgement",
            rows,
            self.peer_rows.saturating_add(self.peer_grace_rows),
            "peerRows plus peerGraceRows",
        )
    }

    /// Measures JSON text without parsing it, so that no parser ever recurses past the limit.
    pub fn check_nesting(&self, json: &str) -> Result<()> {
        let (mut depth, mut deepest, mut in_string) = (0_usize, 0, false);
        let mut bytes = json.bytes();
        while let Some(byte) = bytes.next() {
            match byte {
                b'"' => in_string = !in_string,
                b'\\' if in_string => drop(bytes.next()),
                b'[' | b'{' if !in_string => {
                    depth += 1;
                    deepest = deepest.max(depth);
                }
                b']' | b'}' if !in_string => depth = depth.saturating_sub(1),
                _ => {}
            }
        }
        self.check_depth(deepest)
    }

    pub fn check_depth(&self, depth: usize) -> Result<()> {
        check(
            "the depth of JSON nesting",
            depth,
            self.json_nesting,
            "jsonNesting",
        )
    }
}
