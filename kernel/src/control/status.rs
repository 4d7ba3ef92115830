//! What `getStatus` and the getters report.

use crate::blob::Kind;
use crate::kernel::Kernel;
use crate::state::schema::{Item, Life, Object, Promise, Vat};
use cooperage_protocol::error::{Error, Result};
use cooperage_protocol::ids::{SubclusterId, VatId};
use cooperage_protocol::status::*;

impl Kernel {
    pub(super) fn status(&self) -> Status {
        let (state, cause) = self.health();
        let vats = self.state.vats().filter(|_| self.halted.is_none());
        Status {
            state,
            cause,
            vats: vats.map(|(id, row)| self.vat_status(id, row)).collect(),
            subclusters: self.subcluster_statuses(),
            counts: self.counts(),
            remote_comms: self.remote_comms_status(),
        }
    }

    pub(crate) fn health(&self) -> (KernelState, Option<Error>) {
        match &self.halted {
            None => (KernelState::Running, None),
            Some(_) if self.is_stopped() => (KernelState::Stopped, None),
            Some(cause) => (KernelState::Failed, Some(cause.clone())),
        }
    }

    pub(crate) fn counts(&self) -> Counts {
        Counts {
            objects: self.state.rows::<Object>().len(),
            promises: self.state.rows::<Promise>().len(),
            queued: self.state.rows::<Item>().len(),
            bundles: (self.state.index().blob_users.iter())
                .take_while(|(id, _)| id.0 == Kind::Bundle)
                .count(),
        }
    }

    /// The state, and the reason for a suspension.
    pub(crate) fn vat_state(&self, id: VatId, row: &Vat) -> (VatState, Option<String>) {
        let run = self.live.vats.runs.get(&id);
        match &row.life {
            _ if run.is_some_and(|run| run.is_starting()) => (VatState::Starting, None),
            Life::Suspended(reason) => (VatState::Suspended, Some(reason.clone())),
            _ if self.is_asleep(id) => (VatState::Sleeping, None),
            _ => (VatState::Running, None),
        }
    }

    fn vat_status(&self, id: VatId, row: &Vat) -> VatStatus {
        let (state, reason) = self.vat_state(id, row);
        VatStatus {
            id,
            name: row.name.clone(),
            subcluster_id: row.subcluster,
            root_kref: row.root,
            config: row.config.clone(),
            state,
            reason,
            incarnation: row.incarnation,
            engine: row.config.engine(),
            heap_bytes: self.heap_bytes(id),
            meter: self.meter_status(id),
        }
    }

    pub(super) fn subcluster_statuses(&self) -> Vec<SubclusterStatus> {
        self.state
            .subclusters()
            .filter_map(|(id, _)| self.subcluster_status(id).ok())
            .collect()
    }

    pub(super) fn subcluster_status(&self, id: SubclusterId) -> Result<SubclusterStatus> {
        let row = self.state.subcluster(id)?;
        let vats = self
            .state
            .members(id)
            .map(|(id, vat)| (vat.name.clone(), id))
            .collect();
        Ok(SubclusterStatus {
            id,
            config: row.config.clone(),
            vats,
            system_name: row.system_name.clone(),
        })
    }
}
