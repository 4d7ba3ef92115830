//! Each message takes effect once and in order, whatever becomes of pipes and processes.

use crate::remote::net::*;
use crate::support::host::*;
use cooperage_kernel::io::{Input, NetEffect, NetInput};
use serde_json::json;

fn sends(count: usize) -> (Vec<serde_json::Value>, Vec<String>) {
    let methods: Vec<_> = (0..count).map(|number| format!("m{number}")).collect();
    let sends = methods.iter().map(|method| send("o-2", method, &[], None));
    (sends.collect(), methods)
}

fn finish_commits(host: &mut Host) {
    host.slow_disk = false;
    let done = host.write();
    host.input(done);
}

#[test]
fn a_call_is_answered_and_leaves_nothing_behind() {
    let mut net = Net::new(2);
    let kref = net.redeem(0, 1);
    let call = net.ask(0, &kref, "hello");
    assert_eq!(net.serve(1, &[])["target"], "o+0");
    assert_eq!(net.hosts[0].result(call)["body"], "#\"ok\"");
    for host in &mut net.hosts {
        assert_eq!(host.status()["counts"]["promises"], 0);
        assert!(host.keys("outbox").is_empty());
    }
    net.finish();
}

#[test]
fn neither_a_message_nor_its_acknowledgement_leaves_before_the_commit() {
    let mut net = Net::new(2);
    let kref = net.redeem(0, 1);
    net.hosts.iter_mut().for_each(|host| host.slow_disk = true);
    net.ask(0, &kref, "pay");
    assert!(net.is_idle(1));
    finish_commits(&mut net.hosts[0]);
    net.run();
    assert_eq!(net.hosts[1].methods(VAT), ["pay"]);
    assert_eq!(net.peers(0)[0]["backlog"], 1);

    net.crash(1);
    net.wait(1000);
    assert_eq!(net.serve_all(1), ["pay"]);
    assert_eq!(net.peers(0)[0]["backlog"], 0);
    net.finish();
}

#[test]
fn a_message_whose_acknowledgement_is_lost_takes_effect_once() {
    let mut net = Net::pair();
    net.deaf.insert(0);
    net.have(0, &[send("o-2", "pay", &[], None)]);
    assert_eq!(net.serve_all(1), ["pay"]);
    net.crash(0);
    net.deaf.clear();
    net.wait(1000);
    assert!(net.is_idle(1));
    assert_eq!(net.peers(0)[0]["backlog"], 0);
    net.finish();
}

#[test]
fn a_burst_travels_in_few_frames_and_arrives_in_order() {
    let mut net = Net::pair();
    let (burst, methods) = sends(1000);
    net.hosts[0].have(VAT, &burst);
    let frames = net.hosts[0].net_effects.len();
    assert!(frames < 10, "{frames} frames");
    net.run();
    assert_eq!(net.serve_all(1), methods);
    net.finish();
}

#[test]
fn what_many_cranks_say_during_one_commit_travels_in_one_frame() {
    let mut net = Net::pair();
    let (burst, methods) = sends(50);
    let root = text(&net.hosts[0].vat(VAT)["rootKref"]);
    net.hosts[0].slow_disk = true;
    for syscall in burst {
        net.hosts[0].ask(&root, "go");
        net.hosts[0].serve(VAT, &[syscall]);
    }
    finish_commits(&mut net.hosts[0]);
    // The first send began that commit, and had a frame to itself.
    assert_eq!(net.hosts[0].net_effects.len(), 2);
    net.run();
    assert_eq!(net.serve_all(1), methods);
    net.finish();
}

#[test]
fn the_answers_of_a_batch_are_gathered_until_it_ends_or_stalls() {
    let mut net = Net::new(2);
    let kref = net.redeem(0, 1);
    let calls: Vec<_> = (0..20).map(|_| net.ask(0, &kref, "hello")).collect();
    let answered = |net: &Net| {
        let answers = &net.hosts[0].answers;
        calls.iter().filter(|it| answers.contains_key(it)).count()
    };
    let serve = |net: &mut Net, count| (0..count).for_each(|_| drop(net.serve(1, &[])));
    serve(&mut net, 10);
    assert_eq!(answered(&net), 1);
    net.wait(50);
    assert_eq!(answered(&net), 10);
    serve(&mut net, 10);
    assert_eq!(answered(&net), 20);
    net.finish();
}

