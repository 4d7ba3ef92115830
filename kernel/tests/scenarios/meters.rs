//! What a crank costs a meter, what happens when that is too much, and who hears of it.

use crate::support::host::*;
use cooperage_protocol::error::Code;
use serde_json::{Value, json};

const PER_CRANK: u64 = 500;

/// Alice, a native vat with `vatAdmin`, and a meter that she has made.
struct Supervisor {
    host: Host,
    meter: String,
    promises: u64,
}

fn open() -> Host {
    let limits = json!({ "limits": { "crankComputrons": PER_CRANK } });
    Host::open(Disk::default(), limits)
}

fn with_own_meter(computrons: u64) -> Host {
    let mut cluster = config(&["alice", "bob"]);
    cluster["vats"]["bob"]["creationOptions"] = json!({ "computrons": computrons });
    let mut host = open();
    host.launch(cluster);
    host
}

fn ask(host: &mut Host, name: &str) -> u64 {
    let root = text(&host.vat(name)["rootKref"]);
    host.ask(&root, "work")
}

fn costing(computrons: u64) -> String {
    json!({ "computrons": computrons }).to_string()
}

fn spend(host: &mut Host, name: &str, computrons: u64) {
    ask(host, name);
    host.crank_text(name, &costing(computrons));
}

fn remaining(host: &mut Host, name: &str) -> Value {
    host.vat(name)["meter"]["remaining"].clone()
}

fn body(resolution: &Value) -> Value {
    serde_json::from_str(&text(&resolution[2]["body"])[1..]).unwrap()
}

impl Supervisor {
    fn new(make_meter: Value) -> Self {
        let mut cluster = config(&["alice"]);
        cluster["services"] = json!(["vatAdmin"]);
        cluster["bundles"] = json!({ "child": { "bundleSpec": "child.bundle" } });
        let mut this = Self {
            host: open(),
            meter: String::new(),
            promises: 0,
        };
        this.host.launch(cluster);
        this.meter = text(&this.call("o-1", make_meter, &[])[2]["slots"][0]);
        this
    }

    fn begin(&mut self, target: &str, body: Value, slots: &[&str]) {
        self.promises += 1;
        let result = format!("p+{}", self.promises);
        let send = json!({ "target": target, "methargs": data(body, slots), "result": result });
        let syscalls = [json!({ "send": send }), json!({ "subscribe": result })];
        self.host.have("alice", &syscalls);
    }

    fn hear(&mut self) -> Value {
        self.host.crank("alice", &[])["notify"][0].clone()
    }

    fn call(&mut self, target: &str, body: Value, slots: &[&str]) -> Value {
        self.begin(target, body, slots);
        self.hear()
    }

    fn call_meter(&mut self, body: Value) -> Value {
        self.call(&self.meter.clone(), body, &[])
    }

    /// Returns the admin node.
    fn create(&mut self, name: &str) -> String {
        let create = json!(["createVat", ["child", { "name": name, "meter": "$0" }]]);
        text(&self.call("o-1", create, &[&self.meter.clone()])[2]["slots"][0])
    }

    /// Returns the notifier.
    fn await_update(&mut self) -> String {
        let notifier = text(&self.call_meter(json!(["getNotifier", []]))[2]["slots"][0]);
        self.begin(&notifier, json!(["getUpdateSince", []]), &[]);
        notifier
    }

    fn is_idle(&self, name: &str) -> bool {
        self.host.worker(name).deliveries.is_empty()
    }
}

