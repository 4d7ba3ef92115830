//! The stored rows under a prefix, as they are: of the kernel's tables, or of one vat's store.

use super::liveslots::store_prefix;
use super::pages::{PAGE_ROWS, distinct_keys, pager};
use crate::client::store::query_store;
use crate::components::{ErrorNotice, Reference, empty_view};
use crate::state::use_live;
use crate::value::{Value, parse_json, value_view};
use cooperage_protocol::ids::{KRef, VatId};
use cooperage_protocol::status::StoreRow;
use serde_json::Value as Json;
use yew::prelude::*;

/// The fields whose text a user or a vat chose. What looks like a kref in them is not one.
const FREE_TEXT_FIELDS: [&str; 6] = ["config", "name", "systemName", "interface", "life", "host"];

#[derive(PartialEq, Properties)]
pub struct Props {
    pub vat: Option<VatId>,
    pub prefix: String,
}

#[component]
pub fn Rows(Props { vat, prefix }: &Props) -> Html {
    let passed = use_state(Vec::<String>::new);
    let base = vat.map(store_prefix).unwrap_or_default();
    // Keys are shown as they are stored, with their escapes, and so are typed that way too.
    let question = (format!("{base}{prefix}"), passed.last().cloned());
    let answer = use_live(question, |(prefix, after)| {
        query_store(prefix, after, PAGE_ROWS)
    });
    let page = match answer.as_ref().map(|it| &it.outcome) {
        None => return Html::default(),
        Some(Err(failure)) => return html! { <ErrorNotice message={failure.message.clone()} /> },
        Some(Ok(page)) => page,
    };
    let why_empty = match (passed.is_empty(), prefix.is_empty()) {
        (false, _) => "The rows of this page have been deleted.",
        (true, true) => "Nothing is stored here yet.",
        (true, false) => "No key begins with this prefix.",
    };
    let ids = distinct_keys(page.rows.iter().map(|it| it.key.as_str()));
    html! {
        <>
            if page.rows.is_empty() {
                { empty_view("No rows", why_empty) }
            } else {
                <table class="table storage-rows" aria-label="Stored rows">
                    <thead><tr><th>{ "Key" }</th><th>{ "Value" }</th></tr></thead>
                    <tbody>{ for page.rows.iter().zip(ids).map(|(it, id)| row(it, id, &base)) }</tbody>
                </table>
            }
            { pager(&passed, page.next.as_ref()) }
        </>
    }
}

fn row(row: &StoreRow, id: String, base: &str) -> Html {
    let is_vats = row.key.starts_with("store/");
    let value = match parse_json(&row.value) {
        Some(Json::String(text)) if is_vats => Value::Plain(text.into()),
        Some(json) => tree(&json, !is_vats),
        None => Value::Undecoded(row.value.as_str().into()),
    };
    let subject = row
        .key
        .split('/')
        .nth(1)
        .and_then(|it| it.parse::<KRef>().ok());
    let key = Value::Plain(row.key.strip_prefix(base).unwrap_or(&row.key).into());
    html! {
        <tr key={id}>
            <th scope="row">
                { value_view(&key) }
                if let Some(kref) = subject {
                    <Reference {kref} />
                }
            </th>
            <td>{ value_view(&value) }</td>
        </tr>
    }
}

fn tree(json: &Json, has_krefs: bool) -> Value {
    match json {
        Json::String(text) => match text.parse() {
            Ok(kref) if has_krefs => Value::Reference(kref, None),
            _ => Value::String(text.as_str().into()),
        },
        Json::Array(items) => Value::Array(items.iter().map(|it| tree(it, has_krefs)).collect()),
        Json::Object(fields) => {
            let field = |(name, json): (&String, _)| {
                let has_krefs = has_krefs && !FREE_TEXT_FIELDS.contains(&name.as_str());
                (name.as_str().into(), tree(json, has_krefs))
            };
            Value::Record(fields.iter().map(field).collect())
        }
        other => Value::Literal(other.to_string().into()),
    }
}
