//! Starting an incarnation: a new worker is given the bundle and a copy of the store, and
//! runs `buildRootObject`. Nothing stored changes until that crank has succeeded, so an
//! upgrade that fails leaves the old incarnation running, heap and all.

use crate::bundle::{Bundle, BundleHash};
use crate::capdata::CapData;
use crate::config::VatConfig;
use crate::control::Caller;
use crate::crank::{InFlight, Names, Work};
use crate::error::{Code, Error, Result};
use crate::ids::{KRef, VatId};
use crate::io::{Effect, Ticket, WorkerId};
use crate::kernel::Kernel;
use crate::protocol::control::results;
use crate::protocol::worker::{self, ToWorker};
use crate::state::schema::{Life, Settlement, Vat};
use std::collections::BTreeSet;

/// More at once would only have them all take longer, and run into their time limits.
const STARTS_AT_ONCE: usize = 8;
const STORE_CHUNK_BYTES: usize = 1 << 20;

#[derive(Default)]
pub(super) struct Start {
    pub waiters: Vec<StartWaiter>,
    pub upgrade: Option<NewCode>,
    pub worker: Option<WorkerId>,
    pub loading: Option<Ticket>,
    pub worker_ready: bool,
    pub sent: Option<InFlight>,
}

pub struct NewCode {
    pub hash: BundleHash,
    /// Present unless something stored already uses the bundle.
    pub fetched: Option<Bundle>,
    /// Its krefs are held by the call that asked for the upgrade, or by the vat's row.
    pub parameters: CapData<KRef>,
    pub config: VatConfig,
}

#[derive(Clone, Copy)]
pub enum StartWaiter {
    Client(Caller),
    /// The serial number of an active call to `createVat`, or to an admin node's `upgrade`.
    Create(u64),
    Upgrade(u64),
}

impl Kernel {
    /// Joins the start that is already asked for, if there is one.
    pub(crate) fn request_start(&mut self, vat: VatId, waiter: Option<StartWaiter>) {
        let vats = &mut self.live.vats;
        if !vats.run(vat).is_starting() {
            vats.to_start.push_back(vat);
        }
        vats.run(vat)
            .start
            .get_or_insert_default()
            .waiters
            .extend(waiter);
    }

    pub(crate) fn begin_starts(&mut self) {
        for _ in 0..self.live.vats.to_start.len() {
            let vats = &mut self.live.vats;
            if vats.starting.len() >= STARTS_AT_ONCE {
                break;
            }
            let Some(vat) = vats.to_start.pop_front() else {
                break;
            };
            let has_turn = !vats.must_wait_turn(vat, self.clock.awake_ms, |other| {
                other.is_busy() || (other.start.as_ref()).is_some_and(|s| s.worker.is_some())
            });
            // An upgrade copies the store, so it waits for the old incarnation's last cranks.
            if has_turn && vats.run(vat).in_flight.is_empty() {
                self.begin_start(vat);
            } else {
                vats.to_start.push_back(vat);
            }
        }
    }

    fn begin_start(&mut self, vat: VatId) {
        let (worker, ticket) = (WorkerId(self.fresh_number()), self.ticket());
        let Ok(row) = self.state.vat(vat) else { return };
        let vats = &mut self.live.vats;
        vats.workers.insert(worker, vat);
        vats.starting.insert(vat);
        vats.keep_watching(self.clock.awake_ms);
        vats.run(vat).note_activity(self.clock.awake_ms);
        let start = vats.run(vat).start.get_or_insert_default();
        start.worker = Some(worker);
        self.effects.push_back(Effect::StartWorker(worker));

        let hash = start.upgrade.as_ref().map_or(row.bundle, |code| code.hash);
        let fetched = start
            .upgrade
            .as_ref()
            .and_then(|code| code.fetched.as_ref());
        match fetched.or_else(|| self.shelf.fresh(hash)).cloned() {
            Some(bundle) => self.send_start(vat, bundle),
            None => {
                start.loading = Some(ticket);
                self.load_bundle_for_vat(ticket, hash, vat);
            }
        }
    }

    pub(crate) fn bundle_loaded_for_vat(
        &mut self,
        ticket: Ticket,
        vat: VatId,
        bundle: Result<Bundle>,
    ) {
        let start = self
            .live
            .vats
            .runs
            .get(&vat)
            .and_then(|run| run.start.as_ref());
        if start.is_some_and(|start| start.loading == Some(ticket)) {
            match bundle {
                Ok(bundle) => self.send_start(vat, bundle),
                Err(error) => self.start_failed(vat, error),
            }
        }
    }