#[test]
fn messages_and_notifications_are_charged_and_nothing_else_is() {
    let mut host = with_own_meter(1000);
    assert_eq!(host.vat("alice")["meter"], Value::Null);
    assert_eq!(host.vat("bob")["engine"], "snapshot");
    host.have("alice", &[send("o-1", "take", &["p+1"], None)]);
    host.crank("bob", &[json!({ "subscribe": "p-1" })]);
    assert_eq!(remaining(&mut host, "bob"), 999, "never zero");
    host.have("alice", &[resolve("p+1", data(json!(0), &[]))]);
    host.crank_text("bob", &costing(99));
    assert_eq!(remaining(&mut host, "bob"), 900);

    host.begin("pingVat", json!(["v2"]));
    host.crank_text("bob", &costing(5000));
    host.wait(1100);
    assert_eq!(host.crank_text("bob", &costing(5000)), "bringOutYourDead");
    host.engine.slow_resumes = true;
    host.begin("restartVat", json!(["v2"]));
    assert_eq!(host.crank_text("bob", &costing(5000)), "resume");
    host.slow_starters.push("bob");
    host.begin("upgradeVat", json!(["v2", { "bundleSpec": "new" }]));
    assert_eq!(host.crank_text("bob", &costing(PER_CRANK)), "start");
    assert_eq!(host.vat("bob")["incarnation"], 1);
    let mut host = host.crash();
    assert_eq!(remaining(&mut host, "bob"), 900);
    host.finish();
}

