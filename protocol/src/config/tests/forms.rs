//! Files that differ only in how they were saved, and files written for ocap-kernel.

use super::{bob_with, cluster_with, read};
use crate::config::{ClusterConfig, read_config_bytes};
use crate::error::{Code, Position};
use crate::limits::Limits;
use serde_json::json;

const PLAIN: &str = r#"{
  "bootstrap": "zoë",
  "vats": {
    "zoë": {
      "bundleSpec": "http://localhost/a.bundle",
      "parameters": { "z": "/* 🦀 */ // ,]", "a": [1, -2, 0.1, 1e300, 18446744073709551615, null, true] }
    },
    "bob": { "bundleName": "b", "creationOptions": { "engine": "native", "crankTimeoutMs": 500 } }
  },
  "bundles": { "b": { "bundleSpec": "b.bundle" } }
}
"#;

fn encodings(text: &str) -> Vec<Vec<u8>> {
    let marked = [String::new(), "\u{feff}".into()].map(|mark| mark + text);
    let forms = marked.iter().flat_map(|text| {
        [
            text.as_bytes().to_vec(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        ]
    });
    forms.collect()
}

fn savings(text: &str) -> impl Iterator<Item = Vec<u8>> {
    let line_ends = ["\n", "\r\n", "\r"].into_iter();
    line_ends.flat_map(|end| encodings(&text.replace('\n', end)))
}

#[test]
fn every_encoding_and_line_end_reads_alike_with_or_without_comments_and_trailing_commas() {
    let expected: ClusterConfig = serde_json::from_str(PLAIN).unwrap();
    let commented = format!(
        "// \"{{[\n{}/* end */",
        PLAIN.replace(",\n", ", /* ] */ // }\n")
    );
    let trailing = PLAIN.replace(" }", ", }").replace("true]", "true,]");
    for text in [PLAIN, &commented, &trailing] {
        for bytes in savings(text) {
            // As text, so that the order of keys counts.
            assert_eq!(
                json!(read(bytes).unwrap()).to_string(),
                json!(expected).to_string()
            );
        }
    }
}

#[test]
fn a_position_is_the_same_however_the_file_was_saved() {
    for (text, line, column) in [("{ 7 }", 1, 3), ("{\n\n/* 🦀é */ 7 }", 3, 11)] {
        for bytes in savings(text) {
            assert_eq!(
                read(bytes).unwrap_err().position,
                Some(Position { line, column })
            );
        }
    }
}

#[test]
fn bytes_in_no_known_encoding_are_refused_where_they_go_wrong() {
    let cases: [(&[u8], _, _); 5] = [
        (b"{\n\"zo\xeb\"", "not UTF-8", (2, 4)),
        (b"\xff\xfe{\0\n\0x", "half a character", (2, 1)),
        (b"\0{\xd8\0\0}", "half a character", (1, 2)),
        (b"\xff\xfe\0\0{\0\0\0", "UTF-32", (1, 1)),
        (b"\0\0\0{", "UTF-32", (1, 1)),
    ];
    for (bytes, cause, (line, column)) in cases {
        let error = read(bytes).unwrap_err();
        assert!(error.message.contains(cause), "{error}");
        assert_eq!(error.position, Some(Position { line, column }));
    }
}

/// The cluster, its `vats` and the vat are three levels.
fn nested(depth: usize, comment: &str) -> String {
    let (open, close) = (
        format!("[{comment}").repeat(depth - 3),
        "]".repeat(depth - 3),
    );
    bob_with(&format!(r#""parameters": {open}{close}"#))
}

#[test]
fn comments_neither_hide_nesting_nor_add_to_it() {
    for comment in ["", "/* ] */", "// \"\n", "/* [[ */"] {
        read(nested(100, comment)).unwrap();
        for depth in [101, 100_000] {
            let error = read(nested(depth, comment)).unwrap_err();
            assert_eq!(error.code, Code::LimitExceeded);
            assert!(error.message.contains("100 (jsonNesting)") && error.position.is_some());
        }
    }
}

#[test]
fn no_limit_lets_in_a_config_too_deep_to_be_read_back_from_storage() {
    let limits = Limits {
        json_nesting: usize::MAX,
        ..Limits::default()
    };
    let read = |depth| read_config_bytes(nested(depth, "").as_bytes(), &limits);
    let row = json!({ "config": read(120).unwrap() });
    serde_json::from_str::<serde_json::Value>(&row.to_string()).unwrap();
    assert_eq!(read(121).unwrap_err().code, Code::LimitExceeded);
}

#[test]
fn what_ocap_kernel_allows_and_ignores_changes_nothing() {
    let nulls = r#""parameters": null, "globals": null, "network": null,
        "creationOptions": null, "platformConfig": null"#;
    assert_eq!(read(bob_with(nulls)), Ok(read(bob_with("")).unwrap()));

    let options = |keys| read(bob_with(&format!(r#""creationOptions": {{ {keys} }}"#))).unwrap();
    assert_eq!(
        options(r#""managerType": "local", "foo": [{}]"#),
        options("")
    );

    let bundle = |keys| {
        read(cluster_with(&format!(
            r#""forceReset": true, "services": [], "vats": {{ "bob": {{ "bundleName": "b" }} }},
               "bundles": {{ "b": {{ "bundleSpec": "b", {keys} }} }}"#
        )))
        .unwrap()
    };
    assert_eq!(
        bundle(r#""parameters": { "a": 1 }, "creationOptions": {}"#),
        bundle("")
    );
}

#[test]
fn a_whole_number_may_be_written_in_any_way() {
    for number in ["20000", "2e4", "20000.0"] {
        let keys = format!(r#""creationOptions": {{ "crankTimeoutMs": {number} }}"#);
        let vat = &read(bob_with(&keys)).unwrap().vats["bob"];
        assert_eq!(
            json!(vat.creation_options),
            json!({ "crankTimeoutMs": 20_000 })
        );
    }
}

#[test]
fn every_form_of_a_urls_host_name_may_be_allowed() {
    let hosts = json!([
        "localhost",
        "a-b_c.example.",
        "xn--bcher-kva.example",
        "1.example",
        "127.0.0.1",
        "[::1]",
        "[2001:db8::1]",
        "[::ffff:7f00:1]"
    ]);
    for hosts in [hosts, json!([])] {
        let keys = format!(r#""globals": ["fetch"], "network": {{ "allowedHosts": {hosts} }}"#);
        assert_eq!(
            json!(read(bob_with(&keys)).unwrap().vats["bob"].allowed_hosts()),
            hosts
        );
    }
}
