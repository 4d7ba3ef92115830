//! Hosts joined by pipes. Whatever is under way on a pipe waits in a queue, where a test can hold
//! it back, lose it or repeat it. Each host has one vat, `v1`, whose root is `ko1`.

use crate::support::host::*;
use cooperage_kernel::io::{Input, NetEffect, NetInput, PipeId, Ticket};
use serde_json::{Value, json};
use std::collections::{BTreeMap, BTreeSet, VecDeque};

pub const RELAY: &str =
    "/ip4/127.0.0.1/tcp/9001/ws/p2p/12D3KooWJBDqsyHQF2MWiCdU4kdqx4zTsSTLRdShg7Ui6CRWB4uc";
pub const VAT: &str = "vat";

/// One host's end of a pipe, which has the same id at both.
pub type End = (usize, PipeId);

#[derive(Default)]
pub struct Net {
    pub hosts: Vec<Host>,
    pub ids: Vec<String>,
    /// What each end has yet to be told.
    pub queues: BTreeMap<End, VecDeque<NetInput>>,
    /// For each open end, the host at the other and the bytes that it has sent.
    pub pipes: BTreeMap<End, (usize, usize)>,
    /// Hosts that cannot dial or be dialled, and whose frames vanish.
    pub offline: BTreeSet<usize>,
    /// Hosts that can be dialled, but whose own dials fail.
    pub cannot_dial: BTreeSet<usize>,
    /// Hosts that are told nothing for now.
    pub deaf: BTreeSet<usize>,
    /// A pipe is cut, as by a relay, once one end has sent this much.
    pub most_bytes: Option<usize>,
    /// Who dialled, when, and where.
    pub dials: Vec<(usize, u64, Vec<String>)>,
    pub start_failure: Option<&'static str>,
    running: BTreeSet<usize>,
    serial: u64,
}

pub fn seeded(disk: Disk, options: Value, seed: u64) -> Host {
    let mut host = Host::open(disk, options);
    host.sweep_by_themselves = true;
    host.input(Input::Entropy(std::array::from_fn(|at| {
        seed.to_le_bytes()[at % 8]
    })));
    host
}

impl Net {
    pub fn new(count: usize) -> Self {
        Self::with(count, &json!({}), &json!({ "relays": [RELAY] }))
    }

    pub fn with(count: usize, options: &Value, comms: &Value) -> Self {
        Self::with_each(&vec![options.clone(); count], comms)
    }

    /// One host for each of the options.
    pub fn with_each(options: &[Value], comms: &Value) -> Self {
        let mut net = Self::default();
        for (at, options) in options.iter().enumerate() {
            net.serial += 1;
            (net.hosts).push(seeded(Disk::default(), options.clone(), net.serial));
            net.call(at, "initRemoteComms", json!([comms]));
            net.ids
                .push(text(&net.hosts[at].status()["remoteComms"]["peerId"]));
            net.hosts[at].launch(config(&[VAT]));
        }
        net
    }

    /// Host 0's vat has the root of host 1's as `o-2`.
    pub fn pair() -> Self {
        let mut net = Self::new(2);
        net.introduce(0, 1);
        net
    }

    pub fn url(&mut self, at: usize) -> String {
        text(&self.call(at, "issueOcapURL", json!(["ko1"])))
    }

    pub fn redeem(&mut self, at: usize, home: usize) -> String {
        let url = self.url(home);
        text(&self.call(at, "redeemOcapURL", json!([url])))
    }

    /// Gives one host's vat the root of another's.
    pub fn introduce(&mut self, at: usize, home: usize) {
        let kref = self.redeem(at, home);
        let methargs = data(json!(["meet", []]), &[&kref]);
        self.hosts[at].begin("queueMessage", json!(["ko1", methargs]));
        self.serve(at, &[]);
        self.call(at, "release", json!([kref]));
    }

    #[track_caller]
    pub fn call(&mut self, at: usize, method: &str, params: Value) -> Value {
        let call = self.begin(at, method, params);
        self.hosts[at].result(call)
    }

    #[track_caller]
    pub fn refusal(&mut self, at: usize, method: &str, params: Value) -> String {
        let call = self.begin(at, method, params);
        self.hosts[at].error(call).message
    }

    pub fn begin(&mut self, at: usize, method: &str, params: Value) -> u64 {
        let call = self.hosts[at].begin(method, params);
        self.run();
        call
    }

    pub fn ask(&mut self, at: usize, target: &str, method: &str) -> u64 {
        let call = self.hosts[at].ask(target, method);
        self.run();
        call
    }

    #[track_caller]
    pub fn have(&mut self, at: usize, syscalls: &[Value]) {
        self.hosts[at].have(VAT, syscalls);
        self.run();
    }

    #[track_caller]
    pub fn crank(&mut self, at: usize, syscalls: &[Value]) -> Value {
        let delivery = self.hosts[at].crank(VAT, syscalls);
        self.run();
        delivery
    }

    #[track_caller]
    pub fn serve(&mut self, at: usize, syscalls: &[Value]) -> Value {
        let delivery = self.hosts[at].serve(VAT, syscalls);
        self.run();
        delivery["message"].clone()
    }

    pub fn is_idle(&self, at: usize) -> bool {
        self.hosts[at].worker(VAT).deliveries.is_empty()
    }

    /// Answers all that the vat is sent, and returns the methods.
    pub fn serve_all(&mut self, at: usize) -> Vec<String> {
        let mut methods = Vec::new();
        while !self.is_idle(at) {
            let body = self.serve(at, &[])["methargs"]["body"].clone();
            methods.extend(
                body.as_str()
                    .and_then(|it| Some(it.split('"').nth(1)?.into())),
            );
        }
        methods
    }