#[test]
fn a_crank_that_fails_is_still_charged() {
    let mut host = with_own_meter(1000);
    ask(&mut host, "bob");
    host.crank_text("bob", r#"{"failure":"out of memory","computrons":40}"#);
    assert_eq!(remaining(&mut host, "bob"), 960);
    host.finish();
}

#[test]
fn a_crank_may_spend_the_lesser_of_the_limit_and_what_remains() {
    let mut host = with_own_meter(PER_CRANK + 30);
    for budget in [PER_CRANK, 30] {
        spend(&mut host, "bob", budget);
        assert_eq!(host.worker("bob").heap.budget, Some(budget));
    }
    assert_eq!(remaining(&mut host, "bob"), 0);
    spend(&mut host, "bob", 0);
    assert!(host.vat("bob").is_null());
    assert!(host.keys("meter/").is_empty());
    host.finish();
}

#[test]
fn past_a_limit_the_crank_is_undone_and_done_says_which_and_the_charge_stands() {
    for (make_meter, cause, left) in [
        (json!(["createMeter", ["+100", "+0"]]), "ran out", "+0"),
        (json!(["createMeter", [800]]), "per-crank limit", "+300"),
        (
            json!(["createUnlimitedMeter", []]),
            "per-crank",
            "unlimited",
        ),
    ] {
        let mut alice = Supervisor::new(make_meter);
        let node = alice.create("child");
        alice.begin(&node, json!(["done", []]), &[]);
        let call = ask(&mut alice.host, "child");
        let answer = resolve("p-1", data(json!("too late"), &[]));
        let crank = json!({ "computrons": PER_CRANK + 1, "syscalls": [answer] });
        alice.host.crank_text("child", &crank.to_string());
        assert!(alice.host.error(call).message.contains("terminated"));
        let done = alice.hear();
        assert!(
            done[1] == true && done.to_string().contains(cause),
            "{done}"
        );
        assert_eq!(
            body(&alice.call_meter(json!(["get", []])))["remaining"],
            left
        );
        alice.host.finish();
    }
}

#[test]
fn a_start_has_only_the_per_crank_limit() {
    let mut host = with_own_meter(0);
    host.slow_starters.push("bob");
    let call = host.begin("upgradeVat", json!(["v2", { "bundleSpec": "new" }]));
    assert_eq!(host.worker("bob").heap.budget, Some(PER_CRANK));
    host.crank_text("bob", r#"{"interrupted":true}"#);
    assert!(host.error(call).message.contains("per-crank limit"));
    assert_eq!(host.vat("bob")["state"], "running");
    host.finish();
}

#[test]
fn vats_that_share_a_meter_cannot_together_spend_more_than_it_holds() {
    let mut alice = Supervisor::new(json!(["createMeter", [100]]));
    let names = ["first", "second", "idle"];
    names.iter().for_each(|name| drop(alice.create(name)));
    let host = &mut alice.host;
    ask(host, "second");
    spend(host, "first", 70);
    assert_eq!(host.worker("second").heap.budget, Some(100));
    host.crank_text("second", &costing(70));
    assert!(host.vat("second").is_null());
    assert_eq!(remaining(host, "first"), 0);
    assert_eq!(host.vat("idle")["meter"], host.vat("first")["meter"]);
    alice.host.finish();
}

#[test]
fn a_crank_cut_short_before_a_refill_arrived_runs_again_and_is_charged_once() {
    let mut host = with_own_meter(10);
    let meter = host.vat("bob")["meter"]["id"].clone();
    ask(&mut host, "bob");
    host.call("refillMeter", json!([meter, 90]));
    host.crank_text("bob", r#"{"interrupted":true,"computrons":11}"#);
    assert_eq!(host.history("bob"), ["start"]);
    assert_eq!(host.worker("bob").heap.budget, Some(100));
    host.crank_text("bob", &costing(60));
    assert_eq!(remaining(&mut host, "bob"), 40);

    for (params, code) in [
        (json!(["ko1", 1]), Code::NotFound),
        (json!([meter, u64::MAX]), Code::LimitExceeded),
        (json!([meter, -1]), Code::InvalidArgument),
    ] {
        assert_eq!(host.refusal("refillMeter", params).code, code);
    }
    assert_eq!(remaining(&mut host, "bob"), 40);
    host.finish();
}

#[test]
fn the_notifier_fires_once_for_each_fall_and_the_vat_waits_for_the_refill() {
    let mut alice = Supervisor::new(json!(["createMeter", [100, 50]]));
    alice.create("child");
    let notifier = alice.await_update();
    spend(&mut alice.host, "child", 50);
    assert!(alice.is_idle("alice"), "at the threshold is not below it");
    ask(&mut alice.host, "child");
    spend(&mut alice.host, "child", 10);
    assert!(alice.is_idle("child"));
    let refill = data(json!(["addRemaining", ["+5"]]), &[]);
    let refill = json!({ "send": { "target": alice.meter, "methargs": refill } });
    let update = body(&alice.host.crank("alice", &[refill])["notify"][0]);
    assert_eq!(update, json!({ "updateCount": "+1", "value": "+40" }));
    assert_eq!(alice.host.worker("child").heap.budget, Some(45));

    alice.begin(&notifier, json!(["getUpdateSince", ["+1"]]), &[]);
    alice.host.crank_text("child", &costing(10));
    assert!(alice.is_idle("alice"), "it has stayed below");
    alice.call_meter(json!(["setThreshold", [20]]));
    spend(&mut alice.host, "child", 36);
    assert!(alice.host.vat("child").is_null());
    assert_eq!(
        body(&alice.hear())["value"],
        "+0",
        "the notification stands"
    );
    let latest = alice.call(&notifier, json!(["getUpdateSince", []]), &[]);
    assert_eq!(body(&latest)["updateCount"], "+2");
    alice.host.finish();
}

#[test]
fn a_supervisor_that_is_busy_holds_up_its_vats_only_for_a_while() {
    let mut alice = Supervisor::new(json!(["createMeter", [100, 100]]));
    alice.create("child");
    alice.await_update();
    alice.host.sweep_by_themselves = true;
    spend(&mut alice.host, "child", 1);
    ask(&mut alice.host, "child");
    alice.host.wait(1900);
    assert!(alice.is_idle("child"));
    alice.host.wait(200);
    assert_eq!(alice.host.methods("child"), ["work"]);
    alice.host.finish();
}

#[test]
fn a_message_that_waits_for_an_update_does_not_keep_the_meter_past_its_subcluster() {
    let mut alice = Supervisor::new(json!(["createMeter", [100]]));
    alice.await_update();
    let update = format!("p+{}", alice.promises);
    let waiting = send(&update, "then", &[&alice.meter], None);
    alice.host.have("alice", &[waiting]);
    alice.host.finish();
}

#[test]
fn a_child_is_given_its_parameters_and_not_its_meter() {
    let mut alice = Supervisor::new(json!(["createMeter", [100]]));
    let meter = alice.meter.clone();
    let parameters = json!({ "text": "!$0 \"$0", "mine": "$1.Alleged: thing", "again": "$1" });
    let options = json!({ "meter": "$0.Alleged: meter", "vatParameters": parameters });
    let create = json!(["createVat", ["child", options]]);
    alice.call("o-1", create, &[&meter, "o+1"]);
    let given = json!({ "text": "!$0 \"$0", "mine": "$0.Alleged: thing", "again": "$0" });
    assert_eq!(
        alice.host.worker("child").start["parameters"],
        data(given, &["o-1"])
    );
    let meter = text(&alice.host.vat("child")["meter"]["id"]);
    assert_eq!(alice.host.keys(&format!("clist/{meter}/")).len(), 1);
    alice.host.finish();
}

#[test]
fn a_bad_amount_meter_or_engine_is_refused_by_name() {
    let mut alice = Supervisor::new(json!(["createMeter", [100]]));
    let meter = alice.meter.clone();
    let create = |options: Value| json!(["createVat", ["child", options]]);
    let on_native = json!({ "meter": "$1", "engine": "native" });
    for (target, call, cause) in [
        ("o-1", json!(["createMeter", [-1]]), "computrons remaining"),
        ("o-1", json!(["createMeter", [1, 0.5]]), "the threshold"),
        ("o-1", create(json!({ "meter": "$0" })), "a meter from"),
        ("o-1", create(on_native), "for a vat with no meter"),
        (&meter, json!(["addRemaining", ["-5"]]), "the amount"),
        (&meter, json!(["drain", []]), "addRemaining"),
    ] {
        let answer = alice.call(target, call, &["o+0", &meter]);
        assert!(
            answer[1] == true && answer.to_string().contains(cause),
            "{answer}"
        );
    }
    assert_eq!(
        body(&alice.call_meter(json!(["get", []]))),
        json!({ "remaining": "+100", "threshold": "+0" })
    );
    alice.host.finish();
}

/// bob has a time limit of 300 ms, which is worth 3,000,000 computrons.
fn with_short_time_limit(computrons: u64, limits: Value) -> Host {
    let mut cluster = config(&["alice", "bob"]);
    cluster["vats"]["bob"]["creationOptions"] =
        json!({ "computrons": computrons, "crankTimeoutMs": 300 });
    let mut host = Host::open(Disk::default(), json!({ "limits": limits }));
    host.sweep_by_themselves = true;
    host.launch(cluster);
    host
}

#[test]
fn a_crank_that_the_clock_cuts_off_pays_for_its_time_and_ends_a_vat_that_cannot() {
    let mut host = with_short_time_limit(6_000_000, json!({}));
    for left in [3_000_000, 0] {
        let call = ask(&mut host, "bob");
        host.wait(600);
        assert!(host.error(call).message.contains("crankTimeoutMs"));
        assert_eq!(remaining(&mut host, "bob"), left);
    }
    let meter = host.vat("bob")["meter"]["id"].clone();
    host.call("refillMeter", json!([meter, 2_999_999]));
    ask(&mut host, "bob");
    host.wait(600);
    assert!(host.vat("bob").is_null());
    let log = host.logs.concat();
    assert!(log.contains("costs 3000000 computrons, and 2999999 remained"));
    host.finish();
}

#[test]
fn time_costs_no_more_than_a_crank_may_spend() {
    let mut host = with_short_time_limit(6_000_000, json!({ "crankComputrons": 1000 }));
    ask(&mut host, "bob");
    host.wait(600);
    assert_eq!(remaining(&mut host, "bob"), 5_999_000);
    host.finish();
}
