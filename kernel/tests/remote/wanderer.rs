//! The simulator's vat. It sends, pipelines, hands on, resolves and lets go at random, and checks
//! what it is sent. All that it knows is in its store, so it is as durable as the kernel says it is.

use crate::support::dice::Dice;
use crate::support::host::*;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use std::collections::{BTreeMap, BTreeSet};

/// A reference, and the last message that was sent on it, here or before it was handed on.
#[derive(Clone, Serialize, Deserialize)]
struct Held {
    vref: String,
    after: Option<u64>,
}

/// The arguments of a message.
#[derive(Default, Serialize, Deserialize)]
pub struct Note {
    pub id: u64,
    /// E-order: this message has reached the same object already.
    pub after: Option<u64>,
    /// The name of the target, if the sender knows it.
    pub to: Option<String>,
    /// For each slot, its `after` and its name.
    pub slots: Vec<(Option<u64>, Option<String>)>,
    /// How many more messages may come of this one.
    pub fuel: u64,
    pub let_go: bool,
    pub padding: String,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Wanderer {
    /// Each message that it has sent, with the one that must not arrive later.
    pub sent: BTreeMap<u64, Option<u64>>,
    /// In the order of their arrival.
    pub received: Vec<u64>,
    /// The results of its calls that are pending, and those that were fulfilled.
    pub unanswered: BTreeSet<String>,
    pub fulfilled: BTreeSet<String>,
    /// The limits that rejections have named.
    pub limits_met: BTreeSet<String>,
    held: Vec<Held>,
    /// What each object is called at its home, for as long as it is in the c-list.
    names: BTreeMap<String, String>,
    /// Imports that are weak keys, and exports that have been dropped.
    weak: BTreeSet<String>,
}

pub struct Crank<'a> {
    pub dice: &'a mut Dice,
    pub host: usize,
    /// Whether sessions may end, so that messages are rejected.
    pub is_lossy: bool,
    /// Whether some kernel has limits that are low enough to refuse messages.
    pub is_limited: bool,
    pub syscalls: Vec<Value>,
}

pub const LIMITS: [&str; 5] = [
    "peerRows",
    "peerMessages",
    "peerBytes",
    "queuedMessages",
    "messageBytes",
];

fn is_promise(vref: &str) -> bool {
    vref.starts_with('p')
}

fn texts(list: &Value) -> impl Iterator<Item = String> {
    list.as_array().into_iter().flatten().map(text)
}

pub fn methargs(note: &Note, slots: &[&str]) -> Value {
    data(json!(["wander", note]), slots)
}

impl Wanderer {
    pub fn deliver(&mut self, delivery: &Value, crank: &mut Crank) {
        if let Some(message) = delivery.get("message") {
            self.receive(message, crank);
        }
        for heard in delivery["notify"].as_array().into_iter().flatten() {
            if heard[1] == true {
                let body = text(&heard[2]["body"]);
                let limit = LIMITS.into_iter().find(|limit| body.contains(limit));
                let is_expected = crank.is_lossy || (crank.is_limited && limit.is_some());
                assert!(is_expected, "a rejection: {heard}");
                self.limits_met.extend(limit.map(String::from));
            }
            let name = text(&heard[2]["body"])
                .split(' ')
                .nth(1)
                .map(|it| it.replace('"', ""));
            let object = texts(&heard[2]["slots"]).next();
            object
                .iter()
                .for_each(|object| self.learn(object, name.clone()));
            self.resolved(&text(&heard[0]), object);
        }
        let collect = &delivery["collect"];
        self.weak.extend(texts(&collect["dropExports"]));
        for vref in texts(&collect["retireExports"]).chain(texts(&collect["retireImports"])) {
            assert!(self.weak.remove(&vref), "{vref} was retired while in use");
            self.names.remove(&vref);
        }
        self.sweep(crank);
    }

    fn learn(&mut self, vref: &str, name: Option<String>) {
        self.weak.remove(vref);
        if let Some(name) = name.filter(|_| !is_promise(vref)) {
            let known = self.names.entry(vref.into()).or_insert(name.clone());
            assert_eq!(*known, name, "{vref} has changed its identity");
        }
    }

    fn resolved(&mut self, promise: &str, object: Option<String>) {
        if self.unanswered.remove(promise) && object.is_some() {
            self.fulfilled.insert(promise.into());
        }
        self.held
            .retain(|held| held.vref != promise || object.is_some());
        for held in self.held.iter_mut().filter(|held| held.vref == promise) {
            held.vref = object.clone().unwrap();
        }
    }

