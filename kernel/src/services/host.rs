//! Services that the host registers. A call is an exit: it is made only once it is stored as
//! begun, and so at most once.

use crate::io::{Effect, Service, ServiceCall, ServiceOutcome, Ticket};
use crate::kernel::Kernel;
use crate::state::schema::*;
use cooperage_protocol::ids::ObjectId;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Default)]
pub struct ServiceCalls {
    /// The serial number of each active call.
    serials: BTreeMap<Ticket, u64>,
    /// Objects whose messages wait for a service that is not registered.
    pub(super) stalled: BTreeSet<ObjectId>,
}

impl Kernel {
    pub(super) fn host_service(&self, name: &str) -> Option<&Service> {
        self.options
            .services
            .iter()
            .find(|service| service.name == name)
    }

    pub(crate) fn service_registered(&mut self, service: Service) {
        self.options
            .services
            .retain(|other| other.name != service.name);
        self.options.services.push(service);
        self.retry_stalled_services();
    }

    pub(crate) fn retry_stalled_services(&mut self) {
        let stalled = std::mem::take(&mut self.live.service_calls.stalled);
        self.state
            .todo()
            .queues
            .extend(stalled.into_iter().map(Place::Service));
    }

    pub(super) fn call_host_service(
        &mut self,
        name: &str,
        message: &Message,
    ) -> Option<Settlement> {
        let (ticket, serial) = (self.ticket(), self.begin_call(message));
        self.live.service_calls.serials.insert(ticket, serial);
        self.exit(Effect::ServiceCall(
            ticket,
            ServiceCall {
                service: name.into(),
                methargs: message.methargs.clone(),
            },
        ));
        None
    }

    pub(crate) fn service_call_done(
        &mut self,
        ticket: Ticket,
        ServiceOutcome { rejected, value }: ServiceOutcome,
    ) {
        let Some(serial) = self.live.service_calls.serials.remove(&ticket) else {
            return;
        };
        let checked = value
            .slots
            .iter()
            .try_for_each(|slot| self.state.check_reachable(*slot));
        let settlement = match checked {
            Ok(()) => Settlement { rejected, value },
            Err(error) => Settlement::error(error.within("the service's answer")),
        };
        self.finish_call(serial, settlement);
    }

    /// Forgets the host's calls that are no longer active. One that still waits for the disk is
    /// not made.
    pub(super) fn abandon_finished_host_calls(&mut self) {
        let serials = &mut self.live.service_calls.serials;
        serials.retain(|ticket, serial| {
            let is_active = self.state.get::<ActiveCall>(*serial).is_some();
            if !is_active {
                self.gate.recall(*ticket);
            }
            is_active
        });
        self.retry_stalled_services();
    }
}
