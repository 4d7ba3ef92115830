//! System subclusters: those that the host declares, and that are launched whenever the kernel
//! boots and finds none of that name.

use super::{Audience, Clusters, Launch};
use crate::blobs::Fetches;
use crate::events::{Outcome, Waiter};
use crate::services::Services;
use crate::store::State;
use crate::store::schema::{Subcluster, SubclusterPhase};
use crate::vats::Supervisor;
use cooperage_protocol::config::read_config;
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::ids::SubclusterId;

fn system_subcluster<'a>(state: &'a State, name: &str) -> Option<(SubclusterId, &'a Subcluster)> {
    let mut subclusters = state.subclusters();
    subclusters.find(|(_, row)| row.system_name.as_deref() == Some(name))
}

impl Clusters {
    pub fn launch_system_subclusters(
        &mut self,
        services: &Services,
        supervisor: &mut Supervisor,
        fetches: &mut Fetches,
    ) {
        for declared in self.system_subclusters.clone() {
            let name = &declared.name;
            if system_subcluster(supervisor.state, name).is_some() || self.is_fetching(name) {
                continue;
            }
            let audience = || Audience {
                waiter: None,
                system_name: Some(name.clone()),
            };
            let begun = read_config(declared.config.get(), &self.limits).and_then(|config| {
                let launch = Launch {
                    audience: audience(),
                    config,
                    replaces: None,
                };
                self.begin(services, supervisor, fetches, launch)
            });
            if let Err(error) = begun {
                self.announce(audience(), Err(error));
            }
        }
    }

    fn is_fetching(&self, name: &str) -> bool {
        let mut launches = self.fetching.values();
        launches.any(|launch| launch.audience.system_name.as_deref() == Some(name))
    }

    /// The waiter is given the root of the subcluster's bootstrap vat once the subcluster is up.
    pub fn await_system_root(&mut self, state: &State, name: String, waiter: Waiter) -> Result<()> {
        match system_subcluster(state, &name) {
            Some((id, row)) if row.phase == SubclusterPhase::Up => {
                let root = Outcome::Root(state.bootstrap_root(id));
                self.events.finish(waiter, root);
            }
            None if !self.is_fetching(&name) => {
                let message = format!("there is no system subcluster {name:?}");
                return Err(Error::new(Code::NotFound, message));
            }
            _ => self.root_waiters.push((name, waiter)),
        }
        Ok(())
    }
}
