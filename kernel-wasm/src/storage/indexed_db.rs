//! The browser's storage: one IndexedDB database with the object stores `records` and `blobs`,
//! each from string keys to `Uint8Array`s, behind a Web Lock of the same name.
//! Only `commit` writes, so data that is refused stays as it was found.

use super::{Records, Storage, lock::Lock};
use crate::js::{to_js, to_text};
use cooperage_kernel::io::Commit;
use futures::channel::oneshot;
use futures::future::{Either, select};
use gloo_events::EventListener;
use js_sys::{Array, Uint8Array};
use rexie::{KeyRange, ObjectStore, Rexie, Store, TransactionMode};
use wasm_bindgen::prelude::*;
use web_sys::{IdbDatabase, IdbTransaction};

/// Of the set of object stores. The format of what is in them has its own version, in `meta`.
const LAYOUT_VERSION: u32 = 1;
const RECORDS: &str = "records";
const BLOBS: &str = "blobs";

/// Bounds how much is in JavaScript's heap and in wasm's at the same time.
const LOAD_BATCH_RECORDS: usize = 512;

// Chrome's default durability is `relaxed`, which reports a commit before it is on disk. rexie
// cannot ask for another, and web-sys can only as an unstable API.
#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(extends = IdbDatabase)]
    type Writer;

    #[wasm_bindgen(method, catch, js_name = transaction)]
    fn begin(
        this: &Writer,
        stores: &Array,
        mode: &str,
        options: &JsValue,
    ) -> Result<IdbTransaction, JsValue>;

    #[wasm_bindgen(extends = IdbTransaction)]
    type Committable;

    #[wasm_bindgen(method, catch)]
    fn commit(this: &Committable) -> Result<(), JsValue>;
}

pub struct IndexedDb {
    /// `None` only while being dropped.
    reader: Option<Rexie>,
    /// A second connection, because rexie does not give out its own.
    writer: Writer,
    strict: JsValue,
    _on_version_change: EventListener,
    _lock: Lock,
}

impl IndexedDb {
    /// Waits until nobody else has the database open for writing.
    pub async fn open(name: &str) -> Result<Self, String> {
        let lock = (Lock::acquire(name).await)
            .map_err(|error| format!("cannot lock the database: {}", to_text(&error)))?;
        let reader = Rexie::builder(name)
            .version(LAYOUT_VERSION)
            .add_object_store(ObjectStore::new(RECORDS))
            .add_object_store(ObjectStore::new(BLOBS))
            .build()
            .await
            .map_err(cannot_open)?;
        let writer = async { idb::Factory::new()?.open(name, Some(LAYOUT_VERSION))?.await };
        let writer = match writer.await {
            Ok(database) => IdbDatabase::from(database),
            Err(error) => {
                reader.close();
                return Err(cannot_open(error.into()));
            }
        };
        // As rexie's connection does. Whoever deletes the database is not left waiting, and the
        // next commit fails, which stops the kernel.
        let closing = writer.clone();
        let on_version_change =
            EventListener::new(&writer, "versionchange", move |_| closing.close());
        Ok(Self {
            reader: Some(reader),
            writer: writer.unchecked_into(),
            strict: to_js(&serde_json::json!({ "durability": "strict" })),
            _on_version_change: on_version_change,
            _lock: lock,
        })
    }

    fn read(&self, store: &str) -> Result<Store, String> {
        let reader = self.reader.as_ref().expect("open until dropped");
        (reader.transaction(&[store], TransactionMode::ReadOnly))
            .and_then(|transaction| transaction.store(store))
            .map_err(cannot_read)
    }

