//! Vats as running things: their workers, and what each worker has been sent.
//! Nothing here is stored. A worker's input counts only while its id is still on these books,
//! so whatever a stopped worker had yet to say is ignored.

mod faults;
mod handover;
mod pending;
mod restart;
mod start;
mod termination;
mod time_limits;

pub use start::{NewCode, StartWaiter};

use crate::clock::WATCH_PERIOD_MS;
use crate::control::Caller;
use crate::crank::{InFlight, Work};
use crate::io::{Effect, Ticket, WorkerId};
use crate::kernel::Kernel;
use crate::state::schema::{Life, Vat};
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::ids::{ObjectId, VatId};
use cooperage_protocol::worker::Delivery;
use pending::Pending;
use start::Start;
use std::collections::{BTreeMap, BTreeSet, VecDeque};

#[derive(Default)]
pub struct Vats {
    pub runs: BTreeMap<VatId, Run>,
    workers: BTreeMap<WorkerId, VatId>,
    /// Vats that wait for their turn to start, and those whose turn it is.
    to_start: VecDeque<VatId>,
    starting: BTreeSet<VatId>,
    /// The `snapshot` vats that have a worker, or are starting in one.
    pub awake: BTreeSet<VatId>,
    /// When each is due, its vat, and its id there.
    timers: BTreeSet<(u64, VatId, u64)>,
    host_calls: BTreeMap<Ticket, (VatId, u64)>,
    /// When, on the awake clock, to look for overdue cranks and idle vats.
    pub watch_at_ms: Option<u64>,
}

#[derive(Default)]
pub struct Run {
    /// The worker of the current incarnation, once that has started.
    pub worker: Option<WorkerId>,
    pub in_flight: VecDeque<InFlight>,
    /// A start that has been asked for. During an upgrade, `worker` waits beside it.
    start: Option<Start>,
    /// When, on the awake clock, the vat last began or ended something.
    pub active_at_ms: u64,
    /// Whether the last look found it past its time limit.
    overdue: bool,
    /// Until when it is suspected of having killed the workers' process.
    suspect_until_ms: u64,
    pings: VecDeque<Caller>,
    /// The vat's timers and requests, by its ids for them, until each is put in a batch.
    pending: BTreeMap<u64, Pending>,
    /// The ids of those that are ready, oldest first. One that has been cancelled stays listed.
    ready: VecDeque<u64>,
    /// Objects that the vat may have to be told about.
    pub gc_due: BTreeSet<ObjectId>,
    /// Deliveries since the last `bringOutYourDead`.
    pub unswept: usize,
    pub sweep_due: bool,
    /// Until when, on the awake clock, it is swept only for `collectGarbage`.
    pub rests_until_ms: u64,
    /// When, on the awake clock, a snapshot that has not come yet was asked for.
    pub snapshot_asked_ms: Option<u64>,
    /// Whether it is to sleep as soon as it can, to make room for another vat.
    pub evicted: bool,
    /// The last that its worker was given.
    pub budget: u64,
    pub heap_bytes: Option<u64>,
    pub cranks: u64,
    pub busy_us: u64,
}

impl Run {
    pub fn is_starting(&self) -> bool {
        self.start.is_some()
    }

    /// Whether the vat's code may be running now.
    fn is_busy(&self) -> bool {
        !self.in_flight.is_empty()
            || self
                .start
                .as_ref()
                .is_some_and(|start| start.sent.is_some())
    }

    fn note_activity(&mut self, awake_ms: u64) {
        self.active_at_ms = awake_ms;
        self.overdue = false;
    }
}

impl Vat {
    pub fn label(&self) -> String {
        format!("vat {:?}", self.name)
    }

    pub fn check_not_suspended(&self) -> Result<()> {
        match &self.life {
            Life::Suspended(reason) => Err(Error::new(
                Code::VatUnavailable,
                format!("{} is suspended: {reason}", self.label()),
            )),
            _ => Ok(()),
        }
    }
}

impl Vats {
    pub fn run(&mut self, vat: VatId) -> &mut Run {
        self.runs.entry(vat).or_default()
    }

    pub fn vat_of(&self, worker: WorkerId) -> Option<VatId> {
        self.workers.get(&worker).copied()
    }

    pub fn keep_watching(&mut self, awake_ms: u64) {
        self.watch_at_ms.get_or_insert(awake_ms + WATCH_PERIOD_MS);
    }

    /// Suspects take turns, so that the next time the process dies only one can have done it.
    /// `is_ahead` says whether another suspect goes first.
    fn must_wait_turn(&self, vat: VatId, awake_ms: u64, is_ahead: fn(&Run) -> bool) -> bool {
        let suspect = |run: &Run| run.suspect_until_ms > awake_ms;
        self.runs.get(&vat).is_some_and(suspect)
            && self
                .runs
                .iter()
                .any(|(id, run)| *id != vat && suspect(run) && is_ahead(run))
    }

