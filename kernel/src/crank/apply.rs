//! Takes a finished crank from a worker, and either applies all of it or fails the vat.

use super::check::{Action, Plan, check};
use super::{InFlight, Work};
use crate::io::WorkerId;
use crate::kernel::Kernel;
use crate::meters::Verdict;
use crate::smallcaps::describe;
use crate::state::schema::*;
use cooperage_protocol::config::Engine;
use cooperage_protocol::control::results;
use cooperage_protocol::error::{Error, Result};
use cooperage_protocol::ids::{PromiseId, VatId};
use cooperage_protocol::js_string::JsString;
use cooperage_protocol::vref::VRef;
use cooperage_protocol::worker::{Crank, LogLevel};

const INTERFACE_NAME_BYTES: usize = 80;

type Writes = Vec<(JsString, Option<JsString>)>;

/// A crank that has passed every check.
struct Changes {
    plan: Plan,
    writes: Writes,
    recorded: Option<Recorded>,
}

/// Why a crank is not applied.
pub enum Refusal {
    /// The worker broke the protocol, which suspends the vat.
    Illegal(String),
    /// The vat is restarted from its stored state.
    Failed(String),
    /// The vat asked to be terminated with this failure.
    Exited(Settlement),
}

/// A crank that would pass a limit is undone like any other that fails.
impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self::Failed(error.message)
    }
}

impl Kernel {
    pub(crate) fn crank(&mut self, worker: WorkerId, mut crank: Crank) {
        let Some(vat) = self.live.vats.vat_of(worker) else {
            return;
        };
        for (level, text) in crank.logs.drain(..) {
            self.log_for_vat(vat, level, text);
        }
        let run = self.live.vats.run(vat);
        run.cranks += 1;
        run.heap_bytes = crank.heap_bytes.or(run.heap_bytes);
        run.busy_us += u64::from(crank.duration_us);
        self.trace_crank(vat, worker, crank.duration_us.into());
        match self.charge(vat, worker, &crank) {
            Verdict::Paid => {}
            Verdict::Over(cause) => return self.end_for_meter(worker, cause),
            Verdict::Again => return self.restart(vat, "its meter was refilled"),
        }
        let Some(delivery) = self.live.vats.awaited(vat, worker) else {
            return self.worker_misbehaved(worker, "it answered a delivery that it was not sent");
        };
        if matches!(delivery.work, Work::Resume) {
            return match crank.failure {
                None => self.resumed(vat),
                Some(failure) => self.worker_broke(worker, &failure.to_string()),
            };
        }
        let starting = matches!(delivery.work, Work::Start);
        match self.examine(vat, delivery, crank) {
            Ok(changes) if starting => {
                self.start_succeeded(vat, |kernel| kernel.apply(vat, changes))
            }
            Ok(changes) => {
                self.finish_delivery(vat);
                if let Some(exit) = self.apply(vat, changes) {
                    self.terminate_vat(vat, exit);
                }
            }
            Err(Refusal::Illegal(cause)) => self.worker_misbehaved(worker, &cause),
            Err(Refusal::Failed(cause)) => self.worker_broke(worker, &cause),
            Err(Refusal::Exited(exit)) if starting => {
                self.worker_broke(worker, &format!("it exited: {}", describe(&exit.value)))
            }
            Err(Refusal::Exited(exit)) => {
                self.trace_failure(vat, worker, "the vat exited with a failure");
                self.log_error(
                    Some(vat),
                    format_args!("exited with a failure: {}", describe(&exit.value)),
                );
                self.note_failure_in_launch(vat, &format!("it exited: {}", describe(&exit.value)));
                self.terminate_vat(vat, exit);
            }
        }
    }

    fn examine(&self, vat: VatId, delivery: &InFlight, crank: Crank) -> Result<Changes, Refusal> {
        if let Some(failure) = crank.failure {
            return Err(Refusal::Failed(failure.to_string()));
        }
        // A vat cannot choose how much garbage it has to report at once, so only the frame bounds that.
        if !delivery.work.is_garbage_collection() {
            self.options.limits.check_crank(crank.size_bytes())?;
        }
        let config = &self
            .state
            .vat(vat)
            .map_err(|error| Refusal::Illegal(error.message))?
            .config;
        let mut plan =
            check(&self.state, vat, config, delivery, crank.syscalls).map_err(Refusal::Illegal)?;
        if let Some(exit) = plan.exit.take_if(|exit| exit.rejected) {
            // The crank is undone, and with it whatever it was first to export.
            let exists = exit
                .value
                .slots
                .iter()
                .all(|slot| self.state.references(*slot) > 0);
            return Err(Refusal::Exited(if exists {
                exit
            } else {
                Settlement::error(describe(&exit.value))
            }));
        }
        plan.interfaces = crank.interfaces;
        let mut writes = crank.writes;
        // Only the last write to a key counts.
        writes.reverse();
        writes.sort_by(|a, b| a.0.cmp(&b.0));
        writes.dedup_by(|a, b| a.0 == b.0);
        self.check_store(vat, &writes)?;
        self.check_pending_after(vat, &delivery.work, &plan.pending_changes())?;
        let record = match (config.engine(), &delivery.work) {
            (Engine::Native, _) | (_, Work::Ping(_)) => None,
            (Engine::Snapshot, _) => {
                let record = crank
                    .record
                    .ok_or_else(|| Refusal::Failed("its crank came with no record".into()))?;
                self.check_record(&record)?;
                Some(record)
            }
        };
        let took_us = crank.duration_us;
        let recorded = record.map(|record| Recorded { record, took_us });
        Ok(Changes {
            plan,
            writes,
            recorded,
        })
    }

