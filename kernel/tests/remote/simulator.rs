//! Three kernels in a random world of lost, repeated and delayed frames, cut pipes, partitions, slow
//! disks, crashes and low limits. A run depends on its seed alone. docs/testing.md tells how to
//! replay one.

use crate::remote::net::*;
use crate::remote::wanderer::{Crank, LIMITS, Note, Wanderer, methargs};
use crate::support::counts;
use crate::support::dice::Dice;
use crate::support::host::*;
use crate::support::rows;
use cooperage_kernel::io::NetInput;
use serde_json::{Value, json};
use std::collections::{BTreeMap, BTreeSet};

const KERNELS: usize = 3;
const SEEDS: u64 = 48;
const STEPS: u64 = 1500;

type Coverage = BTreeMap<&'static str, usize>;

struct World<'a> {
    net: Net,
    dice: Dice,
    /// Whether peers are also forgotten and disks put back from copies, which ends sessions.
    is_lossy: bool,
    /// Whether each kernel has random limits of its own, which refuse some messages.
    is_limited: bool,
    copies: Vec<Disk>,
    coverage: &'a mut Coverage,
}

fn wanderer(host: &Host) -> Wanderer {
    let stored = host.worker(VAT).store.get("state");
    let json = stored.map(|json| json.replace("\\\"", "\""));
    json.map_or_else(Wanderer::default, |json| {
        serde_json::from_str(&json).unwrap()
    })
}

