//! A peer that says anything at all costs only its own connection.

use crate::remote::identity::PEER_ID;
use crate::remote::net::*;
use crate::support::damage::*;
use crate::support::host::*;
use cooperage_kernel::io::{Input, NetEffect, NetInput, PipeId};
use proptest::prelude::*;
use serde_json::{Value, json};

/// The test speaks for a peer of host 0, which is also in touch with the honest host 1.
struct Intruder {
    net: Net,
    pipe: PipeId,
    hello: Value,
    lines: u64,
    is_closed: bool,
}

fn frame(header: Value, payload: &[u8]) -> Vec<u8> {
    [format!("{header}\n").as_bytes(), payload].concat()
}

fn call(target: &str, slots: &[&str], result: Option<&str>) -> Value {
    send(target, "intrude", slots, result)
}

impl Intruder {
    /// It has redeemed host 0's root as `o-1`, with the result `p+1`, and been sent two lines.
    fn new(limits: Value) -> Self {
        let mut net = Net::with(
            2,
            &json!({ "limits": limits }),
            &json!({ "relays": [RELAY] }),
        );
        net.introduce(1, 0);
        let url = net.url(0)[..37].to_string();
        let start = json!({ "line": 1, "byte": 0 });
        let hello = json!({ "mine": "0".repeat(32), "ack": start, "checksum": 0, "url": url });
        let mut this = Self {
            net,
            pipe: PipeId(1000),
            hello,
            lines: 0,
            is_closed: false,
        };
        this.open(PEER_ID);
        this.greet();
        this.redeem();
        assert!(!this.is_closed);
        this
    }

    fn input(&mut self, input: NetInput) {
        let host = &mut self.net.hosts[0];
        host.input(Input::Net(input));
        let closes =
            |effect: &NetEffect| matches!(effect, NetEffect::Close(it) if *it == self.pipe);
        self.is_closed |= host.net_effects.iter().any(closes);
        self.net.run();
    }

    fn open(&mut self, peer: &str) {
        (self.pipe.0, self.is_closed) = (self.pipe.0 + 1, false);
        let (pipe, peer, dial) = (self.pipe, peer.into(), None);
        self.input(NetInput::Opened { pipe, peer, dial });
    }

    fn write(&mut self, frame: Vec<u8>) {
        self.input(NetInput::Frame(self.pipe, frame));
    }

    fn greet(&mut self) {
        self.write(frame(json!({ "hello": self.hello }), &[]));
    }

    fn header(&self, byte: usize) -> Value {
        json!({ "data": { "ack": self.hello["ack"], "at": { "line": self.lines + 1, "byte": byte } } })
    }

    fn say_text(&mut self, line: &[u8]) {
        self.write(frame(self.header(0), &[line, b"\n"].concat()));
        self.lines += u64::from(!self.is_closed);
    }

    fn say(&mut self, op: Value) {
        self.say_text(json!({ "seen": 2, "op": op }).to_string().as_bytes());
    }

    fn redeem(&mut self) {
        let op = json!({ "redeem": { "url": self.hello["url"], "result": "p+1" } });
        self.say_text(json!({ "seen": 0, "op": op }).to_string().as_bytes());
    }

    /// The honest peer is served as ever, and forgetting the intruder leaves nothing of it.
    fn finish(mut self) {
        let net = &mut self.net;
        net.serve_all(0);
        net.have(1, &[send("o-2", "honest", &[], None)]);
        assert_eq!(net.serve_all(0), ["honest"]);
        assert_eq!(net.dials.iter().filter(|dial| dial.0 == 1).count(), 1);
        net.begin(0, "forgetPeer", json!([PEER_ID]));
        self.net.finish();
    }
}

