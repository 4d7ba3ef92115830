//! Garbage collection across vats.
//!
//! When nothing can reach an object, its owner is told to *drop* it, and keeps it only if it
//! has its own use for it. Importers may still *recognize* it as a weak key. Once none does, or
//! once the owner has freed it, it is *retired*: those left are told, and its row goes. A
//! revoked object is retired only when its owner has freed it: `revocation.rs` says why.
//!
//! Whatever is due is worked out afresh from the tables when it is delivered, never queued, so
//! it cannot go stale and a crash cannot lose it.

mod cycles;
mod revocation;
mod sweeps;

use crate::control::Caller;
use crate::crank::Work;
use crate::kernel::{Kernel, STEP_ROWS};
use crate::remote::Farewells;
use crate::state::State;
use crate::state::schema::{Entry, Object, Owner, Promise};
use cooperage_protocol::ids::{KRef, ObjectId, VatId};
use cooperage_protocol::worker::Delivery;

#[derive(Default)]
pub struct Collector {
    /// Rises whenever a vat lets go of an object or is told to.
    pub progress: u64,
    /// When, on the awake clock, to look for cycles.
    pub cycles_at_ms: Option<u64>,
    round: Option<Round>,
    /// Callers of `collectGarbage` whose first round has yet to begin.
    callers: Vec<Caller>,
    /// Callers of `revoke` that have not been answered, each with the object that it revoked.
    revokers: Vec<(Caller, ObjectId)>,
}

/// One sweep of every vat, for `collectGarbage`.
struct Round {
    callers: Vec<Caller>,
    number: u32,
    progress_before: u64,
}

/// What one vat or peer has to be told about an object that nothing can reach.
#[derive(PartialEq)]
pub enum Due {
    Nothing,
    Export { drop: bool, retire: bool },
    RetireImport,
}

fn due(state: &State, object: ObjectId, entry: &Entry) -> Due {
    if state.references(object) > 0 {
        return Due::Nothing;
    }
    let row = state.get::<Object>(object);
    if entry.vref.is_export() {
        let is_recognized = state.holders(object.into()).nth(1).is_some();
        let is_revoked = row.is_some_and(|row| row.revoked);
        let (drop, retire) = (entry.reachable, !is_recognized && !is_revoked);
        return if drop || retire {
            Due::Export { drop, retire }
        } else {
            Due::Nothing
        };
    }
    match row.map(|row| &row.owner) {
        // The owner may yet pass it again.
        Some(Owner::Vat(_) | Owner::Peer(_)) => Due::Nothing,
        _ => Due::RetireImport,
    }
}

impl Kernel {
    pub(crate) fn collect(&mut self) {
        self.collect_cycles_if_due();
        let mut farewells = Farewells::default();
        for _ in 0..STEP_ROWS {
            let next = self.state.todo().maybe_garbage.pop_first();
            if let Some(KRef::Object(object)) = next {
                self.drop_url_if_dead(object);
            }
            match next {
                Some(kref) if self.state.references(kref) > 0 => {}
                Some(KRef::Promise(promise)) => drop(self.state.remove::<Promise>(promise)),
                Some(KRef::Object(object)) => self.collect_object(object, &mut farewells),
                None => break,
            }
        }
        self.say_farewells(farewells);
        self.plan_cycle_search();
        self.continue_collection();
    }

    fn collect_object(&mut self, object: ObjectId, farewells: &mut Farewells) {
        let holders = self.state.holders(object.into());
        let holders: Vec<_> = holders
            .map(|(vat, entry)| (vat, due(&self.state, object, entry)))
            .collect();
        if holders.is_empty() {
            self.state.remove::<Object>(object);
            self.free_meter(object);
        }
        for (vat, due) in holders.into_iter().filter(|(_, due)| *due != Due::Nothing) {
            if self.state.peer(vat).is_some() {
                self.let_go(vat, object, due, farewells);
            } else if self.state.vat(vat).is_ok() {
                self.live.vats.run(vat).gc_due.insert(object);
                self.wake(vat);
            }
        }
    }

    pub(crate) fn has_garbage_to_hear_of(&mut self, vat: VatId) -> bool {
        self.live.vats.runs.contains_key(&vat)
            && (self.next_collect(vat).is_some() || self.live.vats.run(vat).sweep_due)
    }

    pub(crate) fn next_gc_delivery(&mut self, vat: VatId) -> Option<(Work, Delivery)> {
        self.next_collect(vat).or_else(|| self.next_sweep(vat))
    }

    /// An object stays in `gc_due` until it is seen to need nothing, in case this crank is lost.
    fn next_collect(&mut self, vat: VatId) -> Option<(Work, Delivery)> {
        let (state, gc_due) = (&self.state, &mut self.live.vats.run(vat).gc_due);
        let (mut dropped, mut retired) = (Vec::new(), Vec::new());
        let (mut drop_exports, mut retire_exports, mut retire_imports) =
            (Vec::new(), Vec::new(), Vec::new());
        let mut settled = Vec::new();
        for &object in gc_due.iter() {
            let entry = state.get::<Entry>((object.into(), vat));
            match entry.map(|entry| (entry.vref, due(state, object, entry))) {
                None | Some((_, Due::Nothing)) => settled.push(object),
                Some((vref, Due::Export { drop, retire })) => {
                    drop_exports.extend(drop.then_some(vref));
                    retire_exports.extend(retire.then_some(vref));
                    if retire { &mut retired } else { &mut dropped }.push(object);
                }
                Some((vref, Due::RetireImport)) => {
                    retire_imports.push(vref);
                    retired.push(object);
                }
            }
            if dropped.len() + retired.len() == STEP_ROWS {
                break;
            }
        }
        for object in settled {
            gc_due.remove(&object);
        }
        let delivery = Delivery::Collect {
            drop_exports,
            retire_exports,
            retire_imports,
        };
        (dropped.len() + retired.len() > 0)
            .then_some((Work::Collect { dropped, retired }, delivery))
    }
}
