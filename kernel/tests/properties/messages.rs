//! What reaches a running kernel from outside: control calls, cranks and bundles.

use crate::properties::busy_host;
use crate::properties::exercise;
use crate::support::damage::{settings, spoiled, spoiled_text};
use crate::support::host::*;
use cooperage_kernel::Kernel;
use cooperage_kernel::io::{ClientId, Effect, Input, Options};
use cooperage_protocol::control::{Call, Request, ToClient};
use cooperage_protocol::error::Code;
use cooperage_protocol::worker::{Crank, FromWorker};
use proptest::prelude::*;
use serde_json::{Value, json};

fn call_text(method: &str, params: Value) -> String {
    json!({ "id": 1000, "method": method, "params": params }).to_string()
}

fn calls() -> Vec<String> {
    let methargs = data(json!(["go", ["$0", "&1"]]), &["ko2", "kp2"]);
    let calls = [
        ("launchSubcluster", json!([config(&["dave"])])),
        ("queueMessage", json!(["ko1", methargs])),
        (
            "queueMessage",
            json!(["ko3", data(json!(["wakeAt", [5, "$0"]]), &["ko1"])]),
        ),
        ("readClusterFile", json!([b"{}"])),
        (
            "upgradeVat",
            json!(["v1", { "bundleSpec": "new", "parameters": { "n": 1 } }]),
        ),
        (
            "queryStore",
            json!([{ "prefix": "clist/ko", "after": "clist/ko1/v1", "limit": 2 }]),
        ),
        ("isVatInSubcluster", json!(["v1", "s1"])),
        ("reloadSubcluster", json!(["s1"])),
        ("unpinVatRoot", json!(["v2"])),
        ("refillMeter", json!(["ko2", 5])),
        ("revoke", json!(["ko2"])),
        ("release", json!(["ko1"])),
    ];
    let texts = calls.map(|(method, params)| call_text(method, params));
    for text in &texts {
        Request::parse(&serde_json::from_str(text).unwrap()).unwrap();
    }
    texts.into()
}

fn cranks() -> Vec<String> {
    let syscalls = [
        json!([send("o-1", "go", &["o+1", "o+d5/1:0", "p+3"], Some("p+9")), { "subscribe": "p+9" }]),
        json!([resolve("p+2", presence("p+4"))]),
        json!([{ "dropImports": ["o-1"] }, { "retireImports": ["o-1"] }]),
        json!([{ "abandonExports": ["o+1"] }, { "forgetPromises": ["p+4"] }]),
        json!([{ "setTimer": { "id": 1, "delayMs": 5 } }, { "cancel": 2 }]),
        json!([{ "hostCall": { "id": 2, "request": { "subtle": [1] } } }]),
        json!([{ "send": { "target": "o-2", "methargs": data(json!(["delay", [1]]), &[]), "result": "p+9" } }]),
        json!([{ "exit": { "failure": false, "info": presence("o+1") } }]),
    ];
    let cranks = syscalls.map(|syscalls| json!({ "syscalls": syscalls }));
    let other = json!({ "writes": [["key", null], ["a", "b"]], "logs": [["warn", "hm"]] });
    let texts: Vec<_> = cranks
        .iter()
        .chain([&other])
        .map(Value::to_string)
        .collect();
    for text in &texts {
        serde_json::from_str::<Crank>(text).unwrap();
    }
    texts
}

/// Whether the launch went on to start a worker, or else the code that it failed with.
fn launch_with_bundle(bundle: &[u8]) -> Result<(), Code> {
    let mut kernel = Kernel::open(Ok(Vec::new()), Options::default(), 0);
    let call = call_text("launchSubcluster", json!([config(&["alice"])]));
    kernel.handle(
        0,
        Input::Call(ClientId(1), serde_json::from_str(&call).unwrap()),
    );
    for _ in 0..100 {
        let input = match kernel.poll_effect() {
            Some(Effect::FetchBundle(ticket, _)) => Input::BundleFetched(ticket, Ok(bundle.into())),
            Some(Effect::Commit(_)) => Input::Committed(Ok(())),
            Some(Effect::ToWorker(..)) => return Ok(()),
            Some(Effect::StartWorker(id)) => Input::FromWorker(id, FromWorker::Ready(())),
            Some(Effect::ToClient(_, ToClient::Failure { error, .. })) => return Err(error.code),
            _ => Input::Tick,
        };
        kernel.handle(0, input);
    }
    panic!("the launch neither went on nor failed");
}

proptest! {
    #![proptest_config(settings())]

    #[test]
    fn no_control_call_panics(text in spoiled_text(calls())) {
        if let Ok(call) = serde_json::from_str::<Call>(&text) {
            let mut host = busy_host();
            host.input(Input::Call(host.client, call));
            exercise(host);
        }
    }

    #[test]
    fn no_crank_panics_or_harms_another_vat(text in spoiled_text(cranks())) {
        if serde_json::from_str::<Crank>(&text).is_ok() {
            let mut host = busy_host();
            host.crank_text("alice", &text);
            prop_assert_eq!(&host.vat("bob")["state"], "running");
            exercise(host);
        }
    }

    #[test]
    fn a_bundle_is_passed_on_only_if_it_is_a_json_object(
        bytes in spoiled(vec![
            r#"{"moduleFormat":"iife","code":"var a = \"\u00e9\";","exports":["a"],"external":[]}"#,
            r#"{"moduleFormat":"endoZipBase64","endoZipBase64":"UEsFBg=="}"#,
        ]),
    ) {
        match launch_with_bundle(&bytes) {
            Err(code) => prop_assert_eq!(code, Code::BadBundle),
            Ok(()) => {
                let json = str::from_utf8(&bytes).unwrap().trim_start_matches('\u{feff}');
                let value: &serde_json::value::RawValue = serde_json::from_str(json).unwrap();
                prop_assert_eq!(&value.get()[..1], "{");
            }
        }
    }
}
