//! Cluster files that are fetched: from a URL, or from the examples that the extension carries.

use super::draft::Draft;
use crate::client::{Failure, Result};
use gloo::net::http::Request;
use serde::Deserialize;
use web_sys::{RequestCache, RequestCredentials, Url};

/// The example that the first visit offers.
pub const DEMO: &str = "demo";

#[derive(Clone, PartialEq, Deserialize)]
pub struct Example {
    pub name: String,
    pub description: String,
}

/// The demo comes first.
pub async fn packaged_examples() -> Result<Vec<Example>> {
    let read = async {
        serde_json::from_slice(&fetch("examples/index.json").await?.1).map_err(Failure::new)
    };
    let mut examples: Vec<Example> = read.await.map_err(|it| it.within("the list of examples"))?;
    examples.sort_by_key(|example| example.name != DEMO);
    Ok(examples)
}

pub async fn draft_of_example(name: String) -> Result<Draft> {
    let folder = js_sys::encode_uri_component(&name);
    draft_at(&name, &format!("examples/{folder}/cluster.json")).await
}

pub async fn draft_of_url(url: String) -> Result<Draft> {
    match Url::new(&url).map(|url| url.protocol()).as_deref() {
        Ok("http:" | "https:") => draft_at(&url, &url).await,
        _ => Err(Failure::new(format!("{url:?} is not an http or https URL"))),
    }
}

async fn draft_at(title: &str, url: &str) -> Result<Draft> {
    let label = |failure: Failure| failure.within(title);
    let (base, bytes) = fetch(url).await.map_err(label)?;
    Ok(Draft {
        base: Some(base.into()),
        ..Draft::of_bytes(title, &bytes).await.map_err(label)?
    })
}

/// Gives the URL that answered, after any redirects, and its bytes.
async fn fetch(url: &str) -> Result<(String, Vec<u8>)> {
    let request = Request::get(url)
        .cache(RequestCache::NoStore)
        .credentials(RequestCredentials::Omit);
    // The browser tells a page no more than that the request failed.
    let response = request.send().await.map_err(|_| {
        Failure::new("no answer: the server is down, or does not allow requests from other origins")
    })?;
    if !response.ok() {
        let status = format!("{} {}", response.status(), response.status_text());
        return Err(Failure::new(format!("the server answered {status}")));
    }
    let bytes = response.binary().await.map_err(Failure::new)?;
    Ok((response.url(), bytes))
}
