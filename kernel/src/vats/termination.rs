//! Ending vats and subclusters. Marking the row is the whole of the decision; what they leave
//! is then cleared in bounded steps, which go on after a crash.

use crate::kernel::{Kernel, STEP_ROWS};
use crate::state::schema::*;
use cooperage_protocol::error::{Code, Error};
use cooperage_protocol::ids::{KRef, SubclusterId, VatId};

impl Kernel {
    /// `outcome` is what the `done()` of its admin node gives.
    pub(crate) fn terminate_vat(&mut self, vat: VatId, outcome: Settlement) {
        let Ok(row) = self.state.vat(vat) else { return };
        let (subcluster, admin) = (row.subcluster, row.admin);
        let cancelled = Error::new(Code::Cancelled, format!("{} was terminated", row.label()));
        if let Some(start) = self.withdraw_start(vat) {
            self.answer_start(vat, start.waiters, Err(cancelled.clone()));
        }
        self.stop_running(vat);
        self.cancel_all_pending(vat);
        self.fail_pings(vat, &cancelled);
        self.live.vats.runs.remove(&vat);
        self.logs.forget_rate(vat);
        self.state
            .update(vat, |row: &mut Vat| row.life = Life::Terminated);

        let owner = admin
            .and_then(|id| self.state.get::<Object>(id))
            .map(|object| &object.owner);
        if let Some(&Owner::Service(_, ServiceKind::AdminNode { done, .. })) = owner {
            self.settle_within_limit(done, outcome);
        }
        if self
            .state
            .subcluster(subcluster)
            .is_ok_and(|row| row.phase == Phase::Starting)
        {
            self.abort_launch(subcluster, cancelled);
        } else if self.state.is_evaluation(subcluster) {
            self.end_subcluster(subcluster);
        }
    }

    pub(crate) fn terminate_subcluster(&mut self, id: SubclusterId) {
        self.abort_launch(
            id,
            Error::new(
                Code::Cancelled,
                format!("subcluster {id} was terminated during its launch"),
            ),
        );
    }

    pub(crate) fn end_subcluster(&mut self, id: SubclusterId) {
        self.state
            .update(id, |row: &mut Subcluster| row.phase = Phase::Ending);
        for vat in self
            .state
            .members(id)
            .map(|(vat, _)| vat)
            .collect::<Vec<_>>()
        {
            self.terminate_vat(vat, Settlement::vat_terminated());
        }
        // This cannot wait for the rows to be cleared, which may take many steps.
        self.end_service_calls(id);
    }

    pub(crate) fn clear_terminated(&mut self) {
        let mut budget = STEP_ROWS;
        while let Some(&vat) = self.state.index().terminated.first() {
            while self.clear_one_row(vat) {
                budget -= 1;
                if budget == 0 {
                    return;
                }
            }
            self.state.remove::<NextImport>(vat);
            self.state.remove::<Vat>(vat);
            self.state.remove::<Peer>(vat);
        }
        while let Some(&subcluster) = self.state.index().ending.first() {
            self.end_services(subcluster);
            self.state.remove::<Subcluster>(subcluster);
        }
    }

    /// Returns false when the vat, or the peer's slot, has nothing left.
    fn clear_one_row(&mut self, vat: VatId) -> bool {
        let line = self.state.clist(vat).next();
        if let Some((kref, entry)) = line {
            self.state.remove::<Entry>((kref, vat));
            let (rejection, owner): (fn() -> _, _) = match self.state.get::<Peer>(vat) {
                Some(_) => (Settlement::session_ended, Owner::Disconnected),
                None => (Settlement::vat_terminated, Owner::Gone),
            };
            match kref {
                KRef::Promise(promise) if entry.decides => self.settle(promise, rejection()),
                KRef::Object(object) if entry.vref.is_export() => self
                    .state
                    .update(object, |row: &mut Object| row.owner = owner),
                _ => {}
            }
        } else if let Some(item) = self.state.pop(Place::Vat(vat)) {
            if let Item::Message(message) = item {
                self.settle_result(&message, Settlement::vat_terminated());
            }
        } else if !self.state.clear_one_heap_row(vat) && !self.state.clear_one_peer_row(vat) {
            let key = self.state.store(vat).next().map(|(key, _)| key.clone());
            return key
                .and_then(|key| self.state.remove::<StoreValue>((vat, key)))
                .is_some();
        }
        true
    }
}
