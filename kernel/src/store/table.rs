//! A typed, ordered table that knows which of its rows differ from what is stored.
//! A row that comes and goes between two commits is never encoded.

use super::index::{Index, Sign};
use super::key::Key;
use serde::{Serialize, de::DeserializeOwned};
use std::collections::{BTreeMap, btree_map};
use std::ops::{Bound, ControlFlow};

pub trait Row: Serialize + DeserializeOwned {
    type Key: Key;

    /// Adds to the index, or takes from it, all that follows from this row.
    fn account(&self, _key: &Self::Key, _index: &mut Index, _sign: Sign) {}
}

pub struct Table<R: Row> {
    name: &'static str,
    pub(super) rows: BTreeMap<R::Key, R>,
    pub(super) changes: Changes<R>,
}

/// How a table differs from what is stored.
pub(super) struct Changes<R: Row> {
    /// For each changed key, whether storage has a row for it.
    keys: BTreeMap<R::Key, bool>,
    /// The size of the stored values that have been replaced or removed.
    obsolete_bytes: usize,
}

impl<R: Row> Changes<R> {
    /// Records that the row `old` is replaced, or removed if `exists` is false.
    pub(super) fn note(&mut self, key: R::Key, old: Option<&R>, exists: bool) {
        match self.keys.entry(key) {
            btree_map::Entry::Vacant(entry) => {
                entry.insert(old.is_some());
                self.note_obsolete(old);
            }
            btree_map::Entry::Occupied(entry) if !exists && !entry.get() => drop(entry.remove()),
            btree_map::Entry::Occupied(_) => {}
        }
    }

    fn note_obsolete(&mut self, stored: Option<&R>) {
        self.obsolete_bytes += stored.map_or(0, |row| encode(row).len());
    }
}

impl<R: Row> Table<R> {
    pub(super) fn new(name: &'static str) -> Self {
        Self {
            name,
            rows: BTreeMap::new(),
            changes: Changes {
                keys: BTreeMap::new(),
                obsolete_bytes: 0,
            },
        }
    }

    fn write_key(&self, key: &R::Key, text: &mut String) {
        text.clear();
        text.push_str(self.name);
        text.push('/');
        key.write(text);
    }
}

fn encode(row: &impl Serialize) -> String {
    serde_json::to_string(row).expect("rows have only string keys")
}

/// A table as storage sees it: keys and values are text.
pub trait TextTable {
    fn name(&self) -> &'static str;
    fn has_changes(&self) -> bool;
    /// Gives out the changes, and returns roughly how many stored bytes they make obsolete.
    fn take_changes(&mut self, write: &mut dyn FnMut(&str, Option<&str>)) -> usize;
    fn mark_all_unstored(&mut self);
    /// Sets a row without counting it as a change. `key` is without the table's name.
    fn load(&mut self, key: &str, value: Option<&str>) -> Result<(), String>;
    fn account_all(&self, index: &mut Index);
    /// Visits rows in the table's order. `prefix` and `after` are without the table's name.
    fn scan(
        &self,
        prefix: &str,
        after: Option<&str>,
        visit: &mut dyn FnMut(&str, &str) -> ControlFlow<()>,
    ) -> ControlFlow<()>;
}

impl<R: Row> TextTable for Table<R> {
    fn name(&self) -> &'static str {
        self.name
    }

    fn has_changes(&self) -> bool {
        !self.changes.keys.is_empty()
    }

    fn take_changes(&mut self, write: &mut dyn FnMut(&str, Option<&str>)) -> usize {
        let mut text = String::new();
        for key in std::mem::take(&mut self.changes.keys).into_keys() {
            self.write_key(&key, &mut text);
            write(&text, self.rows.get(&key).map(encode).as_deref());
        }
        std::mem::take(&mut self.changes.obsolete_bytes)
    }

    fn mark_all_unstored(&mut self) {
        self.changes.keys = self.rows.keys().map(|key| (key.clone(), false)).collect();
    }

    fn load(&mut self, key: &str, value: Option<&str>) -> Result<(), String> {
        let key = R::Key::parse(key).ok_or("its key cannot be read")?;
        let old = match value {
            Some(json) => self
                .rows
                .insert(key, serde_json::from_str(json).map_err(|e| e.to_string())?),
            None => self.rows.remove(&key),
        };
        self.changes.note_obsolete(old.as_ref());
        Ok(())
    }

    fn account_all(&self, index: &mut Index) {
        for (key, row) in &self.rows {
            row.account(key, index, Sign::Plus);
        }
    }

    fn scan(
        &self,
        prefix: &str,
        after: Option<&str>,
        visit: &mut dyn FnMut(&str, &str) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let first_match = R::Key::parse(prefix).filter(|_| R::Key::ORDERED_AS_TEXT);
        let start = match (after.and_then(R::Key::parse), &first_match) {
            (Some(after), Some(first)) if after < *first => Bound::Included(first.clone()),
            (Some(after), _) => Bound::Excluded(after),
            (None, Some(first)) => Bound::Included(first.clone()),
            (None, None) => Bound::Unbounded,
        };
        let mut text = String::new();
        for (key, row) in self.rows.range((start, Bound::Unbounded)) {
            self.write_key(key, &mut text);
            if text[self.name.len() + 1..].starts_with(prefix) {
                visit(&text, &encode(row))?;
            } else if first_match.is_some() {
                break;
            }
        }
        ControlFlow::Continue(())
    }
}
