//! Revocation, which lasts for as long as the object exists in its owner.
//!
//! The mark is on the object's row, and only the owner's c-list entry ties that row to the object.
//! If the entry were retired while the object lived, the owner's next mention of it would get a
//! new row with no mark. So the kernel tells the owner to drop a revoked object, but leaves it to
//! the owner to retire it, which the owner does when it has freed the object.

use crate::control::Caller;
use crate::crank::{InFlight, Work};
use crate::kernel::Kernel;
use crate::state::not_found;
use crate::state::schema::{Object, Owner};
use cooperage_protocol::control::results;
use cooperage_protocol::error::Result;
use cooperage_protocol::ids::ObjectId;

impl Kernel {
    pub(crate) fn is_revoked(&self, id: ObjectId) -> Result<bool> {
        let object = self.state.get::<Object>(id);
        object
            .map(|row| row.revoked)
            .ok_or_else(|| not_found("object", id))
    }

    pub(crate) fn revoke(&mut self, caller: Caller, id: ObjectId) -> Result<()> {
        if !self.is_revoked(id)? && self.has_been_retired(id) {
            return Err(not_found("object", id));
        }
        self.state.update(id, |row: &mut Object| row.revoked = true);
        self.retry_stalled_services();
        self.live.collector.revokers.push((caller, id));
        Ok(())
    }

    /// A message that a worker has already been sent cannot be called back. So `revoke` is answered
    /// only when the object has none left, and its caller knows that it will handle no more.
    pub(crate) fn answer_revokers(&mut self) {
        for (caller, id) in std::mem::take(&mut self.live.collector.revokers) {
            let is_for_object = |delivery: &InFlight| delivery.target() == Some(id.into());
            if self.in_flight_to_owner(id).any(is_for_object) {
                self.live.collector.revokers.push((caller, id));
            } else {
                self.reply::<results::Revoke>(caller, Ok(()));
            }
        }
    }

    /// Whether the object's owner has been told to forget this kref, so that a mark on the row,
    /// which is about to be removed, would not stay with the object.
    fn has_been_retired(&self, id: ObjectId) -> bool {
        let retires = |delivery: &InFlight| match &delivery.work {
            Work::Collect { retired, .. } => retired.contains(&id),
            _ => false,
        };
        self.in_flight_to_owner(id).any(retires)
            || (self.state.references(id) == 0 && self.state.holders(id.into()).next().is_none())
    }

    fn in_flight_to_owner(&self, id: ObjectId) -> impl Iterator<Item = &InFlight> {
        let run = match self.state.get::<Object>(id).map(|row| &row.owner) {
            Some(Owner::Vat(vat)) => self.live.vats.runs.get(vat),
            _ => None,
        };
        run.into_iter().flat_map(|run| &run.in_flight)
    }
}
