//! What a crank counts for against the limit `crankBytes`: its messages, answers, requests and
//! writes, and on the snapshot engine its record. Its log has limits of its own.

use crate::worker::{Crank, HostRequest, Syscall};

/// Each syscall, write and reference counts for this much besides its text, which is about what
/// it takes in the crank's JSON.
const ITEM_BYTES: usize = 32;

impl HostRequest {
    pub fn size_bytes(&self) -> usize {
        match self {
            Self::Fetch(fetch) => fetch.url.len() + fetch.init.get().len(),
            Self::Subtle(json) => json.get().len(),
        }
    }
}

impl Syscall {
    fn size_bytes(&self) -> usize {
        let content_bytes = match self {
            Self::Send { methargs, .. } => methargs.size_bytes() + 2 * ITEM_BYTES,
            Self::Exit { info, .. } => info.size_bytes(),
            Self::Resolve(resolutions) => (resolutions.iter())
                .map(|(.., value)| value.size_bytes() + ITEM_BYTES)
                .sum(),
            Self::DropImports(vrefs)
            | Self::RetireImports(vrefs)
            | Self::RetireExports(vrefs)
            | Self::AbandonExports(vrefs)
            | Self::ForgetPromises(vrefs) => vrefs.len() * ITEM_BYTES,
            Self::HostCall { request, .. } => request.size_bytes() + ITEM_BYTES,
            Self::Subscribe(_) | Self::SetTimer { .. } | Self::Cancel(_) => 0,
        };
        content_bytes + ITEM_BYTES
    }
}

impl Crank {
    pub fn size_bytes(&self) -> usize {
        let writes = self.writes.iter().map(|(key, value)| {
            key.size_bytes() + value.as_ref().map_or(0, |value| value.size_bytes()) + ITEM_BYTES
        });
        let syscalls = self.syscalls.iter().map(Syscall::size_bytes);
        let record = self.record.iter().map(|record| record.get().len());
        writes.chain(syscalls).chain(record).sum()
    }
}
