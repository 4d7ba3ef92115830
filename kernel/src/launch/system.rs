//! System subclusters: those that the host declares, and that are launched whenever the kernel
//! boots and finds none of that name.

use super::{Asker, Launch};
use crate::control::Caller;
use crate::kernel::Kernel;
use crate::state::schema::{Phase, Subcluster};
use cooperage_protocol::config::read_config;
use cooperage_protocol::control::results;
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::ids::SubclusterId;

impl Kernel {
    pub(crate) fn launch_system_subclusters(&mut self) {
        for declared in self.options.system_subclusters.clone() {
            if self.system_subcluster(&declared.name).is_some() || self.is_fetching(&declared.name)
            {
                continue;
            }
            let asker = || Asker {
                system_name: Some(declared.name.clone()),
                ..Asker::default()
            };
            let config = read_config(declared.config.get(), &self.options.limits);
            if let Err(error) = config.and_then(|config| {
                self.launch(Launch {
                    asker: asker(),
                    config,
                    replaces: None,
                })
            }) {
                self.answer_launch(asker(), Err(error));
            }
        }
    }

    fn system_subcluster(&self, name: &str) -> Option<(SubclusterId, &Subcluster)> {
        self.state
            .subclusters()
            .find(|(_, row)| row.system_name.as_deref() == Some(name))
    }

    fn is_fetching(&self, name: &str) -> bool {
        self.live
            .fetches
            .launches()
            .any(|launch| launch.asker.system_name.as_deref() == Some(name))
    }

    pub(crate) fn system_subcluster_root(&mut self, caller: Caller, name: String) -> Result<()> {
        match self.system_subcluster(&name) {
            Some((id, row)) if row.phase == Phase::Up => self
                .reply::<results::GetSystemSubclusterRoot>(caller, self.state.bootstrap_root(id)),
            None if !self.is_fetching(&name) => {
                return Err(Error::new(
                    Code::NotFound,
                    format!("there is no system subcluster {name:?}"),
                ));
            }
            _ => self.live.launches.root_waiters.push((name, caller)),
        }
        Ok(())
    }
}