    pub fn peers(&mut self, at: usize) -> Value {
        self.call(at, "getNetwork", json!([]))["peers"].take()
    }

    fn tell(&mut self, end: End, input: NetInput) {
        self.queues.entry(end).or_default().push_back(input);
    }

    /// Frames that are under way still arrive.
    pub fn cut(&mut self, (at, pipe): End) {
        if let Some((other, _)) = self.pipes.remove(&(at, pipe)) {
            self.pipes.remove(&(other, pipe));
            for host in [at, other] {
                self.tell((host, pipe), NetInput::Closed(pipe, "cut".into()));
            }
        }
    }

    /// Frames that are under way to it are lost.
    pub fn disconnect(&mut self, at: usize) {
        for end in self.pipes.keys().copied().collect::<Vec<_>>() {
            if end.0 == at {
                self.cut(end);
            }
        }
        for (_, queue) in self.queues.iter_mut().filter(|(end, _)| end.0 == at) {
            queue.retain(|input| !matches!(input, NetInput::Frame(..)));
        }
    }

    /// Ends a host's process without warning, and starts another on this disk.
    pub fn reopen(&mut self, at: usize, disk: Disk) {
        self.disconnect(at);
        self.queues.retain(|end, _| end.0 != at);
        self.running.remove(&at);
        self.serial += 1;
        self.hosts[at] = seeded(disk, self.hosts[at].options.clone(), self.serial);
    }

    pub fn crash(&mut self, at: usize) {
        self.reopen(at, self.hosts[at].disk.clone());
    }

    fn dial(&mut self, at: usize, dial: Ticket, peer: &str, addresses: Vec<String>) {
        self.dials.push((at, self.hosts[at].now_ms, addresses));
        self.serial += 1;
        let pipe = PipeId(self.serial);
        let other = self.ids.iter().position(|id| id == peer).filter(|other| {
            self.running.contains(other) && self.offline.is_disjoint(&[at, *other].into())
        });
        let Some(other) = other.filter(|_| !self.cannot_dial.contains(&at)) else {
            return self.tell((at, pipe), NetInput::DialFailed(dial, "no route".into()));
        };
        for (host, other, dial) in [(at, other, Some(dial)), (other, at, None)] {
            self.pipes.insert((host, pipe), (other, 0));
            let peer = self.ids[other].clone();
            self.tell((host, pipe), NetInput::Opened { pipe, peer, dial });
        }
    }

    fn send(&mut self, at: usize, pipe: PipeId, frame: Vec<u8>) {
        let Some((other, bytes)) = self.pipes.get_mut(&(at, pipe)) else {
            return;
        };
        *bytes += frame.len();
        let (other, bytes) = (*other, *bytes);
        if self.most_bytes.is_some_and(|most| bytes > most) {
            return self.cut((at, pipe));
        }
        self.tell((at, pipe), NetInput::Written(pipe));
        if self.offline.is_disjoint(&[at, other].into()) {
            self.tell((other, pipe), NetInput::Frame(pipe, frame));
        }
    }

    pub fn carry_out_effects(&mut self) {
        for at in 0..self.hosts.len() {
            while let Some(effect) = self.hosts[at].net_effects.pop_front() {
                match effect {
                    NetEffect::Start(run, _) => {
                        let outcome = self
                            .start_failure
                            .take()
                            .map_or(Ok(()), |it| Err(it.into()));
                        self.running.extend(outcome.is_ok().then_some(at));
                        self.hosts[at].input(Input::Net(NetInput::Started(run, outcome)));
                    }
                    NetEffect::Stop => {
                        self.running.remove(&at);
                        self.disconnect(at);
                    }
                    NetEffect::Dial(dial, peer, addresses) => self.dial(at, dial, &peer, addresses),
                    NetEffect::CancelDial(_) => {}
                    NetEffect::Send(pipe, frame) => self.send(at, pipe, frame),
                    NetEffect::Close(pipe) => self.cut((at, pipe)),
                }
            }
        }
    }

    pub fn busy_ends(&mut self) -> Vec<End> {
        self.carry_out_effects();
        self.queues.retain(|_, queue| !queue.is_empty());
        let ends = self.queues.keys().copied();
        ends.filter(|end| !self.deaf.contains(&end.0)).collect()
    }

    pub fn deliver(&mut self, end: End) {
        if let Some(input) = self.queues.get_mut(&end).and_then(VecDeque::pop_front) {
            self.hosts[end.0].input(Input::Net(input));
        }
    }

    /// Until nothing more can happen without time passing.
    pub fn run(&mut self) {
        loop {
            let ends = self.busy_ends();
            if ends.is_empty() {
                return;
            }
            ends.into_iter().for_each(|end| self.deliver(end));
        }
    }

    pub fn wait(&mut self, ms: u64) {
        for _ in 0..ms.div_ceil(50) {
            self.run();
            self.hosts.iter_mut().for_each(|host| host.wait(50));
        }
        self.run();
    }

    /// Terminates every vat, and checks that only the identities and the sessions are left.
    #[track_caller]
    pub fn finish(mut self) {
        for host in &mut self.hosts {
            host.input(Input::ClientGone(host.client));
            host.client.0 += 1;
            for subcluster in host.call("getSubclusters", json!([])).as_array().unwrap() {
                host.call("terminateSubcluster", json!([subcluster["id"]]));
            }
        }
        self.wait(11_000);
        let lasting = [
            "counter",
            "identity",
            "comms",
            "peer",
            "progress",
            "next-import",
        ];
        for host in &mut self.hosts {
            let mut left = host.keys("");
            left.retain(|key| !lasting.contains(&key.split('/').next().unwrap()));
            assert_eq!(left, [""; 0]);
        }
    }
}