impl World<'_> {
    fn saw(&mut self, event: &'static str) {
        *self.coverage.entry(event).or_default() += 1;
    }

    fn prod(&mut self, at: usize, note: Note, slots: &[&str]) {
        let id = self.dice.serial();
        let methargs = methargs(&Note { id, ..note }, slots);
        self.net.hosts[at].begin("queueMessage", json!(["ko1", methargs]));
    }

    /// Each vat gets the roots of the other two.
    fn introduce(&mut self) {
        for at in 0..KERNELS {
            let homes = [1, 2].map(|step| (at + step) % KERNELS);
            let krefs = homes.map(|home| self.net.redeem(at, home));
            let slots = homes.map(|home| (None, Some(format!("{home}:o+0")))).into();
            self.prod(
                at,
                Note {
                    slots,
                    ..Note::default()
                },
                &[&krefs[0], &krefs[1]],
            );
            self.crank(at);
            self.drop_client(at);
        }
    }

    /// Each limit leaves room for one small call at a time, and for the other two kernels.
    fn random_limits(&mut self) -> Value {
        let choices = [
            ("peerRows", [1, 2, 5, 12]),
            ("peerMessages", [1, 2, 3, 6]),
            ("peerBytes", [400, 1000, 3000, 45_000]),
            ("queuedMessages", [1, 3, 6, 12]),
            ("messageBytes", [200, 240, 1000, 30_000]),
            ("jsonNesting", [4, 5, 6, 10]),
            ("peers", [2, 2, 2, 3]),
        ];
        let mut limits = json!({});
        for (name, values) in choices {
            if self.dice.one_in(if name == "peerRows" { 2 } else { 4 }) {
                limits[name] = self.dice.among(&values).into();
            }
        }
        if self.is_lossy {
            limits["peerGraceRows"] = self.dice.among(&[4, 6, 10, 20]).into();
        }
        limits
    }

    fn drop_client(&mut self, at: usize) {
        let host = &mut self.net.hosts[at];
        host.input(cooperage_kernel::io::Input::ClientGone(host.client));
        host.client.0 += 1;
    }

    fn crank(&mut self, at: usize) -> bool {
        if self.net.is_idle(at) {
            return false;
        }
        let host = &mut self.net.hosts[at];
        let mut vat = wanderer(host);
        let mut crank = Crank {
            dice: &mut self.dice,
            host: at,
            is_lossy: self.is_lossy,
            is_limited: self.is_limited,
            syscalls: Vec::new(),
        };
        vat.deliver(&host.next(VAT), &mut crank);
        let (state, worker) = (json!(vat).to_string(), host.worker_id(VAT));
        let crank = json!({ "syscalls": crank.syscalls, "writes": [["state", state]] });
        host.workers
            .get_mut(&worker)
            .unwrap()
            .store
            .insert("state".into(), state);
        host.crank_text(VAT, &crank.to_string());
        assert!(
            !host.logs.concat().contains("broke the kernel's rules"),
            "{:?}",
            host.logs
        );
        true
    }

    fn commit(&mut self, at: usize) -> bool {
        let host = &mut self.net.hosts[at];
        let done = host.commit.is_some().then(|| host.write());
        done.map(|done| host.input(done)).is_some()
    }

    fn deliver(&mut self) -> bool {
        let Some(end) = self.dice.pick(self.net.busy_ends()) else {
            return false;
        };
        if let Some(NetInput::Frame(_, frame)) = self.net.queues[&end].front() {
            let text = String::from_utf8_lossy(&frame[..frame.len().min(2000)]).into_owned();
            for op in ["again", "drop", "retire", "forget", "stranger"] {
                if text.contains(&format!("\"{op}\"")) {
                    self.saw(op);
                }
            }
        }
        self.net.deliver(end);
        true
    }

    fn spoil_a_frame(&mut self) {
        self.net.carry_out_effects();
        let frames = self.net.queues.iter().flat_map(|(end, queue)| {
            let inputs = queue.iter().enumerate();
            inputs.filter_map(move |(position, input)| match input {
                NetInput::Frame(_, frame) => Some((*end, position, frame)),
                _ => None,
            })
        });
        let Some((end, position, frame)) = self.dice.pick(frames) else {
            return;
        };
        let copy = NetInput::Frame(end.1, frame.clone());
        let queue = self.net.queues.get_mut(&end).unwrap();
        let (event, loses, repeats) = self.dice.among(&[
            ("lost frame", true, false),
            ("repeated frame", false, true),
            ("overtaken frame", true, true),
        ]);
        queue.extend(repeats.then_some(copy));
        if loses {
            queue.remove(position);
        }
        self.saw(event);
    }

    fn go_wrong(&mut self, at: usize) {
        match self.dice.below(if self.is_lossy { 14 } else { 12 }) {
            0..6 => self.spoil_a_frame(),
            6 | 7 => self.net.disconnect(at),
            8 => {
                self.net.offline.insert(at);
                self.saw("partition");
            }
            9 | 10 => {
                if self.net.hosts[at].commit.is_some() && self.dice.one_in(2) {
                    self.net.hosts[at].write();
                    self.saw("crash with a commit landed unheard");
                }
                self.net.crash(at);
                self.saw("crash");
            }
            11 => self.copies[at] = self.net.hosts[at].disk.clone(),
            12 => {
                self.net.reopen(at, self.copies[at].clone());
                self.saw("disk put back");
            }
            _ => {
                let peer = json!([self.net.ids[(at + 1) % KERNELS]]);
                self.net.hosts[at].begin("forgetPeer", peer);
            }
        }
        self.net.hosts[at].slow_disk = true;
    }

    fn step(&mut self) {
        let at = self.dice.below(KERNELS as u64) as usize;
        match self.dice.below(200) {
            0..2 => self.go_wrong(at),
            2..5 => self.net.offline.clear(),
            5..8 => self.prod(
                at,
                Note {
                    fuel: 12,
                    ..Note::default()
                },
                &[],
            ),
            8 => self.audit(at),
            9 => self.drop_client(at),
            10..16 => self.pass_time(150),
            16..50 => drop(self.commit(at)),
            50..110 => drop(self.crank(at)),
            _ => drop(self.deliver()),
        }
    }

    /// Vats answer first, since they are not what is slow here.
    fn pass_time(&mut self, ms: u64) {
        for at in 0..KERNELS {
            self.crank(at);
            self.net.hosts[at].wait(ms);
        }
    }

    fn audit(&mut self, at: usize) {
        if self.net.hosts[at].logs.concat().contains("peerGraceRows") {
            self.saw("peerGraceRows");
        }
        let census = self.net.hosts[at].census();
        counts::check(&census, &rows::parse(&census.rows), None);
    }

    /// Long enough for a stalled pipe to be noticed and the longest backoff to pass.
    fn settle(&mut self) {
        for _ in 0..50 {
            while self.deliver() || (0..KERNELS).any(|at| self.commit(at) || self.crank(at)) {}
            self.pass_time(1000);
        }
    }

    /// Where a limit has refused a message, those before and after it must still keep their order.
    fn check_order(vats: &[Wanderer]) {
        let earlier: BTreeMap<_, _> = vats.iter().flat_map(|vat| vat.sent.clone()).collect();
        let before = |id: &u64| earlier.get(id).copied().flatten();
        for vat in vats {
            let positions: BTreeMap<_, _> = vat.received.iter().zip(0..).collect();
            for (id, position) in &positions {
                let mut chain = std::iter::successors(before(id), before);
                if let Some(last) = chain.find(|it| positions.contains_key(it)) {
                    assert!(positions[&last] < *position, "{id} overtook {last}");
                }
            }
        }
    }

    /// Whatever limits have refused, each kernel can still call the next.
    fn check_later_calls(&mut self) {
        for at in 0..KERNELS {
            let home = (at + 1) % KERNELS;
            let kref = self.net.redeem(at, home);
            let call = self.net.ask(at, &kref, "later");
            self.net.serve(home, &[]);
            assert_eq!(self.net.hosts[at].result(call)["body"], "#\"ok\"");
            self.drop_client(at);
        }
    }

    fn end(mut self) {
        self.net.offline.clear();
        self.settle();
        let vats: Vec<_> = self.net.hosts.iter().map(wanderer).collect();
        let received: Vec<_> = vats.iter().flat_map(|vat| &vat.received).collect();
        let distinct: BTreeSet<_> = received.iter().copied().collect();
        assert_eq!(received.len(), distinct.len(), "a message came twice");
        for vat in &vats {
            assert_eq!(vat.unanswered, BTreeSet::new(), "calls have no answer");
            for id in vat.sent.keys().filter(|_| !self.is_lossy) {
                let may_be_refused = self.is_limited && !vat.fulfilled.contains(&format!("p+{id}"));
                assert!(may_be_refused || distinct.contains(id), "{id} never came");
            }
            for limit in LIMITS.into_iter().filter(|it| vat.limits_met.contains(*it)) {
                self.saw(limit);
            }
        }
        if !self.is_lossy {
            Self::check_order(&vats);
        }
        *self.coverage.entry("message").or_default() += received.len();

        for at in 0..KERNELS {
            self.audit(at);
            self.prod(
                at,
                Note {
                    let_go: true,
                    ..Note::default()
                },
                &[],
            );
            self.drop_client(at);
        }
        self.settle();
        for host in &mut self.net.hosts {
            host.slow_disk = false;
            let done = host.commit.is_some().then(|| host.write());
            done.into_iter().for_each(|done| host.input(done));
            let counts = json!({ "objects": 1, "promises": 0, "queued": 0, "bundles": 1 });
            assert_eq!(host.status()["counts"], counts, "{:#?}", host.census().rows);
            let lost = host
                .logs
                .concat()
                .contains("no longer has the same session");
            assert!(self.is_lossy || !lost, "a session was taken for lost");
        }
        self.check_later_calls();
        self.net.finish();
    }
}

