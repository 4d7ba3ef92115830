//! What a vat that holds a meter, or a meter's notifier, can ask of it.

use super::{Answer, Call};
use crate::refs::Refs;
use crate::smallcaps;
use crate::store::State;
use crate::store::schema::*;
use crate::vats::meters::{latest_update, meter, refill};
use cooperage_protocol::ids::{ObjectId, SubclusterId};
use serde_json::json;

pub(super) fn invoke_meter(state: &mut State, call: &Call) -> Answer {
    let (id, invocation) = (call.object, &call.invocation);
    let result = match invocation.method.as_str() {
        "get" => {
            let meter = meter(state, id)?;
            let remaining = meter
                .remaining
                .map_or("unlimited".into(), smallcaps::bigint);
            let threshold = smallcaps::bigint(meter.threshold);
            let value = json!({ "remaining": remaining, "threshold": threshold });
            Settlement::fulfilled(value, Vec::new())
        }
        "addRemaining" => {
            refill(state, id, invocation.arg(0, "the amount").count()?)?;
            Settlement::undefined()
        }
        "setThreshold" => {
            let threshold = invocation.arg(0, "the threshold").count()?;
            state.update(id, |meter: &mut Meter| meter.threshold = threshold);
            Settlement::undefined()
        }
        "getNotifier" => {
            let owner = Owner::Service(call.subcluster, ServiceKind::MeterNotifier(id));
            Settlement::object(state.new_object(owner), "notifier")
        }
        _ => {
            let known = "get, addRemaining, setThreshold and getNotifier";
            return Err(invocation.unknown_method(known));
        }
    };
    Ok(Some(result))
}

/// This is the protocol of `@agoric/notifier`, for a notifier that starts with no state.
pub(super) fn invoke_notifier(
    refs: &mut Refs,
    state: &mut State,
    id: ObjectId,
    call: &Call,
) -> Answer {
    let invocation = &call.invocation;
    if invocation.method != "getUpdateSince" {
        return Err(invocation.unknown_method("getUpdateSince"));
    }
    // A count that this notifier never gave, such as -1, asks for the latest update.
    let seen = invocation.arg(0, "the update count").count().unwrap_or(0);
    let meter = meter(state, id)?;
    if meter.updates > 0 && meter.updates != seen {
        return Ok(Some(latest_update(meter)));
    }
    if let (Some(result), update) = (call.message.result, meter.next_update) {
        refs.settle_like(state, result, update);
    }
    Ok(None)
}

/// Rejects the next update of each of a subcluster's meters. Nobody is then left waiting for one,
/// and what waited on one no longer keeps its meter alive.
pub fn end_notifiers(refs: &mut Refs, state: &mut State, subcluster: SubclusterId) {
    let owner = Owner::Service(subcluster, ServiceKind::Meter);
    let is_its = |id: ObjectId| state.get::<Object>(id).is_some_and(|it| it.owner == owner);
    let meters = state.rows::<Meter>().iter().filter(|(id, _)| is_its(**id));
    for update in meters.map(|(_, it)| it.next_update).collect::<Vec<_>>() {
        refs.settle(state, update, Settlement::service_ended());
    }
}
