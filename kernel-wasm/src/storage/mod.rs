//! Where the kernel's two maps, records and blobs, are kept. Reads may overlap each other, but
//! a commit runs alone, in the kernel's order. A storage is closed by being dropped.

mod connection;
mod host_storage;
mod indexed_db;
mod lock;

pub use host_storage::{HostStorage, Supplied};
pub use indexed_db::IndexedDb;

use cooperage_kernel::io::{Commit, Input, Ticket};
use futures::StreamExt;
use futures::channel::mpsc::{self, UnboundedSender};
use futures::channel::oneshot;
use futures::future::join_all;
use gloo_timers::callback::Timeout;
use wasm_bindgen_futures::spawn_local;

const MOST_READS_AT_ONCE: usize = 64;
/// The pauses after which a failed read of the records is tried again.
const RETRY_PAUSES_MS: [u32; 3] = [50, 200, 500];

pub type Records = Vec<(String, Vec<u8>)>;

/// While one exists, nobody else writes to the data behind it.
pub trait Storage: 'static {
    fn load_records(&self) -> impl Future<Output = Result<Records, String>>;

    /// An error says that the read failed and is worth trying again, not that the blob is damaged.
    fn load_blob(&self, key: &str) -> impl Future<Output = Result<Option<Vec<u8>>, String>>;

    /// `Ok` once the whole of it would outlast a power cut. On `Err`, none of it was written.
    fn commit(&self, commit: Commit) -> impl Future<Output = Result<(), String>>;
}

/// A storage that could not be opened gives that cause for all that it is asked.
impl<S: Storage> Storage for Result<S, String> {
    async fn load_records(&self) -> Result<Records, String> {
        self.as_ref()?.load_records().await
    }

    async fn load_blob(&self, key: &str) -> Result<Option<Vec<u8>>, String> {
        self.as_ref()?.load_blob(key).await
    }

    async fn commit(&self, commit: Commit) -> Result<(), String> {
        self.as_ref()?.commit(commit).await
    }
}

/// Reads the records at start-up, where one passing error would otherwise fail the kernel.
pub(crate) async fn load_records(storage: &impl Storage) -> Result<Records, String> {
    for pause_ms in RETRY_PAUSES_MS {
        if let Ok(records) = storage.load_records().await {
            return Ok(records);
        }
        let (wake, woken) = oneshot::channel();
        let _timeout = Timeout::new(pause_ms, move || _ = wake.send(()));
        let _ = woken.await;
    }
    storage.load_records().await
}

pub(crate) enum Request {
    LoadBlob(Ticket, String),
    Commit(Commit),
}

/// Once the sender is closed, the storage is too, but only after the requests already made.
pub(crate) fn serve(
    storage: impl Storage,
    report: impl Fn(Input) + 'static,
) -> UnboundedSender<Request> {
    let (sender, requests) = mpsc::unbounded();
    spawn_local(async move {
        let (storage, report) = (&storage, &report);
        let mut bursts = requests.ready_chunks(MOST_READS_AT_ONCE);
        while let Some(burst) = bursts.next().await {
            let mut reads = Vec::new();
            for request in burst {
                match request {
                    Request::LoadBlob(ticket, key) => reads.push(async move {
                        report(Input::BlobLoaded(ticket, storage.load_blob(&key).await));
                    }),
                    Request::Commit(commit) => {
                        join_all(reads.drain(..)).await;
                        report(Input::Committed(storage.commit(commit).await));
                    }
                }
            }
            join_all(reads).await;
        }
    });
    sender
}
