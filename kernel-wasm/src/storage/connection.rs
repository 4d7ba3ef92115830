//! An open connection to the IndexedDB database, and what is done when the database is created.
//!
//! Chromium deletes a database that it finds corrupt. It says so only once, as `dataLoss` on the
//! event that creates the next database. So the loss is written down by the transaction that
//! creates the object stores, and the new database never exists without that record.
//!
//! Some losses come with no such word, as when a file is cut short or the browser is killed between
//! deleting the database and saying so. A note in `localStorage`, which the browser keeps apart from
//! IndexedDB, tells those from a first visit.

use crate::js::{property, to_text};
use cooperage_kernel::LOSS_KEY;
use gloo_events::EventListener;
use idb::{DatabaseEvent, ObjectStoreParams, event::VersionChangeEvent};
use js_sys::Uint8Array;
use rexie::{ObjectStore, Rexie, Store, TransactionMode};
use wasm_bindgen::prelude::*;
use web_sys::IdbDatabase;

/// The version of the set of object stores. The format of what is in them has its own version, in `meta`.
const LAYOUT_VERSION: u32 = 1;
pub const RECORDS: &str = "records";
pub const BLOBS: &str = "blobs";

// Either throws where the page has no `localStorage`, and then only `dataLoss` tells of a loss.
#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(catch, js_namespace = localStorage, js_name = getItem)]
    fn read_note(key: &str) -> Result<Option<String>, JsValue>;
    #[wasm_bindgen(catch, js_namespace = localStorage, js_name = setItem)]
    fn write_note(key: &str, value: &str) -> Result<(), JsValue>;
}

fn note_key(database: &str) -> String {
    format!("database/{database}")
}

/// Dropping it closes the connection.
pub struct Connection {
    /// This is `None` only while the connection is being dropped.
    reader: Option<Rexie>,
    /// A second connection, because rexie does not give out its own.
    pub writer: IdbDatabase,
    _on_version_change: EventListener,
}

impl Connection {
    pub async fn open(name: &str) -> Result<Self, String> {
        let writer = async {
            let mut request = idb::Factory::new()?.open(name, Some(LAYOUT_VERSION))?;
            request.on_upgrade_needed(|event| {
                create_stores(event).expect("a database that is being created takes new stores");
            });
            request.await
        };
        let writer = IdbDatabase::from(writer.await.map_err(|error| cannot_open(error.into()))?);
        let _ = write_note(&note_key(name), "created");
        // As rexie's connection does. Whoever deletes the database is not left waiting, and the
        // next commit fails, which stops the kernel.
        let closing = writer.clone();
        let on_version_change =
            EventListener::new(&writer, "versionchange", move |_| closing.close());
        let mut connection = Self {
            reader: None,
            writer,
            _on_version_change: on_version_change,
        };
        let reader = Rexie::builder(name)
            .version(LAYOUT_VERSION)
            .add_object_store(ObjectStore::new(RECORDS))
            .add_object_store(ObjectStore::new(BLOBS))
            .build();
        connection.reader = Some(reader.await.map_err(cannot_open)?);
        Ok(connection)
    }

    pub fn read(&self, store: &str) -> rexie::Result<Store> {
        let reader = self.reader.as_ref().expect("open until dropped");
        (reader.transaction(&[store], TransactionMode::ReadOnly))
            .and_then(|transaction| transaction.store(store))
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.writer.close();
        if let Some(reader) = self.reader.take() {
            reader.close();
        }
    }
}

fn create_stores(event: VersionChangeEvent) -> Result<(), idb::Error> {
    let database = event.database()?;
    let records = database.create_object_store(RECORDS, ObjectStoreParams::new())?;
    database.create_object_store(BLOBS, ObjectStoreParams::new())?;
    if let Some(cause) = cause_of_loss(&event.into(), &database.name()) {
        records.put(&Uint8Array::from(cause.as_bytes()), Some(&LOSS_KEY.into()))?;
    }
    Ok(())
}

/// Says why the database has to be created, unless this is a first visit.
fn cause_of_loss(event: &JsValue, database: &str) -> Option<String> {
    if property(event, "dataLoss") == "total" {
        let detail = to_text(&property(event, "dataLossMessage"));
        return Some(format!(
            "the browser found the kernel's database corrupt and deleted it, with all that it held \
             (dataLoss: {detail})"
        ));
    }
    read_note(&note_key(database)).ok()??;
    Some(
        "the kernel's database has gone, with all that it held: the browser lost it, or it was deleted"
            .into(),
    )
}

/// Whether the browser reported the error as a `DOMException` of this name.
pub fn is_exception(error: &rexie::Error, name: &str) -> bool {
    matches!(error, rexie::Error::IdbError(idb::Error::DomException(it)) if it.name() == name)
}

fn cannot_open(error: rexie::Error) -> String {
    if is_exception(&error, "VersionError") {
        return "the database was written by a newer release of Cooperage".into();
    }
    // Chromium neither opens nor deletes a database whose own bookkeeping it cannot read.
    let remedy = match is_exception(&error, "UnknownError") {
        true => {
            " If the disk has room and this lasts, close the browser and move this extension's \
             folders out of the IndexedDB folder of its profile."
        }
        false => "",
    };
    format!("cannot open the database: {}{remedy}", cause(&error))
}

pub fn cannot_read(error: rexie::Error) -> String {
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