    fn send_start(&mut self, vat: VatId, bundle: Bundle) {
        let (state, run) = (&self.state, self.live.vats.run(vat));
        run.note_activity(self.clock.awake_ms);
        let (Ok(row), Some(start)) = (state.vat(vat), &mut run.start) else {
            return;
        };
        let Some(worker) = start.worker else { return };
        let mut send = |message| self.effects.push_back(Effect::ToWorker(worker, message));

        send(ToWorker::Bundle(bundle.json));
        let (mut chunk, mut chunk_bytes) = (Vec::new(), 0);
        for (key, value) in state.store(vat) {
            chunk.push((key.clone(), value.clone()));
            chunk_bytes += key.size_bytes() + value.size_bytes();
            if chunk_bytes >= STORE_CHUNK_BYTES {
                send(ToWorker::Store(std::mem::take(&mut chunk)));
                chunk_bytes = 0;
            }
        }
        if !chunk.is_empty() {
            send(ToWorker::Store(chunk));
        }

        let mut names = Names::new(state, vat);
        let parameters = names.capdata(
            state,
            start
                .upgrade
                .as_ref()
                .map_or(&row.parameters, |code| &code.parameters),
        );
        let given: BTreeSet<_> = parameters.slots.iter().copied().collect();
        let held = state.clist(vat).map(|(_, entry)| entry.vref);
        send(ToWorker::Start(worker::Start {
            vat_id: vat,
            name: row.name.clone(),
            incarnation: row.next_incarnation(),
            parameters,
            globals: row.config.globals().to_vec(),
            environment: (state.subcluster(row.subcluster).ok())
                .and_then(|subcluster| subcluster.config.environment.clone())
                .unwrap_or_default(),
            inherited: held
                .filter(|vref| !vref.is_export() && !given.contains(vref))
                .collect(),
            max_pending: self.options.limits.pending_per_vat,
        }));
        start.loading = None;
        start.sent = Some(InFlight {
            work: Work::Start,
            names: names.take_used(),
        });
    }

    pub(crate) fn worker_ready(&mut self, worker: WorkerId) {
        let Some(vat) = self.live.vats.vat_of(worker) else {
            return;
        };
        let run = self.live.vats.run(vat);
        // Only the first counts, or a worker could keep putting off its time limit.
        if let Some(start) = &mut run.start
            && start.worker == Some(worker)
            && !start.worker_ready
        {
            start.worker_ready = true;
            run.note_activity(self.clock.awake_ms);
        }
    }

    fn take_start(&mut self, vat: VatId) -> Option<Start> {
        let vats = &mut self.live.vats;
        let start = vats.runs.get_mut(&vat)?.start.take()?;
        if !vats.starting.remove(&vat) {
            vats.to_start.retain(|id| *id != vat);
        }
        Some(start)
    }

    /// Takes back a start and stops its worker. Its waiters are the caller's to answer.
    pub(super) fn withdraw_start(&mut self, vat: VatId) -> Option<Start> {
        let start = self.take_start(vat)?;
        if let Some(worker) = start.worker {
            self.stop_worker(worker);
        }
        Some(start)
    }

    /// Makes the new incarnation the current one. `apply` applies its first crank.
    pub(crate) fn start_succeeded(
        &mut self,
        vat: VatId,
        apply: impl FnOnce(&mut Self) -> Option<Settlement>,
    ) {
        let Some(start) = self.take_start(vat) else {
            return;
        };
        self.end_incarnation(vat, "the vat was upgraded");
        let mut code = start.upgrade;
        if let Some(bundle) = code.as_mut().and_then(|code| code.fetched.take()) {
            self.shelf.add(bundle);
        }
        self.state.update(vat, |row: &mut Vat| {
            row.incarnation = row.next_incarnation();
            row.life = Life::Active;
            if !start.waiters.is_empty() {
                row.failures = 0;
            }
            if let Some(code) = code {
                (row.bundle, row.parameters, row.config) =
                    (code.hash, code.parameters, code.config);
            }
        });
        let run = self.live.vats.run(vat);
        run.worker = start.worker;
        run.unswept = 1;
        run.note_activity(self.clock.awake_ms);
        self.wake(vat);

        let exit = apply(self);
        self.answer_start(vat, start.waiters, Ok(()));
        match exit {
            Some(exit) => self.terminate_vat(vat, exit),
            None => self.bootstrap_if_all_started(vat),
        }
    }

    pub(super) fn start_failed(&mut self, vat: VatId, error: Error) {
        let (Some(start), Ok(row)) = (self.withdraw_start(vat), self.state.vat(vat)) else {
            return;
        };
        let (life, labelled) = (row.life.clone(), error.clone().within(row.label()));
        self.log_error(Some(vat), format_args!("failed to start: {error}"));
        self.answer_start(vat, start.waiters, Err(labelled));
        match life {
            Life::New => {
                self.note_failure_in_launch(vat, &error.message);
                self.terminate_vat(vat, Settlement::error(error));
            }
            _ if start.upgrade.is_none() => {
                self.suspend(vat, format!("it failed to start: {error}"))
            }
            Life::Active if self.live.vats.run(vat).worker.is_none() => {
                self.request_start(vat, None)
            }
            _ => self.wake(vat),
        }
    }

    pub(super) fn answer_start(
        &mut self,
        vat: VatId,
        waiters: Vec<StartWaiter>,
        outcome: Result<()>,
    ) {
        for waiter in waiters {
            match waiter {
                StartWaiter::Client(caller) => {
                    self.reply::<results::RestartVat>(caller, outcome.clone())
                }
                StartWaiter::Create(call) => self.answer_create_vat(call, vat, outcome.clone()),
                StartWaiter::Upgrade(call) => self.answer_admin_upgrade(call, vat, outcome.clone()),
            }
        }
    }
}

impl Vat {
    fn next_incarnation(&self) -> u64 {
        if self.life == Life::New {
            0
        } else {
            self.incarnation + 1
        }
    }
}

pub(super) fn start_error(cause: &str) -> Error {
    Error::new(Code::StartFailed, cause)
}
