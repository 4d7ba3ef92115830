//! The cluster file: the forms that read alike, and what each mistake is told.

mod forms;
mod mistakes;

use crate::config::{ClusterConfig, read_config_bytes};
use crate::error::Result;
use crate::limits::Limits;

fn read(bytes: impl AsRef<[u8]>) -> Result<ClusterConfig> {
    read_config_bytes(bytes.as_ref(), &Limits::default())
}

/// A cluster whose one vat, bob, has these keys after its `bundleSpec`.
fn bob_with(keys: &str) -> String {
    cluster_with(&format!(
        r#""vats": {{ "bob": {{ "bundleSpec": "b",{keys} }} }}"#
    ))
}

fn cluster_with(keys: &str) -> String {
    format!("{{\n  \"bootstrap\": \"bob\",\n  {keys}\n}}")
}
