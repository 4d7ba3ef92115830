//! The methods that launch and terminate subclusters.

use crate::blobs::Fetches;
use crate::clusters::Clusters;
use crate::control::{Next, Reply};
use crate::events::Waiter;
use crate::services::Services;
use crate::store::State;
use crate::vats::Supervisor;
use cooperage_protocol::control::ClustersRequest;
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::ids::SubclusterId;

pub fn perform(
    clusters: &mut Clusters,
    services: &Services,
    supervisor: &mut Supervisor,
    fetches: &mut Fetches,
    waiter: Waiter,
    request: ClustersRequest,
) -> Result<Reply> {
    match request {
        ClustersRequest::LaunchSubcluster { config } => {
            clusters.launch(services, supervisor, fetches, config.0.get(), waiter)?;
        }
        ClustersRequest::ReloadSubcluster { id } => {
            clusters.reload(services, supervisor, fetches, id, waiter)?;
        }
        ClustersRequest::Reload {} => {
            let id = last_launched(supervisor.state)?;
            clusters.reload(services, supervisor, fetches, id, waiter)?;
        }
        ClustersRequest::TerminateSubcluster { id } => {
            supervisor.state.subcluster(id)?;
            clusters.terminate(supervisor, id);
            return Ok(Reply::WhenTidy(Ok(())));
        }
        ClustersRequest::GetSystemSubclusterRoot { name } => {
            clusters.await_system_root(supervisor.state, name, waiter)?;
        }
    }
    Ok(Reply::Later(Next::Answer))
}

/// The last subcluster that a client has launched from a cluster file.
fn last_launched(state: &State) -> Result<SubclusterId> {
    let subclusters = state.subclusters();
    let launched = subclusters.filter(|(_, row)| row.system_name.is_none() && !row.evaluation);
    let last = launched.last().map(|(id, _)| id);
    last.ok_or_else(|| Error::new(Code::NotFound, "there is no subcluster to reload"))
}