    /// The vat's worker, if it can be sent a batch now.
    pub fn free_worker(&self, vat: VatId, awake_ms: u64) -> Option<WorkerId> {
        let run = self
            .runs
            .get(&vat)
            .filter(|run| run.in_flight.is_empty() && run.start.is_none())?;
        // One that lacks a place may be waiting for this vat's, and so cannot go first.
        let is_ahead = |other: &Run| {
            other.is_busy() || (other.start.as_ref()).is_some_and(|start| !start.lacks_place)
        };
        run.worker
            .filter(|_| !self.must_wait_turn(vat, awake_ms, is_ahead))
    }

    /// Parts the current incarnation from its worker, which is the caller's to stop or to keep.
    pub fn take_worker(&mut self, vat: VatId) -> Option<WorkerId> {
        let run = self.run(vat);
        (run.snapshot_asked_ms, run.evicted) = (None, false);
        let worker = run.worker.take()?;
        self.workers.remove(&worker);
        self.note_workers_of(vat);
        Some(worker)
    }

    fn note_workers_of(&mut self, vat: VatId) {
        if self.run(vat).worker.is_none() && !self.starting.contains(&vat) {
            self.awake.remove(&vat);
        }
    }

    pub fn has_events(&self, vat: VatId) -> bool {
        (self.runs.get(&vat)).is_some_and(|run| !run.pings.is_empty() || !run.ready.is_empty())
    }

    /// What is to be delivered that is not in the inbox, because it ends with the incarnation.
    pub fn take_events(&mut self, vat: VatId, most: usize) -> Vec<(Work, Delivery)> {
        let run = self.run(vat);
        let next = || match run.pings.pop_front() {
            Some(caller) => Some((Work::Ping(caller), Delivery::Ping)),
            None => (run.next_event()).map(|event| (Work::Event(event.clone()), event)),
        };
        std::iter::from_fn(next).take(most).collect()
    }

    pub fn sent(&mut self, vat: VatId, batch: Vec<InFlight>, awake_ms: u64) {
        let run = self.run(vat);
        run.in_flight = batch.into();
        run.note_activity(awake_ms);
        self.keep_watching(awake_ms);
    }

    /// The delivery that this worker's next crank answers.
    pub fn awaited(&self, vat: VatId, worker: WorkerId) -> Option<&InFlight> {
        let run = self.runs.get(&vat)?;
        if run.worker == Some(worker) {
            run.in_flight.front()
        } else {
            run.start.as_ref()?.sent.as_ref()
        }
    }

    /// Returns what was answered, and whether that ends the batch.
    pub fn answered(&mut self, vat: VatId, awake_ms: u64) -> Option<(Work, bool)> {
        let run = self.run(vat);
        let work = run.in_flight.pop_front()?.work;
        let took_ms = awake_ms - run.active_at_ms;
        run.note_activity(awake_ms);
        match work {
            Work::Sweep => run.note_sweep(took_ms, awake_ms),
            Work::Ping(_) => {}
            _ => run.unswept += 1,
        }
        Some((work, run.in_flight.is_empty()))
    }
}

impl Kernel {
    pub(crate) fn stop_worker(&mut self, worker: WorkerId) {
        self.live.vats.workers.remove(&worker);
        self.effects.push_back(Effect::StopWorker(worker));
    }

    pub(crate) fn stop_all_workers(&mut self) {
        self.stop_warm_workers(|_| true);
        let vats = &mut self.live.vats;
        self.effects.extend(
            std::mem::take(&mut vats.workers)
                .into_keys()
                .map(Effect::StopWorker),
        );
        self.effects.extend(
            std::mem::take(&mut vats.host_calls)
                .into_keys()
                .map(Effect::CancelHostCall),
        );
    }

    /// Stops the current incarnation's worker. Whatever it had not answered is still to be delivered.
    fn stop_running(&mut self, vat: VatId) {
        let in_flight = std::mem::take(&mut self.live.vats.run(vat).in_flight);
        for delivery in in_flight.into_iter().rev() {
            match delivery.work {
                Work::Ping(caller) => self.live.vats.run(vat).pings.push_front(caller),
                Work::Event(event) => self.put_event_back(vat, event),
                _ => {}
            }
        }
        if let Some(worker) = self.live.vats.take_worker(vat) {
            self.stop_worker(worker);
        }
    }

    pub(crate) fn ping_vat(&mut self, caller: Caller, vat: VatId) -> Result<()> {
        self.state.vat(vat)?.check_not_suspended()?;
        self.live.vats.run(vat).pings.push_back(caller);
        self.wake(vat);
        Ok(())
    }

    fn fail_pings(&mut self, vat: VatId, error: &Error) {
        for caller in std::mem::take(&mut self.live.vats.run(vat).pings) {
            self.refuse(caller, error.clone());
        }
    }
}