#[test]
fn a_message_larger_than_any_one_pipe_carries_arrives_whole() {
    let mut net = Net::pair();
    net.most_bytes = Some(128 << 10);
    let large: String = (0..200_000).map(|number| format!("{number}é")).collect();
    let methargs = data(json!(["take", [large]]), &[]);
    net.have(
        0,
        &[json!({ "send": { "target": "o-2", "methargs": methargs, "result": null } })],
    );
    net.wait(3000);
    assert!(net.serve(1, &[])["methargs"] == methargs);
    assert!(net.dials.len() > 10 && net.is_idle(1));
    net.finish();
}

#[test]
fn a_peer_that_reads_nothing_is_not_written_to_without_end() {
    let mut net = Net::pair();
    let methargs = data(json!(["take", ["x".repeat(3 << 20)]]), &[]);
    let large = json!({ "send": { "target": "o-2", "methargs": methargs, "result": null } });
    net.hosts[0].have(VAT, &[large]);
    assert_eq!(net.hosts[0].net_effects.len(), 128);
    net.run();
    assert_eq!(net.serve_all(1), ["take"]);
}

#[test]
fn a_pipe_that_swallows_frames_is_replaced() {
    let mut net = Net::pair();
    net.offline.insert(1);
    net.have(0, &[send("o-2", "pay", &[], None)]);
    net.offline.clear();
    net.wait(31_000);
    assert_eq!(net.serve_all(1), ["pay"]);
    net.finish();
}

#[test]
fn an_offline_peer_is_waited_for_up_to_max_queue() {
    let mut net = Net::with(2, &json!({}), &json!({ "relays": [RELAY], "maxQueue": 3 }));
    let kref = net.redeem(0, 1);
    net.offline.insert(1);
    net.disconnect(1);
    let calls = ["a", "b", "c", "d"].map(|method| net.ask(0, &kref, method));
    let refusal = net.hosts[0].error(calls[3]).message;
    assert!(
        refusal.contains("3 messages") && refusal.contains("maxQueue"),
        "{refusal}"
    );
    net.wait(1000);
    let peer = net.peers(0)[0].take();
    assert_eq!(
        (&peer["state"], &peer["cause"]),
        (&json!("waiting"), &json!("no route"))
    );

    net.crash(0);
    net.offline.clear();
    net.wait(1000);
    assert_eq!(net.serve_all(1), ["a", "b", "c"]);
    net.finish();
}

#[test]
fn a_peer_is_dialled_again_with_backoff_and_jitter() {
    let mut net = Net::pair();
    net.offline.insert(1);
    net.disconnect(1);
    net.dials.clear();
    net.wait(90_000);
    let times: Vec<_> = net
        .dials
        .iter()
        .filter(|dial| dial.0 == 0)
        .map(|dial| dial.1)
        .collect();
    let gaps: Vec<_> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let (early, late) = gaps.split_at(6);
    assert!(early[0] <= 250 && early[5] > 3000, "{gaps:?}");
    assert!(
        late.iter().all(|gap| (5000..=10_050).contains(gap)),
        "{gaps:?}"
    );
    assert!(late.iter().any(|gap| *gap != late[0]), "{gaps:?}");
}

#[test]
fn a_relay_that_comes_back_ends_the_wait() {
    let mut net = Net::pair();
    net.offline.insert(1);
    net.crash(0);
    let Some(&NetEffect::Start(run, _)) = net.hosts[0].net_effects.front() else {
        panic!("comms did not resume");
    };
    net.wait(20_000);
    net.offline.clear();
    let relays = json!([{ "address": RELAY, "state": "connected", "cause": null }]);
    let state = serde_json::from_value(json!({ "relays": relays, "listening": [] })).unwrap();
    net.hosts[0].input(Input::Net(NetInput::State(run, state)));
    net.run();
    let network = net.call(0, "getNetwork", json!([]));
    assert_eq!(network["relays"], relays);
    assert_eq!(network["peers"][0]["state"], "connected");
}

#[test]
fn peers_that_dial_each_other_at_once_keep_one_pipe() {
    let mut net = Net::pair();
    net.disconnect(0);
    net.run();
    net.dials.clear();
    net.hosts.iter_mut().for_each(|host| host.wait(200));
    net.wait(20_000);
    assert_eq!((net.dials.len(), net.pipes.len()), (2, 2));
}

#[test]
fn comms_that_are_turned_off_keep_what_waits() {
    let mut net = Net::pair();
    net.call(0, "stopRemoteComms", json!([]));
    net.have(0, &[send("o-2", "pay", &[], None)]);
    net.crash(0);
    net.wait(1000);
    assert!(net.is_idle(1));
    assert_eq!(
        net.hosts[0].status()["remoteComms"]["state"],
        "identity-only"
    );
    net.call(0, "initRemoteComms", json!([{ "relays": [RELAY] }]));
    assert_eq!(net.serve_all(1), ["pay"]);
    net.finish();
}
