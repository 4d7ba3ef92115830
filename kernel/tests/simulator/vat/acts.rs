//! The program of an honest vat: it sends, settles, keeps and lets go at random, within the rules.

use super::{ADMIN_NODE, Grip, Known, Surroundings, TIMER, VAT_ADMIN, Vat};
use crate::simulator::coverage::Event;
use crate::simulator::note::{Note, capdata};
use crate::support::dice::Dice;
use cooperage_protocol::capdata::CapData;
use cooperage_protocol::vref::VRef;
use cooperage_protocol::worker::{FetchRequest, HostRequest, Resolution, Syscall};

impl Vat {
    pub(super) fn act(&mut self, around: &mut Surroundings) {
        for _ in 0..around.dice.below(4) {
            match around.dice.below(12) {
                0..=5 => self.send(around),
                6 => self.use_global(around.dice),
                7 | 8 => self.change_grip(around.dice),
                _ => self.resolve(around.dice),
            }
        }
        if around.dice.one_in(8) {
            self.make_meter(around.dice);
        }
        if !around.dice.one_in(4) {
            self.resolve(around.dice);
        }
    }

    pub(super) fn pick(
        &self,
        dice: &mut Dice,
        wanted: impl Fn(VRef, &Known) -> bool,
    ) -> Option<VRef> {
        let usable = self
            .known
            .iter()
            .filter(|(vref, known)| known.grip == Grip::Strong && wanted(**vref, known));
        dice.pick(usable.map(|(vref, _)| *vref))
    }

    /// Export names come from a small range, so that one is often used again after it is retired,
    /// for the same object if the vat still has that.
    fn any_reference(&mut self, dice: &mut Dice) -> VRef {
        let number = 1 + dice.below(6);
        let vref = match dice.below(10) {
            0 | 1 => VRef::Export(number),
            2 => VRef::StoredExport {
                durable: !dice.one_in(4),
                kind: 9,
                instance: number / 2,
                facet: Some(number as u32 % 2),
            },
            3 => self
                .spent
                .take()
                .filter(|_| dice.one_in(2))
                .unwrap_or(VRef::OwnPromise(dice.serial())),
            _ => self.pick(dice, |_, _| true).unwrap_or(VRef::ROOT),
        };
        if !self.known.contains_key(&vref) {
            let mut known = Known {
                decides: vref.is_promise(),
                durable: matches!(vref, VRef::StoredExport { durable: true, .. }),
                ..Known::NEW
            };
            if vref.is_export() {
                known.tag.identity = self.identify(vref, dice);
            }
            self.known.insert(vref, known);
        }
        self.known.get_mut(&vref).unwrap().reachable = true;
        vref
    }

    fn note(&self, id: u64, slots: &[VRef]) -> Note {
        let slots = slots.iter().map(|vref| self.known[vref].tag).collect();
        Note {
            id,
            vat: self.id.0,
            crank: self.crank_number,
            slots,
            ..Note::default()
        }
    }

    fn some_references(&mut self, dice: &mut Dice) -> Vec<VRef> {
        (0..dice.below(4))
            .map(|_| self.any_reference(dice))
            .collect()
    }

    fn send(&mut self, around: &mut Surroundings) {
        let dice = &mut *around.dice;
        let node = self
            .pick(dice, |_, known| known.tag.identity == ADMIN_NODE)
            .filter(|_| dice.one_in(4));
        let to_promise = dice.one_in(4);
        let wanted = |vref: VRef, known: &Known| {
            vref.is_import() || (to_promise && vref.is_promise() && !known.decides)
        };
        let Some(target) = node.or_else(|| self.pick(dice, wanted)) else {
            return;
        };
        around
            .coverage
            .saw_if(target.is_promise(), Event::Pipelined);
        let tag = self.known[&target].tag;
        let methargs = if matches!(tag.identity, TIMER | VAT_ADMIN | ADMIN_NODE) {
            self.service_call(tag.identity, dice)
        } else {
            let (id, slots) = (dice.serial(), self.some_references(dice));
            let note = Note {
                target: tag,
                ..self.note(id, &slots)
            };
            self.known.get_mut(&target).unwrap().tag.after = id;
            note.methargs(slots)
        };
        let result = (!dice.one_in(4)).then(|| VRef::OwnPromise(dice.serial()));
        self.syscall(Syscall::Send {
            target,
            methargs,
            result,
        });
        if let Some(result) = result {
            self.known.insert(result, Known::NEW);
            self.syscall(Syscall::Subscribe(result));
        }
    }

