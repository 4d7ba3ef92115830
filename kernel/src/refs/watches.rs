//! The promises that something in the kernel waits for. A watch holds its promise until the waiter
//! has been told, which is after the crank that settled it has been applied in full.

use super::Refs;
use crate::events::{Event, Outcome, Waiter};
use crate::store::State;
use cooperage_protocol::ids::PromiseId;
use cooperage_protocol::inspect::Party;
use std::collections::{BTreeMap, VecDeque};

#[derive(Default)]
pub(super) struct Watches {
    pending: BTreeMap<PromiseId, Waiter>,
    settled: VecDeque<(PromiseId, Waiter)>,
}

impl Watches {
    pub fn note_settled(&mut self, promise: PromiseId) {
        self.settled.extend(self.pending.remove_entry(&promise));
    }
}

impl Refs {
    /// A promise has at most one waiter, which is whoever made it.
    pub fn watch(&mut self, state: &mut State, promise: PromiseId, waiter: Waiter) {
        state.hold(promise.into());
        self.watches.pending.insert(promise, waiter);
        if state.settlement(promise).is_some() {
            self.watches.note_settled(promise);
        }
    }

    /// Makes a promise that only this waiter watches.
    pub fn new_watched_promise(&mut self, state: &mut State, waiter: Waiter) -> PromiseId {
        let promise = state.new_promise();
        self.watch(state, promise, waiter);
        promise
    }

    pub fn unwatch(&mut self, state: &mut State, which: impl Fn(Waiter) -> bool) {
        self.watches.pending.retain(|promise, waiter| {
            let is_dropped = which(*waiter);
            if is_dropped {
                state.unhold((*promise).into());
            }
            !is_dropped
        });
    }

    pub fn watched_by_clients(&self) -> impl Iterator<Item = PromiseId> {
        let watches = self.watches.pending.iter();
        watches.filter_map(|(id, waiter)| matches!(waiter, Waiter::Client(_)).then_some(*id))
    }

    /// The watch stops holding its promise here, but nothing is collected before the event has been
    /// handled. Whatever a waiter does about a settlement is traced as the kernel's own doing.
    pub fn poll_event(&mut self, state: &mut State) -> Option<Event> {
        self.trace.act_as(Party::Kernel);
        let (promise, waiter) = self.watches.settled.pop_front()?;
        let settlement = state.settlement(promise).cloned();
        let settlement = settlement.expect("a watch keeps its promise's row");
        state.unhold(promise.into());
        let outcome = Outcome::Settled(promise, settlement);
        Some(Event::Finished(waiter, outcome))
    }
}
