//! Files that the user chose or dropped: a cluster file with its bundles, or bundles alone.
//! They are read at once, since the browser refuses to read one that has changed since.

use super::draft::Draft;
use crate::client::{Failure, Result};
use crate::components::format::bytes;
use gloo::file::futures::{read_as_bytes, read_as_data_url};
use gloo::file::{Blob, File, FileList};
use serde::{Deserialize, de::IgnoredAny};
use serde_json::{Map, json};
use std::rc::Rc;
use yew::DragEvent;

/// Twice the kernel's default for a bundle. It keeps a stray video from exhausting the page.
const LARGEST_FILE_BYTES: u64 = 64 << 20;

#[derive(PartialEq, Eq)]
pub struct LocalFile {
    pub name: String,
    pub data_url: String,
}

impl LocalFile {
    pub async fn read(file: &File) -> Result<Self> {
        Self::new(file.name(), &contents(file).await?).await
    }

    async fn new(name: String, contents: &[u8]) -> Result<Self> {
        let blob = Blob::new_with_options(contents, Some("application/json"));
        let data_url = read_as_data_url(&blob).await.map_err(Failure::new)?;
        Ok(Self { name, data_url })
    }
}

async fn contents(file: &File) -> Result<Vec<u8>> {
    let refuse = |cause: &str| Failure::new(cause).within(file.name());
    if file.size() > LARGEST_FILE_BYTES {
        let size = bytes(file.size());
        return Err(refuse(&format!("at {size}, it is too large to open")));
    }
    let read = read_as_bytes(file).await;
    read.map_err(|_| refuse("it cannot be read; if it is a folder, drop the files that are in it"))
}

/// Whether files are being dragged. If so, the browser is told that they may be dropped here.
pub fn accept_drag(event: &DragEvent) -> bool {
    let kinds = event.data_transfer().map(|transfer| transfer.types());
    let has_files = kinds.is_some_and(|kinds| kinds.includes(&"Files".into(), 0));
    if has_files {
        event.prevent_default();
    }
    has_files
}

/// At least one file, or `None` if what was dropped is something else, such as text.
pub fn dropped(event: &DragEvent) -> Option<Vec<File>> {
    let files = FileList::from(event.data_transfer()?.files()?).to_vec();
    (accept_drag(event) && !files.is_empty()).then_some(files)
}

/// Bundles join the draft that is `open`. With none open and no cluster file, each becomes a vat.
pub async fn draft_of(files: Vec<File>, open: Option<Draft>) -> Result<Draft> {
    let (mut bundles, mut others) = (Vec::new(), Vec::new());
    for file in &files {
        let (name, contents) = (file.name(), contents(file).await?);
        if is_bundle(&name, &contents) {
            bundles.push(Rc::new(LocalFile::new(name, &contents).await?));
        } else {
            others.push((name, contents));
        }
    }
    let names: Vec<_> = others.iter().map(|(name, _)| name.as_str()).collect();
    let mut draft = match (cluster_file_among(&names), &open) {
        (Some(index), _) => {
            let (name, contents) = &others[index];
            let draft = Draft::of_bytes(name, contents).await;
            draft.map_err(|failure| failure.within(name))?
        }
        (None, Some(open)) if others.is_empty() => open.clone(),
        (None, None) if others.is_empty() => draft_around(&bundles),
        (None, _) => return Err(no_cluster_file(&names)),
    };
    let mut earlier = open.map(|open| open.bundles).unwrap_or_default();
    earlier.retain(|old| bundles.iter().all(|new| new.name != old.name));
    draft.bundles = [earlier, bundles].concat();
    Ok(draft)
}

fn is_bundle(name: &str, contents: &[u8]) -> bool {
    #[derive(Deserialize)]
    struct Bundle {
        #[serde(rename = "moduleFormat")]
        _format: IgnoredAny,
    }
    let json = contents.strip_prefix("\u{feff}".as_bytes());
    let json = json.unwrap_or(contents).trim_ascii_start();
    name.ends_with(".bundle")
        || (json.starts_with(b"{") && serde_json::from_slice::<Bundle>(json).is_ok())
}

fn is_source(name: &str) -> bool {
    [".js", ".mjs", ".ts"].iter().any(|it| name.ends_with(it))
}

/// People drop all that is in a folder, so the names are tried from the most telling to the least.
fn cluster_file_among(names: &[&str]) -> Option<usize> {
    let tests: [fn(&str) -> bool; 4] = [
        |name| name == "cluster.json",
        |name| name.contains("cluster") && name.contains(".json"),
        |name| name.contains(".json"),
        |name| !is_source(name),
    ];
    tests.iter().find_map(|test| {
        let mut matches = (0..names.len()).filter(|&index| test(&names[index].to_lowercase()));
        matches.next().filter(|_| matches.next().is_none())
    })
}

fn no_cluster_file(names: &[&str]) -> Failure {
    let advice = if names.iter().all(|name| is_source(name)) {
        "source files cannot run here; bundle them first"
    } else {
        "give one cluster file at a time, with its bundles"
    };
    Failure::new(advice).within(names.join(", "))
}

/// `bundles` is not empty. The first is the bootstrap vat.
fn draft_around(bundles: &[Rc<LocalFile>]) -> Draft {
    let mut vats = Map::new();
    let mut bootstrap = None;
    for LocalFile { name: file, .. } in bundles.iter().map(Rc::as_ref) {
        let stem = file.trim_end_matches(".json").trim_end_matches(".bundle");
        let is_free = !stem.is_empty() && !vats.contains_key(stem);
        let name = if is_free { stem } else { file };
        bootstrap.get_or_insert(name);
        // Without the `./`, a name with a colon in it would be taken for a URL.
        vats.insert(name.into(), json!({ "bundleSpec": format!("./{file}") }));
    }
    let config = json!({ "bootstrap": bootstrap, "vats": vats });
    Draft::new(&bundles[0].name, &format!("{config:#}\n"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use wasm_bindgen_test::wasm_bindgen_test;

    #[wasm_bindgen_test]
    fn the_cluster_file_is_told_from_the_rest_of_its_folder() {
        for (names, expected) in [
            ("a-cluster.json cluster.json", Some(1)),
            ("package.json Bank-Cluster.JSON", Some(1)),
            ("README.md a.js bank.json", Some(2)),
            ("a.js config", Some(1)),
            ("a.js", None),
            ("a.json b.json", None),
        ] {
            let names: Vec<_> = names.split(' ').collect();
            assert_eq!(cluster_file_among(&names), expected, "{names:?}");
        }
    }

    #[wasm_bindgen_test]
    fn a_bundle_is_known_by_its_name_or_its_content() {
        assert!(is_bundle("a.bundle", b"junk"));
        assert!(is_bundle(
            "a.json",
            "\u{feff} {\"moduleFormat\":1}".as_bytes()
        ));
        assert!(!is_bundle("a.json", br#"{"vats":{"moduleFormat":1}}"#));
        assert!(!is_bundle("a.json", b"[1]"));
    }
}
