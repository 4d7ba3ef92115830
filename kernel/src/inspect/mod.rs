//! What a debugger sees: the status, an overview, logs and the graph of references. Apart from the
//! logs, which it keeps, this module only reads.

mod explain;
mod graph;
mod logs;
mod overview;
mod status;
mod survey;

pub use logs::Logs;
pub use overview::names;
pub use status::{subcluster_status, subcluster_statuses};
pub use survey::Survey;

use crate::blobs::Fetches;
use crate::clusters::Clusters;
use crate::refs::Refs;
use crate::remote::Remote;
use crate::store::State;
use crate::vats::Vats;
use cooperage_protocol::error::Error;
use cooperage_protocol::inspect::{Cursor, Update};

/// A read-only view of the parts that have something to show.
pub struct Inspector<'a> {
    /// Why the kernel does nothing more, if it has failed or been stopped.
    pub halted: Option<&'a Error>,
    pub stored_bytes: usize,
    pub logs: &'a Logs,
    pub clusters: &'a Clusters,
    pub remote: &'a Remote,
    pub vats: &'a Vats,
    pub fetches: &'a Fetches,
    pub refs: &'a Refs,
    pub state: &'a State,
}

impl Inspector<'_> {
    /// What a client that has `seen` this much is to be sent, if anything.
    pub fn update_since(&self, seen: Cursor) -> Option<Update> {
        let overview = self.overview();
        let json = serde_json::to_vec(&overview).expect("an overview has only string keys");
        let logs = self.logs.after(seen.log);
        let trace = self.refs.trace().newest_after(seen.trace);
        let cursor = Cursor {
            epoch: self.logs.epoch(),
            overview: crc32fast::hash(&json),
            log: logs.last().map_or(seen.log, |record| record.id),
            trace: trace.last().map_or(seen.trace, |record| record.id),
        };
        (cursor != seen).then(|| Update {
            cursor,
            overview: (cursor.overview != seen.overview).then_some(overview),
            logs,
            trace,
        })
    }
}
