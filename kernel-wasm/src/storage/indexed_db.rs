//! The browser's storage: one IndexedDB database with the object stores `records` and `blobs`,
//! each from string keys to `Uint8Array`s, behind a Web Lock of the same name.
//! Only `commit` writes to a database that exists, so data that is refused stays as it was found.

use super::connection::{BLOBS, Connection, RECORDS, cannot_read, is_exception};
use super::{Records, Storage, lock::Lock};
use crate::js::{to_js, to_text};
use cooperage_kernel::io::Commit;
use futures::channel::oneshot;
use futures::future::{Either, select};
use gloo_events::EventListener;
use js_sys::{Array, Uint8Array};
use rexie::KeyRange;
use std::{cell::RefCell, rc::Rc};
use wasm_bindgen::prelude::*;
use web_sys::{IdbDatabase, IdbTransaction};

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
    name: String,
    /// The connection, or why there is none. The browser closes it when it finds the database
    /// corrupt. A commit that builds on earlier ones must then fail, so the connection is opened
    /// again only to read every record or to clear the store.
    connection: RefCell<Result<Rc<Connection>, String>>,
    strict: JsValue,
    _lock: Lock,
}

impl IndexedDb {
    /// Waits until nobody else has the database open for writing.
    pub async fn open(name: &str) -> Result<Self, String> {
        let lock = (Lock::acquire(name).await)
            .map_err(|error| format!("cannot lock the database: {}", to_text(&error)))?;
        Ok(Self {
            name: name.into(),
            connection: RefCell::new(Connection::open(name).await.map(Rc::new)),
            strict: to_js(&serde_json::json!({ "durability": "strict" })),
            _lock: lock,
        })
    }

    fn connection(&self) -> Result<Rc<Connection>, String> {
        self.connection.borrow().clone()
    }

    async fn reconnect(&self) -> Result<Rc<Connection>, String> {
        let opened = Connection::open(&self.name).await.map(Rc::new);
        self.connection.borrow_mut().clone_from(&opened);
        opened
    }

    async fn write(&self, writer: &Writer, commit: Commit) -> Result<(), JsValue> {
        let stores = Array::of2(&RECORDS.into(), &BLOBS.into());
        let transaction = writer.begin(&stores, "readwrite", &self.strict)?;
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
        let connection = match self.connection() {
            Ok(connection) => connection,
            Err(_) => self.reconnect().await?,
        };
        (read_records(&connection).await)
            .inspect_err(|cause| *self.connection.borrow_mut() = Err(cause.clone()))
    }

    async fn load_blob(&self, key: &str) -> Result<Option<Vec<u8>>, String> {
        let store = self.connection()?.read(BLOBS).map_err(cannot_read)?;
        match store.get(key.into()).await {
            Ok(value) => Ok(value.as_ref().map(bytes_of_blob)),
            // Chromium keeps a large value in a file, and this is how it says that the file is gone.
            Err(error) if is_exception(&error, "NotReadableError") => Ok(None),
            Err(error) => Err(cannot_read(error)),
        }
    }

    async fn commit(&self, commit: Commit) -> Result<(), String> {
        let connection = match commit.clear {
            true => self.reconnect().await?,
            false => self.connection()?,
        };
        (self.write(connection.writer.unchecked_ref(), commit).await)
            .map_err(|error| format!("cannot write to the database: {}", to_text(&error)))
    }
}

async fn read_records(connection: &Connection) -> Result<Records, String> {
    let store = connection.read(RECORDS).map_err(cannot_read)?;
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
            let bytes = (value.dyn_ref().map(Uint8Array::to_vec))
                .ok_or_else(|| format!("record {key:?} is damaged: its value is not bytes"))?;
            records.push((key, bytes));
        }
    }
    Ok(records)
}

/// A value that is not bytes is read as no bytes. No blob has that hash, so the kernel finds the
/// blob damaged, where an error would have it try the read again.
fn bytes_of_blob(value: &JsValue) -> Vec<u8> {
    value.dyn_ref().map(Uint8Array::to_vec).unwrap_or_default()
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
