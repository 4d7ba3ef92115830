//! Reads durable collections and objects from the rows in which liveslots keeps them. The vat is
//! not asked, so this works while it is busy or suspended.
//!
//! | Key in the vat's store | Value |
//! |---|---|
//! | `baggageID` | The baggage's vref, such as `o+d6/1`: kind 6, instance 1 |
//! | `storeKindIDTable` | The kinds that are collections, by name |
//! | `vc.<instance>.<key>` | An entry's capdata. The collection's own rows sort after these |
//! | `vom.<vref>` | An object's state: capdata by field |
//! | `vom.dkind.<kind>.descriptor` | What a kind handle stands for |

use super::keys::{decode_key, text_key, undecoded};
use super::pages::PAGE_ROWS;
use crate::client::Result;
use crate::client::store::{get_krefs, query_store};
use crate::value::parse_json;
use cooperage_protocol::ids::{KRef, VatId};
use cooperage_protocol::{capdata::CapData, js_string::JsString, vref::VRef};
use serde::Deserialize;
use serde_json::Value as Json;
use std::collections::BTreeMap;

#[derive(PartialEq)]
pub struct Entry {
    /// As it is stored. Two keys can look the same once they are decoded.
    pub id: String,
    pub key: CapData<VRef>,
    /// A set has only keys.
    pub value: Option<CapData<VRef>>,
}

/// One page of what a collection or an object holds.
#[derive(Default, PartialEq)]
pub struct Contents {
    pub summary: String,
    pub entries: Vec<Entry>,
    pub next: Option<String>,
    /// For those of the entries' references that the kernel knows.
    pub krefs: BTreeMap<VRef, KRef>,
}

pub fn store_prefix(vat: VatId) -> String {
    format!("store/{vat}/")
}

fn text_in(json: &str) -> String {
    serde_json::from_str::<JsString>(json).map_or_else(|_| json.into(), |text| text.to_string())
}

async fn get(vat: VatId, key: &str) -> Result<Option<String>> {
    let key = store_prefix(vat) + key;
    let page = query_store(key.clone(), None, 1).await?;
    let row = page.rows.iter().find(|row| row.key == key);
    Ok(row.map(|row| text_in(&row.value)))
}

async fn get_json(vat: VatId, key: &str) -> Result<Json> {
    let text = get(vat, key).await?;
    Ok(text.as_deref().and_then(parse_json).unwrap_or_default())
}

fn capdata(json: &Json) -> Option<CapData<VRef>> {
    Some(CapData {
        body: json["body"].as_str()?.into(),
        slots: Vec::deserialize(&json["slots"]).ok()?,
    })
}

/// Opens the baggage unless a vref is given.
pub async fn open(vat: VatId, vref: Option<VRef>, after: Option<String>) -> Result<Contents> {
    let vref = match vref {
        None => get(vat, "baggageID").await?.and_then(|it| it.parse().ok()),
        given => given,
    };
    let Some(VRef::StoredExport {
        durable,
        kind,
        instance,
        ..
    }) = vref
    else {
        return Ok(Contents {
            summary: "This vat has stored no baggage".into(),
            ..Contents::default()
        });
    };
    let kinds = get_json(vat, "storeKindIDTable").await?;
    let mut kinds = kinds.as_object().into_iter().flatten();
    let mut contents = match kinds.find(|(_, id)| id.as_u64() == Some(kind)) {
        Some((name, _)) => collection(vat, instance, name, after).await?,
        None if get_json(vat, "kindIDID").await? == kind => Contents {
            summary: format!("The handle of the kind {}", kind_tag(vat, instance).await?),
            ..Contents::default()
        },
        None => {
            let facet = None;
            let base = VRef::StoredExport {
                durable,
                kind,
                instance,
                facet,
            };
            object(vat, base, kind).await?
        }
    };
    let parts = contents
        .entries
        .iter()
        .flat_map(|it| it.value.iter().chain([&it.key]));
    let vrefs: Vec<_> = parts.flat_map(|data| data.slots.iter().copied()).collect();
    let krefs = get_krefs(vat, &vrefs).await?;
    let pairs = vrefs.into_iter().zip(krefs);
    contents.krefs = pairs
        .filter_map(|(vref, kref)| Some((vref, kref?)))
        .collect();
    Ok(contents)
}

/// A vat chooses its tags and labels, and may make them long.
fn quoted(label: &Json) -> String {
    format!("\"{:.100}\"", label.as_str().unwrap_or_default())
}

async fn kind_tag(vat: VatId, kind: u64) -> Result<String> {
    let descriptor = get_json(vat, &format!("vom.dkind.{kind}.descriptor")).await?;
    Ok(quoted(&descriptor["tag"]))
}

async fn object(vat: VatId, base: VRef, kind: u64) -> Result<Contents> {
    let state = get_json(vat, &format!("vom.{base}")).await?;
    let entry = |(name, json): (&String, &Json)| Entry {
        id: name.clone(),
        key: text_key(name),
        value: Some(capdata(json).unwrap_or_else(|| undecoded(&json.to_string()))),
    };
    Ok(Contents {
        summary: format!("An object of the kind {}", kind_tag(vat, kind).await?),
        entries: state.as_object().into_iter().flatten().map(entry).collect(),
        ..Contents::default()
    })
}

async fn collection(vat: VatId, id: u64, kind: &str, after: Option<String>) -> Result<Contents> {
    let prefix = format!("{}vc.{id}.", store_prefix(vat));
    let page = query_store(prefix.clone(), after, PAGE_ROWS).await?;
    let keyed = page
        .rows
        .iter()
        .filter_map(|row| Some((row.key.strip_prefix(&prefix)?, row)));
    let rows: Vec<_> = keyed.take_while(|(key, _)| !key.starts_with('|')).collect();
    // The rows that describe the collection come after its entries, and make no page of their own.
    let own_rows = format!("{prefix}|");
    let mut next = page.next.clone();
    if next.is_some() {
        let following = query_store(prefix.clone(), next.clone(), 1).await?.rows;
        next = next.filter(|_| following.iter().any(|row| !row.key.starts_with(&own_rows)));
    }

    let is_set = kind.contains("Set");
    let entries = rows.iter().map(|(key, row)| {
        let text = text_in(&row.value);
        let value = parse_json(&text).as_ref().and_then(capdata);
        Entry {
            id: (*key).into(),
            key: decode_key(&text_in(&format!("\"{key}\""))),
            value: (!is_set).then(|| value.unwrap_or_else(|| undecoded(&text))),
        }
    });
    let schema = get_json(vat, &format!("vc.{id}.|schemata")).await?;
    let schema = schema["body"]
        .as_str()
        .and_then(|body| parse_json(body.strip_prefix('#')?));
    let size = match get_json(vat, &format!("vc.{id}.|entryCount"))
        .await?
        .as_u64()
    {
        Some(1) => "1 entry".into(),
        Some(count) => format!("{count} entries"),
        None => "weak keys".into(),
    };
    let noun = if is_set { "set" } else { "map" };
    Ok(Contents {
        summary: format!(
            "The {noun} {}, with {size}",
            quoted(&schema.unwrap_or_default()["label"])
        ),
        entries: entries.collect(),
        next,
        krefs: BTreeMap::new(),
    })
}