    async fn write(&self, commit: Commit) -> Result<(), JsValue> {
        let stores = Array::of2(&RECORDS.into(), &BLOBS.into());
        let transaction = self.writer.begin(&stores, "readwrite", &self.strict)?;
        let staged = stage(&transaction, RECORDS, commit.clear, commit.records)
            .and_then(|()| stage(&transaction, BLOBS, commit.clear, commit.blobs))
            // Unasked, the browser would first wait for every request to report back.
            .and_then(|()| transaction.unchecked_ref::<Committable>().commit());
        if staged.is_err() {
            // Or else the requests before the failed one would commit. If this fails too, the
            // transaction has been aborted already.
            let _ = transaction.abort();
            return staged;
        }
        let (_on_complete, completed) = once(&transaction, "complete");
        let (_on_abort, aborted) = once(&transaction, "abort");
        match select(completed, aborted).await {
            Either::Left(_) => Ok(()),
            Either::Right(_) => {
                Err((transaction.error()).map_or("the transaction was aborted".into(), Into::into))
            }
        }
    }
}

impl Storage for IndexedDb {
    async fn load_records(&self) -> Result<Records, String> {
        let store = self.read(RECORDS)?;
        let keys = store.get_all_keys(None, None).await.map_err(cannot_read)?;
        let mut records = Vec::with_capacity(keys.len());
        for batch in keys.chunks(LOAD_BATCH_RECORDS) {
            let range = KeyRange::bound(&batch[0], &batch[batch.len() - 1], None, None)
                .map_err(|error| cannot_read(error.into()))?;
            let values = store
                .get_all(Some(range), None)
                .await
                .map_err(cannot_read)?;
            for (key, value) in batch.iter().zip(&values) {
                let key = key.as_string().ok_or_else(|| {
                    format!(
                        "record {} is damaged: its key is not a string",
                        to_text(key)
                    )
                })?;
                let bytes = bytes_of("record", &key, value)?;
                records.push((key, bytes));
            }
        }
        Ok(records)
    }

    async fn load_blob(&self, key: &str) -> Result<Option<Vec<u8>>, String> {
        let value = self
            .read(BLOBS)?
            .get(key.into())
            .await
            .map_err(cannot_read)?;
        value.map(|value| bytes_of("blob", key, &value)).transpose()
    }

    async fn commit(&self, commit: Commit) -> Result<(), String> {
        (self.write(commit).await)
            .map_err(|error| format!("cannot write to the database: {}", to_text(&error)))
    }
}

impl Drop for IndexedDb {
    fn drop(&mut self) {
        self.writer.close();
        if let Some(reader) = self.reader.take() {
            reader.close();
        }
    }
}

fn stage(
    transaction: &IdbTransaction,
    store: &str,
    clear: bool,
    changes: Vec<(String, Option<impl AsRef<[u8]>>)>,
) -> Result<(), JsValue> {
    let store = transaction.object_store(store)?;
    if clear {
        store.clear()?;
    }
    for (key, value) in changes {
        match value {
            // A copy: storing a view would store the whole of wasm's memory behind it.
            Some(bytes) => store.put_with_key(&Uint8Array::from(bytes.as_ref()), &key.into())?,
            None => store.delete(&key.into())?,
        };
    }
    Ok(())
}

fn once(
    transaction: &IdbTransaction,
    event: &'static str,
) -> (EventListener, oneshot::Receiver<()>) {
    let (fire, fired) = oneshot::channel();
    let listener = EventListener::once(transaction, event, move |_| {
        let _ = fire.send(());
    });
    (listener, fired)
}

fn bytes_of(kind: &str, key: &str, value: &JsValue) -> Result<Vec<u8>, String> {
    (value.dyn_ref().map(Uint8Array::to_vec))
        .ok_or_else(|| format!("{kind} {key:?} is damaged: its value is not bytes"))
}

fn cannot_open(error: rexie::Error) -> String {
    match &error {
        rexie::Error::IdbError(idb::Error::DomException(exception))
            if exception.name() == "VersionError" =>
        {
            "the database was written by a newer release of Cooperage".into()
        }
        _ => format!("cannot open the database: {}", cause(&error)),
    }
}

fn cannot_read(error: rexie::Error) -> String {
    format!("cannot read the database: {}", cause(&error))
}

/// rexie's own words for all that the browser reports are "idb error".
fn cause(error: &rexie::Error) -> String {
    match error {
        rexie::Error::IdbError(idb::Error::DomException(exception)) => to_text(exception),
        rexie::Error::IdbError(inner) => inner.to_string(),
        other => other.to_string(),
    }
}
