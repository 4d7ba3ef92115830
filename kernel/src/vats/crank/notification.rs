//! Which promises a vat hears of in one notification.
//!
//! A settled promise comes with the settled promises that its value leads to. That saves cranks,
//! and for a cycle it is necessary: one at a time, a cycle would go round for ever, since each
//! notification retires a promise that the next would introduce again.

use crate::store::State;
use crate::store::schema::Settlement;
use cooperage_protocol::ids::PromiseId;
use cooperage_protocol::limits::{Limits, MAX_FRAME_UNITS};
use indexmap::IndexSet;
use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

/// Each promise comes after one whose value names it.
pub type Settled<'a> = Vec<(PromiseId, Cow<'a, Settlement>)>;

/// The promises that are delivered along with `first`. If they are more than one message may be,
/// only those in a cycle with `first` are, and the vat subscribes to the others as it meets them.
pub fn notification<'a>(state: &'a State, limits: &Limits, first: PromiseId) -> Settled<'a> {
    let mut settled = settled_closure(state, first);
    if size_bytes(&settled) > limits.message_bytes {
        let cycle = leading_to(first, &settled);
        settled.retain(|(id, _)| cycle.contains(id));
    }
    if settled.len() > 1 && size_bytes(&settled) > MAX_FRAME_UNITS as usize {
        let rejection = Settlement::error(format_args!(
            "the value is in a cycle of promises whose values are over {MAX_FRAME_UNITS} bytes in all"
        ));
        return vec![(first, Cow::Owned(rejection))];
    }
    settled
}

fn size_bytes(settled: &Settled) -> usize {
    let sizes = settled.iter().map(|(_, it)| it.value.size_bytes());
    sizes.fold(0, usize::saturating_add)
}

fn promises_in(settlement: &Settlement) -> impl Iterator<Item = PromiseId> {
    let slots = settlement.value.slots.iter();
    slots.filter_map(|slot| slot.as_promise())
}

fn settled_closure(state: &State, first: PromiseId) -> Settled<'_> {
    let mut found = IndexSet::from([first]);
    let mut settled = Vec::new();
    let mut visited = 0;
    while let Some(&id) = found.get_index(visited) {
        visited += 1;
        if let Some(settlement) = state.settlement(id) {
            found.extend(promises_in(settlement));
            settled.push((id, Cow::Borrowed(settlement)));
        }
    }
    settled
}

/// `goal`, and those of `settled` whose values lead to it.
fn leading_to(goal: PromiseId, settled: &Settled) -> BTreeSet<PromiseId> {
    let mut named_by: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (id, settlement) in settled {
        for named in promises_in(settlement) {
            named_by.entry(named).or_default().push(*id);
        }
    }
    let (mut found, mut to_visit) = (BTreeSet::new(), vec![goal]);
    while let Some(id) = to_visit.pop() {
        found.insert(id);
        to_visit.extend(named_by.remove(&id).unwrap_or_default());
    }
    found
}
