//! The state machine's frame: it takes inputs, advances in bounded steps, and gives out
//! effects. What each input means is decided in the module that it is passed to.

use crate::blob::Shelf;
use crate::clock::Clock;
use crate::commit::Gate;
use crate::control::Clients;
use crate::fetch::Fetches;
use crate::gc::Collector;
use crate::heaps::Engines;
use crate::inspect::{Logs, Observers, Trace};
use crate::io::{Effect, Input, Options, Ticket};
use crate::loads::Loads;
use crate::meters::Holds;
use cooperage_protocol::error::Error;
use cooperage_protocol::inspect::Party;

use crate::launch::Launches;
use crate::random::Random;
use crate::remote::Network;
use crate::routing::Watchers;
use crate::services::ServiceCalls;
use crate::state::State;
use crate::state::schema::{Alarm, Place};
use crate::storage::{Journal, open_store};
use crate::vats::Vats;
use cooperage_protocol::worker::FromWorker;
use std::collections::VecDeque;

/// How many rows one kind of background work may touch before the host gets a turn.
pub(crate) const STEP_ROWS: usize = 2000;

pub struct Kernel {
    pub(crate) options: Options,
    /// Why the kernel does nothing more, if it has failed or been stopped.
    pub(crate) halted: Option<Error>,
    pub(crate) state: State,
    pub(crate) live: Live,
    pub(crate) journal: Journal,
    pub(crate) shelf: Shelf,
    pub(crate) gate: Gate,
    pub(crate) clock: Clock,
    pub(crate) random: Random,
    pub(crate) effects: VecDeque<Effect>,
    pub(crate) logs: Logs,
    /// See `protocol::inspect::Cursor`.
    pub(crate) epoch: u64,
    last_number: u64,
    has_new_input: bool,
}

/// What is under way. None of it is stored, and all of it ends with the state it is about.
#[derive(Default)]
pub(crate) struct Live {
    pub vats: Vats,
    pub clients: Clients,
    pub watchers: Watchers,
    pub fetches: Fetches,
    pub loads: Loads,
    pub engines: Engines,
    pub holds: Holds,
    pub launches: Launches,
    pub collector: Collector,
    pub service_calls: ServiceCalls,
    pub network: Network,
    pub observers: Observers,
    pub trace: Trace,
}

impl Kernel {
    /// Opens the state that `records` hold, which are all that the host has stored except blobs.
    /// If they cannot be used, the kernel starts out failed and leaves them as they are.
    pub fn open(
        records: Result<Vec<(String, Vec<u8>)>, String>,
        options: Options,
        now_ms: u64,
    ) -> Self {
        let page_bytes = options.limits.page_bytes.max(1);
        let mut kernel = Self {
            options,
            halted: None,
            state: State::default(),
            live: Live::default(),
            journal: Journal::new(page_bytes),
            shelf: Shelf::default(),
            gate: Gate::default(),
            clock: Clock::new(now_ms),
            random: Random::default(),
            effects: VecDeque::new(),
            logs: Logs::default(),
            epoch: now_ms.max(1),
            last_number: 0,
            has_new_input: true,
        };
        match open_store(records, page_bytes) {
            Ok((journal, state)) => {
                kernel.shelf = Shelf::of_stored(&state);
                (kernel.journal, kernel.state) = (journal, state);
                kernel.boot();
            }
            Err(error) => kernel.fail(error),
        }
        kernel
    }

