//! Turns what the user points at into a config that the kernel can launch: one in which every
//! `bundleSpec` is an absolute URL.

use crate::client::{self, Failure, Result};
use cooperage_kernel::config::ClusterConfig;
use gloo::file::{File, futures as file_reader};
use gloo::net::http::Request;
use serde::Deserialize;
use std::collections::HashMap;
use web_sys::{RequestCache, RequestCredentials, Url};

#[derive(Clone, PartialEq, Deserialize)]
pub struct Example {
    pub name: String,
    pub description: String,
}

pub enum Source {
    Example(String),
    Url(String),
    /// A cluster file, and the bundles that it names by relative paths.
    Files(Vec<File>),
}

impl Source {
    pub async fn load(self) -> Result<ClusterConfig> {
        match self {
            Self::Example(name) => from_url(&format!("examples/{name}/cluster.json")).await,
            Self::Url(url) => match Url::new(&url).map(|url| url.protocol()).as_deref() {
                Ok("http:" | "https:") => from_url(&url).await,
                _ => Err(Failure::new(format!("{url:?} is not an http or https URL"))),
            },
            Self::Files(files) => from_files(&files).await,
        }
    }
}

pub async fn packaged_examples() -> Result<Vec<Example>> {
    let read = async {
        serde_json::from_slice(&fetch("examples/index.json").await?.1).map_err(Failure::new)
    };
    read.await.map_err(|it| it.within("the list of examples"))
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

async fn from_url(url: &str) -> Result<ClusterConfig> {
    let label = |failure: Failure| failure.within(url);
    let (base, bytes) = fetch(url).await.map_err(label)?;
    let mut config = client::read_cluster_file(&bytes).await.map_err(label)?;
    for (owner, spec) in relative_specs(&mut config) {
        let resolved = Url::new_with_base(spec, &base)
            .map_err(|_| Failure::new(format!("{owner}: {spec:?} is not a URL or a path")))?;
        *spec = resolved.href();
    }
    Ok(config)
}

async fn from_files(files: &[File]) -> Result<ClusterConfig> {
    let names: Vec<_> = files.iter().map(File::name).collect();
    let index = cluster_file_among(&names)?;
    let read = async {
        let bytes = file_reader::read_as_bytes(&files[index]).await;
        client::read_cluster_file(&bytes.map_err(Failure::new)?).await
    };
    let mut config = read.await.map_err(|it| it.within(&names[index]))?;
    // The browser gives a chosen file's name but not its folder.
    let mut paths_by_name = HashMap::new();
    for (owner, spec) in relative_specs(&mut config) {
        let refuse = |cause: String| Failure::new(cause).within(&owner);
        let path = spec.trim_start_matches("./");
        let name = path.rsplit('/').next().unwrap_or(path);
        let earlier = paths_by_name.insert(name.to_owned(), path.to_owned());
        if let Some(other) = earlier.filter(|other| other != path) {
            return Err(refuse(format!(
                "{path} and {other} have the same file name; rename one, or launch from a URL"
            )));
        }
        let file = files.iter().find(|file| file.name() == name);
        let file = file.ok_or_else(|| {
            refuse(format!(
                "{name} was not chosen; choose the cluster file and its bundles together"
            ))
        })?;
        let data_url = file_reader::read_as_data_url(file).await;
        *spec = data_url.map_err(|error| refuse(format!("{name}: {error}")))?;
    }
    Ok(config)
}

/// Bundles are JSON too, so the names are tried from the most telling to the least.
fn cluster_file_among(names: &[String]) -> Result<usize> {
    let tests: [fn(&str) -> bool; 3] = [
        |name| name == "cluster.json",
        |name| name.ends_with(".json") && !name.ends_with("bundle.json"),
        |name| !name.ends_with(".bundle"),
    ];
    let only_match = |test: &fn(&str) -> bool| {
        let mut matches = (0..names.len()).filter(|&index| test(&names[index]));
        matches.next().filter(|_| matches.next().is_none())
    };
    tests.iter().find_map(only_match).ok_or_else(|| {
        Failure::new(format!(
            "choose one cluster file (.json) with its bundles; you chose {}",
            names.join(", ")
        ))
    })
}

/// Each with a label for errors about it.
fn relative_specs(config: &mut ClusterConfig) -> impl Iterator<Item = (String, &mut String)> {
    let of_vats = (config.vats.iter_mut())
        .filter_map(|(name, vat)| Some((format!("vat {name:?}"), vat.bundle_spec.as_mut()?)));
    let of_bundles = (config.bundles.iter_mut().flatten())
        .map(|(name, bundle)| (format!("bundle {name:?}"), &mut bundle.bundle_spec));
    of_vats
        .chain(of_bundles)
        .filter(|(_, spec)| Url::new(spec).is_err())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cluster_file_is_told_from_its_bundles() {
        for (names, expected) in [
            ("a.json cluster.json", Some(1)),
            ("a.bundle a.js bank.json b.bundle.json", Some(2)),
            ("a.bundle config", Some(1)),
            ("a.bundle", None),
            ("a.json b.json", None),
        ] {
            let names: Vec<_> = names.split(' ').map(String::from).collect();
            assert_eq!(cluster_file_among(&names).ok(), expected, "{names:?}");
        }
    }
}
