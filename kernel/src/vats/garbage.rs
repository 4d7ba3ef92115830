//! Telling a vat which of its objects and imports nothing can reach. `refs/collect.rs` has the
//! rules.

use super::Vats;
use super::crank::Work;
use super::runs::Run;
use crate::refs::{Due, due};
use crate::store::schema::Queue;
use crate::store::{STEP_ROWS, State};
use cooperage_protocol::ids::{ObjectId, VatId};
use cooperage_protocol::worker::Delivery;

impl Vats {
    /// Takes what a step of collection has found: each vat may have to be told about its object.
    pub fn note_garbage(&mut self, state: &mut State, found: Vec<(VatId, ObjectId)>) {
        for (vat, object) in found {
            self.runs.entry(vat).garbage.insert(object);
            state.schedule(Queue::Inbox(vat));
        }
    }

    pub(super) fn has_garbage_to_hear_of(&mut self, state: &State, vat: VatId) -> bool {
        if self.runs.get(vat).is_none() {
            return false;
        }
        let run = self.runs.entry(vat);
        next_collect(state, vat, run).is_some() || run.sweeps.is_due()
    }
}

/// The vat's next `collect` delivery. An object stays in `Run::garbage` until it is seen to need
/// nothing, in case this crank is lost.
pub(super) fn next_collect(state: &State, vat: VatId, run: &mut Run) -> Option<(Work, Delivery)> {
    let (mut dropped, mut retired, mut finished) = (Vec::new(), Vec::new(), Vec::new());
    let (mut drop_exports, mut retire_exports, mut retire_imports) =
        (Vec::new(), Vec::new(), Vec::new());
    for &object in &run.garbage {
        let entry = state.entry_for(vat, object);
        match entry.map(|entry| (entry.vref, due(state, object, &entry))) {
            None | Some((_, Due::Nothing)) => finished.push(object),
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
    for object in finished {
        run.garbage.remove(&object);
    }
    if dropped.is_empty() && retired.is_empty() {
        return None;
    }
    let delivery = Delivery::Collect {
        drop_exports,
        retire_exports,
        retire_imports,
    };
    Some((Work::Collect { dropped, retired }, delivery))
}