    fn service_call(&mut self, service: u64, dice: &mut Dice) -> CapData<VRef> {
        let bundle = dice.among(&["child", "child", "child", "faulty"]);
        let with_parameters =
            |method| format!(r#"["{method}",["{bundle}",{{"vatParameters":"$0"}}]]"#);
        let json = match (service, dice.below(4)) {
            (TIMER, 0 | 1) => format!(r#"["delay",[{}]]"#, dice.below(3000)),
            (TIMER, _) => format!(r#"["wakeAt",[{},"$0"]]"#, dice.below(10_000)),
            (VAT_ADMIN, 0) => r#"["createVat",["child",{"engine":"snapshot"}]]"#.into(),
            (VAT_ADMIN, _) => with_parameters("createVat"),
            (_, 0) => r#"["done",[]]"#.into(),
            (_, 1) => r#"["terminateWithFailure",["$0"]]"#.into(),
            (_, 2) => format!(r#"["upgrade",["{bundle}"]]"#),
            _ => with_parameters("upgrade"),
        };
        let slot = json.contains("$0").then(|| self.any_reference(dice));
        capdata(&json, slot.into_iter().collect())
    }

    /// Promises that are settled together may hold each other, or themselves.
    fn resolve(&mut self, dice: &mut Dice) {
        let mut resolutions: Vec<Resolution> = Vec::new();
        while let Some(promise) = self.pick(dice, |_, known| known.decides) {
            let (prefix, mut slots) = match dice.one_in(2) {
                true => ("$0.", vec![self.any_reference(dice)]),
                false => ("", self.some_references(dice)),
            };
            let prefix = if slots.iter().any(|slot| slot.is_promise()) {
                ""
            } else {
                prefix
            };
            if prefix.is_empty() && dice.one_in(3) {
                slots.push(resolutions.first().map_or(promise, |first| first.0));
            }
            let note = self.note(self.known[&promise].answers, &slots);
            // What a launch waits for is seldom rejected, or few worlds would have any vats.
            let rejected = dice.one_in(if note.id == 0 { 30 } else { 8 });
            resolutions.push((
                promise,
                rejected,
                capdata(&format!(r#""{prefix}{}""#, note.text()), slots),
            ));
            self.known.get_mut(&promise).unwrap().decides = false;
            if dice.one_in(2) {
                break;
            }
        }
        self.settle(resolutions);
    }

    pub(super) fn settle_all(&mut self) {
        let decided = self.known.iter().filter(|(_, known)| known.decides);
        let answer = |known: &Known| {
            capdata(
                &format!(r#""{}""#, self.note(known.answers, &[]).text()),
                Vec::new(),
            )
        };
        self.settle(
            decided
                .map(|(promise, known)| (*promise, false, answer(known)))
                .collect(),
        );
    }

    fn settle(&mut self, resolutions: Vec<Resolution>) {
        for (promise, ..) in &resolutions {
            self.known.remove(promise);
        }
        if !resolutions.is_empty() {
            self.syscall(Syscall::Resolve(resolutions));
        }
    }

    fn change_grip(&mut self, dice: &mut Dice) {
        let Some(vref) = self.pick(dice, |vref, _| vref != VRef::ROOT) else {
            return;
        };
        let known = self.known.get_mut(&vref).unwrap();
        if vref.is_promise() || (vref.is_import() && dice.one_in(2)) {
            known.durable = true;
        } else {
            known.grip = dice.among(&[Grip::Weak, Grip::None]);
        }
    }

    fn use_global(&mut self, dice: &mut Dice) {
        if !self.has_globals {
            return;
        }
        if let Some(id) = dice
            .pick(self.pending.iter().copied())
            .filter(|_| dice.one_in(3))
        {
            self.awaited.remove(&id);
            return self.syscall(Syscall::Cancel(id));
        }
        let id = dice.serial();
        self.pending.insert(id);
        self.awaited.insert(id);
        let syscall = if dice.one_in(2) {
            Syscall::SetTimer {
                id,
                delay_ms: dice.below(500),
            }
        } else {
            let (url, init) = (
                self.note(id, &[]).text(),
                serde_json::from_str("{}").unwrap(),
            );
            Syscall::HostCall {
                id,
                request: HostRequest::Fetch(FetchRequest { url, init }),
            }
        };
        self.syscall(syscall);
    }
}