#[test]
fn an_illegal_line_ends_the_pipe_and_changes_nothing() {
    let mut intruder = Intruder::new(json!({}));
    let settle = |promise| json!({ "resolve": { "promise": promise, "rejected": false, "value": presence("o+1") } });
    intruder.say(call("o-1", &["o+1", "p+2"], Some("p+3")));
    let before = intruder.net.hosts[0].census().rows;
    for op in [
        call("o-2", &[], None),
        call("ko1", &[], None),
        call("o+1", &[], None),
        call("p+2", &[], None),
        call("p+9", &[], Some("p+9")),
        call("o-1", &["o+2", "o-2"], Some("p+4")),
        call("o-1", &["p-1"], None),
        call("o-1", &["o+d1/1"], None),
        call("o-1", &[], Some("p+1")),
        call("o-1", &[], Some("p+3")),
        call("o-1", &[], Some("p-9")),
        settle("p+3"),
        settle("o+1"),
        json!({ "again": "p+3" }),
        json!({ "locate": { "target": "o-2", "result": "p+4" } }),
        json!({ "drop": vec!["o-1"; 2001] }),
        json!({ "exit": {} }),
    ] {
        intruder.say(op.clone());
        assert!(intruder.is_closed, "{op}");
        assert_eq!(intruder.net.hosts[0].census().rows, before, "{op}");
        intruder.open(PEER_ID);
        intruder.greet();
        assert!(!intruder.is_closed);
    }
    intruder.say(json!({ "drop": ["o-1"] }));
    intruder.say(call("o-1", &[], None));
    assert!(intruder.is_closed, "it used what it had dropped");
    intruder.finish();
}

