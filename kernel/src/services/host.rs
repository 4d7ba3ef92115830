//! Services that the host registers. A call to one is a gated effect: it is made only once it is
//! stored as begun, and so at most once.

use super::calls::{begin_call, finish_call};
use crate::io::{Service, ServiceCall, ServiceOutcome, Ticket};
use crate::out::{Gated, Out};
use crate::refs::Refs;
use crate::store::State;
use crate::store::schema::*;
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::ids::ObjectId;
use cooperage_protocol::services::BuiltInService;
use std::collections::{BTreeMap, BTreeSet};

pub struct Services {
    registered: Vec<Service>,
    /// The serial number of the active call for each call that the host has yet to answer.
    calls: BTreeMap<Ticket, u64>,
    /// The objects whose messages wait for a service that is not registered.
    stalled: BTreeSet<ObjectId>,
}

impl Services {
    pub fn new(registered: Vec<Service>) -> Self {
        Self {
            registered,
            calls: BTreeMap::new(),
            stalled: BTreeSet::new(),
        }
    }

    /// Forgets every call under way. The host's services stay registered.
    pub fn wind_down(&mut self) {
        *self = Self::new(std::mem::take(&mut self.registered));
    }

    fn named(&self, name: &str) -> Option<&Service> {
        self.registered.iter().find(|service| service.name == name)
    }

    pub fn register(&mut self, state: &mut State, service: Service) {
        self.registered.retain(|other| other.name != service.name);
        self.registered.push(service);
        self.retry_stalled(state);
    }

    /// Checks that a cluster file may ask for the service of this name.
    pub fn check_offered(&self, name: &str, for_system: bool) -> Result<()> {
        let is_offered = |service: &&Service| for_system || !service.system_only;
        let why = match self.named(name) {
            _ if BuiltInService::named(name).is_some() => return Ok(()),
            Some(service) if is_offered(&service) => return Ok(()),
            Some(_) => format!("{name:?} is only for system subclusters"),
            None => {
                let mut names: Vec<&str> = BuiltInService::names().collect();
                let offered = self.registered.iter().filter(is_offered);
                names.extend(offered.map(|service| service.name.as_str()));
                format!("there is no service {name:?}, only {}", names.join(", "))
            }
        };
        Err(Error::new(Code::InvalidConfig, format!("services: {why}")))
    }

    /// Says whether the object's messages have to wait for the host to register its service.
    pub(super) fn stall_if_unregistered(&mut self, object: ObjectId, kind: &ServiceKind) -> bool {
        let must_wait = matches!(kind, ServiceKind::Host(name) if self.named(name).is_none());
        self.stalled.extend(must_wait.then_some(object));
        must_wait
    }

    fn retry_stalled(&mut self, state: &mut State) {
        for object in std::mem::take(&mut self.stalled) {
            state.schedule(Queue::Service(object));
        }
    }

    pub(super) fn call(&mut self, state: &mut State, out: &mut Out, name: &str, message: &Message) {
        let ticket = out.new_ticket();
        self.calls.insert(ticket, begin_call(state, message));
        let call = ServiceCall {
            service: name.into(),
            methargs: message.methargs.clone(),
        };
        out.emit_after_commit(Gated::ServiceCall(ticket, call));
    }

    pub fn call_done(
        &mut self,
        refs: &mut Refs,
        state: &mut State,
        ticket: Ticket,
        ServiceOutcome { rejected, value }: ServiceOutcome,
    ) {
        let Some(serial) = self.calls.remove(&ticket) else {
            // The call has been abandoned.
            return;
        };
        let mut slots = value.slots.iter();
        let settlement = match slots.try_for_each(|slot| state.check_reachable(*slot)) {
            Ok(()) => Settlement { rejected, value },
            Err(error) => Settlement::error(error.within("the service's answer")),
        };
        finish_call(refs, state, serial, settlement);
    }

    /// Forgets these active calls, whose subcluster has ended. One that still waits for the disk is
    /// not made. That subcluster's stalled messages can now be rejected.
    pub(super) fn abandon_calls(
        &mut self,
        state: &mut State,
        out: &mut Out,
        ended: &BTreeSet<u64>,
    ) {
        self.calls.retain(|ticket, serial| {
            let has_ended = ended.contains(serial);
            if has_ended {
                out.recall(*ticket);
            }
            !has_ended
        });
        self.retry_stalled(state);
    }
}