fn run(seed: u64, coverage: &mut Coverage) {
    let mut world = World {
        net: Net::new(KERNELS),
        dice: Dice::new(seed),
        is_lossy: seed % 4 == 3,
        is_limited: seed % 8 >= 4,
        copies: Vec::new(),
        coverage,
    };
    world.introduce();
    for at in 0..KERNELS {
        world.net.hosts[at].wait(200);
        if world.is_limited {
            world.net.hosts[at].options = json!({ "limits": world.random_limits() });
            world.net.crash(at);
        }
        let host = &mut world.net.hosts[at];
        host.slow_disk = true;
        world.copies.push(host.disk.clone());
    }
    (0..STEPS).for_each(|_| world.step());
    world.end();
}

#[test]
fn three_kernels_keep_their_invariants_in_random_worlds() {
    let setting = |name| {
        std::env::var(name)
            .ok()
            .map(|text| text.parse::<u64>().unwrap())
    };
    let mut coverage = Coverage::new();
    if let Some(seed) = setting("COOPERAGE_SIM_SEED") {
        return run(seed, &mut coverage);
    }
    for seed in 0..setting("COOPERAGE_SIM_SEEDS").unwrap_or(SEEDS) {
        let run = std::panic::AssertUnwindSafe(|| run(seed, &mut coverage));
        let outcome = std::panic::catch_unwind(run);
        assert!(outcome.is_ok(), "replay it with COOPERAGE_SIM_SEED={seed}");
    }
    println!("{coverage:#?}");
    assert_eq!(
        coverage.len(),
        14 + LIMITS.len(),
        "something never happened: {coverage:#?}"
    );
}
