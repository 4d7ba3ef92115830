//! A cluster file on its way to being launched: its text, and where its relative paths lead.
//! Every way to launch makes one of these, so all are reviewed, edited and checked alike.

use super::{files::LocalFile, place::position_of};
use crate::client::{Failure, Result, clusters};
use cooperage_protocol::config::ClusterConfig;
use gloo::file::{Blob, futures::read_as_text};
use std::{collections::HashMap, rc::Rc};
use web_sys::Url;
use yew::AttrValue;

const TEMPLATE: &str = r#"{
  "bootstrap": "main",
  "vats": {
    "main": {
      // A URL, or the name of a bundle that you drop here.
      "bundleSpec": "http://localhost:3000/main.bundle",
      "parameters": {},
      "globals": []
    }
  }
}
"#;

#[derive(Clone, PartialEq)]
pub struct Draft {
    /// What the user knows it by: an example's name, a file's, or a URL.
    pub title: AttrValue,
    /// Its lines end in `\n`, as those of a `<textarea>` do.
    pub text: AttrValue,
    /// The URL that it came from.
    pub base: Option<AttrValue>,
    /// These come before `base`.
    pub bundles: Vec<Rc<LocalFile>>,
}

impl Draft {
    pub fn new(title: &str, text: &str) -> Self {
        let text = text.trim_start_matches('\u{feff}');
        Self {
            title: title.to_owned().into(),
            text: text.replace("\r\n", "\n").replace('\r', "\n").into(),
            base: None,
            bundles: Vec::new(),
        }
    }

    pub fn template() -> Self {
        Self::new("a new cluster", TEMPLATE)
    }

    /// The browser decodes UTF-8, and UTF-16 that has a byte-order mark. Whatever it is left in
    /// doubt about is for the kernel to read or refuse, so that no character is silently replaced.
    pub async fn of_bytes(title: &str, bytes: &[u8]) -> Result<Self> {
        let text = read_as_text(&Blob::new(bytes)).await;
        let mut text = text.map_err(Failure::new)?;
        if text.contains(['\0', char::REPLACEMENT_CHARACTER]) {
            let config = clusters::read_cluster_file(bytes).await?;
            text = serde_json::to_string_pretty(&config).map_err(Failure::new)?;
        }
        Ok(Self::new(title, &text))
    }

    /// The config as it is written, once all that it names by a path has been found.
    pub async fn check(&self) -> Result<ClusterConfig> {
        let config = clusters::read_cluster_file(self.text.as_bytes()).await?;
        self.resolve(config.clone()).map(|_| config)
    }

    /// The config for the kernel, in which every `bundleSpec` is an absolute URL.
    pub async fn config(&self) -> Result<ClusterConfig> {
        self.resolve(clusters::read_cluster_file(self.text.as_bytes()).await?)
    }

    fn resolve(&self, mut config: ClusterConfig) -> Result<ClusterConfig> {
        let mut paths_by_name = HashMap::new();
        for (owner, spec) in relative_specs(&mut config) {
            *spec = self.locate(spec, &mut paths_by_name).map_err(|cause| {
                let quoted = serde_json::Value::from(spec.as_str()).to_string();
                let offset = self.text.find(&quoted);
                Failure {
                    position: offset.map(|offset| position_of(&self.text, offset)),
                    ..Failure::new(cause).within(owner)
                }
            })?;
        }
        Ok(config)
    }

    /// The browser gives a chosen file's name but not its folder.
    fn locate(
        &self,
        spec: &str,
        paths_by_name: &mut HashMap<String, String>,
    ) -> std::result::Result<String, String> {
        let path = spec.trim_start_matches("./");
        let name = path.rsplit(['/', '\\']).next().unwrap_or(path);
        let file = self.bundles.iter().find(|file| file.name == name);
        if let (None, Some(base)) = (file, &self.base) {
            let url = Url::new_with_base(spec, base).map(|url| url.href());
            return url.map_err(|_| format!("{spec:?} is not a URL or a path"));
        }
        let earlier = paths_by_name.insert(name.to_owned(), path.to_owned());
        if let Some(other) = earlier.filter(|other| other != path) {
            return Err(format!(
                "{path} and {other} have the same file name; rename one, or launch from a URL"
            ));
        }
        let missing = || format!("{name} is missing: drop it here, or choose Add bundles");
        file.map(|file| file.data_url.clone()).ok_or_else(missing)
    }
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
