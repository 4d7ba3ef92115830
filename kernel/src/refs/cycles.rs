//! Frees cycles among the kernel's own rows, such as two promises that were each resolved to
//! data holding the other. Counts alone never would.
//!
//! This is trial deletion: among all that the suspects lead to, whatever has more references
//! than that group gives it is held from outside, and so is all that it leads to.

use super::Refs;
use crate::store::State;
use crate::store::schema::{Object, Owner, Promise};
use crate::timers::{AwakeTimer, Timers};
use cooperage_protocol::ids::KRef;
use std::collections::BTreeMap;

/// Suspects are gathered for this long, so that a long chain is not walked once for each link.
const GATHER_MS: u64 = 1000;

fn held_by(state: &State, kref: KRef) -> Vec<KRef> {
    match kref {
        KRef::Promise(id) => state
            .settlement(id)
            .map(|settlement| settlement.value.slots.clone())
            .unwrap_or_default(),
        KRef::Object(id) => Vec::from_iter(state.get(id).and_then(Object::holds)),
    }
}

impl Refs {
    pub(super) fn plan_cycle_search(&self, state: &State, timers: &mut Timers) {
        if !state.index().todo.maybe_cycles.is_empty() {
            timers.ensure_after(AwakeTimer::Cycles, GATHER_MS);
        }
    }

    pub(super) fn collect_cycles_if_due(&mut self, state: &mut State, timers: &mut Timers) {
        if timers.take_if_due(AwakeTimer::Cycles) {
            self.collect_cycles(state, timers);
        }
    }

    pub fn collect_cycles(&mut self, state: &mut State, timers: &mut Timers) {
        timers.cancel(AwakeTimer::Cycles);
        let mut to_visit: Vec<_> = std::mem::take(&mut state.todo().maybe_cycles)
            .into_iter()
            .collect();
        let mut from_within: BTreeMap<KRef, usize> =
            to_visit.iter().map(|kref| (*kref, 0)).collect();
        while let Some(kref) = to_visit.pop() {
            for held in held_by(state, kref) {
                *from_within.entry(held).or_insert_with(|| {
                    to_visit.push(held);
                    0
                }) += 1;
            }
        }

        let held_from_outside = from_within
            .iter()
            .filter(|&(kref, count)| state.references(*kref) > *count);
        let mut alive: Vec<_> = held_from_outside.map(|(kref, _)| *kref).collect();
        while let Some(kref) = alive.pop() {
            if from_within.remove(&kref).is_some() {
                alive.extend(held_by(state, kref));
            }
        }

        // Cutting the links is enough: the counts then fall to zero.
        for kref in from_within
            .into_keys()
            .filter(|kref| !held_by(state, *kref).is_empty())
            .collect::<Vec<_>>()
        {
            self.note_release();
            match kref {
                KRef::Promise(id) => drop(state.remove::<Promise>(id)),
                KRef::Object(id) => state.update(id, |row: &mut Object| row.owner = Owner::Gone),
            }
        }
    }
}
