//! The figures that a debugger keeps on screen. Their cost follows the number of vats and names.

use crate::kernel::Kernel;
use crate::state::schema::{Phase, Place};
use cooperage_protocol::inspect::*;

impl Kernel {
    pub(super) fn overview(&self) -> Overview {
        let (state, cause) = self.health();
        let index = self.state.index();
        let subclusters = self
            .state
            .subclusters()
            .map(|(id, row)| SubclusterOverview {
                id,
                bootstrap: row.config.bootstrap.clone(),
                phase: match row.phase {
                    Phase::Starting => LaunchPhase::Starting,
                    Phase::Bootstrapping(_) => LaunchPhase::Bootstrapping,
                    Phase::Up | Phase::Ending => LaunchPhase::Up,
                },
                services: row.config.services().to_vec(),
                system_name: row.system_name.clone(),
                evaluation: row.evaluation,
            });
        let vats = self.state.vats().map(|(id, row)| {
            let (state, reason) = self.vat_state(id, row);
            let run = self.live.vats.runs.get(&id);
            VatOverview {
                id,
                name: row.name.clone(),
                subcluster_id: row.subcluster,
                root_kref: row.root,
                state,
                reason,
                incarnation: row.incarnation,
                queue_length: index.queue_lengths.get(Place::Vat(id)),
                cranks: run.map_or(0, |run| run.cranks),
                busy_us: run.map_or(0, |run| run.busy_us),
                store_bytes: index.store_bytes.get(id),
                engine: row.config.engine(),
                heap_bytes: self.heap_bytes(id),
                meter: self.meter_status(id),
                globals: row.config.globals().to_vec(),
                allowed_hosts: row.config.allowed_hosts().to_vec(),
            }
        });
        let running = self.halted.is_none();
        Overview {
            state,
            cause,
            revision: self.state.revision(),
            counts: self.counts(),
            stored_bytes: self.journal.stored_bytes(),
            tracing: self.live.trace.is_on(),
            subclusters: subclusters.filter(|_| running).collect(),
            vats: vats.filter(|_| running).collect(),
            fetching: self.live.fetches.progress(),
            names: self.names(),
            network: self.network_status(),
        }
    }
}
