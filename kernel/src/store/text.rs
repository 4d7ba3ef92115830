//! The state as rows of text, which is how it is stored, browsed and exported.

use super::schema::{Object, Promise};
use super::{State, Tables};
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::ids::KRef;
use std::ops::ControlFlow;

impl State {
    pub fn has_changes(&self) -> bool {
        self.tables.all().any(|table| table.has_changes())
    }

    /// Gives out each row changed since the last call (`None` if it was removed), and returns
    /// roughly how many stored bytes are now obsolete.
    pub fn take_changes(&mut self, mut write: impl FnMut(&str, Option<&str>)) -> usize {
        self.tables
            .all_mut()
            .map(|table| table.take_changes(&mut write))
            .sum()
    }

    pub fn mark_all_unstored(&mut self) {
        self.tables
            .all_mut()
            .for_each(|table| table.mark_all_unstored());
    }

    pub fn text_rows(&self, prefix: &str) -> Vec<(String, String)> {
        let mut rows = Vec::new();
        let _ = self.scan(prefix, None, |key, value| {
            rows.push((key.into(), value.into()));
            ControlFlow::Continue(())
        });
        rows
    }

    /// Visits the rows whose keys begin with `prefix` and come after the key `after`, table
    /// by table and in each table's own order.
    pub fn scan(
        &self,
        prefix: &str,
        after: Option<&str>,
        mut visit: impl FnMut(&str, &str) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let mut after = after.map(|key| key.split_once('/').unwrap_or((key, "")));
        for table in self.tables.all() {
            let after_key = match after {
                Some((name, _)) if name != table.name() => continue,
                _ => after.take().map(|(_, key)| key),
            };
            match prefix.split_once('/') {
                Some((name, rest)) if name == table.name() => {
                    table.scan(rest, after_key, &mut visit)?
                }
                None if table.name().starts_with(prefix) => {
                    table.scan("", after_key, &mut visit)?
                }
                _ => {}
            }
        }
        ControlFlow::Continue(())
    }
}

/// Builds a state from rows, of which a later one replaces an earlier one with the same key.
#[derive(Default)]
pub struct Loader(Tables);

impl Loader {
    pub fn load(&mut self, key: &str, value: Option<&str>) -> Result<()> {
        let (name, rest) = key.split_once('/').unwrap_or((key, ""));
        let loaded = match self.0.all_mut().find(|table| table.name() == name) {
            Some(table) => table.load(rest, value),
            None => Err("there is no such table".into()),
        };
        loaded.map_err(|cause| Error::new(Code::Damaged, format!("row {key:.80}: {cause}")))
    }

    pub fn finish(self) -> Result<State> {
        let mut state = State {
            tables: self.0,
            ..State::default()
        };
        state.check_counters()?;
        for table in state.tables.all() {
            table.account_all(&mut state.index);
        }
        let missing = state.index.references.iter().find(|&(kref, _)| match kref {
            KRef::Object(id) => state.get::<Object>(id).is_none(),
            KRef::Promise(id) => state.get::<Promise>(id).is_none(),
        });
        match missing {
            Some((kref, _)) => Err(Error::new(
                Code::Damaged,
                format!("{kref} is in use but has no row"),
            )),
            None => Ok(state),
        }
    }
}
