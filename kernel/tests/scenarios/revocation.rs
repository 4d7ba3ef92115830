//! An object stays revoked for as long as its vat has it, whether or not anybody holds it.

use crate::support::host::*;
use cooperage_protocol::error::Code;
use serde_json::json;

/// Has alice give the client her export `vref`, and returns its kref.
fn export(host: &mut Host, vref: &str) -> String {
    let call = host.ask("ko1", "get");
    let result = text(&host.next("alice")["message"]["result"]);
    host.crank("alice", &[resolve(&result, presence(vref))]);
    text(&host.result(call)["slots"][0])
}

#[track_caller]
fn assert_revoked(host: &mut Host, kref: &str) {
    let call = host.ask(kref, "use");
    assert_eq!(host.error(call).message, "the object has been revoked");
}

#[test]
fn a_revoked_object_that_nobody_holds_is_still_revoked_when_its_vat_passes_it_again() {
    for vref in ["o+1", "o+v7/1", "o+d7/1", "o+d7/1:1"] {
        let mut host = Host::with_three_vats();
        let kref = export(&mut host, vref);
        host.call("revoke", json!([kref]));
        host.call("release", json!([kref]));
        let told = host.crank("alice", &[]);
        assert_eq!(told["collect"]["dropExports"], json!([vref]));
        if vref.starts_with("o+d") {
            host.status();
            host = host.crash();
        }
        assert_eq!(export(&mut host, vref), kref);
        assert_revoked(&mut host, &kref);
        host.finish();
    }
}

#[test]
fn a_revoked_object_is_forgotten_once_its_vat_has_freed_it() {
    let mut host = Host::with_three_vats();
    let kref = export(&mut host, "o+1");
    host.call("revoke", json!([kref]));
    host.call("release", json!([kref]));
    host.crank("alice", &[json!({ "retireExports": ["o+1"] })]);
    let forgotten = host.refusal("isRevoked", json!([kref]));
    assert_eq!(forgotten.code, Code::NotFound);
    host.finish();
}

#[test]
fn an_object_cannot_be_revoked_by_a_kref_that_its_vat_is_being_told_to_forget() {
    let mut host = Host::with_three_vats();
    let kref = export(&mut host, "o+1");
    host.call("release", json!([kref]));
    let told = host.next("alice");
    assert_eq!(told["collect"]["retireExports"], json!(["o+1"]));
    assert_eq!(host.refusal("revoke", json!([kref])).code, Code::NotFound);
    host.finish();
}

#[test]
fn revoke_answers_only_when_the_object_will_handle_no_more_messages() {
    let mut host = Host::with_three_vats();
    host.have("alice", &vec![send("o-1", "sent", &[], None); 2]);
    let waiting = host.ask("ko2", "waiting");
    let revoke = host.begin("revoke", json!(["ko2"]));
    host.crank("bob", &[]);
    assert!(host.answer(revoke).is_none(), "bob has one more in hand");
    host.crank("bob", &[]);
    host.result(revoke);
    assert_eq!(host.error(waiting).message, "the object has been revoked");
    host.finish();
}
