//! A limit on one of two honest kernels refuses what passes it, and the session goes on.

use crate::remote::net::*;
use crate::support::host::*;
use serde_json::{Value, json};

/// Host 1 has the limits, and host 0's vat has its root as `o-2`.
fn limited_pair(limits: Value) -> Net {
    let options = [json!({}), json!({ "limits": limits })];
    let mut net = Net::with_each(&options, &json!({ "relays": [RELAY] }));
    net.introduce(0, 1);
    net
}

fn rejection(net: &mut Net, at: usize, call: u64) -> String {
    net.hosts[at].error(call).message
}

#[test]
fn a_burst_past_any_limit_is_answered_in_order_and_later_calls_work() {
    for (limit, value) in [
        ("peerRows", 50),
        ("peerRows", 1),
        ("peerMessages", 7),
        ("peerBytes", 500),
        ("queuedMessages", 7),
    ] {
        let mut net = limited_pair(json!({ limit: value }));
        let kref = net.redeem(0, 1);
        let methods: Vec<_> = (0..100).map(|number| format!("m{number}")).collect();
        let calls = Vec::from_iter(methods.iter().map(|it| net.hosts[0].ask(&kref, it)));
        net.run();
        let served = net.serve_all(1);
        assert!(!served.is_empty() && served == methods[..served.len()]);
        assert!(limit == "peerBytes" || served.len() == value, "{limit}");
        for (number, call) in calls.into_iter().enumerate() {
            match net.hosts[0].answer(call).expect("an answer") {
                Ok(_) => assert!(number < served.len()),
                Err(error) => assert!(number >= served.len() && error.message.contains(limit)),
            }
        }
        let later = net.ask(0, &kref, "later");
        assert_eq!(net.serve_all(1), ["later"]);
        net.hosts[0].result(later);
        assert_eq!(net.dials.len(), 1, "the pipe was replaced");
        net.finish();
    }
}

#[test]
fn a_peer_at_its_limit_of_references_can_still_call() {
    let mut net = limited_pair(json!({ "peerRows": 2 }));
    net.have(
        0,
        &[
            send("o-2", "fits", &["o+1", "o+2", "o+1"], None),
            send("o-2", "excess", &["o+3"], None),
            send("o-2", "known", &["o+2"], Some("p+1")),
        ],
    );
    assert_eq!(net.serve_all(1), ["fits", "known"]);
    assert_eq!(
        net.crank(0, &[])["collect"]["retireExports"],
        json!(["o+3"])
    );
    net.finish();
}

#[test]
fn what_is_pipelined_on_a_refused_call_is_rejected_the_same_way() {
    let mut net = limited_pair(json!({ "peerRows": 1 }));
    net.have(
        0,
        &[
            send("o-2", "excess", &["o+1", "o+2"], Some("p+1")),
            send("p+1", "next", &[], Some("p+2")),
            json!({ "subscribe": "p+2" }),
        ],
    );
    assert!(net.is_idle(1));
    let mut heard = String::new();
    while !net.is_idle(0) {
        heard += &net.crank(0, &[])["notify"].to_string();
    }
    assert!(heard.contains("references that one peer has introduced"));
    net.finish();
}

#[test]
fn a_promise_in_a_refused_message_can_be_passed_again_or_settle_unheard() {
    let mut net = limited_pair(json!({ "peerRows": 1 }));
    net.have(0, &[send("o-2", "excess", &["p+1", "p+2"], None)]);
    net.have(0, &[send("o-2", "fits", &["p+1"], None)]);
    let promise = net.hosts[1].next(VAT)["message"]["methargs"]["slots"][0].take();
    net.serve(1, &[json!({ "subscribe": promise })]);
    let value = data(json!("kept"), &[]);
    let settle = ["p+2", "p+1"].map(|promise| resolve(promise, value.clone()));
    net.have(0, &settle);
    assert_eq!(
        net.crank(1, &[])["notify"],
        json!([[promise, false, value]])
    );
    for host in &mut net.hosts {
        assert_eq!(host.status()["counts"]["promises"], 0);
    }
    net.finish();
}

#[test]
fn a_promise_whose_resolution_was_passed_over_is_rejected_and_not_left_pending() {
    let mut net = limited_pair(json!({ "messageBytes": 500 }));
    // The resolutions go in the order of these numbers. That of 2 is refused, so 4 is declined,
    // and 5 introduces 4 again after its resolution has been ignored.
    let holding = |padding: usize, slots: &[&str]| data(json!(["x".repeat(padding)]), slots);
    net.have(
        0,
        &[
            send("o-2", "take", &["p+1"], None),
            json!({ "resolve": [
                ["p+4", false, holding(0, &[])],
                ["p+5", false, holding(0, &["p+4"])],
                ["p+2", false, holding(1000, &["p+4"])],
                ["p+3", false, holding(0, &["p+5"])],
                ["p+1", false, holding(0, &["p+2", "p+3"])],
            ] }),
        ],
    );
    let rows = net.hosts[1].census().rows;
    assert!(format!("{rows:?}").contains("part of a value that passed a limit"));
    assert!(net.hosts[0].keys("resolved").is_empty());
    net.serve_all(1);
    net.finish();
}

