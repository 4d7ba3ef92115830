//! Objects that the kernel or its host serves. Their messages wait in a queue like any other,
//! and are handled between cranks, so a service can ask anything of the kernel.

mod host;
mod meter;
mod ocap_url;
mod timer;
mod vat_admin;

pub use host::ServiceCalls;

use crate::kernel::{Kernel, STEP_ROWS};
use crate::smallcaps::Invocation;
use crate::state::schema::*;
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::ids::{ObjectId, SubclusterId};
use cooperage_protocol::inspect::Party;

/// A method's result, or `None` if it has arranged to settle the result later.
type Answer = Result<Option<Settlement>>;

/// The services that the kernel serves itself. A host cannot register one under any of these names.
pub const BUILT_IN: [(&str, ServiceKind); 4] = [
    ("timer", ServiceKind::Timer),
    ("vatAdmin", ServiceKind::VatAdmin),
    ("ocapURLIssuerService", ServiceKind::UrlIssuer),
    ("ocapURLRedemptionService", ServiceKind::UrlRedeemer),
];

fn built_in(name: &str) -> Option<ServiceKind> {
    let found = BUILT_IN.into_iter().find(|(known, _)| *known == name);
    found.map(|(_, kind)| kind)
}

impl Kernel {
    pub(crate) fn check_service(&self, name: &str, for_system: bool) -> Result<()> {
        let refuse = |why: String| Err(Error::new(Code::InvalidConfig, format!("services: {why}")));
        match self.host_service(name) {
            _ if built_in(name).is_some() => Ok(()),
            Some(service) if for_system || !service.system_only => Ok(()),
            Some(_) => refuse(format!("{name:?} is only for system subclusters")),
            None => {
                let offered = self
                    .options
                    .services
                    .iter()
                    .filter(|service| for_system || !service.system_only);
                let names: Vec<_> = BUILT_IN
                    .map(|(name, _)| name)
                    .into_iter()
                    .chain(offered.map(|service| service.name.as_str()))
                    .collect();
                refuse(format!(
                    "there is no service {name:?}, only {}",
                    names.join(", ")
                ))
            }
        }
    }

    pub(crate) fn new_service_object(
        &mut self,
        subcluster: SubclusterId,
        name: String,
    ) -> ObjectId {
        let kind = built_in(&name).unwrap_or(ServiceKind::Host(name));
        self.state.new_object(Owner::Service(subcluster, kind))
    }

    pub(crate) fn serve(&mut self, object: ObjectId) {
        let place = Place::Service(object);
        let Some(Owner::Service(subcluster, kind)) = self
            .state
            .get::<Object>(object)
            .map(|row| row.owner.clone())
        else {
            return;
        };
        for _ in 0..STEP_ROWS {
            let refusal = self.home(object).err();
            if let (None, ServiceKind::Host(name)) = (&refusal, &kind)
                && self.host_service(name).is_none()
            {
                // The message waits for the host to register the service.
                self.live.service_calls.stalled.insert(object);
                return;
            }
            let Some(Item::Message(message)) = self.state.pop(place) else {
                return;
            };
            if self.live.trace.is_on() {
                self.live
                    .trace
                    .begin_message(kind.party(), &message, self.clock.now_ms);
            }
            let settlement = refusal.or_else(|| self.invoke(object, subcluster, &kind, &message));
            if let Some(settlement) = settlement {
                self.settle_result(&message, settlement);
            }
            self.live.trace.act_as(Party::Kernel);
        }
        self.state.todo().queues.insert(place);
    }

    fn invoke(
        &mut self,
        object: ObjectId,
        subcluster: SubclusterId,
        kind: &ServiceKind,
        message: &Message,
    ) -> Option<Settlement> {
        let call = match kind {
            ServiceKind::Host(name) => return self.call_host_service(name, message),
            _ => match Invocation::read(&message.methargs) {
                Ok(call) => call,
                Err(error) => return Some(Settlement::error(error)),
            },
        };
        let answer = match *kind {
            ServiceKind::VatAdmin => self.vat_admin(subcluster, &call, message),
            ServiceKind::AdminNode { vat, done } => self.admin_node(vat, done, &call, message),
            ServiceKind::Meter => self.meter_method(subcluster, object, &call),
            ServiceKind::MeterNotifier(meter) => self.meter_notifier(meter, &call, message),
            ServiceKind::UrlIssuer => self.url_issuer(&call),
            ServiceKind::UrlRedeemer => self.url_redeemer(&call, message),
            _ => self.timer(subcluster, &call, message),
        };
        answer.unwrap_or_else(|error| Some(Settlement::error(error.within(&call.method))))
    }

    /// Keeps a message, and so its references, until `finish_call` is given the number returned.
    fn begin_call(&mut self, message: &Message) -> u64 {
        let serial = self.state.allocate(Counter::Serial);
        self.state.put(serial, ActiveCall(message.clone()));
        serial
    }

    pub(crate) fn finish_call(&mut self, serial: u64, settlement: Settlement) {
        if let Some(ActiveCall(Message {
            result: Some(result),
            ..
        })) = self.state.remove(serial)
        {
            self.settle_within_limit(result, settlement);
        }
    }

    /// A service may or may not have acted on such a call, so it is not repeated.
    pub(crate) fn reject_interrupted_calls(&mut self) {
        while let Some(&serial) = self.state.rows::<ActiveCall>().keys().next() {
            self.finish_call(
                serial,
                Settlement::error("the kernel was restarted before the service answered"),
            );
        }
    }

    /// Rejects the unanswered calls to a subcluster's services, so that nothing more leaves the
    /// kernel for them. Call this in the step that ends the subcluster.
    pub(crate) fn end_service_calls(&mut self, subcluster: SubclusterId) {
        let has_ended = |ActiveCall(message): &ActiveCall| {
            let object = (message.target.as_object()).and_then(|id| self.state.get::<Object>(id));
            matches!(object, Some(Object { owner: Owner::Service(id, _), .. }) if *id == subcluster)
        };
        let calls = self.state.rows::<ActiveCall>().iter();
        let ended = calls.filter_map(|(serial, call)| has_ended(call).then_some(*serial));
        for serial in ended.collect::<Vec<_>>() {
            self.finish_call(serial, Settlement::service_ended());
        }
        self.abandon_finished_host_calls();
        self.abandon_finished_redemptions();
    }

    pub(crate) fn end_services(&mut self, subcluster: SubclusterId) {
        self.cancel_alarms(subcluster);
        self.end_notifiers(subcluster);
        for object in self.state.rows::<Url>().keys().copied().collect::<Vec<_>>() {
            self.drop_url_if_dead(object);
        }
    }
}
