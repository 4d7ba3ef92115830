//! What a vat that holds a meter, or a meter's notifier, can ask of it.

use super::Answer;
use crate::kernel::Kernel;
use crate::smallcaps::{self, Invocation};
use crate::state::schema::*;
use cooperage_protocol::ids::{ObjectId, SubclusterId};
use serde_json::json;

impl Kernel {
    pub(super) fn meter_method(
        &mut self,
        subcluster: SubclusterId,
        id: ObjectId,
        call: &Invocation,
    ) -> Answer {
        let value = match call.method.as_str() {
            "get" => {
                let meter = self.meter(id)?;
                let remaining = (meter.remaining).map_or("unlimited".into(), smallcaps::bigint);
                json!({ "remaining": remaining, "threshold": smallcaps::bigint(meter.threshold) })
            }
            "addRemaining" => {
                self.refill_meter(id, call.arg(0, "the amount").count()?)?;
                smallcaps::undefined()
            }
            "setThreshold" => {
                let threshold = call.arg(0, "the threshold").count()?;
                (self.state).update(id, |meter: &mut Meter| meter.threshold = threshold);
                smallcaps::undefined()
            }
            "getNotifier" => {
                let owner = Owner::Service(subcluster, ServiceKind::MeterNotifier(id));
                let notifier = self.state.new_object(owner);
                return Ok(Some(Settlement::object(notifier, "notifier")));
            }
            _ => {
                return Err(call.unknown_method("get, addRemaining, setThreshold and getNotifier"));
            }
        };
        Ok(Some(Settlement::fulfilled(value, Vec::new())))
    }

    /// The protocol of `@agoric/notifier`, for a notifier that starts with no state.
    pub(super) fn meter_notifier(
        &mut self,
        meter: ObjectId,
        call: &Invocation,
        message: &Message,
    ) -> Answer {
        if call.method != "getUpdateSince" {
            return Err(call.unknown_method("getUpdateSince"));
        }
        // A count that this notifier never gave, such as -1, asks for the latest update.
        let seen = call.arg(0, "the update count").count().unwrap_or(0);
        let meter = self.meter(meter)?;
        if meter.updates > 0 && meter.updates != seen {
            return Ok(Some(meter.latest_update()));
        }
        if let Some(result) = message.result {
            self.settle_like(result, meter.next_update);
        }
        Ok(None)
    }
}