    /// A store that is over the limit, because the limit was lowered, may still shrink.
    fn check_store(&self, vat: VatId, writes: &Writes) -> Result<()> {
        let (mut added, mut freed) = (0, 0);
        for (key, value) in writes {
            let old = self.state.get::<StoreValue>((vat, key.clone()));
            freed += old.map_or(0, |old| StoreValue::charge_bytes(key, &old.0));
            added += value
                .as_ref()
                .map_or(0, |value| StoreValue::charge_bytes(key, value));
        }
        if added <= freed {
            return Ok(());
        }
        self.options
            .limits
            .check_store(self.state.index().store_bytes.get(vat) - freed + added)
    }

    fn finish_delivery(&mut self, vat: VatId) {
        let Some((work, idle)) = self.live.vats.answered(vat, self.clock.awake_ms) else {
            return;
        };
        if idle {
            self.wake(vat);
        }
        if let Work::Message { serial, .. } | Work::Notify { serial, .. } = work {
            self.state.remove::<Item>((Place::Vat(vat), serial));
        }
        match work {
            Work::Message { .. } if self.state.vat(vat).is_ok_and(|row| row.failures > 0) => {
                self.state.update(vat, |row: &mut Vat| row.failures = 0);
            }
            Work::Event(event) => self.event_handled(vat, &event),
            Work::Ping(caller) => self.reply::<results::PingVat>(caller, Ok("pong".into())),
            _ => {}
        }
    }

    /// Returns what the vat exited with, if it did.
    fn apply(&mut self, vat: VatId, changes: Changes) -> Option<Settlement> {
        let Changes {
            plan,
            writes,
            recorded,
        } = changes;
        if let Some(recorded) = recorded {
            self.record_crank(vat, recorded);
        }
        for _ in 0..plan.new_objects {
            self.state.new_object(Owner::Vat(vat));
        }
        for _ in 0..plan.new_promises {
            self.state.new_promise();
        }
        if plan.next_import != self.state.next_import(vat) {
            self.state.put(vat, NextImport(plan.next_import));
        }
        for (vref, line) in plan.clist {
            let old = self.state.entry(vat, vref);
            if old == line {
                continue;
            }
            let keeps = |line: Option<(_, Entry)>| line.filter(|(_, entry)| entry.reachable);
            if !vref.is_promise() && old.is_some() && keeps(line).is_none() {
                self.live.collector.progress += 1;
            }
            let same = old.filter(|(kref, _)| line.is_some_and(|(new, _)| new == *kref));
            if let (Some((kref, _)), None) = (old, same) {
                self.state.remove::<Entry>((kref, vat));
            }
            let Some((kref, entry)) = line else { continue };
            self.state.put((kref, vat), entry);
            let subscribes = entry.subscribed && !same.is_some_and(|(_, old)| old.subscribed);
            if let Some(promise) = kref.as_promise()
                && subscribes
                && self.state.settlement(promise).is_some()
            {
                self.state.push(Place::Vat(vat), Item::Notify(promise));
            }
        }
        for (vref, name) in plan.interfaces {
            self.name_interface(vat, vref, &name);
        }
        for (key, value) in writes {
            match value {
                Some(value) => self.state.put((vat, key), StoreValue(value)),
                None => drop(self.state.remove::<StoreValue>((vat, key))),
            }
        }
        for action in plan.actions {
            self.act(vat, action);
        }
        plan.exit
    }

    fn name_interface(&mut self, vat: VatId, vref: VRef, name: &JsString) {
        let export = self.state.entry(vat, vref).filter(|_| vref.is_export());
        let object = export.and_then(|(kref, _)| kref.as_object());
        if let Some(id) = object.filter(|id| {
            self.state
                .get::<Object>(*id)
                .is_some_and(|row| row.interface.is_none())
        }) {
            let name = name.beginning(INTERFACE_NAME_BYTES).0;
            self.state.update(id, |row: &mut Object| {
                row.interface = Some(name.as_str().into())
            });
        }
    }

    fn act(&mut self, vat: VatId, action: Action) {
        match action {
            Action::Send(message) => match self.admit(&message.methargs) {
                Ok(()) => self.send(message),
                Err(refusal) => match message.result {
                    Some(result) => self.settle(result, Settlement::error(refusal)),
                    None => self.log_for_vat(
                        vat,
                        LogLevel::Error,
                        format!("a message with no result was not sent: {refusal}")
                            .as_str()
                            .into(),
                    ),
                },
            },
            Action::Settle(promise, settlement) => self.settle_within_limit(promise, settlement),
            Action::Orphan(object) => self
                .state
                .update(object, |row: &mut Object| row.owner = Owner::Gone),
            Action::SetTimer { id, delay_ms } => self.set_vat_timer(vat, id, delay_ms),
            Action::HostCall { id, request } => self.host_call(vat, id, request),
            Action::Cancel(id) => self.cancel_pending(vat, id),
        }
    }

    pub(crate) fn settle_within_limit(&mut self, promise: PromiseId, settlement: Settlement) {
        let within = self
            .options
            .limits
            .check_message(settlement.value.size_bytes());
        self.settle(
            promise,
            within.map_or_else(Settlement::error, |()| settlement),
        );
    }
}