#[test]
fn an_answer_past_a_limit_rejects_its_call_and_its_redemption() {
    let mut net = limited_pair(json!({ "peerRows": 1, "messageBytes": 500 }));
    let kref = net.redeem(1, 0);
    for (value, limit) in [
        (presence("o+1"), "peerRows"),
        (data(json!("x".repeat(500)), &[]), "messageBytes"),
    ] {
        let call = net.ask(1, &kref, "get");
        let result = text(&net.hosts[0].next(VAT)["message"]["result"]);
        net.crank(0, &[resolve(&result, value)]);
        assert!(rejection(&mut net, 1, call).contains(limit));
        net.serve_all(0);
    }
    let other = net.hosts[0].launch(config(&["other"]))["rootKref"].take();
    let url = net.call(0, "issueOcapURL", json!([other]));
    let refusal = net.refusal(1, "redeemOcapURL", json!([url]));
    assert!(refusal.contains("peerRows"), "{refusal}");
    net.call(1, "release", json!([kref]));
    net.call(1, "redeemOcapURL", json!([url]));
    net.finish();
}

#[test]
fn two_kernels_with_full_outboxes_can_both_ask_for_a_resolution_again() {
    let limits = json!({ "limits": { "peerBytes": 1000 } });
    let mut net = Net::with(2, &limits, &json!({ "relays": [RELAY] }));
    net.introduce(0, 1);
    net.introduce(1, 0);
    let calls = [
        send("o-2", "echo", &["o+0"], Some("p+1")),
        send("o-2", "large", &[], Some("p+2")),
        json!({ "subscribe": "p+1" }),
    ];
    (0..2).for_each(|at| net.hosts[at].have(VAT, &calls));
    net.run();
    let asked = [0, 1].map(|at| [(); 2].map(|()| net.crank(at, &[])["message"].take()));

    // Each side's message crosses the resolution, so each writes `again`, and then fills its outbox.
    for (at, [echo, _]) in asked.iter().enumerate() {
        let object = presence(&text(&echo["methargs"]["slots"][0]));
        let answer = resolve(&text(&echo["result"]), object);
        net.hosts[at].have(VAT, &[send("p+1", "crossing", &[], None), answer]);
    }
    for end in net.busy_ends() {
        while !net.queues[&end].is_empty() {
            net.deliver(end);
        }
    }
    for (at, [_, large]) in asked.iter().enumerate() {
        let value = data(json!("x".repeat(2000)), &[]);
        net.hosts[at].have(VAT, &[resolve(&text(&large["result"]), value)]);
        assert!(format!("{:?}", net.hosts[at].census().rows).contains("again"));
    }
    net.wait(1000);
    for at in 0..2 {
        let notify = net.crank(at, &[])["notify"].take();
        assert_eq!(notify, json!([["p+1", false, presence("o+0")]]));
        assert_eq!(net.peers(at)[0]["backlogBytes"], 0);
    }
    net.finish();
}

#[test]
fn a_kernel_at_its_limit_of_peers_tells_the_next_so() {
    let options = [json!({ "limits": { "peers": 1 } }), json!({}), json!({})];
    let mut net = Net::with_each(&options, &json!({ "relays": [RELAY] }));
    let kref = net.redeem(1, 0);
    let url = net.url(0);
    assert!(
        net.refusal(2, "redeemOcapURL", json!([url]))
            .contains("(peers)")
    );
    net.call(1, "release", json!([kref]));
    net.wait(1000);
    net.redeem(2, 0);
    assert!(
        net.refusal(1, "redeemOcapURL", json!([url]))
            .contains("(peers)")
    );
    net.finish();
}

#[test]
fn a_kernel_that_ends_a_session_tells_a_peer_that_cannot_dial_it() {
    let limits = json!({ "limits": { "peerRows": 1, "peerGraceRows": 10 } });
    let mut net = Net::with_each(&[json!({}), limits], &json!({ "relays": [RELAY] }));
    let url = net.url(1);
    let kref = text(&net.call(0, "redeemOcapURL", json!([url])));
    net.cannot_dial.insert(0);
    let calls: Vec<_> = (0..20).map(|_| net.hosts[0].ask(&kref, "m")).collect();
    net.wait(2000);
    for call in calls {
        let message = rejection(&mut net, 0, call);
        assert!(message.contains("peerRows") || message.contains("is broken"));
    }
    net.serve_all(1);
    let kref = net.redeem(0, 1);
    let later = net.ask(0, &kref, "later");
    net.serve_all(1);
    net.hosts[0].result(later);
    net.finish();
}