#[test]
fn frames_and_lines_have_a_greatest_size() {
    let mut intruder = Intruder::new(json!({}));
    let padded = |intruder: &Intruder, bytes: usize| {
        let mut frame = frame(intruder.header(0), br#"{"seen":2,"op":{"forget":[]}}"#);
        frame.resize(bytes - 1, b' ');
        frame.push(b'\n');
        frame
    };
    intruder.write(padded(&intruder, 32 << 10));
    assert!(!intruder.is_closed);
    intruder.lines += 1;
    intruder.write(padded(&intruder, (32 << 10) + 1));
    assert!(intruder.is_closed);
    intruder.open(PEER_ID);
    intruder.greet();
    let mut bytes = 0;
    while !intruder.is_closed {
        assert!(bytes <= 26 << 20);
        intruder.write(frame(intruder.header(bytes), &[b' '; 31 << 10]));
        bytes += 31 << 10;
    }
    assert!(bytes > 26 << 20);
    intruder.finish();
}

#[test]
fn a_flood_of_messages_takes_only_its_share_of_the_queues() {
    for limits in [json!({ "peerMessages": 5 }), json!({ "peerBytes": 1000 })] {
        let mut intruder = Intruder::new(limits);
        let mut large = call("o-1", &[], None);
        large["send"]["methargs"] = data(json!(["m", ["x".repeat(180)]]), &[]);
        (0..20).for_each(|_| intruder.say(large.clone()));
        assert_eq!(intruder.net.hosts[0].status()["counts"]["queued"], 5);
        intruder.finish();
    }
}

#[test]
fn a_peer_cannot_grow_its_c_list_or_its_outbox_without_end() {
    let export = |number| call("o-1", &[&format!("o+{number}")], None);
    let many_exports = |number| {
        let names: Vec<_> = (0..160).map(|it| format!("o+{number}{it:03}")).collect();
        call(
            "o-1",
            &Vec::from_iter(names.iter().map(String::as_str)),
            None,
        )
    };
    let unserved = |number| call("o-1", &[], Some(&format!("p+{number}")));
    let unread = |number| {
        let url = "ocap:000102030405060708090a0b0c0d0e0f";
        json!({ "redeem": { "url": url, "result": format!("p+{number}") } })
    };
    let again = |_| json!({ "again": "p+1" });
    let retire = |number| json!({ "retire": [format!("p+{number}")] });
    for (op, most_lines) in [
        (&export as &dyn Fn(u64) -> Value, 43),
        (&many_exports, 3),
        (&unserved, 31),
        (&unread, 11),
        (&again, 12),
        (&retire, 23),
    ] {
        let mut intruder = Intruder::new(json!({ "peerRows": 20, "peerGraceRows": 5 }));
        let mut lines = 0;
        while !intruder.is_closed {
            lines += 1;
            assert!(lines <= most_lines, "{}", op(1));
            intruder.say(op(lines + 1));
            if !intruder.is_closed {
                intruder.say(json!({ "forget": [format!("p+{}", lines + 1)] }));
            }
        }
        let host = &mut intruder.net.hosts[0];
        assert!(host.logs.concat().contains("peerRows plus peerGraceRows"));
        assert_eq!(host.keys("outbox").len() + host.keys("resolved").len(), 0);
        intruder.finish();
    }
}

#[test]
fn promises_in_refused_messages_take_no_rows() {
    let mut intruder = Intruder::new(json!({ "peerRows": 3 }));
    intruder.say(call("o-1", &["p+2", "p+3", "p+4"], None));
    let rows = intruder.net.hosts[0].keys("");
    for number in 5..50 {
        intruder.say(call("o-1", &[&format!("p+{number}")], None));
    }
    assert_eq!(intruder.net.hosts[0].keys(""), rows);
    assert!(!intruder.is_closed);
    intruder.finish();
}

#[test]
fn a_large_answer_is_not_repeated_into_a_full_outbox() {
    let mut intruder = Intruder::new(json!({ "peerBytes": 20_000 }));
    intruder.say(call("o-1", &[], Some("p+2")));
    let result = text(&intruder.net.hosts[0].next(VAT)["message"]["result"]);
    let large = data(json!("x".repeat(15_000)), &[]);
    intruder.net.crank(0, &[resolve(&result, large)]);
    (0..20).for_each(|_| intruder.say(json!({ "again": "p+2" })));
    let peers = intruder.net.peers(0);
    let backlogs = peers.as_array().unwrap().iter();
    let bytes: u64 = backlogs.filter_map(|it| it["backlogBytes"].as_u64()).sum();
    assert!((30_000..40_000).contains(&bytes), "{bytes}");
    intruder.finish();
}

fn stranger(number: u8) -> String {
    let key = [&[0x00, 0x24, 0x08, 0x01, 0x12, 0x20][..], &[number; 32]].concat();
    bs58::encode(key).into_string()
}

#[test]
fn strangers_are_few_brief_and_never_stored() {
    let mut intruder = Intruder::new(json!({}));
    let host = &mut intruder.net.hosts[0];
    host.wait(200);
    let written = host.written_bytes;
    let closed = |host: &Host| {
        let effects = host.net_effects.iter();
        effects
            .filter(|it| matches!(it, NetEffect::Close(_)))
            .count()
    };
    intruder.hello["url"] = Value::Null;
    for number in 0..100 {
        let (pipe, peer, dial) = (PipeId(2000 + u64::from(number)), stranger(number), None);
        host.input(Input::Net(NetInput::Opened { pipe, peer, dial }));
        let hello = frame(json!({ "hello": intruder.hello }), &[]);
        host.input(Input::Net(NetInput::Frame(pipe, hello)));
    }
    assert_eq!(closed(host), 100 - 64);
    host.wait(15_000);
    assert_eq!((closed(host), host.written_bytes), (100, written));
    intruder.finish();
}

#[test]
fn at_the_limit_of_peers_only_one_that_shares_nothing_makes_room() {
    let mut intruder = Intruder::new(json!({ "peers": 3 }));
    for number in 0..5 {
        intruder.open(&stranger(number));
        intruder.greet();
        assert!(!intruder.is_closed);
    }
    intruder.lines = 0;
    intruder.redeem();
    intruder.open(&stranger(5));
    intruder.greet();
    assert!(intruder.is_closed);
    assert_eq!(intruder.net.peers(0).as_array().unwrap().len(), 3);
    intruder.net.call(0, "forgetPeer", json!([stranger(4)]));
    intruder.finish();
}

/// Any of these lines, in any order.
fn lines() -> impl Strategy<Value = Vec<u8>> {
    let settle = |promise, value| json!({ "resolve": { "promise": promise, "rejected": false, "value": value } });
    let lines = [
        call("o-1", &["o+1", "p+2", "p+3", "o-1"], Some("p+3")),
        call("p+3", &["p+1", "p+5"], Some("p+4")),
        call("p+1", &["o+2"], None),
        settle("p+2", presence("o-1")),
        settle("p+5", data(json!(["&0"]), &["p+5", "p+2"])),
        json!({ "locate": { "target": "o-1", "result": "p+6" } }),
        json!({ "again": "p+1" }),
        json!({ "drop": ["o-1", "o+1"] }),
        json!({ "retire": ["o+1", "p+2", "p+3", "o-1"] }),
        json!({ "forget": ["p+1", "p+3"] }),
    ];
    let lines = lines.map(|op| json!({ "seen": 2, "op": op }).to_string().into_bytes());
    prop_oneof![2 => prop::sample::select(lines.to_vec()), 1 => spoiled(lines.to_vec())]
}

fn frames() -> impl Strategy<Value = Vec<u8>> {
    let at = json!({ "line": 2, "byte": 0 });
    let hello = json!({ "mine": "0".repeat(32), "yours": null, "ack": at, "checksum": 0 });
    spoiled(vec![
        frame(json!("open"), &[]),
        frame(json!("stranger"), &[]),
        frame(json!({ "hello": hello }), &[]),
        frame(
            json!({ "data": { "ack": at, "at": at } }),
            b"{\"seen\":2,\"op\":{\"forget\":[]}}\n{",
        ),
    ])
}

proptest! {
    #![proptest_config(ProptestConfig { cases: settings().cases / 4, ..settings() })]

    #[test]
    fn no_lines_or_frames_panic_or_harm_another_peer(
        lines in prop::collection::vec(lines(), 30),
        frames in prop::collection::vec((frames(), any::<bool>()), 10),
    ) {
        let mut intruder = Intruder::new(json!({}));
        for line in lines {
            intruder.say_text(&line);
            if intruder.is_closed {
                intruder.open(PEER_ID);
                intruder.greet();
            }
        }
        for (frame, greets) in frames {
            intruder.open(PEER_ID);
            if greets {
                intruder.greet();
            }
            intruder.write(frame);
        }
        let census = intruder.net.hosts[0].census();
        crate::support::counts::check(&census, &crate::support::rows::parse(&census.rows), None);
        intruder.finish();
    }

    #[test]
    fn no_url_address_or_phrase_panics(texts in prop::collection::vec(spoiled_text(vec![
        format!("ocap:000102030405060708090a0b0c0d0e0f@{PEER_ID},{RELAY},/ip6/::1/tcp/1/tls/ws"),
        format!("{RELAY}/p2p-circuit/p2p/{PEER_ID}"),
        "/dns4/a.example/tcp/443/wss".into(),
        crate::remote::identity::PHRASE.into(),
    ]), 40)) {
        let mut net = Net::new(1);
        for text in texts {
            net.begin(0, "redeemOcapURL", json!([text]));
            net.begin(0, "registerLocationHints", json!([PEER_ID, [text]]));
            net.begin(0, "forgetPeer", json!([text]));
            net.call(0, "isValidMnemonic", json!([text]));
            net.hosts[0].begin("setName", json!([text, "ko1"]));
        }
        net.call(0, "queryStore", json!([]));
        net.crash(0);
        prop_assert_eq!(&net.hosts[0].status()["state"], "running");
    }
}
