//! The `bootstrap` message. Sending it and leaving the `Starting` phase are one step, so no
//! crash can repeat it.

use super::Clusters;
use crate::events::Waiter;
use crate::refs::Refs;
use crate::services::new_service_object;
use crate::smallcaps;
use crate::store::State;
use crate::store::schema::{Life, Message, Settlement, Subcluster, SubclusterPhase};
use crate::vats::Supervisor;
use cooperage_protocol::capdata::CapData;
use cooperage_protocol::error::{Code, Error};
use cooperage_protocol::ids::{KRef, ObjectId, SubclusterId, VatId};
use cooperage_protocol::inspect::Party;
use cooperage_protocol::status::Launched;
use serde_json::{Map, json};
use std::collections::BTreeMap;

type ByName = BTreeMap<String, ObjectId>;

fn bootstrap_call(roots: ByName, services: ByName) -> CapData<KRef> {
    let mut slots = Vec::new();
    let mut record = |objects: ByName, interface: Option<&str>| -> Map<_, _> {
        let field = |(name, object): (String, _)| {
            let value = smallcaps::slot(&mut slots, object, interface.unwrap_or(&name));
            (smallcaps::string(&name), value)
        };
        objects.into_iter().map(field).collect()
    };
    let args = [record(roots, Some("root")), record(services, None)];
    smallcaps::capdata(json!(["bootstrap", args]), slots)
}

/// Sends `bootstrap` if the vat that has just started is the last of its launch to do so.
pub fn bootstrap_if_all_started(refs: &mut Refs, state: &mut State, vat: VatId) {
    let Ok(id) = state.vat(vat).map(|row| row.subcluster) else {
        return;
    };
    let (Ok(row), Ok(target)) = (state.subcluster(id), state.bootstrap_root(id)) else {
        return;
    };
    if row.phase != SubclusterPhase::Starting
        || state.members(id).any(|(_, vat)| vat.life == Life::New)
    {
        return;
    }
    let roots = state
        .members(id)
        .map(|(_, vat)| (vat.name.clone(), vat.root));
    let (roots, names) = (roots.collect(), row.config.services().to_vec());
    let service = |name: String| (name.clone(), new_service_object(state, id, name));
    let methargs = bootstrap_call(roots, names.into_iter().map(service).collect());

    let result = refs.new_watched_promise(state, Waiter::Bootstrap(id));
    let phase = SubclusterPhase::Bootstrapping(result);
    state.update(id, |row: &mut Subcluster| row.phase = phase);
    refs.trace_mut().act_as(Party::Kernel);
    let message = Message {
        target: target.into(),
        methargs,
        result: Some(result),
        sender: None,
    };
    refs.send(state, message);
}

impl Clusters {
    pub fn bootstrap_settled(
        &mut self,
        supervisor: &mut Supervisor,
        id: SubclusterId,
        result: Settlement,
    ) {
        let state = &mut *supervisor.state;
        let Ok(row) = state.subcluster(id) else {
            // The launch has already been aborted.
            return;
        };
        if result.rejected {
            let (vat, cause) = (&row.config.bootstrap, smallcaps::describe(&result.value));
            let message = format!("vat {vat:?}: bootstrap: {cause}");
            return self.end(supervisor, id, Error::new(Code::StartFailed, message));
        }
        let ((audience, root), replaced) = (self.take_starting(state, id), state.replaced_by(id));
        state.update(id, |row: &mut Subcluster| {
            (row.phase, row.replaces) = (SubclusterPhase::Up, None)
        });
        let root = root.map_or_else(|| state.bootstrap_root(id), Ok);
        let launched = root.map(|root_kref| Launched {
            subcluster_id: id,
            root_kref,
            bootstrap_result: result.value,
        });
        self.announce(audience, launched);
        if let Some(old) = replaced {
            self.terminate(supervisor, old);
        }
    }
}
