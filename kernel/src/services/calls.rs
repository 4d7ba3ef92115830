//! Active calls: the messages that a service has begun on and has yet to answer. Each is a row,
//! which holds the message's references and is known by its serial number.

use crate::refs::Refs;
use crate::store::State;
use crate::store::schema::*;
use cooperage_protocol::ids::SubclusterId;
use std::collections::BTreeSet;

pub fn begin_call(state: &mut State, message: &Message) -> u64 {
    let serial = state.allocate(Counter::Serial);
    state.put(serial, ActiveCall(message.clone()));
    serial
}

/// Forgets a call that could not be begun after all. Its result is the caller's to settle.
pub fn abort_call(state: &mut State, serial: u64) {
    state.remove::<ActiveCall>(serial);
}

/// This does nothing if the call has already been answered.
pub fn finish_call(refs: &mut Refs, state: &mut State, serial: u64, settlement: Settlement) {
    if let Some(ActiveCall(message)) = state.remove(serial)
        && let Some(result) = message.result
    {
        refs.settle_within_limit(state, result, settlement);
    }
}

/// The subcluster and the kind of the service object that an active call was sent to.
pub fn target_of_call(state: &State, serial: u64) -> Option<(SubclusterId, &ServiceKind)> {
    let ActiveCall(message) = state.get(serial)?;
    match &state.get::<Object>(message.target.as_object()?)?.owner {
        Owner::Service(subcluster, kind) => Some((*subcluster, kind)),
        _ => None,
    }
}

/// A service may or may not have acted on a call that a restart interrupted, so it is not repeated.
pub fn reject_interrupted_calls(refs: &mut Refs, state: &mut State) {
    while let Some(&serial) = state.rows::<ActiveCall>().keys().next() {
        let rejection = Settlement::error("the kernel was restarted before the service answered");
        finish_call(refs, state, serial, rejection);
    }
}

/// Rejects the active calls to a subcluster's services, and returns their serial numbers.
pub fn reject_calls_of(refs: &mut Refs, state: &mut State, id: SubclusterId) -> BTreeSet<u64> {
    let is_its = |serial: &u64| target_of_call(state, *serial).is_some_and(|(it, _)| it == id);
    let serials = state.rows::<ActiveCall>().keys().copied();
    let serials: BTreeSet<_> = serials.filter(is_its).collect();
    for &serial in &serials {
        finish_call(refs, state, serial, Settlement::service_ended());
    }
    serials
}
