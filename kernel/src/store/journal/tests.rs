use super::*;
use crate::store::schema::StoreValue;
use cooperage_protocol::ids::VatId;

const PAGE_BYTES: usize = 2000;

/// A state, its journal, and the records that the journal's writes have left.
struct Store {
    state: State,
    journal: Journal,
    records: BTreeMap<String, Vec<u8>>,
}

impl Store {
    fn open(records: BTreeMap<String, Vec<u8>>) -> Result<Self> {
        let (journal, state) = open_store(Ok(records.clone().into_iter().collect()), PAGE_BYTES)?;
        Ok(Self {
            state,
            journal,
            records,
        })
    }

    /// A store of 200 rows, which take several pages.
    fn filled() -> Self {
        let mut store = Self::open(BTreeMap::new()).unwrap();
        (0..200).for_each(|key| store.set(key, Some(0)));
        store.commit();
        store
    }

    fn set(&mut self, key: usize, value: Option<usize>) {
        let key = (VatId(1), format!("{key:03}").as_str().into());
        match value.map(|value| format!("{value:060}")) {
            Some(value) => self.state.put(key, StoreValue(value.as_str().into())),
            None => drop(self.state.remove::<StoreValue>(key)),
        }
    }

    /// Returns how many bytes were written.
    fn commit(&mut self) -> usize {
        let writes = self.journal.write(&mut self.state);
        let bytes = writes.iter().flat_map(|(_, it)| it).map(Vec::len).sum();
        for (key, record) in writes {
            match record {
                Some(record) => self.records.insert(key, record),
                None => self.records.remove(&key),
            };
        }
        bytes
    }

    #[track_caller]
    fn reopen(&self) -> Self {
        let reopened = Self::open(self.records.clone()).unwrap();
        assert_eq!(reopened.state.text_rows(""), self.state.text_rows(""));
        reopened
    }

    fn stored_bytes(&self) -> usize {
        self.records.values().map(Vec::len).sum()
    }

    fn churn_until_checkpoint_is_under_way(&mut self) {
        for round in 1..1000 {
            self.set(round % 200, Some(round));
            self.commit();
            if self.journal.under_way.is_some() {
                return;
            }
        }
        panic!("no checkpoint began");
    }
}

#[test]
fn what_is_stored_reads_back_after_every_commit_also_in_a_checkpoint() {
    let mut store = Store::filled();
    let (first_checkpoint, mut commits_in_checkpoint) = (store.journal.meta.checkpoint, 0);
    for round in 1..120 {
        // These are ahead of the checkpoint's position at some times, and behind it at others.
        store.set(round * 37 % 200, Some(round));
        store.set(round * 91 % 200, None);
        store.commit();
        store.reopen();
        commits_in_checkpoint += usize::from(store.journal.under_way.is_some());
    }
    assert!(commits_in_checkpoint > 10 && store.journal.meta.checkpoint > first_checkpoint + 2);
}

#[test]
fn a_row_that_comes_and_goes_between_commits_is_never_written() {
    let mut store = Store::open(BTreeMap::new()).unwrap();
    store.set(1, Some(1));
    store.set(1, None);
    assert!(!store.state.has_changes());
    store.commit();
    assert_eq!(Vec::from_iter(store.records.keys()), [META_KEY]);
}

#[test]
fn the_store_and_each_commit_stay_small_however_much_is_overwritten() {
    let mut store = Store::filled();
    let live_bytes = store.stored_bytes();
    for round in 0..2000 {
        store.set(round % 200, Some(round));
        assert!(store.commit() < 2 * PAGE_BYTES);
        assert!(store.stored_bytes() < 3 * live_bytes);
    }
}

#[test]
fn the_pages_of_an_interrupted_checkpoint_are_deleted_by_the_next_run() {
    let mut store = Store::filled();
    store.churn_until_checkpoint_is_under_way();
    store.commit();
    store.commit();
    let last_page = page_key(store.journal.meta.checkpoint + 1, 2);
    assert!(store.records.contains_key(&last_page));
    let mut store = store.reopen();
    store.commit();
    assert!(!store.records.contains_key(&last_page));
    store.reopen();
}

#[test]
fn any_record_that_is_missing_or_changed_is_named() {
    let mut store = Store::filled();
    store.set(1, Some(1));
    store.commit();
    assert!(store.records.keys().any(|key| key.starts_with("log/")));
    assert!(store.records.keys().any(|key| key.starts_with("page/")));
    for key in store.records.keys() {
        let (mut missing, mut changed) = (store.records.clone(), store.records.clone());
        missing.remove(key);
        *changed.get_mut(key).unwrap().last_mut().unwrap() ^= 1;
        for records in [missing, changed] {
            let error = Store::open(records).err().unwrap();
            assert_eq!(error.code, Code::Damaged);
            assert!(error.message.contains(&format!("record {key} ")), "{error}");
        }
    }
}

#[test]
fn a_later_format_is_refused_as_such_whatever_its_checksum() {
    let mut records = Store::filled().records;
    records.get_mut(META_KEY).unwrap()[4..8].copy_from_slice(&(FORMAT_VERSION + 1).to_le_bytes());
    assert_eq!(Store::open(records).err().unwrap().code, Code::NewerFormat);
}
