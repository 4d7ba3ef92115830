//! The vat's half of garbage collection, and what it keeps from one incarnation to the next.

use super::{Grip, IDENTITY_PREFIX, Known, Surroundings, Vat};
use crate::simulator::coverage::Event;
use crate::simulator::note::Tag;
use crate::support::dice::Dice;
use cooperage_protocol::vref::VRef;
use cooperage_protocol::worker::{Start, Syscall};
use std::collections::BTreeMap;

const DURABLE_PREFIX: &str = "durable ";

impl Vat {
    /// The identity of an object that is not in the c-list. The vat may have kept it since the
    /// kernel retired it; otherwise it is a new object.
    pub(super) fn identify(&mut self, vref: VRef, dice: &mut Dice) -> u64 {
        let key = format!("{IDENTITY_PREFIX}{vref}");
        if let Some(identity) = self.store.get(&key) {
            return identity.parse().unwrap();
        }
        let identity = dice.serial();
        self.write(key, Some(identity.to_string()));
        identity
    }

    fn free(&mut self, vref: VRef) {
        self.write(format!("{IDENTITY_PREFIX}{vref}"), None);
    }

    fn stored_references(&self) -> BTreeMap<VRef, String> {
        let rows = self.store.range(DURABLE_PREFIX.to_string()..);
        rows.map_while(|(key, value)| {
            Some((
                key.strip_prefix(DURABLE_PREFIX)?.parse().unwrap(),
                value.clone(),
            ))
        })
        .collect()
    }

    pub(super) fn save(&mut self) {
        let mut stored = self.stored_references();
        let mut changes = Vec::new();
        for (vref, known) in self.known.iter().filter(|(_, known)| known.durable) {
            let value = format!("{} {}", known.reachable, known.tag.identity);
            if stored.remove(vref).as_ref() != Some(&value) {
                changes.push((*vref, Some(value)));
            }
        }
        for (vref, value) in changes
            .into_iter()
            .chain(stored.into_keys().map(|vref| (vref, None)))
        {
            self.write(format!("{DURABLE_PREFIX}{vref}"), value);
        }
    }

    pub(super) fn restore(&mut self, start: &Start, around: &mut Surroundings) {
        let exported = (self.store.keys())
            .filter_map(|key| key.strip_prefix(IDENTITY_PREFIX)?.parse::<VRef>().ok());
        for vref in Vec::from_iter(exported.filter(|vref| vref.is_ephemeral_export())) {
            self.free(vref);
        }
        for (vref, value) in self.stored_references() {
            if !vref.is_export()
                && !start.inherited.contains(&vref)
                && !start.parameters.slots.contains(&vref)
            {
                // The kernel gives up on a notification whose crank failed.
                assert!(vref.is_promise(), "{} has lost its durable {vref}", self.id);
                continue;
            }
            around.coverage.saw(Event::DurableRestored);
            let (reachable, identity) = value.split_once(' ').unwrap();
            let reachable = reachable == "true";
            let grip = if reachable { Grip::Strong } else { Grip::Weak };
            let tag = Tag {
                identity: identity.parse().unwrap(),
                after: 0,
            };
            self.known.insert(
                vref,
                Known {
                    reachable,
                    grip,
                    durable: true,
                    tag,
                    ..Known::NEW
                },
            );
            if vref.is_promise() {
                self.syscall(Syscall::Subscribe(vref));
            }
        }
        let forgotten = start
            .inherited
            .iter()
            .filter(|vref| !self.known.contains_key(vref));
        let (promises, imports): (Vec<VRef>, Vec<VRef>) =
            forgotten.partition(|vref| vref.is_promise());
        around
            .coverage
            .saw_if(!imports.is_empty(), Event::Inherited);
        self.syscall(Syscall::DropImports(imports.clone()));
        self.syscall(Syscall::RetireImports(imports));
        self.syscall(Syscall::ForgetPromises(promises));
    }

    pub(super) fn collect(
        &mut self,
        drop_exports: &[VRef],
        retire_exports: &[VRef],
        retire_imports: &[VRef],
        around: &mut Surroundings,
    ) {
        let id = self.id;
        for vref in drop_exports {
            around.coverage.saw(Event::DropExport);
            let known = self
                .known
                .get_mut(vref)
                .filter(|known| known.reachable && vref.is_export() && *vref != VRef::ROOT);
            known
                .unwrap_or_else(|| panic!("{id} cannot drop {vref}"))
                .reachable = false;
        }
        for (vrefs, event) in [
            (retire_exports, Event::RetireExport),
            (retire_imports, Event::RetireImport),
        ] {
            for vref in vrefs {
                around.coverage.saw(event);
                let was_dropped = self
                    .known
                    .remove(vref)
                    .is_some_and(|known| !known.reachable);
                assert!(
                    was_dropped && vref.is_export() == (event == Event::RetireExport),
                    "{id} cannot retire {vref}"
                );
            }
        }
    }

    pub(super) fn sweep(&mut self, around: &mut Surroundings) {
        around.coverage.saw(Event::Sweep);
        let ending = around.wrong_one_in.is_none();
        let [mut dropped, mut retired, mut freed, mut abandoned] = [const { Vec::new() }; 4];
        self.known.retain(|&vref, known| {
            if vref.is_promise() || vref == VRef::ROOT {
                return true;
            }
            if ending {
                known.grip = Grip::None;
            } else if known.grip == Grip::Strong && around.dice.one_in(3) {
                known.grip = around.dice.among(&[Grip::Weak, Grip::None]);
            }
            if vref.is_import()
                && known.grip != Grip::Strong
                && std::mem::take(&mut known.reachable)
            {
                around
                    .coverage
                    .saw_if(known.grip == Grip::Weak, Event::WeakImport);
                dropped.push(vref);
            }
            let list = match (vref.is_import(), known.reachable, known.grip) {
                (true, _, Grip::None) => &mut retired,
                (false, false, Grip::None | Grip::Weak) => &mut freed,
                (false, true, _) if !ending && around.dice.one_in(30) => &mut abandoned,
                _ => return true,
            };
            list.push(vref);
            false
        });
        for &vref in freed.iter().chain(&abandoned) {
            self.free(vref);
        }
        self.syscall(Syscall::DropImports(dropped));
        self.syscall(Syscall::RetireImports(retired));
        self.syscall(Syscall::RetireExports(freed));
        self.syscall(Syscall::AbandonExports(abandoned));
    }
}
