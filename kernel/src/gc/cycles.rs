//! Frees cycles among the kernel's own rows, such as two promises that were each resolved to
//! data holding the other. Counts alone never would.
//!
//! This is trial deletion: among all that the suspects lead to, whatever has more references
//! than that group gives it is held from outside, and so is all that it leads to.

use crate::kernel::Kernel;
use crate::state::State;
use crate::state::schema::{Object, Owner, Promise};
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

impl Kernel {
    pub(super) fn plan_cycle_search(&mut self) {
        if !self.state.todo().maybe_cycles.is_empty() {
            self.live
                .collector
                .cycles_at_ms
                .get_or_insert(self.clock.awake_ms + GATHER_MS);
        }
    }

    pub(super) fn collect_cycles_if_due(&mut self) {
        if self
            .live
            .collector
            .cycles_at_ms
            .is_some_and(|at_ms| at_ms <= self.clock.awake_ms)
        {
            self.collect_cycles();
        }
    }

    pub(crate) fn collect_cycles(&mut self) {
        self.live.collector.cycles_at_ms = None;
        let mut to_visit: Vec<_> = std::mem::take(&mut self.state.todo().maybe_cycles)
            .into_iter()
            .collect();
        let mut from_within: BTreeMap<KRef, usize> =
            to_visit.iter().map(|kref| (*kref, 0)).collect();
        while let Some(kref) = to_visit.pop() {
            for held in held_by(&self.state, kref) {
                *from_within.entry(held).or_insert_with(|| {
                    to_visit.push(held);
                    0
                }) += 1;
            }
        }

        let held_from_outside = from_within
            .iter()
            .filter(|&(kref, count)| self.state.references(*kref) > *count);
        let mut alive: Vec<_> = held_from_outside.map(|(kref, _)| *kref).collect();
        while let Some(kref) = alive.pop() {
            if from_within.remove(&kref).is_some() {
                alive.extend(held_by(&self.state, kref));
            }
        }

        // Cutting the links is enough: the counts then fall to zero.
        for kref in from_within
            .into_keys()
            .filter(|kref| !held_by(&self.state, *kref).is_empty())
            .collect::<Vec<_>>()
        {
            self.live.collector.progress += 1;
            match kref {
                KRef::Promise(id) => drop(self.state.remove::<Promise>(id)),
                KRef::Object(id) => self
                    .state
                    .update(id, |row: &mut Object| row.owner = Owner::Gone),
            }
        }
    }
}
