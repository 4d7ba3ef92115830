//! Reloading a subcluster. Its replacement is launched beside it, and the old subcluster is
//! terminated in the step in which that launch succeeds. A reload that fails therefore leaves the
//! old subcluster as it was. After a crash, the replacement's launch fails or goes on as any other.

use super::{Asker, Launch};
use crate::control::Caller;
use crate::kernel::Kernel;
use crate::state::State;
use cooperage_protocol::config::VatConfig;
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::ids::SubclusterId;

impl State {
    /// The subcluster that is being launched to take the place of `old`.
    fn replacement_of(&self, old: SubclusterId) -> Option<SubclusterId> {
        let mut subclusters = self.subclusters();
        subclusters.find_map(|(id, row)| (row.replaces == Some(old)).then_some(id))
    }

    /// The subcluster whose place `new` is to take, if that still exists.
    pub fn replaced_by(&self, new: SubclusterId) -> Option<SubclusterId> {
        let old = self.subcluster(new).ok()?.replaces?;
        self.subcluster(old).is_ok().then_some(old)
    }

    /// The configs of a subcluster's vats.
    pub fn vat_configs(&self, id: SubclusterId) -> impl Iterator<Item = &VatConfig> {
        self.members(id).map(|(_, row)| &row.config)
    }

    /// The vats that a new reload of `old` ends: its own, and those of an unfinished reload.
    pub(super) fn ended_by_reload(&self, old: SubclusterId) -> impl Iterator<Item = &VatConfig> {
        let subclusters = [old].into_iter().chain(self.replacement_of(old));
        subclusters.flat_map(|id| self.vat_configs(id))
    }
}

impl Kernel {
    pub(crate) fn reload_subcluster(&mut self, caller: Caller, id: SubclusterId) -> Result<()> {
        // Reloading an unfinished replacement is another attempt at the same reload.
        let id = self.state.replaced_by(id).unwrap_or(id);
        let row = self.state.subcluster(id)?;
        if row.evaluation {
            return Err(Error::new(
                Code::InvalidArgument,
                format!("{id} was made by evaluate, and has no cluster file to reload"),
            ));
        }
        let asker = Asker {
            caller: Some(caller),
            system_name: row.system_name.clone(),
            root: None,
        };
        self.launch(Launch {
            asker,
            config: row.config.clone(),
            replaces: Some(id),
        })
    }

    /// A subcluster has one replacement at a time, so a later reload overtakes an unfinished one.
    pub(super) fn cancel_reload_of(&mut self, old: SubclusterId) {
        if let Some(replacement) = self.state.replacement_of(old) {
            let why = format!("a later reload of {old} overtook this one");
            self.abort_launch(replacement, Error::new(Code::Cancelled, why));
        }
    }
}
