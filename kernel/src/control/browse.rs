//! `queryStore`: the stored rows, a page at a time, with their secrets hidden.
//!
//! A page's cursor is its last key. Where that key has in it the secret of an ocap URL, the cursor
//! is the key's hash instead, and the kernel finds the key again from that.

use crate::addressing::url::redact;
use crate::store::State;
use cooperage_protocol::control::StoreQuery;
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::limits::Limits;
use cooperage_protocol::status::{StorePage, StoreRow};
use sha2::{Digest, Sha256};
use std::collections::VecDeque;
use std::ops::ControlFlow;

const DEFAULT_PAGE_ROWS: usize = 100;
const MOST_PAGE_ROWS: usize = 10_000;
/// No table's name has a colon, so no key begins like this.
const HIDDEN_CURSOR_PREFIX: &str = "hidden:";
const MOST_REMEMBERED_CURSORS: usize = 64;

/// The latest hidden cursors, each with its key, so that one still works after its row is deleted.
#[derive(Default)]
pub(super) struct HiddenCursors(VecDeque<(String, String)>);

/// Gives `None` for a key that has no secret in it.
fn hidden_cursor(key: &str) -> Option<String> {
    let hash = || hex::encode(Sha256::digest(key));
    (redact(key) != key).then(|| format!("{HIDDEN_CURSOR_PREFIX}{}", hash()))
}

impl HiddenCursors {
    /// A page also ends once it is as large as a message may be.
    pub fn page(
        &mut self,
        state: &State,
        limits: &Limits,
        query: &StoreQuery,
    ) -> Result<StorePage> {
        let most = query
            .limit
            .unwrap_or(DEFAULT_PAGE_ROWS)
            .clamp(1, MOST_PAGE_ROWS);
        let prefix = query.prefix.as_deref().unwrap_or("");
        let after = query
            .after
            .as_deref()
            .map(|cursor| self.key_of_cursor(state, cursor, prefix))
            .transpose()?;
        let (mut rows, mut bytes, mut last_key) = (Vec::new(), 0, String::new());
        let scan = state.scan(prefix, after.as_deref(), |key, value| {
            if rows.len() == most || bytes > limits.message_bytes {
                return ControlFlow::Break(());
            }
            bytes += key.len() + value.len();
            let is_phrase = key.starts_with("identity/");
            rows.push(StoreRow {
                key: redact(key).into(),
                value: if is_phrase {
                    r#""[hidden]""#.into()
                } else {
                    redact(value).into()
                },
            });
            last_key.replace_range(.., key);
            ControlFlow::Continue(())
        });
        let next = scan.is_break().then(|| self.cursor_of_key(last_key));
        Ok(StorePage { rows, next })
    }

    fn cursor_of_key(&mut self, key: String) -> String {
        let Some(cursor) = hidden_cursor(&key) else {
            return key;
        };
        let remembered = &mut self.0;
        remembered.retain(|(other, _)| *other != cursor);
        remembered.push_front((cursor.clone(), key));
        remembered.truncate(MOST_REMEMBERED_CURSORS);
        cursor
    }

    fn key_of_cursor(&self, state: &State, cursor: &str, prefix: &str) -> Result<String> {
        if !cursor.starts_with(HIDDEN_CURSOR_PREFIX) {
            return Ok(cursor.into());
        }
        let mut remembered = self.0.iter();
        if let Some((_, key)) = remembered.find(|(other, _)| other == cursor) {
            return Ok(key.clone());
        }
        let mut found = None;
        let _ = state.scan(prefix, None, |key, _| {
            if hidden_cursor(key).as_deref() != Some(cursor) {
                return ControlFlow::Continue(());
            }
            found = Some(key.into());
            ControlFlow::Break(())
        });
        found.ok_or_else(|| {
            Error::new(
                Code::NotFound,
                "queryStore: the row that `after` names has been deleted; start again from the first page",
            )
        })
    }
}
