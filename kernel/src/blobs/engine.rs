//! The host's own build of the snapshot engine, on which every new incarnation of a `snapshot` vat
//! runs. It is fetched when it is first needed.

use super::Blobs;
use crate::events::Event;
use crate::io::Ticket;
use crate::out::{Out, Ungated};
use crate::store::State;
use crate::store::blob::{Blob, Kind};
use cooperage_protocol::error::{Code, Error};

#[derive(Default)]
pub(super) enum HostEngine {
    #[default]
    Absent,
    Fetching(Ticket),
    Present(Blob),
}

impl Blobs {
    pub fn host_engine(&self) -> Option<&Blob> {
        match &self.engine {
            HostEngine::Present(build) => Some(build),
            HostEngine::Absent | HostEngine::Fetching(_) => None,
        }
    }

    /// Says whether the host's build is here, and asks the host for it if not.
    pub fn ensure_host_engine(&mut self, out: &mut Out) -> bool {
        if matches!(self.engine, HostEngine::Absent) {
            let ticket = out.new_ticket();
            out.emit(Ungated::FetchEngine(ticket));
            self.engine = HostEngine::Fetching(ticket);
        }
        self.host_engine().is_some()
    }

    pub fn engine_fetched(
        &mut self,
        state: &State,
        ticket: Ticket,
        outcome: Result<Vec<u8>, String>,
    ) {
        if !matches!(self.engine, HostEngine::Fetching(asked) if asked == ticket) {
            return;
        }
        let read = |bytes: Vec<u8>| serde_json::from_slice(&bytes).map_err(|e| e.to_string());
        self.engine = match outcome.and_then(read) {
            Ok(json) => HostEngine::Present(Blob::of_json(Kind::Engine, json)),
            Err(cause) => {
                let message = format!("the snapshot engine cannot be loaded: {cause}");
                let error = Error::new(Code::StartFailed, message);
                self.events.push(Event::EngineUnavailable(error));
                HostEngine::Absent
            }
        };
        self.finish_reads_awaiting_engine(state);
    }
}