    fn receive(&mut self, message: &Value, crank: &mut Crank) {
        let body = text(&message["methargs"]["body"]);
        let (_, note): (String, Note) = serde_json::from_str(&body[1..]).unwrap();
        assert!(!self.received.contains(&note.id), "{} came twice", note.id);
        self.received.push(note.id);
        if let Some(after) = note.after.filter(|_| !crank.is_lossy && !crank.is_limited) {
            assert!(
                self.received.contains(&after),
                "{} overtook {after}",
                note.id
            );
        }
        let target = format!("{}:{}", crank.host, text(&message["target"]));
        assert!(
            note.to.is_none_or(|to| to == target),
            "{} went astray",
            note.id
        );
        for (vref, (after, name)) in texts(&message["methargs"]["slots"]).zip(note.slots) {
            self.learn(&vref, name);
            if is_promise(&vref) {
                crank.syscalls.push(json!({ "subscribe": vref }));
            }
            self.held.push(Held { vref, after });
        }
        let mut fuel = note.fuel;
        while fuel > 0 && !self.held.is_empty() {
            let share = crank.dice.below(fuel).min(crank.dice.below(fuel));
            fuel -= share + 1;
            self.send(share, crank);
        }
        if let Some(result) = message["result"].as_str() {
            let object = self.pick(crank, false).vref;
            let value = data(
                json!(format!("$0.Alleged: {}", self.names[&object])),
                &[&object],
            );
            crank.syscalls.push(resolve(result, value));
            self.resolved(result, Some(object));
        }
        while self.held.len() > if note.let_go { 0 } else { 6 } {
            // The first two are the other kernels' roots, which keep the talk going.
            let kept = if note.let_go { 0 } else { 2 };
            let position = kept + crank.dice.below(self.held.len() as u64 - kept);
            self.held.remove(position as usize);
        }
    }

    /// Something that it holds, or a new object, to be passed.
    fn pick(&mut self, crank: &mut Crank, may_be_promise: bool) -> Held {
        let choices = self
            .held
            .iter()
            .filter(|it| may_be_promise || !is_promise(&it.vref));
        let chosen = crank
            .dice
            .pick(choices)
            .filter(|_| !crank.dice.one_in(4))
            .cloned();
        let held = chosen.unwrap_or_else(|| Held {
            vref: format!("o+d1/{}", crank.dice.serial()),
            after: None,
        });
        let own = held.vref.starts_with("o+");
        self.learn(
            &held.vref,
            own.then(|| format!("{}:{}", crank.host, held.vref)),
        );
        held
    }

    fn send(&mut self, fuel: u64, crank: &mut Crank) {
        let id = crank.dice.serial();
        // The newest is most likely a promise whose resolution is under way.
        let count = self.held.len();
        let any = crank.dice.below(count as u64) as usize;
        let position = crank.dice.among(&[any, any, count - 1]);
        let after = self.held[position].after.replace(id);
        let target = self.held[position].vref.clone();
        self.learn(&target, None);
        let slots: Vec<_> = (0..crank.dice.below(3))
            .map(|_| self.pick(crank, true))
            .collect();
        let name = |vref: &String| self.names.get(vref).cloned();
        let note = Note {
            id,
            after,
            to: name(&target),
            slots: slots.iter().map(|it| (it.after, name(&it.vref))).collect(),
            fuel,
            let_go: false,
            padding: "x".repeat(if crank.dice.one_in(60) { 40_000 } else { 0 }),
        };
        let result = (!crank.dice.one_in(3)).then(|| format!("p+{id}"));
        let slots: Vec<_> = slots.iter().map(|it| it.vref.as_str()).collect();
        let methargs = methargs(&note, &slots);
        let send = json!({ "target": target, "methargs": methargs, "result": result });
        crank.syscalls.push(json!({ "send": send }));
        self.sent.insert(id, after);
        if let Some(vref) = result {
            self.unanswered.insert(vref.clone());
            crank.syscalls.push(json!({ "subscribe": vref }));
            self.held.push(Held { vref, after: None });
        }
    }

    fn sweep(&mut self, crank: &mut Crank) {
        let is_held = |vref: &String| self.held.iter().any(|held| held.vref == *vref);
        let unheld: Vec<_> = self
            .names
            .keys()
            .filter(|it| !is_held(it))
            .cloned()
            .collect();
        for vref in unheld {
            let is_import = vref.starts_with("o-");
            if is_import && self.weak.insert(vref.clone()) {
                crank.syscalls.push(json!({ "dropImports": [vref] }));
            }
            // A root is never freed, so one that stayed a weak key would stay for good.
            let stays = is_import && !self.names[&vref].ends_with("o+0") && crank.dice.one_in(2);
            if !stays && self.weak.remove(&vref) {
                let verb = if is_import {
                    "retireImports"
                } else {
                    "retireExports"
                };
                crank.syscalls.push(json!({ verb: [vref] }));
                self.names.remove(&vref);
            }
        }
    }
}
