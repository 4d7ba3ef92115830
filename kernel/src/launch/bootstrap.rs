//! The `bootstrap` message. Sending it and leaving the `Starting` phase are one step, so no
//! crash can repeat it.

use crate::kernel::Kernel;
use crate::routing::Watcher;
use crate::smallcaps;
use crate::state::schema::{Life, Message, Phase, Settlement, Subcluster};
use cooperage_protocol::error::{Code, Error};
use cooperage_protocol::ids::{ObjectId, SubclusterId, VatId};
use cooperage_protocol::inspect::Party;
use cooperage_protocol::status::Launched;
use serde_json::{Map, json};
use std::collections::BTreeMap;

impl Kernel {
    pub(crate) fn bootstrap_if_all_started(&mut self, vat: VatId) {
        let Ok(id) = self.state.vat(vat).map(|row| row.subcluster) else {
            return;
        };
        let (Ok(row), Ok(target)) = (self.state.subcluster(id), self.state.bootstrap_root(id))
        else {
            return;
        };
        if row.phase != Phase::Starting
            || self.state.members(id).any(|(_, vat)| vat.life == Life::New)
        {
            return;
        }
        let names = row.config.services().to_vec();
        let roots: BTreeMap<_, _> = self
            .state
            .members(id)
            .map(|(_, vat)| (vat.name.clone(), vat.root))
            .collect();
        let services: BTreeMap<_, _> = names
            .into_iter()
            .map(|name| (name.clone(), self.new_service_object(id, name)))
            .collect();

        let mut slots = Vec::new();
        let mut record =
            |objects: BTreeMap<String, ObjectId>, interface: Option<&str>| -> Map<_, _> {
                let field = |(name, object): (String, _)| {
                    (
                        smallcaps::string(&name),
                        smallcaps::slot(&mut slots, object, interface.unwrap_or(&name)),
                    )
                };
                objects.into_iter().map(field).collect()
            };
        let body = json!([
            "bootstrap",
            [record(roots, Some("root")), record(services, None)]
        ]);
        let result = self.state.new_promise();
        self.state.update(id, |row: &mut Subcluster| {
            row.phase = Phase::Bootstrapping(result)
        });
        self.watch(result, Watcher::Launch(id));
        self.live.trace.act_as(Party::Kernel);
        self.send(Message {
            target: target.into(),
            methargs: smallcaps::capdata(body, slots),
            result: Some(result),
            sender: None,
        });
    }

    pub(crate) fn bootstrap_settled(&mut self, id: SubclusterId, settlement: Settlement) {
        let Ok(row) = self.state.subcluster(id) else {
            return;
        };
        if settlement.rejected {
            let message = format!(
                "vat {:?}: bootstrap: {}",
                row.config.bootstrap,
                smallcaps::describe(&settlement.value)
            );
            return self.abort_launch(id, Error::new(Code::StartFailed, message));
        }
        let (asker, replaced) = (self.take_asker(id), self.state.replaced_by(id));
        self.state.update(id, |row: &mut Subcluster| {
            (row.phase, row.replaces) = (Phase::Up, None)
        });
        let root = asker.root.map_or_else(|| self.state.bootstrap_root(id), Ok);
        self.answer_launch(
            asker,
            root.map(|root_kref| Launched {
                subcluster_id: id,
                root_kref,
                bootstrap_result: settlement.value,
            }),
        );
        if let Some(old) = replaced {
            self.terminate_subcluster(old);
        }
    }
}
