//! The parsers that need no kernel: refs and cluster files.

use crate::support::damage::{settings, spoiled, spoiled_text};
use cooperage_protocol::config::{read_config, read_config_bytes};
use cooperage_protocol::ids::{KRef, ObjectId, PromiseId, SubclusterId, VatId};
use cooperage_protocol::limits::Limits;
use cooperage_protocol::vref::VRef;
use proptest::prelude::*;
use std::{fmt::Display, str::FromStr};

const CLUSTER: &str = r#"{ // é
  "bootstrap": "a", "services": ["timer"], "forceReset": true,
  "vats": {
    "a": { "bundleSpec": "a", "parameters": { "n": [1.5, null, "\u00e9\n"] }, /* 🦀 */ },
    "c": { "bundleName": "b", "creationOptions": { "computrons": 0, "memoryLimitBytes": 9 } },
    "b": { "bundleName": "b", "globals": ["fetch", "Date"],
           "network": { "allowedHosts": ["a.example", "127.0.0.1", "[::1]"] },
           "creationOptions": { "engine": "native", "crankTimeoutMs": 5 } }
  },
  "bundles": { "b": { "bundleSpec": "b" } }
}"#;

fn cluster_files() -> Vec<Vec<u8>> {
    let utf16 = CLUSTER.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let files = vec![CLUSTER.into(), CLUSTER.replace('\n', "\r\n").into(), utf16];
    for file in &files {
        read_config_bytes(Vec::as_slice(file), &Limits::default()).unwrap();
    }
    files
}

/// Two spellings of one ref would let a vat hold two names for it.
fn is_refused_or_canonical<T: FromStr + Display>(text: &str) -> bool {
    text.parse::<T>()
        .ok()
        .is_none_or(|parsed| parsed.to_string() == text)
}

proptest! {
    #![proptest_config(settings())]

    #[test]
    fn a_ref_is_refused_or_prints_as_it_was_written(
        text in prop_oneof![
            spoiled_text(vec!["ko12", "kp3", "v1", "s1", "o+0", "p-4", "o+d10/1:0", "o+v7/3"]),
            "(k?[op]|v|s)[+-]?[dv]?[0-9+]{0,21}(/[0-9]{0,3})?(:[0-9]{0,11})?",
        ],
    ) {
        prop_assert!(is_refused_or_canonical::<VRef>(&text));
        prop_assert!(is_refused_or_canonical::<KRef>(&text));
        prop_assert!(is_refused_or_canonical::<ObjectId>(&text));
        prop_assert!(is_refused_or_canonical::<PromiseId>(&text));
        prop_assert!(is_refused_or_canonical::<VatId>(&text));
        prop_assert!(is_refused_or_canonical::<SubclusterId>(&text));
    }

    #[test]
    fn a_cluster_file_is_refused_at_a_position_or_can_be_launched_and_stored(
        bytes in spoiled(cluster_files()),
    ) {
        let limits = Limits::default();
        match read_config_bytes(&bytes, &limits) {
            Err(error) => prop_assert!(error.position.is_some()),
            Ok(config) => {
                let json = serde_json::to_string(&config).unwrap();
                prop_assert_eq!(&read_config(&json, &limits).unwrap(), &config);
                prop_assert_eq!(&config, &serde_json::from_str(&json).unwrap());
            }
        }
    }
}
