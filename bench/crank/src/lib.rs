//! One vat calls another and waits for the answer, over and over, with workers and a disk that
//! answer at once. Each delivery is encoded and each crank decoded, as a real host has to.

use cooperage_kernel::Kernel;
use cooperage_kernel::io::{ClientId, Effect, Input, Options};
use cooperage_protocol::worker::{Delivery, FromWorker, ToWorker};
use std::collections::VecDeque;

const LAUNCH: &str = r#"{"id":1,"method":"launchSubcluster","params":[
    {"bootstrap":"a","vats":{"a":{"bundleSpec":"vat"},"b":{"bundleSpec":"vat"}}}]}"#;
const BUNDLE: &[u8] = br#"{"moduleFormat":"iife","code":""}"#;

/// The clock is made to run at about a real kernel's pace, so that commits are as frequent.
const CRANKS_PER_MS: u32 = 4;

/// What the vats do. In `a`, `bootstrap` has given `b` the name `o-1`.
fn answer(delivery: &Delivery, calls_left: &mut u32) -> String {
    match delivery {
        Delivery::Message {
            methargs,
            result: Some(result),
            ..
        } if methargs.slots.is_empty() => {
            format!(
                r##"{{"syscalls":[{{"resolve":[["{result}",false,{{"body":"#1","slots":[]}}]]}}]}}"##
            )
        }
        Delivery::Message { .. } | Delivery::Notify(_) if *calls_left > 0 => {
            *calls_left -= 1;
            let result = format!("p+{}", *calls_left + 1);
            let methargs = r##"{"body":"#[\"echo\",[1]]","slots":[]}"##;
            format!(
                r#"{{"syscalls":[{{"send":{{"target":"o-1","methargs":{methargs},"result":"{result}"}}}},{{"subscribe":"{result}"}}]}}"#
            )
        }
        _ => "{}".into(),
    }
}

/// Returns how many cranks ran.
#[allow(unsafe_code, reason = "wasm exports a function under its own name")]
#[unsafe(no_mangle)]
pub extern "C" fn round_trips(count: u32) -> u32 {
    let mut kernel = Kernel::open(Ok(Vec::new()), Options::default(), 0);
    let launch = serde_json::from_str(LAUNCH).unwrap();
    let mut inputs = VecDeque::from([Input::Call(ClientId(1), launch)]);
    let (mut calls_left, mut cranks) = (count, 0);
    while let Some(input) = inputs.pop_front() {
        kernel.handle((cranks / CRANKS_PER_MS).into(), input);
        while let Some(effect) = kernel.poll_effect() {
            match effect {
                Effect::FetchBundle(ticket, _) => {
                    inputs.push_back(Input::BundleFetched(ticket, Ok(BUNDLE.into())));
                }
                Effect::Commit(_) => inputs.push_back(Input::Committed(Ok(()))),
                Effect::ToWorker(worker, message) => {
                    std::hint::black_box(serde_json::to_string(&message).unwrap());
                    let answers = match &message {
                        ToWorker::Start(_) => vec!["{}".into()],
                        ToWorker::Deliver(batch) => batch
                            .iter()
                            .map(|one| answer(one, &mut calls_left))
                            .collect(),
                        _ => Vec::new(),
                    };
                    for json in answers {
                        cranks += 1;
                        let crank = FromWorker::Crank(serde_json::from_str(&json).unwrap());
                        inputs.push_back(Input::FromWorker(worker, crank));
                    }
                }
                _ => {}
            }
        }
    }
    assert!(cranks > 2 * count, "the vats stopped after {cranks} cranks");
    cranks
}
