//! What `getStatus` and the getters of subclusters report.

use super::Inspector;
use crate::store::State;
use crate::store::blob::Kind;
use crate::store::schema::{Item, Object, Promise, Vat};
use crate::vats::meters;
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::ids::{SubclusterId, VatId};
use cooperage_protocol::status::*;

pub(super) fn counts(state: &State) -> Counts {
    let blobs = state.index().blob_users.iter();
    Counts {
        objects: state.rows::<Object>().len(),
        promises: state.rows::<Promise>().len(),
        queued: state.rows::<Item>().len(),
        bundles: blobs.take_while(|(id, _)| id.0 == Kind::Bundle).count(),
    }
}

pub fn subcluster_statuses(state: &State) -> Vec<SubclusterStatus> {
    let ids = state.subclusters().map(|(id, _)| id);
    ids.filter_map(|id| subcluster_status(state, id).ok())
        .collect()
}

pub fn subcluster_status(state: &State, id: SubclusterId) -> Result<SubclusterStatus> {
    let row = state.subcluster(id)?;
    let vats = state.members(id).map(|(id, vat)| (vat.name.clone(), id));
    Ok(SubclusterStatus {
        id,
        config: row.config.clone(),
        vats: vats.collect(),
        system_name: row.system_name.clone(),
    })
}

impl Inspector<'_> {
    pub fn status(&self) -> Status {
        let (state, cause) = self.health();
        let vats = self.state.vats().filter(|_| self.halted.is_none());
        Status {
            state,
            cause,
            vats: vats.map(|(id, row)| self.vat_status(id, row)).collect(),
            subclusters: subcluster_statuses(self.state),
            counts: counts(self.state),
            remote_comms: self.remote.summary(self.state),
        }
    }

    /// The kernel's state, and the cause if it has failed.
    pub(super) fn health(&self) -> (KernelState, Option<Error>) {
        match self.halted {
            None => (KernelState::Running, None),
            Some(why) if why.code == Code::KernelStopped => (KernelState::Stopped, None),
            Some(cause) => (KernelState::Failed, Some(cause.clone())),
        }
    }

    fn vat_status(&self, id: VatId, row: &Vat) -> VatStatus {
        let (state, reason) = self.vats.shown_state(self.state, id, row);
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
            heap_bytes: self.vats.heap_bytes(self.state, id),
            meter: meters::status(self.state, id),
        }
    }
}
