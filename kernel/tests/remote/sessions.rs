//! A peer that no longer has the same session is noticed, and what was shared with it breaks.

use crate::remote::net::*;
use crate::support::host::*;
use serde_json::json;

/// Host 0 holds host 1's root and waits for an answer from it. Then `lose` happens.
fn check_recovery(lose: impl FnOnce(&mut Net, Disk)) {
    let mut net = Net::new(2);
    let old = net.redeem(0, 1);
    let earlier = net.hosts[1].disk.clone();
    let waiting = net.ask(0, &old, "slow");
    net.crank(1, &[]);
    lose(&mut net, earlier);
    net.wait(2000);

    let after = net.ask(0, &old, "after");
    for call in [waiting, after] {
        let message = net.hosts[0].error(call).message;
        assert!(
            message.contains("the remote reference is broken"),
            "{message}"
        );
    }
    for (at, home) in [(1, 0), (0, 1)] {
        let new = net.redeem(at, home);
        net.ask(at, &new, "first");
        assert_eq!(net.serve_all(home), ["first"]);
    }
    net.finish();
}

fn start_afresh(net: &mut Net, wipe: impl FnOnce(&mut Net)) {
    let mnemonic = net.call(1, "getMnemonic", json!([]));
    wipe(net);
    net.call(
        1,
        "initRemoteComms",
        json!([{ "relays": [RELAY], "mnemonic": mnemonic }]),
    );
    net.hosts[1].launch(config(&[VAT]));
}

#[test]
fn a_peer_comes_back_with_its_identity_and_empty_storage() {
    check_recovery(|net, _| start_afresh(net, |net| net.reopen(1, Disk::default())));
}

#[test]
fn such_a_peer_speaks_first_and_is_not_taken_for_a_repeat() {
    check_recovery(|net, _| {
        start_afresh(net, |net| drop(net.call(1, "reset", json!([]))));
        let root = net.redeem(1, 0);
        net.ask(1, &root, "first");
        assert_eq!(net.serve_all(0), ["first"]);
    });
}

#[test]
fn such_a_peers_new_url_is_redeemed_before_the_loss_is_known() {
    check_recovery(|net, _| {
        start_afresh(net, |net| net.reopen(1, Disk::default()));
        let url = net.url(1);
        let call = net.begin(0, "redeemOcapURL", json!([url]));
        net.wait(1000);
        net.hosts[0].result(call);
    });
}

#[test]
fn a_peer_imports_an_export() {
    check_recovery(|net, _| {
        let export = net.call(1, "exportState", json!([]));
        net.call(1, "importState", json!([export]));
    });
}

#[test]
fn a_peers_storage_is_put_back_from_a_copy() {
    check_recovery(|net, earlier| net.reopen(1, earlier));
}

#[test]
fn either_side_forgets_the_other() {
    for at in [0, 1] {
        check_recovery(|net, _| {
            net.call(at, "forgetPeer", json!([net.ids[1 - at]]));
            assert_eq!(net.peers(at), json!([]));
        });
    }
}

#[test]
fn a_copy_that_has_since_written_other_lines_is_noticed_too() {
    let mut net = Net::pair();
    let earlier = net.hosts[0].disk.clone();
    net.have(0, &[send("o-2", "old", &[], None)]);
    assert_eq!(net.serve_all(1), ["old"]);
    net.offline.insert(0);
    net.reopen(0, earlier);
    net.have(
        0,
        &["new", "two"].map(|method| send("o-2", method, &[], None)),
    );
    net.offline.clear();
    net.wait(2000);
    assert!(net.is_idle(1));
    assert!(
        net.hosts[0]
            .logs
            .concat()
            .contains("no longer has the same session")
    );
    net.finish();
}