    /// `now_ms` is the time of day. Nothing comes of an input until effects are polled, so a
    /// host that has several ready does best to hand them all in first.
    pub fn handle(&mut self, now_ms: u64, input: Input) {
        let reported_ms = match input {
            Input::ClockSetBack(by_ms) => by_ms,
            _ => 0,
        };
        let set_back_ms = self.clock.advance(now_ms, reported_ms);
        if set_back_ms > 0 {
            self.set_vat_timers_back(set_back_ms);
        }
        self.has_new_input = true;
        match input {
            Input::Tick | Input::ClockSetBack(_) => {}
            Input::Call(client, call) => self.call(client, &call),
            Input::ClientGone(client) => self.client_gone(client),
            Input::FromWorker(worker, FromWorker::Ready(())) => self.worker_ready(worker),
            Input::FromWorker(worker, FromWorker::Crank(crank)) => self.crank(worker, crank),
            Input::FromWorker(worker, FromWorker::Garbage(())) => self.garbage_hinted(worker),
            Input::FromWorker(worker, FromWorker::Snapshot(taken)) => {
                self.snapshot_taken(worker, taken)
            }
            Input::WorkerMisbehaved(worker, cause) => self.worker_misbehaved(worker, &cause),
            Input::WorkerFailed(worker, cause) => self.worker_failed(worker, &cause),
            Input::WorkersLost(cause) => self.workers_lost(&cause),
            Input::BundleFetched(ticket, outcome) => self.bundle_fetched(ticket, outcome),
            Input::EngineFetched(ticket, outcome) => self.engine_fetched(ticket, outcome),
            Input::BlobLoaded(ticket, outcome) => self.blob_loaded(ticket, outcome),
            Input::Committed(outcome) => self.committed(outcome),
            Input::HostCallDone(ticket, outcome) => self.host_call_done(ticket, outcome),
            Input::ServiceRegistered(service) => self.service_registered(service),
            Input::ServiceCallDone(ticket, outcome) => self.service_call_done(ticket, outcome),
            Input::Entropy(seed) => self.random.seed(seed),
            Input::Net(input) => self.net_input(input),
        }
        // A promise and what its settling means to the kernel belong to one step.
        self.live.trace.act_as(Party::Kernel);
        self.run_watchers();
    }

    /// Call this until it gives `None`, after opening and after handling inputs.
    pub fn poll_effect(&mut self) -> Option<Effect> {
        if std::mem::take(&mut self.has_new_input) {
            if self.halted.is_none() {
                self.advance();
            }
            self.flush();
        }
        self.effects.pop_front()
    }

    /// The time of day at which the kernel needs an `Input::Tick`. If that has already come,
    /// there is background work, and the host should let other events in first.
    pub fn poll_timeout(&self) -> Option<u64> {
        if self.halted.is_some() {
            return None;
        }
        if self.has_background_work() {
            return Some(self.clock.now_ms);
        }
        let awake = [
            self.gate.due_ms,
            self.live.vats.watch_at_ms,
            self.live.collector.cycles_at_ms,
            self.live.observers.look_at_ms,
            self.live.engines.warm_at_ms,
            self.live.loads.retry_at_ms(),
        ];
        let awake = awake.into_iter().flatten().map(|ms| self.clock.time_of(ms));
        let alarm = self
            .state
            .rows::<Alarm>()
            .keys()
            .next()
            .map(|(due_ms, _)| *due_ms);
        let network = self.live.network.next_alarm_ms();
        let network =
            network.map(|ms| self.clock.now_ms + ms.saturating_sub(self.clock.elapsed_ms));
        awake
            .chain(alarm)
            .chain(network)
            .chain(self.live.vats.next_timer_ms())
            .min()
    }

    fn has_background_work(&self) -> bool {
        !self.is_tidy()
            || !self.state.index().todo.queues.is_empty()
            || self.collection_can_go_on()
            || self.has_network_work()
    }

    /// Whether all that has been terminated or let go of has been freed.
    pub(crate) fn is_tidy(&self) -> bool {
        let index = self.state.index();
        index.todo.maybe_garbage.is_empty()
            && index.terminated.is_empty()
            && index.ending.is_empty()
    }

    fn advance(&mut self) {
        self.watch_vats();
        self.retry_reads();
        self.live.trace.act_as(Party::Kernel);
        self.fire_vat_timers();
        self.fire_alarms();
        self.clear_terminated();
        self.run_watchers();
        self.collect();
        for place in std::mem::take(&mut self.state.todo().queues) {
            match place {
                Place::Vat(vat) => self.dispatch(vat),
                Place::Service(object) => self.serve(object),
                Place::Promise(_) => {}
            }
        }
        // After the services, so that a refill counts towards the next budget.
        self.lift_holds();
        self.run_watchers();
        self.tend_network();
        self.run_watchers();
        self.begin_starts();
        self.tend_warm_workers();
        self.answer_revokers();
        self.answer_when_tidy();
        self.update_observers();
    }

    /// A number for a ticket or a worker that has never been used, even before a reset.
    pub(crate) fn fresh_number(&mut self) -> u64 {
        self.last_number += 1;
        self.last_number
    }

    pub(crate) fn ticket(&mut self) -> Ticket {
        Ticket(self.fresh_number())
    }
}
