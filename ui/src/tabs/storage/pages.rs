//! The pages of stored rows. The store can only be read forwards, so the way back is remembered.

use crate::components::Pager;
use std::collections::BTreeMap;
use yew::prelude::*;

pub const PAGE_ROWS: usize = 50;

/// Keys that differ only in a hidden secret are shown alike, and Yew needs each row's key to be
/// its own. This numbers the occurrences of each key.
pub fn distinct_keys<'a>(keys: impl Iterator<Item = &'a str>) -> impl Iterator<Item = String> {
    let mut counts = BTreeMap::<&str, usize>::new();
    keys.map(move |key| {
        let count = counts.entry(key).or_default();
        *count += 1;
        format!("{key}#{count}")
    })
}

/// `passed` has the cursor that ended each page before this one.
pub fn pager(passed: &UseStateHandle<Vec<String>>, next: Option<&String>) -> Html {
    let go_to = |keys: Vec<String>| {
        let passed = passed.setter();
        Callback::from(move |()| passed.set(keys.clone()))
    };
    let pages_before = passed.len();
    let on_previous = go_to(passed[..pages_before.saturating_sub(1)].to_vec());
    let on_next = next.map(|key| {
        // Until a page has come, `next` is still that of the page before it.
        let earlier = passed.iter().take_while(|it| *it != key);
        go_to(earlier.chain([key]).cloned().collect())
    });
    html! { <Pager {pages_before} {on_previous} {on_next} /> }
}
