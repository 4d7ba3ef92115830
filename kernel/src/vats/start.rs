//! Starting a vat in a worker: either a new incarnation, which runs `buildRootObject`, or a stored
//! heap. Nothing stored changes until that first crank has succeeded, so an upgrade that fails
//! leaves the old incarnation running, heap and all.

use crate::blob::{Blob, BlobId, Hash, Kind};
use crate::control::Caller;
use crate::crank::InFlight;
use crate::io::{Effect, Ticket, WorkerId};
use crate::kernel::Kernel;
use crate::loads::{Blobs, Reader};
use crate::state::schema::{Heap, Life, Settlement, Vat};
use cooperage_protocol::capdata::CapData;
use cooperage_protocol::config::{Engine, VatConfig};
use cooperage_protocol::control::results;
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::ids::{KRef, VatId};

/// More at once would only have them all take longer, and run into their time limits.
const STARTS_AT_ONCE: usize = 8;

#[derive(Default)]
pub(super) struct Start {
    pub waiters: Vec<StartWaiter>,
    pub upgrade: Option<NewCode>,
    pub worker: Option<WorkerId>,
    pub loading: Option<Ticket>,
    pub worker_ready: bool,
    pub sent: Option<InFlight>,
    /// Whether it waits for another vat to fall asleep.
    pub lacks_place: bool,
    pub retries: u32,
}

pub struct NewCode {
    pub hash: Hash,
    /// Present unless something stored already uses the bundle.
    pub fetched: Option<Blob>,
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
        let mut without_place = 0;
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
            let is_ready = has_turn && vats.run(vat).in_flight.is_empty();
            let has_place = self.has_place_for(vat);
            without_place += usize::from(!has_place);
            if let Some(start) = &mut self.live.vats.run(vat).start {
                start.lacks_place = !has_place;
            }
            let has_engine = !self.needs_current_engine(vat) || self.current_engine().is_some();
            if is_ready && has_place && has_engine {
                self.begin_start(vat);
            } else {
                self.live.vats.to_start.push_back(vat);
            }
        }
        self.make_places(without_place.min(STARTS_AT_ONCE));
    }

    fn start_of(&self, vat: VatId) -> Option<&Start> {
        self.live.vats.runs.get(&vat)?.start.as_ref()
    }

    fn needs_current_engine(&self, vat: VatId) -> bool {
        (self.state.vat(vat)).is_ok_and(|row| row.config.engine() == Engine::Snapshot)
            && (self.start_of(vat)).is_some_and(|start| !self.resumes(vat, start))
    }

    pub(crate) fn fail_starts_that_need_engine(&mut self, error: &Error) {
        for vat in self.live.vats.to_start.clone() {
            if self.needs_current_engine(vat) {
                self.start_failed(vat, error.clone());
            }
        }
    }

    fn begin_start(&mut self, vat: VatId) {
        let (Ok(row), Some(start)) = (self.state.vat(vat), self.start_of(vat)) else {
            return;
        };
        let mut wanted = self.code_for(vat, row, start);
        let fetched = start.upgrade.as_ref().and_then(|code| code.fetched.clone());
        let engine = match self.needs_current_engine(vat) {
            true => self.live.engines.current.as_ref().map(|build| build.hash),
            false => self.state.get::<Heap>(vat).map(|heap| heap.engine),
        };
        let awake_ms = self.clock.awake_ms;
        let warm = engine.and_then(|engine| self.live.engines.take_warm(engine, awake_ms));
        let (worker, worker_ready) = match warm {
            Some(warm) => (warm.worker, warm.ready),
            None => {
                let worker = WorkerId(self.fresh_number());
                self.effects.push_back(Effect::StartWorker(worker));
                wanted.extend(engine.map(|engine| BlobId(Kind::Engine, engine)));
                (worker, false)
            }
        };

        let (job, vats) = (self.ticket(), &mut self.live.vats);
        vats.workers.insert(worker, vat);
        vats.starting.insert(vat);
        vats.awake.extend(engine.map(|_| vat));
        vats.keep_watching(awake_ms);
        vats.run(vat).note_activity(awake_ms);
        let start = vats.run(vat).start.get_or_insert_default();
        (start.worker, start.worker_ready, start.loading) = (Some(worker), worker_ready, Some(job));
        let engines = &self.live.engines;
        let at_hand = [fetched, engines.current.clone(), engines.recent.clone()];
        self.load_blobs(
            job,
            Reader::Vat(vat),
            wanted.into_iter().collect(),
            at_hand.into_iter().flatten(),
        );
    }

    pub(crate) fn blobs_loaded_for_vat(&mut self, job: Ticket, vat: VatId, blobs: Result<Blobs>) {
        if self.start_of(vat).and_then(|start| start.loading) != Some(job) {
            return;
        }
        let sent = match blobs {
            Ok(blobs) => self.hand_over_vat(vat, &blobs),
            Err(error) => return self.start_failed(vat, error),
        };
        let run = self.live.vats.run(vat);
        run.note_activity(self.clock.awake_ms);
        let start = run.start.get_or_insert_default();
        (start.loading, start.sent) = (None, sent);
    }

    pub(crate) fn worker_ready(&mut self, worker: WorkerId) {
        let Some(vat) = self.live.vats.vat_of(worker) else {
            return self.live.engines.note_ready(worker);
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
        self.live.vats.note_workers_of(vat);
        Some(start)
    }

    /// Makes the new incarnation the current one. `apply` applies its first crank.
    pub(crate) fn start_succeeded(
        &mut self,
        vat: VatId,
        apply: impl FnOnce(&mut Self) -> Option<Settlement>,
    ) {
        let engine = (self.live.engines.current.clone()).filter(|_| self.needs_current_engine(vat));
        self.end_incarnation(vat, "the vat was upgraded");
        let Some(start) = self.take_start(vat) else {
            return;
        };
        if let Some(engine) = engine {
            self.begin_heap(vat, engine.hash);
            self.shelf.add(engine);
        }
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

    /// The worker has brought back the vat's stored heap.
    pub(crate) fn resumed(&mut self, vat: VatId) {
        let Some(start) = self.take_start(vat) else {
            return;
        };
        if !start.waiters.is_empty() {
            (self.state).update(vat, |row: &mut Vat| {
                (row.life, row.failures) = (Life::Active, 0)
            });
        }
        let unswept = !self.state.is_heap_swept(vat);
        let run = self.live.vats.run(vat);
        run.worker = start.worker;
        run.unswept = run.unswept.max(unswept.into());
        run.note_activity(self.clock.awake_ms);
        self.wake(vat);
        self.answer_start(vat, start.waiters, Ok(()));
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
            Life::Active if self.live.vats.run(vat).worker.is_none() && !self.is_asleep(vat) => {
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
    pub(super) fn next_incarnation(&self) -> u64 {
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
