//! Builds of the snapshot engine, and workers that have one loaded and no vat.
//!
//! A new incarnation runs on the host's build. A heap is only good for the build that made it,
//! so that is stored with it. A vat's code never leaves its wasm instance, which is why a worker
//! can be used again.

use crate::blob::{Blob, Hash, Kind};
use crate::io::{Effect, Ticket, WorkerId};
use crate::kernel::Kernel;
use crate::state::schema::Heap;
use cooperage_protocol::error::{Code, Error};
use cooperage_protocol::ids::VatId;
use cooperage_protocol::worker::ToWorker;

const MOST_WARM_WORKERS: usize = 4;
/// A warm worker is made this long after the last start, so as to take no time from real vats.
const QUIET_MS: u64 = 500;

pub struct Warm {
    pub worker: WorkerId,
    engine: Hash,
    pub ready: bool,
}

#[derive(Default)]
pub struct Engines {
    /// The host's own build.
    pub current: Option<Blob>,
    fetching: Option<Ticket>,
    /// The build that was last sent to a worker, and so the likeliest to be needed next.
    pub recent: Option<Blob>,
    warm: Vec<Warm>,
    /// When, on the awake clock, to see that there is a warm worker.
    pub warm_at_ms: Option<u64>,
}

impl Engines {
    pub fn take_warm(&mut self, engine: Hash, awake_ms: u64) -> Option<Warm> {
        self.warm_at_ms = Some(awake_ms + QUIET_MS);
        let position = self.warm.iter().position(|warm| warm.engine == engine)?;
        Some(self.warm.remove(position))
    }

    pub fn note_ready(&mut self, worker: WorkerId) {
        for warm in &mut self.warm {
            warm.ready |= warm.worker == worker;
        }
    }
}

impl Kernel {
    /// The host's build, which is asked for if it is not here yet.
    pub(crate) fn current_engine(&mut self) -> Option<Hash> {
        let engines = &self.live.engines;
        if engines.current.is_none() && engines.fetching.is_none() {
            let ticket = self.ticket();
            self.live.engines.fetching = Some(ticket);
            self.effects.push_back(Effect::FetchEngine(ticket));
        }
        self.live.engines.current.as_ref().map(|blob| blob.hash)
    }

    pub(crate) fn engine_fetched(&mut self, ticket: Ticket, outcome: Result<Vec<u8>, String>) {
        let engines = &mut self.live.engines;
        if engines.fetching.take_if(|asked| *asked == ticket).is_none() {
            return;
        }
        let read = |bytes: Vec<u8>| serde_json::from_slice(&bytes).map_err(|e| e.to_string());
        match outcome.and_then(read) {
            Ok(json) => engines.current = Some(Blob::of_json(Kind::Engine, json)),
            Err(cause) => self.fail_starts_that_need_engine(&Error::new(
                Code::StartFailed,
                format!("the snapshot engine cannot be loaded: {cause}"),
            )),
        }
        self.finish_reads_awaiting_engine();
    }

    /// For the worker of a vat that has fallen asleep.
    pub(super) fn keep_warm(&mut self, vat: VatId, worker: WorkerId) {
        let Some(&Heap { engine, .. }) = self.state.get(vat) else {
            return self.stop_worker(worker);
        };
        let unload = ToWorker::Unload(());
        self.effects.push_back(Effect::ToWorker(worker, unload));
        self.add_warm(worker, engine, true);
    }

    fn add_warm(&mut self, worker: WorkerId, engine: Hash, ready: bool) {
        let warm = &mut self.live.engines.warm;
        warm.push(Warm {
            worker,
            engine,
            ready,
        });
        if warm.len() > MOST_WARM_WORKERS {
            let oldest = warm.remove(0);
            self.stop_worker(oldest.worker);
        }
    }

    /// One that fails is not replaced until another vat has started, or it could fail in a loop.
    pub(crate) fn tend_warm_workers(&mut self) {
        let (engines, awake_ms) = (&mut self.live.engines, self.clock.awake_ms);
        let due = engines.warm_at_ms.take_if(|at_ms| *at_ms <= awake_ms);
        if self.state.rows::<Heap>().is_empty() {
            return self.stop_warm_workers(|_| true);
        }
        let is_wanted =
            |build: &Blob| due.is_some() && engines.warm.iter().all(|it| it.engine != build.hash);
        if let Some(build) = engines.recent.clone().filter(is_wanted) {
            let (worker, engine) = (WorkerId(self.fresh_number()), build.hash);
            let load = Effect::ToWorker(worker, ToWorker::Engine(build.json));
            self.effects.extend([Effect::StartWorker(worker), load]);
            self.add_warm(worker, engine, false);
        }
    }

    pub(crate) fn stop_warm_workers(&mut self, which: impl Fn(WorkerId) -> bool) {
        let stopped = (self.live.engines.warm).extract_if(.., |warm| which(warm.worker));
        self.effects
            .extend(stopped.map(|warm| Effect::StopWorker(warm.worker)));
    }
}
