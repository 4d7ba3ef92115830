//! Going from one incarnation to the next. The root, the store and the durable exports carry
//! over; whatever lived in the heap is disconnected, so that nobody waits for it.

use super::{NewCode, StartWaiter};
use crate::blob::Blob;
use crate::control::Caller;
use crate::fetch::Purpose;
use crate::kernel::Kernel;
use crate::launch::parameters_of;
use crate::state::schema::*;
use cooperage_protocol::config::{CodeSpec, VatConfig, check_parameters};
use cooperage_protocol::control::Upgrade;
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::ids::{KRef, VatId};

impl Kernel {
    pub(crate) fn resume_vats(&mut self) {
        self.resume_pending();
        let vats: Vec<_> = self
            .state
            .vats()
            .map(|(id, row)| (id, row.life.clone()))
            .collect();
        for (vat, life) in vats {
            match life {
                // Whoever was creating it has been told that the kernel restarted.
                Life::New => self.terminate_vat(vat, Settlement::vat_terminated()),
                // It sleeps until there is something for it.
                Life::Active if self.state.has_heap(vat) => {}
                Life::Active => self.restart(vat, "the kernel was restarted"),
                Life::Suspended(_) | Life::Terminated => {}
            }
        }
    }

    pub(crate) fn restart(&mut self, vat: VatId, why: &str) {
        self.take_down(vat, why);
        self.request_start(vat, None);
    }

    /// Stops a vat's worker. That ends its incarnation, unless its heap is stored.
    pub(super) fn take_down(&mut self, vat: VatId, why: &str) {
        if self.state.has_heap(vat) {
            self.stop_running(vat);
        } else {
            self.end_incarnation(vat, why);
        }
    }

    /// Does nothing if the incarnation has already ended.
    pub(super) fn end_incarnation(&mut self, vat: VatId, why: &str) {
        self.stop_running(vat);
        self.cancel_all_pending(vat);
        while self.state.clear_one_heap_row(vat) {}
        let Ok(row) = self.state.vat(vat) else { return };
        let disconnection = Settlement::disconnection(why, row.incarnation);
        let lost = |(_, entry): &(KRef, Entry)| entry.decides || entry.vref.is_ephemeral_export();
        for (kref, entry) in self.state.clist(vat).filter(lost).collect::<Vec<_>>() {
            match kref {
                KRef::Object(object) => {
                    self.state.remove::<Entry>((kref, vat));
                    self.state
                        .update(object, |row: &mut Object| row.owner = Owner::Abandoned);
                }
                KRef::Promise(promise) => {
                    // The next incarnation is told too: it may have a durable watcher on it.
                    self.state.put(
                        (kref, vat),
                        Entry {
                            decides: false,
                            subscribed: true,
                            ..entry
                        },
                    );
                    self.settle(promise, disconnection.clone());
                }
            }
        }
    }

    fn check_not_upgrading(&self, vat: VatId) -> Result<&Vat> {
        let row = self.state.vat(vat)?;
        let start = self
            .live
            .vats
            .runs
            .get(&vat)
            .and_then(|run| run.start.as_ref());
        if start.is_some_and(|start| start.upgrade.is_some()) {
            return Err(Error::new(
                Code::VatUnavailable,
                format!("{} is being upgraded", row.label()),
            ));
        }
        Ok(row)
    }

    pub(crate) fn restart_vat(&mut self, caller: Caller, vat: VatId) -> Result<()> {
        self.check_not_upgrading(vat)?;
        self.take_down(vat, "the vat was restarted");
        self.request_start(vat, Some(StartWaiter::Client(caller)));
        Ok(())
    }

    pub(crate) fn upgrade_vat(
        &mut self,
        caller: Caller,
        vat: VatId,
        upgrade: Upgrade,
    ) -> Result<()> {
        let label = self.check_not_upgrading(vat)?.label();
        if let Some(parameters) = &upgrade.parameters {
            check_parameters(parameters, &self.options.limits)?;
        }
        let spec = match (&upgrade.bundle_spec, &upgrade.source_spec) {
            (Some(spec), None) => CodeSpec::BundleSpec(spec.clone()),
            (None, Some(spec)) => CodeSpec::SourceSpec(spec.clone()),
            _ => {
                return Err(Error::new(
                    Code::InvalidArgument,
                    "upgradeVat: give exactly one of bundleSpec and sourceSpec",
                ));
            }
        };
        self.fetch_bundles(
            vec![(label, spec)],
            Purpose::Upgrade {
                caller,
                vat,
                upgrade,
            },
        );
        Ok(())
    }

    pub(crate) fn upgrade_fetched(
        &mut self,
        caller: Caller,
        vat: VatId,
        upgrade: Upgrade,
        bundle: Blob,
    ) -> Result<()> {
        let row = self.state.vat(vat)?;
        let new_parameters = upgrade.parameters.is_some();
        let config = VatConfig {
            bundle_spec: upgrade.bundle_spec,
            source_spec: upgrade.source_spec,
            bundle_name: None,
            parameters: upgrade.parameters.or_else(|| row.config.parameters.clone()),
            ..row.config.clone()
        };
        let parameters = if new_parameters {
            parameters_of(&config)
        } else {
            row.parameters.clone()
        };
        self.options.limits.check_message(parameters.size_bytes())?;
        let code = NewCode {
            hash: bundle.hash,
            fetched: Some(bundle),
            parameters,
            config,
        };
        self.begin_upgrade(vat, code, StartWaiter::Client(caller))
    }

    pub(crate) fn begin_upgrade(
        &mut self,
        vat: VatId,
        code: NewCode,
        waiter: StartWaiter,
    ) -> Result<()> {
        let row = self.check_not_upgrading(vat)?;
        if row.life == Life::New {
            return Err(Error::new(
                Code::VatUnavailable,
                format!("{} has not started yet", row.label()),
            ));
        }
        // A restart that is under way is overtaken, and its waiters wait for the upgrade.
        let waiters = self
            .withdraw_start(vat)
            .map(|start| start.waiters)
            .unwrap_or_default();
        self.request_start(vat, Some(waiter));
        let start = self.live.vats.run(vat).start.get_or_insert_default();
        start.waiters.extend(waiters);
        start.upgrade = Some(code);
        Ok(())
    }
}
